"""The 28 GHz channel of both papers' table I, with the link states of Akdeniz et al."""

import numpy as np
from scipy.linalg import toeplitz

from beamhop.arrays import Floats

LOS = (61.4, 2.0, 5.8)
NLOS = (72.0, 2.92, 8.7)
"""Path loss: the intercept in dB, the exponent, and the shadowing's deviation in dB."""
POWER_DBM = 30.0
GAIN_DB = 30.0
"""Of both beams together."""
BANDWIDTH_GHZ = 1.0
NOISE_DBM = -174 + 4 + 10 * np.log10(BANDWIDTH_GHZ * 1e9)
MEAN_STREAMS = 1.8
CORRELATION = 0.9


def state_chances(distance_m: Floats) -> tuple[Floats, Floats]:
    """The chances of outage and of line of sight. The rest is a link without line of sight."""
    outage = np.maximum(0, 1 - np.exp(5.2 - 0.0334 * distance_m))
    return outage, (1 - outage) * np.exp(-0.0149 * distance_m)


def draw_snr(distance_m: Floats, random: np.random.Generator) -> Floats:
    """A state and a shadowing for each distance, as a power ratio; 0 in outage."""
    distance_m = np.maximum(distance_m, 1.0)  # The intercepts are the losses at 1 m.
    outage, los = state_chances(distance_m)
    state = random.random(distance_m.shape)
    intercept, exponent, deviation = np.where((state < los)[:, None], LOS, NLOS).T
    loss_db = intercept + 10 * exponent * np.log10(distance_m) + random.normal(0, deviation)
    return np.where(state < 1 - outage, 10 ** ((POWER_DBM + GAIN_DB - loss_db - NOISE_DBM) / 10), 0)


def draw_streams(count: int, random: np.random.Generator) -> Floats:
    """The most streams that each of `count` channels can carry."""
    return np.maximum(random.poisson(MEAN_STREAMS, count), 1.0)


def stream_capacities_gbps(snr: float, streams: int) -> tuple[float, ...]:
    """What each further stream adds, where k of them carry b log2 det(I + snr R).

    R is the k by k exponential correlation matrix, and each stream has its own chain's power.
    A pivot of the Cholesky factor is the square root of the ratio of two such determinants.
    """
    correlation = toeplitz(CORRELATION ** np.arange(streams))
    pivots = np.diag(np.linalg.cholesky(np.eye(streams) + snr * correlation))
    falling = np.minimum.accumulate(pivots)  # They fall already, but for rounding.
    return tuple((2 * BANDWIDTH_GHZ * np.log2(falling)).tolist())
