"""Cut a large city into districts of whole gateway cells, each a small problem of its own."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from beamhop.arrays import Floats, Ints
from beamhop.design.base_cells import base_cells, home_gateways
from beamhop.design.problem import DesignProblem
from beamhop.design.routes import Route

DISTRICT_STATIONS = 80
"""About how many stations a district has."""
UNDIVIDED_STATIONS = 250
"""A city with no more is designed whole, and no district grows beyond this by merging."""


@dataclass(frozen=True, eq=False)
class Division:
    """Which district each site belongs to."""

    label: Ints
    """For each site its district's number, or −1 if no gateway can reach it."""
    borders: Ints
    """(2, k) base stations of two districts that a route could join, each pair both ways."""


@dataclass(frozen=True, eq=False)
class District:
    """A part of a city. It shares no site with another."""

    rows: Ints
    """The city's row of each of its sites, rising."""
    problem: DesignProblem

    def inward(self, routes: Iterable[Route]) -> tuple[Route, ...]:
        """Routes of the city that lie in the district, by the district's rows."""
        return _inward(self.rows, routes)

    def outward(self, routes: Iterable[Route]) -> tuple[Route, ...]:
        """The district's routes by the city's rows."""
        return tuple(replace(r, sites=tuple(self.rows[list(r.sites)].tolist())) for r in routes)


def is_large(problem: DesignProblem) -> bool:
    """Whether the problem is designed in districts."""
    return len(problem.stations) > UNDIVIDED_STATIONS and len(problem.gateways) > 1


def divide(problem: DesignProblem) -> Division:
    """A station goes with the gateway fewest hops away, and a relay with its nearest base station.

    So each station's shortest way to fibre lies within its district.
    """
    cells, size = base_cells(problem, 1.0, 0.0), len(problem.graph)
    homes, gateways = home_gateways(problem, cells), problem.gateways
    fed = homes[problem.stations]
    stations = np.bincount(fed[fed >= 0], minlength=size)[gateways]
    count = max(1, round(stations.sum() / DISTRICT_STATIONS))
    of_gateway = np.full(size + 1, -1)  # The last entry answers for −1.
    for number, group in enumerate(_groups(problem.graph.xyz[gateways, :2], stations, count)):
        of_gateway[gateways[group]] = number
    label = np.append(of_gateway[homes], -1)[cells.owner]
    for route in problem.kept:
        label[list(route.relays)] = label[route.sites[-1]]
    near = cells.ends[:, cells.length <= problem.max_hops]
    near = near[:, (label[near[0]] != label[near[1]]) & (label[near] >= 0).all(axis=0)]
    return Division(label, np.hstack([near, near[::-1]]))


def cut_out(problem: DesignProblem, rows: Ints) -> District:
    """The problem of these sites alone. A kept route that leaves them is left out."""
    is_inside = np.zeros(len(problem.graph), dtype=bool)
    is_inside[rows] = True
    kept = [route for route in problem.kept if is_inside[list(route.sites)].all()]
    is_relay = problem.is_relay.copy()
    is_relay[sorted(problem.kept_relays.difference(*(route.relays for route in kept)))] = False
    part = replace(
        problem,
        graph=problem.graph.among(rows),
        gateways=np.searchsorted(rows, problem.gateways[is_inside[problem.gateways]]),
        stations=np.searchsorted(rows, problem.stations[is_inside[problem.stations]]),
        is_relay=is_relay[rows],
        rf_chains=problem.rf_chains[rows],
        site_cost=problem.site_cost[rows],
        kept=_inward(rows, kept),
        fibre_gbps=problem.fibre_gbps[rows],
    )
    return District(rows, part)


def _inward(rows: Ints, routes: Iterable[Route]) -> tuple[Route, ...]:
    return tuple(replace(r, sites=tuple(np.searchsorted(rows, r.sites).tolist())) for r in routes)


def _groups(xy: Floats, weight: Ints, count: int) -> list[Ints]:
    """Up to `count` groups of about equal weight, by cutting across the longer side."""
    if count < 2 or len(xy) < 2:
        return [np.arange(len(xy))]
    order = np.argsort(xy[:, np.argmax(xy.std(axis=0))], kind="stable")
    share = weight.sum() * (count // 2) / count
    cut = 1 + int(np.argmin(abs(np.cumsum(weight[order])[:-1] - share)))
    sides = (order[:cut], count // 2), (order[cut:], count - count // 2)
    return [side[group] for side, n in sides for group in _groups(xy[side], weight[side], n)]
