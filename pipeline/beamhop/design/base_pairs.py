"""Which base stations a route can join, and at what least cost, in near-linear time."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from beamhop.arrays import Bools, Floats, Ints
from beamhop.design.problem import DesignProblem


@dataclass(frozen=True, eq=False)
class Pairs:
    """Pairs of base stations, and the length of a route between each."""

    ends: Ints
    """(2, k) sites."""
    length: Floats


def free_relays(problem: DesignProblem) -> Bools:
    """The relays that a new route may use."""
    is_free = problem.is_relay.copy()
    is_free[sorted(problem.kept_relays)] = False
    return is_free


def neighbouring_pairs(problem: DesignProblem, hop: float, relay: Floats | float) -> Pairs:
    """The base stations whose Voronoi cells touch, where each `hop` and `relay` has a length.

    Two that a route joins are joined by a chain of these pairs, none of them longer than that
    route (Mehlhorn, 1988). So the pairs stand for all routes in any question of connection.
    """
    graph, size = problem.graph, len(problem.graph)
    bases = np.union1d(problem.gateways, problem.stations).astype(np.int64)
    half = np.where(free_relays(problem), (relay + hop) / 2, np.inf)
    half[bases] = hop / 2
    rows = np.repeat(np.arange(size, dtype=np.int32), np.diff(graph.indptr))
    length = half[rows] + half[graph.neighbours]
    links = csr_array((length, graph.neighbours, graph.indptr), shape=(size, size))
    distance, _, cell = dijkstra(links, indices=bases, min_only=True, return_predecessors=True)

    crossing = np.flatnonzero(cell[rows] < cell[graph.neighbours])
    crossing = crossing[cell[rows[crossing]] >= 0]
    a, b = rows[crossing], graph.neighbours[crossing]
    keys, pair = np.unique(cell[a].astype(np.int64) * size + cell[b], return_inverse=True)
    least = np.full(len(keys), np.inf)
    np.minimum.at(least, pair, distance[a] + length[crossing] + distance[b])
    return Pairs(np.array(np.divmod(keys, size)), least)


def reachable_stations(problem: DesignProblem) -> Ints:
    """The stations that a chain of routes reaches, if routes did not compete for relays."""
    pairs, size = neighbouring_pairs(problem, 1.0, 0.0), len(problem.graph)
    near = pairs.ends[:, pairs.length <= problem.max_hops]
    ends = np.hstack([near, near[::-1], kept_ends(problem)])
    steps = csr_array((np.ones(ends.shape[1]), tuple(ends)), shape=(size, size))
    distance = dijkstra(steps, indices=problem.gateways, min_only=True)
    return problem.stations.compress(np.isfinite(distance[problem.stations]))


def kept_ends(problem: DesignProblem) -> Ints:
    """(2, k) where each kept route starts and ends."""
    ends = [(route.sites[0], route.sites[-1]) for route in problem.kept]
    return np.array(ends, dtype=np.int64).reshape(-1, 2).T
