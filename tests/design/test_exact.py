"""The exact design and the cost bound, against brute force over routes and slots."""

from dataclasses import replace
from itertools import combinations, pairwise

import networkx as nx
import numpy as np
import pytest
from scipy.optimize import linprog

from beamhop.design.cost_bound import least_cost
from beamhop.design.exact import cheapest_exact, is_small
from beamhop.design.paths.graph import LinkGraph
from beamhop.design.problem import DesignProblem
from beamhop.design.routes import Route


def make(roles, links, *, chains=None, costs=None, radio_cost=0.0, max_hops=6, **more):
    """`roles` has G, S or R for each site, and `links` a rate for each pair."""
    role = np.array(list(roles))
    both = [(*ends, rate) for pair, rate in links.items() for ends in (pair, pair[::-1])]
    rows, others, rates = np.array(sorted(both, key=lambda link: (link[0], -link[2]))).T
    indptr = np.searchsorted(rows, np.arange(len(role) + 1))
    graph = LinkGraph(
        np.zeros((len(role), 3)), indptr, others.astype(np.int32), rates * 1.0, None, 8.0, None
    )
    return DesignProblem(
        graph=graph,
        gateways=np.flatnonzero(role == "G"),
        stations=np.flatnonzero(role == "S"),
        is_relay=role == "R",
        rf_chains=np.array(chains or [1] * len(role)),
        site_cost=np.array(costs or role == "R", dtype=float),
        radio_cost=radio_cost,
        max_hops=max_hops,
        **more,
    )


def every_route(problem):
    graph = problem.graph
    walks = [(int(site),) for site in (*problem.gateways, *problem.stations)]
    for walk in walks:
        for site in graph.neighbours[graph.indptr[walk[-1]] : graph.indptr[walk[-1] + 1]].tolist():
            longer = (*walk, site)
            if site in walk or len(walk) > problem.max_hops:
                continue
            if problem.is_relay[site]:
                walks.append(longer)
            elif site in problem.stations:
                yield Route(longer, tuple(graph.link_gbps(*hop) for hop in pairwise(longer)))


def served(problem, routes):
    steps = nx.DiGraph([("fibre", gateway) for gateway in problem.gateways])
    steps.add_edges_from((route.sites[0], route.sites[-1]) for route in routes)
    return nx.descendants(steps, "fibre") & set(problem.stations)


def true_rate(problem, routes):
    """A linear program over every set of hops that can be on together."""
    hops = [hop for route in routes for hop in pairwise(route.sites)]
    rates = [rate for route in routes for rate in route.capacity_gbps]
    sends, hears = (np.eye(len(problem.graph))[list(ends)].T for ends in zip(*hops, strict=True))
    slots = np.zeros((1, len(hops)))
    for one in np.eye(len(hops)):
        out, into = (slots + one) @ sends.T, (slots + one) @ hears.T
        fits = (out + into <= problem.rf_chains) & ((out * into == 0) | (problem.duplex == "full"))
        slots = np.vstack([slots, (slots + one)[fits.all(axis=1)]])
    rest = np.setdiff1d(np.arange(len(sends)), problem.gateways)
    limited = np.isfinite(problem.fibre_gbps)

    def rows(rate, flows, shares):  # the columns: the rate, the hops' flows, the slots' shares
        parts = zip((rate, flows, shares), (1, len(hops), len(slots)), strict=True)
        return np.hstack([np.broadcast_to(part, (len(flows), width)) for part, width in parts])

    frame = rows(0, np.zeros((1, len(hops))), 1)
    carried = rows(0, np.eye(len(hops)), -(slots * rates).T)
    solution = linprog(
        rows(-1, np.zeros((1, len(hops))), 0)[0],
        A_ub=np.vstack([frame, carried, rows(0, sends[limited], 0)]),
        b_ub=[1, *[0] * len(hops), *problem.fibre_gbps[limited]],
        A_eq=rows(np.isin(rest, problem.stations)[:, None], (sends - hears)[rest], 0),
        b_eq=np.zeros(len(rest)),
    )
    return -solution.fun


def is_enough(problem, routes, target_gbps):
    if served(problem, routes) != set(problem.stations):
        return False
    return not target_gbps or true_rate(problem, routes) >= target_gbps - 1e-7


def full_plans(problem, below):
    """The plans that cost less than `below`, but for those that are part of another."""
    plans = {frozenset(problem.kept)}
    for route in every_route(problem):
        for plan in list(plans):
            is_free = not any(set(route.relays) & set(other.relays) for other in plan)
            if is_free and problem.cost(plan | {route}) < below - 1e-9:
                plans.add(plan | {route})
    parts = {plan - {route} for plan in plans for route in plan}
    return [list(plan) for plan in plans - parts if problem.cost(plan) < below - 1e-9]


