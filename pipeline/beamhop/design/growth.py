"""Grow a design from the least that joins every station, through ever higher rates."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from beamhop.arrays import Ints
from beamhop.design.designer import TRICKLE_GBPS, Design, Designer
from beamhop.design.exact import cheapest_exact, is_small
from beamhop.design.problem import DesignProblem
from beamhop.design.rationing import ration
from beamhop.design.routes import reached
from beamhop.design.settings import DesignSettings

_STEP = 0.15
"""Each design of the curve aims at this share more than the last one has."""
_STALLS = 2
"""Designs that may gain next to nothing, before the steps get smaller."""
_NEARLY = 0.95
"""Of the designs with this share of the most rate for their cost, the fastest is chosen."""
_SWAP_STATIONS = 2000
"""Rounds of swaps, times stations: a larger city gets fewer."""
_MOST_SWAPS = 60


class Growth:
    """The designs found so far for a problem, and the search for more."""

    _patience = 2
    """Designs to try beyond the last one that pays."""
    _least_step = 0.02

    def __init__(self, problem: DesignProblem, settings: DesignSettings) -> None:
        self.settings = settings
        self.curve: list[Design] = []
        self.designer = Designer(problem)
        self.rationed: Ints = np.empty(0, dtype=np.int64)
        """The stations that only the limits leave out."""
        self._swaps = min(_MOST_SWAPS, _SWAP_STATIONS // max(len(problem.stations), 1))
        self._has_climbed = False
        self._connect()

    @property
    def problem(self) -> DesignProblem:
        """The problem, with only the stations that are served."""
        return self.designer.problem

    def fits(self, design: Design) -> bool:
        """Whether the design keeps to the limits."""
        relays, budget = self.settings.max_relays, self.settings.budget
        return (relays is None or design.relays <= relays) and (
            budget is None or design.cost <= budget
        )

    def choose(self) -> Design:
        """The design that the settings ask for, by the designer's estimates."""
        settings = self.settings
        if not len(self.problem.stations):
            return self.curve[-1]
        self._climb_once()
        if settings.target_rate_gbps:
            found = self.cheapest(settings.target_rate_gbps)
            if cheapest := self._exact(settings.target_rate_gbps, found) or found:
                return cheapest
        elif is_open(settings):
            best = _fastest_that_pays(self.curve)
            # Swaps often save enough to make the next step pay.
            faster = self.cheapest(best.rate_gbps * (1 + _STEP)) if self._swaps else None
            if faster and _rate_for_cost(faster) >= _rate_for_cost(best):
                return faster
            return max(best, self._polish(best, best.rate_gbps), key=_rate_for_cost)
        return self._fastest()

    def sketch(self) -> Design:
        """A quick form of `choose`, without swaps. `choose` goes on from its climb."""
        if not len(self.problem.stations):
            return self.curve[-1]
        self._climb_once()
        if is_open(self.settings):
            return _fastest_that_pays(self.curve)
        target_gbps, swaps, self._swaps = self.settings.target_rate_gbps, self._swaps, 0
        climbed = list(self.curve)
        design = (self.cheapest(target_gbps) if target_gbps else None) or self._fastest()
        # Designs without swaps are too dear, and would end the bisection of `choose` too soon.
        self._swaps, self.curve = swaps, climbed
        return design

    def cheapest(self, rate_gbps: float) -> Design | None:
        """The cheapest design found with this rate, within the limits."""
        rate_gbps = max(rate_gbps, TRICKLE_GBPS)
        enough = [d for d in self.curve if d.rate_gbps >= rate_gbps]
        below = [d for d in self.curve if d.rate_gbps < rate_gbps]
        starts = [min(enough, key=lambda d: d.cost)] if enough else []
        nearest = max(below, key=lambda d: d.rate_gbps, default=None)
        if nearest and (lifted := self._lift(nearest, rate_gbps, to_its_best=False)):
            starts.append(lifted)
        if not starts:
            return None
        found = [self._polish(min(starts, key=lambda d: d.cost), rate_gbps), *starts]
        found = [d for d in found if self.fits(d) and d.rate_gbps >= rate_gbps * (1 - 1e-5)]
        return min(found, key=lambda d: d.cost, default=None)

    def tighten(self, rate_gbps: float) -> Design | None:
        """A design to build in place of the chosen one, whose schedule fell short."""
        return self.cheapest(rate_gbps)

    def limiting(self, design: Design) -> Design:
        """The design in whose prices to look for what holds `design` back."""
        return design

    def _exact(self, rate_gbps: float, start: Design | None) -> Design | None:
        """The integer program's design for a small problem, if it is the better one."""
        if not is_small(self.problem):
            return None
        both_ways_gbps = rate_gbps * (1 + self.problem.uplink_ratio)
        exact = cheapest_exact(self.problem, both_ways_gbps, start=start.routes if start else ())
        if not exact.routes:
            return None
        design = self.designer.appraise(exact.routes, self.designer.estimate(exact.routes))
        self.curve.append(design)
        holds = self.fits(design) and design.rate_gbps >= rate_gbps * (1 - 1e-6)
        return design if holds and (not start or design.cost < start.cost) else None

    def _connect(self) -> None:
        """Join all the stations that can be, and that the limits allow."""
        self.curve.append(design := self._join())
        if not self.fits(design) and not self.fits(design := self._polish(design, TRICKLE_GBPS)):
            self._ration(design)

    def _join(self) -> Design:
        designer = self.designer
        if not designer.reach(TRICKLE_GBPS):
            routes = [*designer.kept, *designer.links, *designer.paths]
            self._narrow(reached(routes, self.problem.gateways))
        self.designer.drop(TRICKLE_GBPS)
        return self.designer.finish()

    def _ration(self, design: Design) -> None:
        kept = self.designer.kept
        tree = ration(self.problem, [*design.routes, *self.designer.links], self.settings)
        served = reached([*tree, *kept], self.problem.gateways)
        self.rationed = np.setdiff1d(self.problem.stations, served)
        self.designer.load(tree)
        self._narrow(served)
        routes = list(dict.fromkeys([*self.designer.kept, *tree]))
        least = self.designer.appraise(routes, self.designer.estimate(routes))
        self.curve = [self.designer.finish(), least]

    def _narrow(self, served: Ints) -> None:
        paths = [path for path in self.designer.paths if path.sites[0] in served]
        stations = np.intersect1d(self.problem.stations, served)
        self.designer = Designer(replace(self.problem, stations=stations))
        self.designer.load(paths)

    def _lift(self, start: Design, rate_gbps: float, *, to_its_best: bool) -> Design | None:
        """Go on from `start`, or else afresh: its paths may hold the relays that a better needs."""
        for design in dict.fromkeys([start, self.curve[0]]):
            self.designer.load(design.routes)
            if self.designer.reach(rate_gbps):
                self.designer.drop(rate_gbps)
                return self.designer.finish(None if to_its_best else rate_gbps)
        return None

    def _at_its_best(self, design: Design) -> Design:
        self.designer.load(design.routes)
        return self.designer.finish()

    def _climb_once(self) -> None:
        if not self._has_climbed:
            up_to_gbps = self.settings.target_rate_gbps or np.inf
            self._climb(up_to_gbps, while_it_pays=is_open(self.settings))
            self._has_climbed = True

    def _climb(self, up_to_gbps: float, *, while_it_pays: bool = False) -> None:
        step, last, stalls = _STEP, self.curve[0], 0
        while step >= self._least_step and last.rate_gbps < up_to_gbps:
            # Far below what the gateways can send, there is no need for small steps.
            rate_gbps = max(last.rate_gbps * (1 + step), step * self._ceiling_gbps(), TRICKLE_GBPS)
            if not (design := self._lift(last, rate_gbps, to_its_best=True)):
                step /= 2
                continue
            self.curve.append(design)
            if not self.fits(design):
                return
            stalls += design.rate_gbps < last.rate_gbps * (1 + step / 4)
            if stalls > _STALLS:
                step /= 2
            last = max(last, design, key=lambda d: d.rate_gbps)
            if (
                while_it_pays
                and _fastest_that_pays(self.curve) not in self.curve[-self._patience :]
            ):
                return

    def _fastest(self) -> Design:
        """Bisect between the best design within the limits and the first one beyond them."""
        best = max(filter(self.fits, self.curve), key=lambda d: d.rate_gbps)
        beyond_gbps = min(
            (d.rate_gbps for d in self.curve if d.rate_gbps > best.rate_gbps * 1.001), default=0
        )
        rate_gbps = beyond_gbps * (1 - 1e-6)
        for _ in range(4):
            if beyond_gbps < best.rate_gbps * (1 + self._least_step):
                break
            if found := self.cheapest(rate_gbps):
                self.curve.append(faster := self._at_its_best(found))
                best = max(filter(self.fits, (best, found, faster)), key=lambda d: d.rate_gbps)
                beyond_gbps = max(beyond_gbps, best.rate_gbps * (1 + _STEP / 2))
            else:
                beyond_gbps = rate_gbps
            rate_gbps = (best.rate_gbps + beyond_gbps) / 2
        return best

    def _polish(self, design: Design, rate_gbps: float) -> Design:
        designer = self.designer
        designer.load(design.routes)
        rate_gbps = min(rate_gbps, design.rate_gbps * (1 - 1e-6))
        designer.drop(rate_gbps)
        designer.swap(rate_gbps, self._swaps)
        self.curve.append(polished := designer.finish(rate_gbps, lean=True))
        return polished

    def _ceiling_gbps(self) -> float:
        problem = self.problem
        fastest_gbps = max(max(route.capacity_gbps) for route in self.curve[0].routes)
        sent_gbps = np.minimum(problem.rf_chains * fastest_gbps, problem.fibre_gbps)
        shared_gbps = float(sent_gbps[problem.gateways].sum()) / len(problem.stations)
        return min(shared_gbps, fastest_gbps) / (1 + problem.uplink_ratio)


