"""Antenna patterns, as shares of the peak's power.

`flat_top_gain` and `array_gain` use only ufuncs, so kernels compile the same formulas.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from beamhop.arrays import Floats
from beamhop.radio.profile import Radio

ARRAY_ELEMENTS = 32
"""Rasekh, Guo and Madhow, table I."""


class Pattern(NamedTuple):
    """A radio's antenna as plain numbers."""

    is_array: bool
    edge_cosine: float
    """The cosine of half the flat top's beamwidth."""
    floor: float


def pattern_of(radio: Radio) -> Pattern:
    """The pattern at both ends of the radio's links."""
    edge_cosine = math.cos(math.radians(radio.beamwidth_deg / 2))
    return Pattern(radio.antenna == "array", edge_cosine, 10 ** (-radio.side_lobe_db / 10))


def flat_top_gain(ahead: Any, edge_cosine: float, floor: float) -> Any:
    """1 within the cone and `floor` outside it. `ahead` is the cosine of the angle off the aim.

    >>> flat_top_gain(np.cos(np.radians([3, 5])), np.cos(np.radians(4)), 0.001).tolist()
    [1.0, 0.001]
    """
    return np.maximum(1.0 * (ahead >= edge_cosine), floor)


def array_gain(ahead: Any, across: Any, floor: float = 0.0) -> Any:
    """A level row of N = 32 elements, half a wavelength apart, that faces its peer.

    The gain is (sin(Nπu/2) / (N sin(πu/2)))², where u, `across`, is the direction's cosine with
    the row: the sine of the azimuth, in the level plane. A row has no say in elevation, so the
    beam is an upright fan. Nulls and the back (`ahead` < 0) are filled to `floor`.

    >>> array_gain(1.0, np.array([0, 1 / 32, 1 / 16])).round(3).tolist()
    [1.0, 0.406, 0.0]
    """
    factor = np.sinc(ARRAY_ELEMENTS * across / 2) / np.sinc(across / 2)
    return np.maximum(factor**2 * (ahead >= 0), floor)


def antenna_axes(aim: ArrayLike) -> tuple[Floats, Floats]:
    """For each (..., 3) aim, the unit vector along it and a level one across it."""
    offset = np.asarray(aim, dtype=np.float64)
    bearing = np.arctan2(offset[..., 1], offset[..., 0])
    across = np.stack([-np.sin(bearing), np.cos(bearing), np.zeros_like(bearing)], axis=-1)
    return offset / np.linalg.norm(offset, axis=-1, keepdims=True), across
