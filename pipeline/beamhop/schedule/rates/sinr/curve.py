"""A link's rate as a function of its SINR, in the form that compiled searches use."""

import math
from typing import NamedTuple

import numpy as np

from beamhop.arrays import Floats
from beamhop.jit import inlined
from beamhop.schedule.network import Network

_LENIENCE = 1e-9
"""A search errs towards the higher step, so that rounding never lowers a bound."""


class Curve(NamedTuple):
    """Steps if there are any, else Shannon's rate. Ratios are linear."""

    step_sinr: Floats
    """Falling."""
    step_rate: Floats
    rate_per_bit: float
    most_sinr: float


def build_curve(network: Network, unit_gbps: float) -> Curve:
    """The network's `rate_gbps`, in multiples of `unit_gbps`."""
    steps = 10 ** (np.array(sorted((db for db, _ in network.mcs or ()), reverse=True)) / 10)
    return Curve(
        step_sinr=steps * (1 - _LENIENCE),
        step_rate=network.rate_gbps(steps * (1 + _LENIENCE)) / unit_gbps,
        rate_per_bit=(network.bandwidth_ghz or 0.0) / unit_gbps,
        most_sinr=math.inf if network.max_snr_db is None else 10 ** (network.max_snr_db / 10),
    )


@inlined
def rate_at(curve: Curve, sinr: float) -> float:
    rate = 0.0
    if len(curve.step_sinr) == 0:
        rate = curve.rate_per_bit * math.log2(1 + min(sinr, curve.most_sinr))
    for step in range(len(curve.step_sinr)):
        if sinr >= curve.step_sinr[step]:
            rate = curve.step_rate[step]
            break
    return rate
