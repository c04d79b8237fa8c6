"""Time `optimal` against `local-patterns` with four slots, on suburban networks.

python -m workflows.benchmarks.sinr [--nodes N] [--seeds SEED ...] [--work UNITS]

The target is that `optimal` reaches the rate of `local-patterns` in a tenth of its CPU time.
`optimal` is run afresh with more and more work until it has that rate, and that run is timed. It is
also run with all the work that `local-patterns` had. Every schedule is replayed.
"""

import argparse
import sys

from workflows.studies.common import at_least
from workflows.studies.rasekh.networks import suburban
from workflows.studies.rasekh.tables import timed

from beamhop.schedule.rates.result import RateSchedule
from beamhop.schedule.rates.settings import RateSettings

TARGET_RATIO = 10
WORK_SHARES = (1 / 1024, 1 / 256, 1 / 64, 1 / 16, 1 / 4, 1)
COLUMNS = ("Seed", "Links", "local-patterns", "optimal, to that rate", "Ratio", "optimal, in full")


def _cell(schedule: RateSchedule, seconds: float) -> str:
    return f"{schedule.min_rate_gbps:.3f} Gb/s, {seconds:.2f} s, gap {schedule.gap:.2%}"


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
        for share in WORK_SHARES:
            quick, fast_s = timed(network, max_work=share * options.work)
            if is_reached := quick.min_rate_gbps >= local.min_rate_gbps * (1 - 1e-6):
                break
        print(
            f"| {seed} | {len(network.links)} | {_cell(local, slow_s)} | {_cell(quick, fast_s)} "
            f"| {slow_s / fast_s:.1f} | {_cell(*timed(network, max_work=options.work))} |",
            flush=True,
        )
        if not is_reached or slow_s < TARGET_RATIO * fast_s:
            missed.append(seed)
    print(f"Target missed for seeds {missed}." if missed else "Target met.")
    return bool(missed)


if __name__ == "__main__":
    sys.exit(main())
