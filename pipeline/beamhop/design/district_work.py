"""The work on one district. Each function stands alone, so it may run in any process."""

from collections.abc import Sequence

import numpy as np

from beamhop.arrays import Ints
from beamhop.design.designer import Design, Designer
from beamhop.design.growth import Growth
from beamhop.design.problem import DesignProblem
from beamhop.design.routes import Route
from beamhop.design.settings import DesignSettings

HOLDS = 1 - 1e-5
"""A rate this near to another differs only by rounding."""
_MENDS = 3
_STARVED = 0.5
"""The least share of further data at a station that would go to make up a lack."""


def join(problem: DesignProblem) -> tuple[Design, Ints]:
    """The least design that joins the stations, and those that it leaves out."""
    growth = Growth(problem, DesignSettings())
    return growth.curve[0], np.setdiff1d(problem.stations, growth.problem.stations)


def lift(
    problem: DesignProblem, starts: Sequence[Sequence[Route]], rate_gbps: float, seed: int
) -> tuple[Design | None, Ints]:
    """A design for the rate, grown from one of `starts`, or else the stations that are starved."""
    designer = Designer(problem, seed)
    for routes in starts:
        designer.load(routes)
        if designer.reach(rate_gbps):
            designer.drop(rate_gbps)
            return holding(designer, rate_gbps), problem.stations[:0]
    prices = designer.program.serve(rate_gbps).data[len(problem.gateways) :]
    return None, problem.stations[prices > _STARVED]


def polish(problem: DesignProblem, routes: Sequence[Route], rate_gbps: float, swaps: int) -> Design:
    """The design without what the rate does not need, after some rounds of swaps."""
    designer = Designer(problem)
    designer.load(routes)
    designer.drop(rate_gbps)
    designer.swap(rate_gbps, swaps)
    return holding(designer, rate_gbps, lean=True)


def holding(designer: Designer, rate_gbps: float, *, lean: bool = False) -> Design:
    """Finish a design, and mend it where its last links bring interference to light."""
    design = designer.finish(rate_gbps, lean=lean)
    for mend in range(_MENDS):
        aim_gbps = rate_gbps * (1 + 0.005 * mend)
        if design.rate_gbps >= HOLDS * rate_gbps or not designer.reach(aim_gbps):
            break
        design = max(design, designer.finish(aim_gbps), key=lambda d: d.rate_gbps)
    return design
