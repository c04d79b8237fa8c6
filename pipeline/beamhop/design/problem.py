"""The question that every designer answers: which routes to build."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise
from typing import Literal

import numpy as np

from beamhop.arrays import Bools, Floats, Ints
from beamhop.design.paths.graph import LinkGraph
from beamhop.design.routes import Route
from beamhop.radio.profile import Radio


@dataclass(frozen=True, eq=False)
class DesignProblem:
    """Sites are rows of `graph`. An answer is a list of routes in which no relay stands twice."""

    graph: LinkGraph
    gateways: Ints
    stations: Ints
    """The stations that can carry a radio. Some may be out of every route's reach."""
    is_relay: Bools
    """The candidate relays that may be used, with those of `kept`."""
    rf_chains: Ints
    site_cost: Floats
    """What each site costs if it is used; 0 for one that exists."""
    radio_cost: float
    """For one end of a hop. A hop's two directions share their radios."""
    max_hops: int
    kept: tuple[Route, ...] = ()
    """Routes that stay in every answer and cost nothing."""
    fibre_gbps: Floats = field(default_factory=lambda: np.empty(0))
    """The most that each site can feed in, if it is a gateway. Without limit by default."""
    duplex: Literal["half", "full"] = "half"
    interference: Literal["sinr", "pairwise", "none"] = "none"
    """The model of the schedule to come, which the designer's estimates follow."""
    uplink_ratio: float = 0.0
    radio: Radio | None = None
    """Needed for the estimates under `sinr`."""

    def __post_init__(self) -> None:
        if not len(self.fibre_gbps):
            object.__setattr__(self, "fibre_gbps", np.full(len(self.graph), np.inf))

    def cost(self, routes: Iterable[Route]) -> float:
        """The cost of the gateways, and of the sites and radios of `routes`."""
        routes = list(routes)
        sites = {site for route in routes for site in route.sites}.union(self.gateways.tolist())
        hops = {hop for route in routes for hop in hops_of(route)} - self.kept_hops
        site_cost = float(self.site_cost[sorted(sites - self.kept_relays)].sum())
        return site_cost + 2 * self.radio_cost * len(hops)

    def route_cost(self, route: Route) -> float:
        """The cost of one route's relays and radios."""
        relays = [relay for relay in route.relays if relay not in self.kept_relays]
        hops = set(hops_of(route)) - self.kept_hops
        return float(self.site_cost[relays].sum()) + 2 * self.radio_cost * len(hops)

    def new_relays(self, routes: Iterable[Route]) -> int:
        """How many relays `routes` have beyond the kept ones."""
        return len({relay for route in routes for relay in route.relays} - self.kept_relays)

    @cached_property
    def kept_hops(self) -> frozenset[tuple[int, int]]:
        return frozenset(hop for route in self.kept for hop in hops_of(route))

    @cached_property
    def kept_relays(self) -> frozenset[int]:
        return frozenset(relay for route in self.kept for relay in route.relays)


def hops_of(route: Route) -> list[tuple[int, int]]:
    """A route's hops without their direction: the lower row first."""
    return [(min(hop), max(hop)) for hop in pairwise(route.sites)]
