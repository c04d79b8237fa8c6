"""A quick estimate of a design's rate, and of where a further path would help."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.optimize import linprog
from scipy.sparse import coo_array

from beamhop.arrays import Floats, Ints
from beamhop.design.routes import Route
from beamhop.errors import SolverError


@dataclass(frozen=True, eq=False)
class Prices:
    """The optimum of the airtime program, and its duals for each site."""

    min_rate_gbps: float
    flow_gbps: Floats
    """One a route."""
    data: Floats
    """What the common rate gains for each Gb/s that appears at the site."""
    airtime: Floats
    """What the common rate gains for each further RF chain at the site."""
    busy_share: Floats
    """The share of each site's airtime that is in use."""


def price_routes(routes: Sequence[Route], stations: Ints, rf_chains: Ints) -> Prices:
    """Maximise the rate that all `stations` get, with each base station's airtime as the limit.

    This is the link-time program of Yuan et al. (2018, eq. 5) with a relay path as one link. It
    ignores conflicts and odd cycles, so it guides the design and promises nothing.
    """
    size, count = len(rf_chains), len(routes)
    each = np.arange(count)
    ends = np.array([(route.sites[0], route.sites[-1]) for route in routes]).T.ravel()
    end_gbps = np.array([(r.capacity_gbps[0], r.capacity_gbps[-1]) for r in routes]).T.ravel()
    bases = np.unique(ends)
    shape = (size, count + 1)  # the last variable is the common rate

    airtime = coo_array((1 / end_gbps, (ends, np.tile(each, 2))), shape=shape).tocsr()[bases]
    surplus = coo_array(
        (
            np.repeat([-1.0, 1.0, -1.0], [count, count, len(stations)]),
            (np.append(ends, stations), np.append(np.tile(each, 2), np.full(len(stations), count))),
        ),
        shape=shape,
    ).tocsr()[stations]
    solution = linprog(
        np.append(np.zeros(count), -1.0),
        A_ub=airtime,
        b_ub=rf_chains[bases],
        A_eq=surplus,
        b_eq=np.zeros(len(stations)),
        bounds=[*((0, route.throughput_gbps) for route in routes), (0, None)],
    )
    if not solution.success:
        raise SolverError(f"The mesh design's linear program failed: {solution.message}")
    data_price, airtime_price, busy_share = np.zeros((3, size))
    data_price[stations] = solution.eqlin.marginals
    airtime_price[bases] = -solution.ineqlin.marginals
    busy_share[bases] = airtime @ solution.x / rf_chains[bases]
    return Prices(-solution.fun, solution.x[:-1], data_price, airtime_price, busy_share)
