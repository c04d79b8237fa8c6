"""One function an experiment, each giving a table for one city."""

import time
from argparse import Namespace
from collections.abc import Iterator
from functools import cached_property

import numpy as np
import pandas as pd
from workflows.studies.hu_blough.census import take_census
from workflows.studies.hu_blough.scene import RANGES_M, Scene, Town

from beamhop.arrays import Ints
from beamhop.design.paths.hu_blough import hu_blough_path
from beamhop.design.paths.search import PathResult, best_path
from beamhop.design.paths.slots import RELAY_DELAY_MS

Rows = Iterator[dict[str, object]]

DEMAND_GB = 100.0
EXTRA_HOPS = 9
MIDDLE_RANGE = "400–600"


class Experiments:
    """Each method yields the rows of one table. They share scenes and pairs."""

    def __init__(self, town: Town, options: Namespace) -> None:
        self.town, self.options = town, options

    @cached_property
    def dense(self) -> Scene:
        return self.town.scene(self.options.density)

    @cached_property
    def sparse(self) -> Scene:
        return self.town.scene(self.options.density / 2)

    def table2(self) -> Rows:
        """The share of pairs that need each number of hops."""
        for distance, found in self._shortest.items():
            hops = pd.Series([path.hops for _, path in found])
            for least, pairs in hops.value_counts().sort_index().items():
                yield {
                    "distance_m": distance,
                    "least_hops": least or "no path",
                    "pairs": pairs,
                    "share_percent": 100 * pairs / len(hops),
                    "unproven": sum(not p.proven for _, p in found if p.hops == least),
                }

    def fig6(self) -> Rows:
        """Throughput and schedule length at the least hops, and with one more allowed."""
        for distance, found in self._shortest.items():
            for extra in (0, 1):
                paths = [self._with_extra(pair, p, extra) for pair, p in found if p.sites]
                yield {
                    "distance_m": distance,
                    "extra_hops": extra,
                    **_summary(paths),
                    **_spread("schedule_s", [DEMAND_GB / p.throughput_gbps for p in paths]),
                }

    def fig7(self) -> Rows:
        """Throughput and delay as the hop limit rises."""
        found = self._joined(self.dense, MIDDLE_RANGE, self.options.hop_pairs)
        for extra in range(EXTRA_HOPS + 1 if found else 0):
            paths = [self._with_extra(pair, path, extra) for pair, path in found]
            yield {
                "extra_hops": extra,
                **_summary(paths),
                **_spread("delay_ms", [RELAY_DELAY_MS * (p.hops - 1) for p in paths]),
            }

    def fig8(self) -> Rows:
        """The best path's gain over the average and the worst, within the least hops plus one."""
        for distance in RANGES_M:
            found = self._joined(self.sparse, distance, self.options.gain_pairs)
            gains = pd.DataFrame([self._gains(pair, path.hops + 1) for pair, path in found])
            if found:
                yield {
                    "distance_m": distance,
                    "pairs": gains["average"].count(),
                    "enumerated": gains["complete"].sum(),
                    "unproven": gains["unproven"].sum(),
                    "median_paths": gains["paths"].median(),
                    **{
                        f"over_{kind}_percent{suffix}": gains[kind].agg(statistic)
                        for kind in ("average", "worst")
                        for suffix, statistic in (("", "mean"), ("_min", "min"), ("_max", "max"))
                    },
                    "over_worst_percent_cap": gains["cap"].mean(),
                }

    def fig9(self) -> Rows:
        """The least hops and their throughput, over the pairs that both 3D and 2D can join."""
        flat = self.town.flat_scene(self.options.density / 2, self.options.flat_height_m)
        scenes = {"3D": self.sparse, "2D": flat}
        for distance in RANGES_M:
            pairs = self.town.pairs(distance, self.options.pairs)
            found = {name: list(map(scene.shortest, pairs)) for name, scene in scenes.items()}
            both = [i for i in range(len(pairs)) if all(paths[i].sites for paths in found.values())]
            for name, paths in found.items() if len(pairs) else ():
                yield {
                    "distance_m": distance,
                    "model": name,
                    "relays": scenes[name].relays.sum(),
                    "no_path": sum(not path.sites for path in paths),
                    **_summary([paths[i] for i in both]),
                    "unproven": sum(not path.proven for path in paths),
                }

    def fig10(self) -> Rows:
        """CPU time against the hop limit. A method is dropped once it runs out of steps."""
        graph, relays = self.dense.graph, self.dense.relays
        found = self._joined(self.dense, MIDDLE_RANGE, self.options.timed_pairs)
        for method, search in (("optimal", best_path), ("hu-blough", hu_blough_path)):
            for number, (pair, shortest) in enumerate(found, start=1):
                search(graph, *pair, max_hops=2, relays=relays)  # loads the compiled kernels
                for max_hops in range(shortest.hops, shortest.hops + EXTRA_HOPS + 1):
                    start = time.process_time()
                    path = search(
                        graph,
                        *pair,
                        max_hops=max_hops,
                        relays=relays,
                        max_steps=self.options.timed_steps,
                    )
                    yield {
                        "pair": number,
                        "method": method,
                        "max_hops": max_hops,
                        "cpu_s": time.process_time() - start,
                        "throughput_gbps": path.throughput_gbps,
                        "proven": path.proven,
                    }
                    if not path.proven:
                        break

    def setting(self) -> Rows:
        """What the city offers, to set beside the paper's."""
        graph, stations = self.dense.graph, self.dense.stations
        yield {
            "buildings": len(set(self.town.city.building_ids)),
            "stations": stations,
            "relays": len(graph) - stations,
            "median_station_height_m": np.median(graph.xyz[:stations, 2]),
            "median_station_links": np.median(np.diff(graph.indptr)[:stations]),
            "slowest_link_gbps": graph.slowest_gbps,
        }

    @cached_property
    def _shortest(self) -> dict[str, list[tuple[Ints, PathResult]]]:
        drawn = {distance: self.town.pairs(distance, self.options.pairs) for distance in RANGES_M}
        return {
            distance: [(pair, self.dense.shortest(pair)) for pair in pairs]
            for distance, pairs in drawn.items()
            if len(pairs)
        }

    def _joined(self, scene: Scene, distance: str, count: int) -> list[tuple[Ints, PathResult]]:
        found = ((pair, scene.shortest(pair)) for pair in self.town.pairs(distance, count))
        return [(pair, path) for pair, path in found if path.sites]

    def _with_extra(self, pair: Ints, shortest: PathResult, extra: int) -> PathResult:
        path = self.dense.best(pair, shortest.hops + extra) if extra else shortest
        if path.throughput_gbps < shortest.throughput_gbps:  # it ran out of steps
            return PathResult(shortest.sites, shortest.throughput_gbps, np.inf, proven=False)
        return path

    def _gains(self, pair: Ints, max_hops: int) -> dict[str, float]:
        scene = self.sparse
        best = scene.best(pair, max_hops)
        census = take_census(
            scene.graph,
            *pair,
            max_hops=max_hops,
            relays=scene.relays,
            samples=self.options.samples,
            rng=self.town.rng(f"census {pair[0]} {pair[1]}"),
        )
        gbps = pd.Series(census.throughput_gbps)
        floor_gbps = gbps.min() if census.complete else scene.graph.slowest_gbps / 2
        rivals = {"average": gbps.mean(), "worst": gbps.min(), "cap": floor_gbps}
        return {
            **{name: 100 * (best.throughput_gbps / rival - 1) for name, rival in rivals.items()},
            "paths": census.paths,
            "complete": census.complete,
            "unproven": not best.proven,
        }


def _summary(paths: list[PathResult]) -> dict[str, object]:
    return {
        "pairs": len(paths),
        "unproven": sum(not path.proven for path in paths),
        **_spread("hops", [path.hops for path in paths]),
        **_spread("throughput_gbps", [path.throughput_gbps for path in paths]),
    }


def _spread(name: str, values: list[float]) -> dict[str, float]:
    """The mean and the standard deviation; blank where there are too few values."""
    series = pd.Series(values, dtype=float)
    return {name: series.mean(), f"{name}_sd": series.std()}
