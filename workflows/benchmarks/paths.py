"""Time the exact path search beside Hu and Blough's algorithm 1, and hold them to each other.

python workflows/benchmarks/paths.py [CITY] [--pairs N] [--cap SECONDS]

CITY is Midtown in ../shared by default. Its base stations are kept, with a seeded sample of its
candidate relays. Pairs are drawn evenly from the paper's five ranges of distance.
"""

import argparse
import math
import sys
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np

from beamhop import Sites, load_city, load_settings, place_sites, trace_sight
from beamhop.design.paths.graph import link_graph
from beamhop.design.paths.hu_blough import hu_blough_path
from beamhop.design.paths.search import PathResult, best_path
from beamhop.sight.index import index_city

MIDTOWN = Path(__file__).resolve().parents[1] / "midtown.toml"
SITES = 3500
RANGES_M = ((20, 200), (200, 400), (400, 600), (600, 800), (800, 1000))


def draw_pairs(sites: Sites, count: int, rng: np.random.Generator) -> list[list[int]]:
    bases = np.flatnonzero(~sites.having("relay"))
    pairs = bases[np.column_stack(np.triu_indices(len(bases), 1))]
    apart_m = np.linalg.norm(sites.xyz[pairs[:, 0]] - sites.xyz[pairs[:, 1]], axis=1)
    ranges = [rng.permutation(pairs[(low <= apart_m) & (apart_m < high)]) for low, high in RANGES_M]
    return [part[k].tolist() for k in range(count) for part in ranges if k < len(part)][:count]


def timed(search: Callable[[], PathResult]) -> tuple[PathResult, float]:
    start = time.process_time()
    return search(), 1000 * (time.process_time() - start)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("city", nargs="?", default=str(MIDTOWN))
    parser.add_argument("--pairs", type=int, default=30)
    parser.add_argument("--cap", type=float, default=2.5, help="seconds a pair for algorithm 1")
    options = parser.parse_args()

    settings = load_settings(options.city, ["radio.profile=hu-blough"])
    radio, city, rng = (
        settings.radio.resolve(),
        load_city(settings.buildings),
        np.random.default_rng(0),
    )
    sites = place_sites(city, radio, settings.sites)
    bases_first = np.argsort(sites.having("relay") * (1 + rng.random(len(sites))), kind="stable")
    sites = sites.take(np.sort(bases_first[:SITES]))
    graph = link_graph(trace_sight(city, sites, radio), radio, index_city(city))
    exact = partial(best_path, graph, relays=sites.having("relay"))
    paper = partial(hu_blough_path, graph, relays=sites.having("relay"), max_hops=6)

    runs = []
    for pair in draw_pairs(sites, options.pairs, rng):
        for search in (exact, paper):
            search(*pair, max_hops=6, max_steps=1)  # compiles the kernels
        six, twelve = (timed(partial(exact, *pair, max_hops=hops)) for hops in (6, 12))
        slow = timed(partial(paper, *pair, time_limit_s=options.cap))
        found, best = slow[0].throughput_gbps, six[0].throughput_gbps
        if (
            six[0].proven
            and (found > best or slow[0].proven)
            and not math.isclose(found, best, rel_tol=1e-8)
        ):
            sys.exit(f"{sites.ids[pair]}: {best} Gb/s, but algorithm 1 gives {found}")
        runs.append((slow, six, twelve))

    ms = np.array([[elapsed for _, elapsed in run] for run in runs])
    proven = np.array([[result.proven for result, _ in run] for run in runs]).sum(axis=0)
    joined = sum(bool(six.sites) for _, (six, _), _ in runs)
    print(
        f"{len(sites):,} sites, {len(graph.neighbours) // 2:,} links, {len(runs)} pairs, {joined} "
        f"with a path in 6 hops. Algorithm 1 is stopped after {options.cap:g} s, so where it has "
        "not finished, its time and the speed-up are lower bounds.\n"
    )
    print("| Search | Finished | Median | Worst |\n|---|---|---|---|")
    names = ("`hu-blough`, 6 hops", "`optimal`, 6 hops", "`optimal`, 12 hops")
    for name, done, column in zip(names, proven, ms.T, strict=True):
        median, worst = np.median(column), column.max()
        print(f"| {name} | {done} of {len(runs)} | {median:,.1f} ms | {worst:,.1f} ms |")
    for name, ratios, worst_of in (
        ("Speed-up at 6 hops, by pair", ms[:, 0] / ms[:, 1], np.min),
        ("12 hops over 6 hops, by pair", ms[:, 2] / ms[:, 1], np.max),
    ):
        print(f"| {name} | | {np.median(ratios):,.1f} times | {worst_of(ratios):,.1f} times |")


if __name__ == "__main__":
    main()
