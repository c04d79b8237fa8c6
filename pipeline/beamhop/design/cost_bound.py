"""A lower bound on the cost of a plan, for a city of any size."""

from itertools import pairwise

import numpy as np
from scipy.optimize import linprog
from scipy.sparse import csr_array, eye_array, hstack, vstack
from scipy.sparse.csgraph import connected_components

from beamhop.arrays import Floats, Ints
from beamhop.design.base_cells import base_cells, free_relays, home_gateways, kept_ends
from beamhop.design.problem import DesignProblem
from beamhop.errors import SolverError

_SLACK = 1e-5
"""Of one route's rate, so that rounding never asks for a further route."""


def least_cost(problem: DesignProblem, target_gbps: float | None = None) -> float:
    """No plan that gives every reachable station the target has a lower `problem.cost`.

    The routes' cost is the integral over θ of the number that cost more than θ. Group the base
    stations that routes of at most θ can join: each group needs enough dearer routes into it for
    what its own gateways cannot supply, and one if it has none. Without a target this is the
    minimum spanning tree.
    """
    homes, size = home_gateways(problem, base_cells(problem, 1.0, 0.0)), len(problem.graph)
    stations = problem.stations[homes[problem.stations] >= 0]
    sites_cost = float(problem.site_cost[np.union1d(problem.gateways, stations)].sum())
    if not len(stations):
        return sites_cost
    hop_cost = 2 * problem.radio_cost
    pairs = base_cells(problem, hop_cost, problem.site_cost)
    ends = np.hstack([kept_ends(problem), pairs.ends])
    costs = np.append(np.zeros(len(problem.kept)), pairs.length)
    relayed_cost = 2 * hop_cost + problem.site_cost[free_relays(problem)].min(initial=np.inf)

    kept_gbps = [gbps for route in problem.kept for gbps in route.capacity_gbps]
    top_gbps = max([float(problem.graph.capacity_gbps.max(initial=0)), *kept_gbps])
    lack_gbps = np.zeros(size)
    lack_gbps[stations] = target_gbps or 0.0
    unmet_gbps = _unmet_without_relays(problem, stations, target_gbps or 0.0)
    supply_gbps = np.minimum(problem.rf_chains * top_gbps, problem.fibre_gbps)
    lack_gbps[problem.gateways] = -supply_gbps[problem.gateways]

    dearer, widths = [], []
    levels = np.unique([0.0, hop_cost, relayed_cost, *costs])
    for level, above in pairwise(levels[np.isfinite(levels)].tolist()):
        # Lengths are sums in floating point: a route at the level must not count as dearer.
        joined = ends[:, costs <= level * (1 + 1e-9)]
        links = csr_array((np.ones(joined.shape[1]), tuple(joined)), shape=(size, size))
        count, group = connected_components(links, directed=False)
        is_relayed = level >= hop_cost  # and a relay halves a route's rate
        short_gbps = unmet_gbps if is_relayed and level < relayed_cost else lack_gbps
        route_gbps = top_gbps / 2 if is_relayed else top_gbps
        needed = np.ceil(np.bincount(group, short_gbps, count) / route_gbps - _SLACK)
        is_cut_off = np.zeros(count)
        is_cut_off[np.setdiff1d(group[stations], group[problem.gateways])] = 1
        dearer.append(np.maximum(needed, is_cut_off).sum())
        widths.append(above - level)
        if not dearer[-1]:
            break
    # A route that is dearer than one level is dearer than those below it.
    return sites_cost + float(np.maximum.accumulate(dearer[::-1]) @ np.array(widths[::-1]))


def _unmet_without_relays(problem: DesignProblem, stations: Ints, target_gbps: float) -> Floats:
    """What each station lacks when direct links and kept routes deliver the most in all.

    Only the sum over a connected group means anything: new relay paths must bring it that much.
    """
    graph, size = problem.graph, len(problem.graph)
    unmet_gbps = np.zeros(size)
    if not target_gbps:
        return unmet_gbps
    bases = np.union1d(problem.gateways, stations)
    direct = graph.links_from(bases)[:, stations].tocoo()
    kept_source, kept_target = kept_ends(problem)
    source = np.append(bases[direct.row], kept_source)
    target = np.append(stations[direct.col], kept_target)
    first_gbps = np.append(direct.data, [route.capacity_gbps[0] for route in problem.kept])
    last_gbps = np.append(direct.data, [route.capacity_gbps[-1] for route in problem.kept])
    most_gbps = np.append(direct.data, [route.throughput_gbps for route in problem.kept])

    def at(sites: Ints, values: Floats) -> csr_array:
        return csr_array((values, (sites, np.arange(len(sites)))), shape=(size, len(sites)))

    sent, received = at(source, np.ones(len(source))), at(target, np.ones(len(source)))
    airtime = at(source, 1 / first_gbps) + at(target, 1 / last_gbps)
    limited = problem.gateways[np.isfinite(problem.fibre_gbps[problem.gateways])]
    limits = vstack([airtime[bases], sent[limited]])
    count = len(stations)
    solution = linprog(
        np.append(np.zeros(len(source)), np.ones(count)),
        A_ub=hstack([limits, csr_array((limits.shape[0], count))]),
        b_ub=np.append(problem.rf_chains[bases], problem.fibre_gbps[limited]),
        A_eq=hstack([(received - sent)[stations], eye_array(count)]),
        b_eq=np.full(count, target_gbps),
        bounds=[(0, most) for most in (*most_gbps, *[target_gbps] * count)],
    )
    if not solution.success:
        raise SolverError(f"The cost bound's linear program failed: {solution.message}")
    unmet_gbps[stations] = solution.x[len(source) :]
    return unmet_gbps
