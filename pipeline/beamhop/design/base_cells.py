"""Each relay's nearest base station, and which of them are neighbours. The graph is not copied."""

import heapq
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from beamhop.arrays import Bools, Floats, Ints
from beamhop.design.problem import DesignProblem
from beamhop.jit import compiled


@dataclass(frozen=True, eq=False)
class BaseCells:
    """The Voronoi cells of the base stations in the link graph.

    Two that a route joins are joined by a chain of touching cells, no step of it longer than that
    route (Mehlhorn, 1988). So the pairs stand for all routes in any question of connection.
    """

    owner: Ints
    """For each site its base station, or −1."""
    ends: Ints
    """(2, k) the base stations whose cells touch."""
    length: Floats
    """Of the shortest route through each pair's two cells."""


def base_cells(problem: DesignProblem, hop: float, relay: Floats | float) -> BaseCells:
    """The cells where each `hop` and `relay` has a length."""
    graph = problem.graph
    bases = np.union1d(problem.gateways, problem.stations).astype(np.int64)
    half = np.where(free_relays(problem), (relay + hop) / 2, np.inf)
    half[bases] = hop / 2
    owner, distance = _nearest(graph.indptr, graph.neighbours, graph.xyz, half, bases)
    keys, length = _touching(graph.indptr, graph.neighbours, distance + half, owner)
    order = np.argsort(keys)
    return BaseCells(owner, np.array(np.divmod(keys[order], len(graph))), length[order])


def home_gateways(problem: DesignProblem, hops: BaseCells) -> Ints:
    """For each base station the gateway fewest hops away, or −1 if no chain of routes reaches it.

    `hops` are the cells by hops alone. Routes are taken not to compete for relays.
    """
    size, near = len(problem.graph), hops.length <= problem.max_hops
    ends = np.hstack([kept_ends(problem), hops.ends[:, near], hops.ends[::-1, near]])
    length = np.r_[np.ones(len(problem.kept)), hops.length[near], hops.length[near]]
    ends, first = np.unique(ends, axis=1, return_index=True)
    # The small term gives a tie to the nearer gateway.
    away_m = np.linalg.norm(problem.graph.xyz[ends[0]] - problem.graph.xyz[ends[1]], axis=1)
    steps = csr_array((length[first] + 1e-4 * away_m, tuple(ends)), shape=(size, size))
    homes = dijkstra(steps, indices=problem.gateways, min_only=True, return_predecessors=True)[2]
    return np.asarray(homes.clip(min=-1), dtype=np.int64)


def free_relays(problem: DesignProblem) -> Bools:
    """The relays that a new route may use."""
    is_free = problem.is_relay.copy()
    is_free[sorted(problem.kept_relays)] = False
    return is_free


def kept_ends(problem: DesignProblem) -> Ints:
    """(2, k) where each kept route starts and ends."""
    ends = [(route.sites[0], route.sites[-1]) for route in problem.kept]
    return np.array(ends, dtype=np.int64).reshape(-1, 2).T


@compiled
def _nearest(
    indptr: Ints, neighbours: Ints, xyz: Floats, half: Floats, bases: Ints
) -> tuple[Ints, Floats]:
    """Dijkstra's search from all `bases`, where an edge is as long as its ends' two halves.

    Of equally near sites, those close to their base station go on first.
    """
    owner, distance = np.full(len(half), -1), np.full(len(half), np.inf)
    owner[bases], distance[bases] = bases, 0.0
    queue = [(0.0, 0.0, base) for base in bases]
    while queue:
        so_far, _, site = heapq.heappop(queue)
        if so_far > distance[site]:
            continue
        base = owner[site]
        for edge in range(indptr[site], indptr[site + 1]):
            other = np.int64(neighbours[edge])
            further = so_far + half[site] + half[other]
            if further < distance[other]:
                owner[other], distance[other] = base, further
                away_m = np.hypot(xyz[other, 0] - xyz[base, 0], xyz[other, 1] - xyz[base, 1])
                heapq.heappush(queue, (further, away_m, other))
    return owner, distance


@compiled
def _touching(indptr: Ints, neighbours: Ints, beyond: Floats, owner: Ints) -> tuple[Ints, Floats]:
    """Each pair of touching cells as one number, and the least sum of `beyond` between them."""
    size = len(owner)
    keys, lengths = [0][:0], [0.0][:0]
    place, place_for = np.zeros(size, np.int64), np.full(size, -1)
    for site in np.argsort(owner):
        base = owner[site]
        if base < 0:
            continue
        for edge in range(indptr[site], indptr[site + 1]):
            other = owner[neighbours[edge]]
            if other <= base:
                continue
            if place_for[other] != base:
                place[other], place_for[other] = len(keys), base
                keys.append(base * size + other)
                lengths.append(np.inf)
            length = beyond[site] + beyond[neighbours[edge]]
            lengths[place[other]] = min(lengths[place[other]], length)
    return np.array(keys), np.array(lengths)
