"""What a link carries at a given signal to interference and noise ratio."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from beamhop.arrays import Floats


def rate_gbps(
    sinr: ArrayLike,
    bandwidth_ghz: float,
    mcs: Sequence[tuple[float, float]] = (),
    max_snr_db: float | None = None,
) -> Floats:
    """Shannon's rate at a linear `sinr`, or the best that a table of (dB, Gb/s) steps offers.

    >>> rate_gbps([1, 15], 2.0).tolist()
    [2.0, 8.0]
    >>> rate_gbps([1, 15, 200], 2.0, mcs=[(10, 1.5), (20, 4.0)]).tolist()
    [0.0, 1.5, 4.0]
    """
    ratio = np.asarray(sinr, dtype=np.float64)
    if not mcs:
        most = np.inf if max_snr_db is None else 10 ** (max_snr_db / 10)
        return np.asarray(bandwidth_ghz * np.log2(1 + np.minimum(ratio, most)))
    least_db, rates = np.array(sorted(mcs)).T
    best = np.maximum.accumulate(np.r_[0.0, rates])
    return np.asarray(best[np.searchsorted(10 ** (least_db / 10), ratio, side="right")])
