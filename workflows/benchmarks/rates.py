"""Time the rate engine, replay its schedules, and hold them to the known answers.

python workflows/benchmarks/rates.py [NETWORK ...]

With no argument it takes the reference grids in ../shared. A file `answers.json` beside a network
gives its known minimum rate.
"""

import json
import math
import sys
import time
from pathlib import Path

from beamhop import read_network, schedule_rates
from beamhop.schedule.rates.replay import replay_schedule

CASES = Path(__file__).resolve().parents[3] / "shared" / "cases" / "schedule"


def wrong_answers(path: Path, rate_gbps: float) -> list[str]:
    answers = path.with_name("answers.json")
    known = json.loads(answers.read_bytes()).get(path.stem, {}) if answers.exists() else {}
    is_right = math.isclose(rate_gbps, known.get("min_rate_gbps", rate_gbps), rel_tol=1e-5)
    if is_right and rate_gbps <= known.get("at_most_gbps", math.inf) * (1 + 1e-5):
        return []
    return [f"the minimum is {rate_gbps:.7f} Gb/s, but the known answer is {known}"]


def main() -> None:
    paths = [Path(name) for name in sys.argv[1:]] or sorted(CASES.glob("grid-*.json"))
    if not paths:
        sys.exit("Name a network: the reference data is not at ../shared.")
    networks = sorted(((read_network(p), p) for p in paths), key=lambda item: len(item[0].links))
    schedule_rates(networks[0][0])  # compiles the kernel
    print("| Network | Nodes | Links | Conflicts | Gb/s | Gap | Slots | CPU time |")
    print("|---" * 8 + "|")
    for network, path in networks:
        start = time.process_time()
        schedule = schedule_rates(network)
        seconds = time.process_time() - start
        rate_gbps = schedule.min_rate_gbps
        if faults := replay_schedule(network, schedule.to_dict()) + wrong_answers(path, rate_gbps):
            sys.exit(f"{path}: {faults[0]}")
        print(
            f"| {path.stem} | {len(network.nodes)} | {len(network.links)} "
            f"| {len(network.conflicts)} | {rate_gbps:.6f} | {schedule.gap:.4%} "
            f"| {len(schedule.slots)} | {seconds:.1f} s |",
            flush=True,
        )


if __name__ == "__main__":
    main()
