"""Time the rate engine, replay its schedules, and hold them to the known answers.

python workflows/benchmarks/rates.py [--cap SECONDS] [NETWORK ...]

With no argument it takes the reference grids in ../shared. A file `answers.json` beside a network
gives its known minimum rate. Where the method simplex fits a network of 100 to 256 stations, it is
timed too, for at most the cap.
"""

import argparse
import json
import math
import sys
import time
from pathlib import Path

from beamhop import read_network, schedule_rates
from beamhop.schedule.network import Network
from beamhop.schedule.rates.graph import build_graph
from beamhop.schedule.rates.matching.simplex import SIMPLEX
from beamhop.schedule.rates.replay import replay_schedule
from beamhop.schedule.rates.result import RateSchedule
from beamhop.schedule.rates.settings import RateSettings

CASES = Path(__file__).resolve().parents[3] / "shared" / "cases" / "schedule"
COMPARED_STATIONS = range(100, 257)
TARGET_RATIO = 50


def wrong_answers(path: Path, rate_gbps: float) -> list[str]:
    answers = path.with_name("answers.json")
    known = json.loads(answers.read_bytes()).get(path.stem, {}) if answers.exists() else {}
    is_right = math.isclose(rate_gbps, known.get("min_rate_gbps", rate_gbps), rel_tol=1e-5)
    if is_right and rate_gbps <= known.get("at_most_gbps", math.inf) * (1 + 1e-5):
        return []
    return [f"the minimum is {rate_gbps:.7f} Gb/s, but the known answer is {known}"]


def timed(path: Path, network: Network, settings: RateSettings) -> tuple[RateSchedule, float]:
    """The schedule, once it is checked, and its CPU seconds."""
    start = time.process_time()
    schedule = schedule_rates(network, settings)
    seconds = time.process_time() - start
    faults = replay_schedule(network, schedule.to_dict())
    if schedule.proven or settings.time_limit_s is None:
        faults += wrong_answers(path, schedule.min_rate_gbps)
    if faults:
        sys.exit(f"{path}, {settings.method}: {faults[0]}")
    return schedule, seconds


def against_simplex(path: Path, network: Network, optimal_s: float, cap_s: float) -> str:
    """The cells for simplex's time and for its ratio to optimal's."""
    graph = build_graph(network)
    if len(graph.stations) not in COMPARED_STATIONS or SIMPLEX.misfit(network, graph):
        return "– | –"
    schedule, seconds = timed(path, network, RateSettings(method="simplex", time_limit_s=cap_s))
    ratio = seconds / optimal_s
    if schedule.proven:
        return f"{seconds:.1f} s | {ratio:.0f}{'' if ratio >= TARGET_RATIO else ', a miss'}"
    return f"{seconds:.1f} s, capped at a gap of {schedule.gap:.1%} | over {math.floor(ratio)}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("networks", nargs="*", type=Path)
    parser.add_argument("--cap", type=float, default=120, help="seconds for simplex on a network")
    arguments = parser.parse_args()
    paths = arguments.networks or sorted(CASES.glob("grid-*.json"))
    if not paths:
        sys.exit("Name a network: the reference data is not at ../shared.")
    networks = sorted(((read_network(p), p) for p in paths), key=lambda item: len(item[0].links))
    schedule_rates(networks[0][0])  # compiles the kernel
    print(f"Times are CPU time. simplex stops after {arguments.cap:g} s by the clock.")
    print(f"Ratio is simplex's time over optimal's, and the target is {TARGET_RATIO} or more.\n")
    print(
        "| Network | Nodes | Links | Conflicts | Gb/s | Gap | Slots | optimal | simplex | Ratio |"
    )
    print("|---" * 10 + "|")
    for network, path in networks:
        schedule, seconds = timed(path, network, RateSettings())
        print(
            f"| {path.stem} | {len(network.nodes)} | {len(network.links)} "
            f"| {len(network.conflicts)} | {schedule.min_rate_gbps:.6f} | {schedule.gap:.4%} "
            f"| {len(schedule.slots)} | {seconds:.2f} s "
            f"| {against_simplex(path, network, seconds, arguments.cap)} |",
            flush=True,
        )


if __name__ == "__main__":
    main()
