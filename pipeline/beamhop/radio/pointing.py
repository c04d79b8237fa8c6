"""Where an antenna points, and whether the radio may point there."""

import numpy as np

from beamhop.arrays import Floats
from beamhop.radio.budget import capacity_gbps
from beamhop.radio.profile import Radio


def tilt_deg(offset_m: Floats) -> Floats:
    """The angle above the horizontal of each (..., 3) offset.

    >>> float(tilt_deg(np.array([3.0, 4.0, -5.0])))
    -45.0
    """
    level_m = np.hypot(offset_m[..., 0], offset_m[..., 1])
    return np.asarray(np.degrees(np.arctan2(offset_m[..., 2], level_m)))


def link_capacity_gbps(radio: Radio, offset_m: Floats) -> Floats:
    """The rate across each (..., 3) offset; 0 beyond the radio's range or tilt."""
    length_m = np.linalg.norm(offset_m, axis=-1)
    allowed = (length_m <= radio.range_m) & (np.abs(tilt_deg(offset_m)) <= radio.max_tilt_deg)
    return np.where(allowed, capacity_gbps(radio, length_m), 0.0)