def most_promising(rivals: Sequence[Growth]) -> Growth:
    """Of searches under the same settings, the one whose sketch best does what they ask.

    Serving the most stations comes first. A tie goes to the earlier search.
    """
    most = max(len(growth.problem.stations) for growth in rivals)
    rivals = [growth for growth in rivals if len(growth.problem.stations) == most]
    if len(rivals) == 1:
        return rivals[0]
    settings, sketches = rivals[0].settings, {growth.sketch(): growth for growth in rivals}
    if is_open(settings):
        return sketches[_fastest_that_pays(list(sketches))]
    enough_gbps = (settings.target_rate_gbps or np.inf) * (1 - 1e-5)
    return sketches[max(sketches, key=lambda d: (round(min(d.rate_gbps, enough_gbps), 9), -d.cost))]


def is_open(settings: DesignSettings) -> bool:
    """Whether there is neither a target nor a limit."""
    return not settings.target_rate_gbps and settings.max_relays is None and settings.budget is None


def _fastest_that_pays(designs: Sequence[Design]) -> Design:
    enough = _NEARLY * max(map(_rate_for_cost, designs))
    paying = (design for design in designs if _rate_for_cost(design) >= enough)
    return max(paying, key=lambda design: design.rate_gbps)


def _rate_for_cost(design: Design) -> float:
    return design.rate_gbps / (design.cost + 1e-9 * (1 + design.relays))
