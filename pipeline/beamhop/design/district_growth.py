"""Grow a large city's districts side by side at one common rate, and then join them up."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from beamhop.arrays import Ints
from beamhop.design import districts
from beamhop.design.designer import Design, Designer
from beamhop.design.district_work import HOLDS, holding, join, lift, polish
from beamhop.design.districts import District, cut_out, divide, is_large
from beamhop.design.growth import Growth, is_open
from beamhop.design.problem import DesignProblem
from beamhop.design.settings import DesignSettings
from beamhop.parallel import Spread, serially

_STAGE = "Designing districts"
_SWAPS = 8


def begin_growth(
    problem: DesignProblem, settings: DesignSettings, spread: Spread = serially
) -> Growth:
    """The search that suits the problem's size."""
    if is_large(problem):
        return DistrictGrowth(problem, settings, spread)
    return Growth(problem, settings)


@dataclass(eq=False)
class _Part:
    district: District
    designs: list[Design]
    """By the city's rows. The first only joins the stations."""
    failures: int = 0
    """How often it could not be lifted. Each further try breaks ties afresh."""

    def best_for(self, rate_gbps: float) -> Design:
        """The cheapest design with the rate, or else the fastest."""
        return min(self.designs, key=lambda d: (-min(d.rate_gbps, HOLDS * rate_gbps), d.cost))

    @property
    def is_strained(self) -> bool:
        """Whether its rate already takes a relay for each station, so that it has none to spare."""
        return self.designs[-1].relays - self.designs[0].relays > len(self.stations)

    @property
    def stations(self) -> Ints:
        return self.district.problem.stations

    def add(self, design: Design) -> None:
        self.designs.append(replace(design, routes=self.district.outward(design.routes)))


