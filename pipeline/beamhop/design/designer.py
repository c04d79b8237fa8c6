"""Find cheap routes for a rate: add the paths that the prices call for, then drop and swap."""

from collections import Counter, defaultdict
from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from beamhop.design.airtime import NO_FLOW_GBPS, AirtimeProgram, Flow
from beamhop.design.offers import PathOffers
from beamhop.design.problem import DesignProblem
from beamhop.design.routes import Route, RouteFinder, reached

TRICKLE_GBPS = 1e-4
"""A rate so low that any route carries it."""
_CHECKS = 5
_GOOD_SHARE = 0.7
"""A round takes the paths that carry this share of what the best does for its cost."""
_DISTRICT_M = 900.0
"""One route of each square of this side is tried at a time, so trials do not grow with the city."""
_BUILT_TOLL = 0.01


@dataclass(frozen=True, eq=False)
class Design:
    """Routes, and what the designer's program expects of them."""

    routes: tuple[Route, ...]
    rate_gbps: float
    cost: float
    relays: int
    """Those that do not exist yet."""


class Designer:
    """A design in the making. Every direct link is open to it until `finish` picks among them."""

    def __init__(self, problem: DesignProblem, seed: int = 0) -> None:
        self.problem = problem
        self.program = AirtimeProgram(problem)
        bases = self.program.bases
        self._offers = PathOffers(problem, bases)
        is_station = np.zeros(len(problem.graph), dtype=bool)
        is_station[problem.stations] = True
        direct = RouteFinder(problem.graph, problem.is_relay, 1).direct(bases, is_station)
        ends, taken = set(bases.tolist()), {route.sites for route in problem.kept}
        self.kept = [route for route in problem.kept if {route.sites[0], route.sites[-1]} <= ends]
        self.links = [route for route in direct if route.sites not in taken]
        self.paths: list[Route] = []
        self._random = np.random.default_rng(seed)
        self._build([*self.kept, *self.links])

    def load(self, routes: Sequence[Route]) -> None:
        """Go on from these routes."""
        self.program.close(self.paths)
        self.paths = [r for r in routes if r.relays and r.relays[0] not in self.problem.kept_relays]
        self._build(self.paths)

    def reach(self, rate_gbps: float, barred: Collection[Route] = ()) -> bool:
        """Add paths until every station has the rate. False if none helps any more."""
        program, thorough = self.program, False
        while not (flow := self._serve(rate_gbps, NO_FLOW_GBPS)).suffices:
            chosen = self._choose(flow, barred, thorough=thorough)
            if not chosen and (thorough or rate_gbps > TRICKLE_GBPS):
                break
            thorough = not chosen
            self.paths += chosen
            self._build(chosen)
        program.forget([*self.kept, *self.links, *self.paths])
        return flow.suffices

    def drop(self, rate_gbps: float, among: Collection[Route] | None = None) -> None:
        """Remove the paths that the rate does not need."""
        flow = self.program.serve(rate_gbps)
        tried = self.paths if among is None else [path for path in self.paths if path in among]
        gone = self._needless(tried, [*self.kept, *self.links, *self.paths], flow)
        self.paths = [path for path in self.paths if path not in gone]

    def swap(self, rate_gbps: float, rounds: int) -> None:
        """Tear out a few neighbouring paths and mend the design; keep it if it is no dearer."""
        xyz = self.problem.graph.xyz
        for _ in range(rounds):
            before = list(self.paths)
            if not before:
                break
            ends = xyz[[path.sites[-1] for path in before], :2]
            centre = ends[self._random.integers(len(before))]
            nearest = [before[at] for at in np.argsort(np.hypot(*(ends - centre).T), kind="stable")]
            torn = nearest[: self._random.integers(1, 5)]
            self.load([path for path in before if path not in torn])
            mended = self.reach(rate_gbps, barred=torn[:1])
            if mended:
                self.drop(rate_gbps, {*nearest[:8], *(set(self.paths) - set(before))})
            if not mended or self._price(self.paths) > self._price(before):
                self.load(before)

    def finish(self, rate_gbps: float | None = None, *, lean: bool = False) -> Design:
        """The design with the direct links that it needs for a rate: by default, for its best.

        Links that carry little are made dearer, over and over, until the traffic has left them.
        A `lean` design is also tried without each of the rest.
        """
        program, links = self.program, self.links
        best_gbps = program.best_rate(checks=_CHECKS).rate_gbps
        rate_gbps = min(rate_gbps or best_gbps, best_gbps * (1 - 1e-6))
        flow = program.serve(rate_gbps)
        for checks in (0, 1, _CHECKS):
            shares = (flow.carried_gbps.get(link, 0) / max(rate_gbps, 1e-9) for link in links)
            program.open(links, (0.1 / (0.1 + share) for share in shares))
            flow = program.serve(rate_gbps, checks=checks)
        used = [link for link in links if link in flow.carried_gbps]
        program.close([link for link in links if link not in flow.carried_gbps])
        if lean and self.problem.radio_cost:
            gone = self._needless(used, [*self.kept, *used, *self.paths], flow)
            used = [link for link in used if link not in gone]
        best_gbps = program.best_rate(checks=2).rate_gbps
        self._build(links)
        return self.appraise([*self.kept, *used, *self.paths], best_gbps)

    def estimate(self, routes: Sequence[Route]) -> float:
        """The best rate of exactly these routes."""
        self.load(routes)
        chosen = set(routes)
        self.program.close([link for link in self.links if link not in chosen])
        rate_gbps = self.program.best_rate(checks=_CHECKS).rate_gbps
        self._build(self.links)
        return rate_gbps

    def appraise(self, routes: Sequence[Route], rate_gbps: float) -> Design:
        """The design of those of `routes` that a gateway feeds."""
        problem = self.problem
        served = set(reached(routes, problem.gateways).tolist())
        routes = [route for route in routes if route.sites[0] in served]
        return Design(tuple(routes), rate_gbps, problem.cost(routes), problem.new_relays(routes))

    def _choose(self, flow: Flow, barred: Collection[Route], *, thorough: bool) -> list[Route]:
        """Offer many paths to the program, and take those that it uses best."""
        problem, program = self.problem, self.program
        is_free = problem.is_relay.copy()
        is_free[[relay for path in (*problem.kept, *self.paths) for relay in path.relays]] = False
        is_free[[path.relays[0] for path in barred]] = False
        costs: dict[Route, float] = {}
        lack_gbps, worth = flow.lack_gbps.sum(), {}
        for _ in range(4):  # Where prices tie, the first offers may only move them.
            found = self._offers.find(flow, is_free, thorough=thorough)
            new = {path: problem.route_cost(path) + 1e-9 for path in found if path not in costs}
            if not new:
                break
            costs |= new
            least = min(costs.values())
            tolls = (
                min(cost / least, 50) * self._random.uniform(10, 11) for cost in costs.values()
            )
            program.open(costs, tolls)
            flow = program.serve(flow.rate_gbps, checks=1)
            if flow.lack_gbps.sum() < lack_gbps - NO_FLOW_GBPS:
                worth = {p: gbps / costs[p] for p, gbps in flow.carried_gbps.items() if p in costs}
                break
        program.close(list(costs))
        chosen, enough = [], _GOOD_SHARE * max(worth.values(), default=0)
        for path in sorted(worth, key=worth.__getitem__, reverse=True):
            if worth[path] >= enough and is_free[list(path.relays)].all():
                is_free[list(path.relays)] = False
                chosen.append(path)
        return chosen

    def _needless(self, tried: Sequence[Route], built: Sequence[Route], flow: Flow) -> set[Route]:
        """Close those of `tried` that the flow's rate can do without, least useful first."""
        problem, program, xyz = self.problem, self.program, self.problem.graph.xyz
        feeds = Counter(route.sites[-1] for route in built)
        districts = defaultdict(list)
        for route in sorted(
            tried, key=lambda r: -flow.carried_gbps.get(r, 0) / (problem.route_cost(r) + 1e-9)
        ):
            if feeds[route.sites[-1]] > 1:
                districts[tuple(xyz[route.sites[-1], :2] // _DISTRICT_M)].append(route)
        gone: set[Route] = set()
        allowed_gbps = flow.lack_gbps.sum() + NO_FLOW_GBPS
        while batch := [queue.pop() for queue in districts.values() if queue]:
            program.close(batch)
            while batch:
                lack_gbps = self._serve(flow.rate_gbps, allowed_gbps).lack_gbps
                if lack_gbps.sum() <= allowed_gbps:
                    break
                short = xyz[program.bases[lack_gbps >= min(NO_FLOW_GBPS, lack_gbps.max())]]
                blamed = set(KDTree(xyz[[r.sites[-1] for r in batch]]).query(short)[1].tolist())
                self._build([batch[at] for at in sorted(blamed)])
                batch = [route for at, route in enumerate(batch) if at not in blamed]
            gone.update(batch)
        return gone

    def _serve(self, rate_gbps: float, allowed_gbps: float) -> Flow:
        """Look for interference only while the stations lack no more than is allowed."""
        flow = self.program.serve(rate_gbps)
        if rate_gbps > TRICKLE_GBPS and flow.lack_gbps.sum() <= allowed_gbps:
            return self.program.serve(rate_gbps, checks=_CHECKS)
        return flow

    def _build(self, routes: Sequence[Route]) -> None:
        self.program.open(routes, [_BUILT_TOLL] * len(routes))

    def _price(self, paths: Sequence[Route]) -> float:
        return sum(map(self.problem.route_cost, paths))
