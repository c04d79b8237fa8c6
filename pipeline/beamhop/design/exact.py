"""The cheapest plan of a small instance, with proof: downlink only and without interference."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from beamhop.design.exact_hops import Hop, Hops, usable_hops
from beamhop.design.exact_program import DesignProgram
from beamhop.design.problem import DesignProblem
from beamhop.design.routes import Route
from beamhop.schedule.network import Link, Network, Node
from beamhop.schedule.rates.result import RateSchedule
from beamhop.schedule.rates.solve import schedule_rates

_SMALL_FLOWS = 15_000
"""Stations times directed links: the program has a variable for each."""
_MAX_NODES = 1000
_ROUND_NODES = 50
"""What starting a round of the search counts as."""
_TOLERANCE = 1e-7


@dataclass(frozen=True)
class ExactDesign:
    """What the exact search found."""

    routes: list[Route] | None
    """With the kept ones. None where no plan was found."""
    proven: bool
    """Whether no plan is cheaper; or, without routes, whether none reaches the target."""


def is_small(problem: DesignProblem) -> bool:
    """Whether `cheapest_exact` can be expected to end within seconds."""
    return len(problem.stations) * len(problem.graph.neighbours) <= _SMALL_FLOWS


def cheapest_exact(
    problem: DesignProblem,
    target_gbps: float | None = None,
    *,
    start: Sequence[Route] = (),
    max_nodes: int = _MAX_NODES,
) -> ExactDesign:
    """The routes of least `problem.cost` that give every reachable station the target.

    Without a target, stations are only connected. The program limits each site's airtime, which
    odd cycles can defeat, so each answer is scheduled, and cut off if it falls short. The search
    begins at the plan `start` and ends after `max_nodes` branch-and-bound nodes in all.
    """
    target_gbps = target_gbps or 0.0
    hops = usable_hops(problem)
    if not hops.stations:
        return ExactDesign(list(problem.kept), proven=True)
    program = DesignProgram(hops, target_gbps)
    start_hops = frozenset(hop for route in start for hop in pairwise(route.sites))
    enough_gbps, is_sure = target_gbps * (1 - _TOLERANCE), True
    fewest = program.count_relays(max_nodes // 2, start_hops)
    max_nodes, hint = max_nodes - fewest.nodes, fewest.built or start_hops
    while max_nodes > 0:
        found = program.solve(max_nodes, hint)
        hint = start_hops
        max_nodes -= found.nodes + _ROUND_NODES
        if found.built is None:
            return ExactDesign(None, proven=is_sure and found.is_final)
        routes = _routes(hops, found.built)
        new = [route for route in routes if route.sites not in {r.sites for r in problem.kept}]
        if any(len(route.capacity_gbps) > problem.max_hops for route in new):
            program.limit_hops()
        elif target_gbps and (best := _schedule(hops, routes)).min_rate_gbps < enough_gbps:
            is_sure &= best.upper_bound_gbps < target_gbps
            program.cut_odd_sets(found.airtime)
            program.demand_more_than(found.built)
        else:
            return ExactDesign([*problem.kept, *new], proven=is_sure and found.is_final)
    return ExactDesign(None, proven=False)


def _routes(hops: Hops, built: Collection[Hop]) -> list[Route]:
    """Follow the hops from each base station. Loops, which only cost, are left out."""
    following = {a: b for a, b in built if a in hops.relays}
    routes = []
    for hop in sorted(hop for hop in built if hop[0] not in hops.relays):
        sites = list(hop)
        while sites[-1] in following:
            sites.append(following[sites[-1]])
        if sites[0] != sites[-1]:
            routes.append(Route(tuple(sites), tuple(hops.gbps[hop] for hop in pairwise(sites))))
    return routes


def _schedule(hops: Hops, routes: Sequence[Route]) -> RateSchedule:
    gateways = (
        Node(
            id=str(site),
            role="gateway",
            rf_chains=int(hops.rf_chains[site]),
            fibre_gbps=gbps if np.isfinite(gbps) else None,
        )
        for site, gbps in hops.fibre_gbps.items()
    )
    stations = (
        Node(id=str(site), role="station", rf_chains=int(hops.rf_chains[site]))
        for site in hops.stations
    )
    relays = (Node(id=str(site), role="relay") for route in routes for site in route.relays)
    links = tuple(
        Link(id=f"{a}>{b}", source=str(a), target=str(b), capacity_gbps=(hops.gbps[a, b],))
        for route in routes
        for a, b in pairwise(route.sites)
    )
    nodes = (*gateways, *stations, *relays)
    return schedule_rates(
        Network(duplex="half" if hops.is_half_duplex else "full", nodes=nodes, links=links)
    )
