"""Time `optimal` against `local-patterns` with four slots, on suburban networks.

python -m workflows.benchmarks.sinr [--nodes N] [--seeds SEED ...] [--work UNITS]

Each runs until it ends or has spent its work. The target is that `optimal` reaches at least the
rate of `local-patterns` in a tenth of its CPU time. Every schedule is replayed.
"""

import argparse
import sys

from workflows.studies.common import at_least
from workflows.studies.rasekh.networks import suburban
from workflows.studies.rasekh.tables import timed

from beamhop.schedule.rates.settings import RateSettings

TARGET_RATIO = 10
COLUMNS = ("Seed", "Links", "local Gb/s", "local s", "optimal Gb/s", "optimal s", "Gap", "Ratio")


def main() -> int:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    add, work = parser.add_argument, RateSettings().max_work
    add("--nodes", type=at_least(2), default=100)
    add("--seeds", type=at_least(0), nargs="+", default=[0, 1, 2])
    add("--work", type=at_least(0.01, float), default=work, help="max_work of both methods")
    options = parser.parse_args()
    timed(suburban(12))  # loads the compiled kernels
    print(f"| {' | '.join(COLUMNS)} |\n|{'---|' * len(COLUMNS)}")
    missed = []
    for seed in options.seeds:
        network = suburban(options.nodes, seed)
        local, slow_s = timed(network, method="local-patterns", max_slots=4, max_work=options.work)
        best, fast_s = timed(network, max_work=options.work)
        print(
            f"| {seed} | {len(network.links)} | {local.min_rate_gbps:.4f} | {slow_s:.1f} "
            f"| {best.min_rate_gbps:.4f} | {fast_s:.2f} | {best.gap:.2%} | {slow_s / fast_s:.1f} |",
            flush=True,
        )
        if best.min_rate_gbps < local.min_rate_gbps * (1 - 1e-6) or slow_s < TARGET_RATIO * fast_s:
            missed.append(seed)
    print(f"Target missed for seeds {missed}." if missed else "Target met.")
    return bool(missed)


if __name__ == "__main__":
    sys.exit(main())
