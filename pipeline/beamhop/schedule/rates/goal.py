"""What a schedule is to achieve: one linear objective over the stations' rates."""

from dataclasses import dataclass

import numpy as np

from beamhop.arrays import Floats


@dataclass(frozen=True, kw_only=True)
class Goal:
    """Maximise `level_value × level + rate_value × total rate − airtime_cost × airtime`.

    Station s gets at least `floors[s] + weights[s] × level`. Arrays follow `Graph.stations`.
    The floors must be ones that an earlier goal has reached.
    """

    floors: Floats
    weights: Floats
    level_value: float = 0.0
    rate_value: float = 0.0
    airtime_cost: float = 0.0
    """For the share of the frame that is in use."""


def max_min(weights: Floats) -> Goal:
    """Yuan et al. 2020, LP (1). Its value is the sum of the rates that the level guarantees."""
    return Goal(
        floors=np.zeros_like(weights), weights=weights / weights.mean(), level_value=len(weights)
    )


def max_total(floors: Floats) -> Goal:
    """Yuan et al. 2020, LP (2)."""
    return Goal(floors=floors, weights=np.zeros_like(floors), rate_value=1.0)
