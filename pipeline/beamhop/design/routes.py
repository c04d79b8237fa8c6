"""Ways from one base station to another: direct links, and paths through free relays."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import networkx as nx
import numpy as np

from beamhop.arrays import Bools, Floats, Ints
from beamhop.design.paths.bounds import least_hops
from beamhop.design.paths.graph import LinkGraph
from beamhop.design.paths.query import pose
from beamhop.design.paths.search import best_path
from beamhop.design.paths.throughput import path_throughput_gbps


@dataclass(frozen=True)
class Route:
    """A direct link or a relay path, in the direction of its downlink traffic."""

    sites: tuple[int, ...]
    capacity_gbps: tuple[float, ...]
    """One a hop."""

    def __hash__(self) -> int:
        return hash(self.sites)

    @property
    def relays(self) -> tuple[int, ...]:
        return self.sites[1:-1]

    @cached_property
    def throughput_gbps(self) -> float:
        return path_throughput_gbps(self.capacity_gbps)


@dataclass(frozen=True, eq=False)
class RouteFinder:
    """Finds routes in a link graph, given the routes that are already taken."""

    graph: LinkGraph
    is_relay: Bools
    max_hops: int

    def direct(self, sources: Ints, is_target: Bools) -> list[Route]:
        """Every direct link from `sources` to a target."""
        return [
            self._route((int(source), int(target)))
            for source in sources
            for target in np.sort(self._neighbours(source))
            if is_target[target]
        ]

    def cheapest(self, taken: Iterable[Route], sources: Ints, worth: Floats) -> Route | None:
        """A path from one of `sources` to the site with the most `worth` for each relay.

        `sources` are in order of preference. Sites with no worth are not tried.
        """
        is_free = self.is_relay.copy()
        is_free[[relay for route in taken for relay in route.relays]] = False
        hops = {
            target: least_hops(pose(self.graph, sources, target, is_free), self.max_hops)
            for target in np.setdiff1d(np.flatnonzero(worth > 0), sources).tolist()
        }
        offers = sorted(
            (-worth[target] / (count - 1), target, count)
            for target, least in hops.items()
            if least > 1
            for count in range(least, self.max_hops + 1)  # interference may cost hops
        )
        for _, target, count in offers:
            for allowed in _widening(sources):
                found = best_path(self.graph, allowed, target, max_hops=count, relays=is_free)
                if found.sites:
                    return self._route(found.sites)
        return None

    def _neighbours(self, site: int) -> Ints:
        return self.graph.neighbours[self.graph.indptr[site] : self.graph.indptr[site + 1]]

    def _route(self, sites: Sequence[int]) -> Route:
        edges = [
            self.graph.indptr[a] + np.flatnonzero(self._neighbours(a) == b)[0]
            for a, b in pairwise(sites)
        ]
        return Route(tuple(map(int, sites)), tuple(self.graph.capacity_gbps[edges].tolist()))


def _widening(sources: Ints) -> Iterator[Ints]:
    """The first few sources, then four times as many, until all."""
    count = 4
    while count < len(sources):
        yield sources[:count]
        count *= 4
    yield sources


def reached(routes: Sequence[Route], gateways: Ints) -> Ints:
    """The base stations that `routes` join to a gateway, fewest routes away first."""
    graph = nx.DiGraph((route.sites[0], route.sites[-1]) for route in routes)
    graph.add_nodes_from(gateways.tolist())
    layers = nx.bfs_layers(graph, gateways.tolist())
    return np.array([site for layer in layers for site in sorted(layer)], dtype=np.int64)
