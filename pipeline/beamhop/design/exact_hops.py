"""The hops that a cheapest plan can use: a design problem without its useless parts."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from beamhop.arrays import Ints
from beamhop.design.base_cells import base_cells, free_relays, home_gateways
from beamhop.design.problem import DesignProblem

Hop = tuple[int, int]
"""From one site to another, in the direction of the downlink."""


@dataclass(frozen=True, eq=False)
class Hops:
    """What the exact program chooses from."""

    gbps: Mapping[Hop, float]
    cost: Mapping[Hop, float]
    """Of the hop's radios, and of the relay that it leads to."""
    given: frozenset[Hop]
    """In every plan: those of kept routes, and direct links that cost nothing."""
    latest: Mapping[Hop, int]
    """For each hop of a new route, the last place that it can take in one, counted from 1."""
    stations: tuple[int, ...]
    """Those within reach."""
    relays: frozenset[int]
    fibre_gbps: Mapping[int, float]
    """One a gateway."""
    rf_chains: Ints
    is_half_duplex: bool


def usable_hops(problem: DesignProblem) -> Hops:
    """Keep a hop only if it lies on a route within the hop limit, between two base stations."""
    graph, is_free = problem.graph, free_relays(problem)
    homes = home_gateways(problem, base_cells(problem, 1.0, 0.0))
    stations = set(problem.stations[homes[problem.stations] >= 0].tolist())
    bases = stations.union(problem.gateways.tolist())
    sites = bases.union(np.flatnonzero(is_free).tolist())
    near: dict[int, dict[int, float]] = {}
    for site in sorted(sites):
        row = slice(graph.indptr[site], graph.indptr[site + 1])
        links = zip(graph.neighbours[row].tolist(), graph.capacity_gbps[row].tolist(), strict=True)
        near[site] = {other: gbps for other, gbps in links if other in sites}
    _drop_dead_ends(near, bases)

    behind, ahead = _two_nearest(near, bases, bases), _two_nearest(near, stations, bases)
    gbps, cost, latest = {}, {}, {}
    for a, others in near.items():
        for b, rate in others.items():
            rest = [
                after
                for start, before in behind[a].items()
                for end, after in ahead[b].items()
                if start != end and before + 1 + after <= problem.max_hops
            ]
            if rest:
                is_kept = (min(a, b), max(a, b)) in problem.kept_hops
                gbps[a, b], latest[a, b] = rate, problem.max_hops - min(rest)
                cost[a, b] = 0.0 if is_kept else 2 * problem.radio_cost
                cost[a, b] += float(problem.site_cost[b]) if is_free[b] else 0.0

    given = {hop for hop in gbps if not cost[hop] and bases.issuperset(hop)}
    for route in problem.kept:
        if route.sites[0] in bases and route.sites[-1] in stations:
            for hop, rate in zip(pairwise(route.sites), route.capacity_gbps, strict=True):
                gbps[hop], cost[hop] = rate, 0.0
                given.add(hop)
    return Hops(
        gbps=gbps,
        cost=cost,
        given=frozenset(given),
        latest=latest,
        stations=tuple(sorted(stations)),
        relays=frozenset(site for hop in gbps for site in hop) - bases,
        fibre_gbps={int(site): float(problem.fibre_gbps[site]) for site in problem.gateways},
        rf_chains=np.where(problem.is_relay, 1, problem.rf_chains),
        is_half_duplex=problem.duplex == "half",
    )


def _drop_dead_ends(near: dict[int, dict[int, float]], bases: set[int]) -> None:
    """A relay needs two neighbours."""
    waiting = list(near)
    while waiting:
        site = waiting.pop()
        if site in near and site not in bases and len(near[site]) < 2:
            for other in near.pop(site):
                del near[other][site]
                waiting.append(other)


def _two_nearest(
    near: Mapping[int, Iterable[int]], origins: set[int], bases: set[int]
) -> dict[int, dict[int, int]]:
    """For each site, the hops through relays to its two nearest origins."""
    found: dict[int, dict[int, int]] = defaultdict(dict)
    queue = [(origin, origin) for origin in sorted(origins)]
    for origin in origins:
        found[origin][origin] = 0
    for site, origin in queue:
        for other in near[site]:
            if other not in bases and origin not in found[other] and len(found[other]) < 2:
                found[other][origin] = found[site][origin] + 1
                queue.append((other, origin))
    return found
