"""What a relay path carries."""

from collections.abc import Sequence

import numpy as np

from beamhop.arrays import Floats


def path_throughput_gbps(capacity_gbps: Sequence[float] | Floats) -> float:
    """End-to-end rate of an interference-free path (Hu and Blough, theorem 1).

    A relay cannot send while it receives, so the slowest two consecutive hops set the pace. A
    direct link carries its full capacity; a path with no hop, or a dead one, carries nothing.

    >>> path_throughput_gbps([12.0, 6.0, 12.0])
    4.0
    """
    capacities = np.asarray(capacity_gbps, dtype=np.float64)
    if len(capacities) == 0 or capacities.min() <= 0:
        return 0.0
    if len(capacities) == 1:
        return float(capacities[0])
    times = 1 / capacities
    return float(1 / (times[:-1] + times[1:]).max())
