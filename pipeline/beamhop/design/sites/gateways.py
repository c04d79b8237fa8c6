"""Choose gateways that leave every station few hops from fibre."""

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra
from scipy.spatial import KDTree

from beamhop.arrays import Floats, Ints
from beamhop.radio.pointing import link_capacity_gbps
from beamhop.radio.profile import Radio
from beamhop.sight.index import WallIndex
from beamhop.sight.rays import rays_clear

DETOUR_HOPS = 2.5
"""What a pair with no direct link counts as, before its length: a relay costs money and rate."""


def choose_gateways(
    candidates: Floats, stations: Floats, count: int, radio: Radio, index: WallIndex
) -> Ints:
    """The `count` candidates with the least sum of squared hops to the stations.

    This is the k-median problem, solved by greedy choice and then swaps until none helps.
    """
    cost = _hops(candidates, stations, radio, index) ** 2
    chosen: list[int] = []

    def totals_beside(others: list[int]) -> Floats:
        nearest = cost[others].min(axis=0, initial=np.inf)
        totals = np.asarray(np.minimum(cost, nearest).sum(axis=1))
        totals[others] = np.inf
        return totals

    for _ in range(min(count, len(candidates))):
        chosen.append(int(totals_beside(chosen).argmin()))
    improved = True
    while improved:
        improved = False
        for place, current in enumerate(chosen):
            totals = totals_beside(chosen[:place] + chosen[place + 1 :])
            if totals.min() < totals[current] * (1 - 1e-9):
                chosen[place], improved = int(totals.argmin()), True
    return np.array(sorted(chosen))


def _hops(candidates: Floats, stations: Floats, radio: Radio, index: WallIndex) -> Floats:
    """(candidates, stations) an estimate of the hops between them, by way of other stations."""
    points = np.concatenate([stations, candidates])
    near = KDTree(stations).sparse_distance_matrix(
        KDTree(points), radio.range_m, output_type="ndarray"
    )
    starts, ends = stations[near["i"]], points[near["j"]]
    is_direct = (link_capacity_gbps(radio, ends - starts) > 0) & rays_clear(index, starts, ends)
    hops = np.where(is_direct, 1, DETOUR_HOPS) + 0.5 * near["v"] / radio.range_m
    hops[near["v"] == 0] = 1e-6  # a candidate that is this very station
    graph = csr_array((hops, (near["i"], near["j"])), shape=(len(points), len(points)))
    by_links = dijkstra(graph, indices=np.arange(len(stations)))[:, len(stations) :].T
    distance_m = np.linalg.norm(candidates[:, None, :2] - stations[None, :, :2], axis=2)
    by_relays = DETOUR_HOPS + DETOUR_HOPS * distance_m / radio.range_m
    return np.asarray(np.minimum(by_links, by_relays))