def random_case(seed):
    rng = np.random.default_rng(seed)
    roles = ("GSSSRRRR", "GGSSRRRR", "GSSRRRRR")[seed % 3]
    while True:
        links = {
            (a, b): float(rng.choice([3, 4, 6, 8]))
            for a, b in combinations(range(len(roles)), 2)
            if rng.random() < (0.45 if roles[b] == "R" else 0.2)
        }
        problem = make(
            roles,
            links,
            chains=[1 if role == "R" else int(rng.integers(1, 3)) for role in roles],
            costs=rng.integers(1, 5, len(roles)).tolist(),
            radio_cost=float(rng.choice([0, 0.25, 1])),
            max_hops=int(rng.integers(2, 5)),
            fibre_gbps=np.array([rng.choice([3, np.inf, np.inf]), *[np.inf] * 7]),
            duplex=("half", "half", "half", "full")[seed % 4],
        )
        routes = list(every_route(problem))
        if len(routes) <= 16 and served(problem, routes) == set(problem.stations):
            kept = (routes[rng.integers(len(routes))],) if seed % 5 == 0 else ()
            problem = replace(problem, kept=kept)
            free = [route for route in routes if problem.kept_relays.isdisjoint(route.relays)]
            if served(problem, [*kept, *free]) == set(problem.stations):
                return problem, float(rng.choice([0, 0.5, 0.8, 1.1, 1.5]))


@pytest.mark.parametrize("seed", range(40))
def test_no_plan_is_cheaper_than_the_exact_one_and_none_than_the_bound(seed):
    problem, target_gbps = random_case(seed)
    exact = cheapest_exact(problem, target_gbps)
    assert exact.proven
    cost = np.inf
    if exact.routes is not None:
        relays = [relay for route in exact.routes for relay in route.relays]
        assert len(relays) == len(set(relays))
        assert set(problem.kept) <= set(exact.routes) <= set(every_route(problem))
        assert is_enough(problem, exact.routes, target_gbps)
        cost = problem.cost(exact.routes)
    assert least_cost(problem, target_gbps) <= cost + 1e-9
    assert not any(is_enough(problem, plan, target_gbps) for plan in full_plans(problem, cost))


def test_a_triangle_that_only_airtime_allows_is_cut_off():
    # One link of a triangle runs at a time, which gives 2 Gb/s each. Airtime alone allows 2.18.
    problem = make("GSSR", {(0, 1): 6, (0, 2): 2, (1, 2): 6, (0, 3): 20, (3, 2): 20})
    assert problem.cost(cheapest_exact(problem, 2.0).routes) == 0
    assert problem.cost(cheapest_exact(problem, 2.1).routes) == 1


def test_the_hop_limit_forces_a_dearer_relay():
    # Each hop of 0-3-4-5-1 lies on a route of three hops: 0-3-4-2 or 2-4-5-1.
    pairs = [(0, 3), (3, 4), (4, 5), (5, 1), (4, 2), (1, 2), (0, 6), (6, 1)]
    problem = make("GSSRRRR", dict.fromkeys(pairs, 4) | {(4, 2): 0.1}, costs=[0, 0, 0, 1, 1, 1, 9])
    assert problem.cost(cheapest_exact(replace(problem, max_hops=4), 0.5).routes) == 3
    assert problem.cost(cheapest_exact(replace(problem, max_hops=3), 0.5).routes) == 9


def test_the_bound_counts_the_paths_that_a_rate_needs():
    # A path of two hops at 4 Gb/s carries 2, so 3.5 Gb/s takes two of the three.
    links = {(end, relay): 4 for end in (0, 1) for relay in (2, 3, 4)}
    problem = make("GSRRR", links, chains=[2, 2, 1, 1, 1], radio_cost=0.5)
    assert least_cost(problem) == 3
    assert least_cost(problem, 3.5) == 6 == problem.cost(cheapest_exact(problem, 3.5).routes)


def test_a_station_out_of_reach_is_left_out():
    problem = make("GSSRR", {(0, 3): 4, (3, 1): 4, (2, 4): 4}, costs=[7, 5, 5, 1, 1])
    assert is_small(problem)
    assert [route.sites for route in cheapest_exact(problem, 1).routes] == [(0, 3, 1)]
    assert least_cost(problem, 1) == 13


def test_a_search_that_runs_out_of_work_claims_nothing():
    exact = cheapest_exact(make("GSR", {(0, 2): 4, (2, 1): 4}), 1, max_nodes=0)
    assert (exact.routes, exact.proven) == (None, False)