class DistrictGrowth(Growth):
    """A search whose every step is taken by each district alone.

    The curve is the whole city's, so targets and limits mean what they do in a small one. A
    district that cannot keep up is merged with the one next to its starved stations.
    """

    _patience = 1
    """A sum over many districts rises and falls smoothly."""
    _least_step = 0.05
    """The last steps are by far the slowest."""

    def __init__(self, problem: DesignProblem, settings: DesignSettings, spread: Spread) -> None:
        self._spread = spread
        self._division = division = divide(problem)
        self._parts: list[_Part] = []
        reachable = problem.stations[division.label[problem.stations] >= 0]
        super().__init__(replace(problem, stations=reachable), settings)

    def choose(self) -> Design:
        design, target_gbps = super().choose(), self.settings.target_rate_gbps
        if target_gbps and design.rate_gbps >= HOLDS * target_gbps:
            return self._seam(design, target_gbps)
        # Where the rate is the aim, the links across the edges are spent on that.
        wants_rate = bool(self._parts) and not is_open(self.settings)
        if wants_rate and self.fits(faster := super()._at_its_best(design)):
            self.curve.append(faster)
            return faster
        return self._seam(design, design.rate_gbps)

    def tighten(self, rate_gbps: float) -> Design | None:
        design = super().tighten(rate_gbps)
        return design and self._seam(design, rate_gbps)

    def limiting(self, design: Design) -> Design:
        """Each district at its fastest, so that one built for the common rate is not blamed."""
        fastest = self._together([part.best_for(np.inf) for part in self._parts])
        is_limited = any(not self.fits(d) and d.rate_gbps > design.rate_gbps for d in self.curve)
        return fastest if any(p.failures for p in self._parts) and not is_limited else design

    def _join(self) -> Design:
        self._swaps, label = 0, self._division.label
        self._parts = waiting = [
            _Part(cut_out(self.problem, np.flatnonzero(label == number)), [])
            for number in np.unique(label[self.problem.stations])
        ]
        left_out: dict[_Part, Ints] = {}
        while waiting:
            joined = self._spread(_STAGE, join, [(part.district.problem,) for part in waiting])
            for part, (design, stations) in zip(waiting, joined, strict=True):
                part.designs.clear()
                part.add(design)
                left_out[part] = part.district.rows[stations]
            waiting = self._merge({part: left_out[part] for part in waiting})
        if lost := [site for part in self._parts for site in left_out[part].tolist()]:
            stations = np.setdiff1d(self.problem.stations, lost)
            self.designer = Designer(replace(self.problem, stations=stations))
            for part in self._parts:
                if len(left_out[part]):
                    part.district = cut_out(self.problem, part.district.rows)
            self._parts = [part for part in self._parts if len(part.stations)]
        return self._together([part.designs[0] for part in self._parts])

    def _ration(self, design: Design) -> None:
        self._parts = []  # What is left may hang on links across their edges.
        super()._ration(design)

    def _lift(self, start: Design, rate_gbps: float, *, to_its_best: bool) -> Design | None:
        if not self._parts:
            return super()._lift(start, rate_gbps, to_its_best=to_its_best)
        lifted: set[_Part] = set()
        while behind := [
            part
            for part in self._parts
            if part not in lifted and part.best_for(rate_gbps).rate_gbps < HOLDS * rate_gbps
        ]:
            # If those that failed before fail again, the others are spared the work.
            behind = [part for part in behind if part.failures] or behind
            starved = self._lift_each(behind, rate_gbps)
            lifted.update(behind)
            self._merge(starved)
            if not starved.keys().isdisjoint(self._parts):
                return None
        return self._together([part.best_for(rate_gbps) for part in self._parts])

    def _lift_each(self, parts: Sequence[_Part], rate_gbps: float) -> dict[_Part, Ints]:
        """Add a design to each part. Returns the starved stations of those that get none."""
        tasks = []
        for part in parts:
            starts = dict.fromkeys([part.best_for(rate_gbps), part.designs[0]])
            routes = [part.district.inward(start.routes) for start in starts]
            tasks.append((part.district.problem, routes, rate_gbps, part.failures))
        starved = {}
        for part, (design, stations) in zip(parts, self._spread(_STAGE, lift, tasks), strict=True):
            if design:
                part.add(design)
            else:
                part.failures += 1
                starved[part] = part.district.rows[stations]
        return starved

    def _polish(self, design: Design, rate_gbps: float) -> Design:
        if not self._parts:
            return super()._polish(design, rate_gbps)
        rate_gbps = min(rate_gbps, design.rate_gbps * (1 - 1e-6))
        tasks = [
            (p.district.problem, p.district.inward(p.best_for(rate_gbps).routes), rate_gbps, _SWAPS)
            for p in self._parts
        ]
        for part, found in zip(self._parts, self._spread(_STAGE, polish, tasks), strict=True):
            part.add(found)
        self.curve.append(polished := self._together([p.best_for(rate_gbps) for p in self._parts]))
        return polished

    def _at_its_best(self, design: Design) -> Design:
        return design if self._parts else super()._at_its_best(design)

    def _together(self, designs: Sequence[Design]) -> Design:
        routes = [*self.designer.kept, *(route for design in designs for route in design.routes)]
        rate_gbps = min((design.rate_gbps for design in designs), default=0.0)
        return self.designer.appraise(list(dict.fromkeys(routes)), rate_gbps)

    def _merge(self, starved: dict[_Part, Ints]) -> list[_Part]:
        """Merge each part with the one that most routes to these stations could come from."""
        near, far = self._division.borders
        merged = []
        for part, stations in starved.items():
            if part not in self._parts:
                continue
            room = districts.UNDIVIDED_STATIONS - len(part.stations)
            sources = far[np.isin(near, stations)]
            ways = {
                other: int(np.isin(sources, other.district.rows).sum())
                for other in self._parts
                if other is not part and len(other.stations) <= room and not other.is_strained
            }
            if any(ways.values()):
                other = max(ways, key=ways.__getitem__)
                merged.append(both := self._united(part, other))
                self._parts = [both, *(p for p in self._parts if p not in (part, other))]
        return [part for part in merged if part in self._parts]

    def _united(self, a: _Part, b: _Part) -> _Part:
        district = cut_out(self.problem, np.union1d(a.district.rows, b.district.rows))
        rates_gbps = sorted({design.rate_gbps for design in (*a.designs, *b.designs)})
        pairs = [(a.designs[0], b.designs[0])]
        pairs += [(a.best_for(gbps), b.best_for(gbps)) for gbps in rates_gbps]
        designs = [
            Design(
                routes=x.routes + y.routes,
                rate_gbps=min(x.rate_gbps, y.rate_gbps),
                cost=x.cost + y.cost,
                relays=x.relays + y.relays,
            )
            for x, y in dict.fromkeys(pairs)
        ]
        return _Part(district, designs, a.failures + b.failures)

    def _seam(self, design: Design, rate_gbps: float) -> Design:
        """The design as one network, with the links and the interference across the edges."""
        if not self._parts:
            return design
        designer, bordering = self.designer, set(self._division.borders[0].tolist())
        designer.load(design.routes)
        if designer.reach(rate_gbps := rate_gbps * (1 - 1e-7)):
            designer.drop(rate_gbps, {p for p in designer.paths if p.sites[-1] in bordering})
        whole = holding(designer, rate_gbps)
        if not self.fits(whole):
            whole = replace(design, rate_gbps=designer.estimate(design.routes))
        self.curve.append(whole)
        return whole
