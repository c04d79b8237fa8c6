"""Choose whom to serve where the limits are too tight to join every station."""

from collections.abc import Sequence

import networkx as nx

from beamhop.design.problem import DesignProblem
from beamhop.design.routes import Route
from beamhop.design.settings import DesignSettings
from beamhop.errors import InputError


def ration(problem: DesignProblem, routes: Sequence[Route], limits: DesignSettings) -> list[Route]:
    """A part of a tree of `routes` that keeps to the limits and serves many stations.

    The branch that takes the most for each of its stations is cut off, until the rest fits.
    """
    if limits.budget is not None and (least := problem.cost([])) > limits.budget:
        raise InputError(
            f"design.budget is {limits.budget:,.0f}, but the gateways alone cost {least:,.0f}. "
            "Raise it, have fewer gateways, or change design.costs."
        )
    graph = nx.DiGraph()
    graph.add_edges_from(((-1, site) for site in problem.gateways.tolist()), weight=0)
    for route in sorted(routes, key=problem.route_cost, reverse=True):
        ends = route.sites[0], route.sites[-1]
        graph.add_edge(*ends, weight=problem.route_cost(route) + 1e-9, route=route)
    before, _ = nx.dijkstra_predecessor_and_distance(graph, -1)
    top_down = nx.bfs_edges(nx.DiGraph((up[0], site) for site, up in before.items() if up), -1)
    tree = [graph.edges[edge]["route"] for edge in top_down if edge[0] >= 0]

    if limits.max_relays is not None:
        relays = {route: float(problem.new_relays([route])) for route in tree}
        tree = _cut(tree, relays, limits.max_relays)
    if limits.budget is not None:
        costs = {r: problem.route_cost(r) + problem.site_cost[r.sites[-1]] for r in tree}
        tree = _cut(tree, costs, limits.budget - least)
    return tree


def _cut(tree: list[Route], takes: dict[Route, float], allowed: float) -> list[Route]:
    """`tree` lists each route after the one that feeds it."""
    while tree and (excess := sum(takes[route] for route in tree) - allowed) > 0:
        taken = {route.sites[-1]: takes[route] for route in tree}
        stations = dict.fromkeys(taken, 1)
        for route in reversed(tree):
            if (source := route.sites[0]) in taken:
                taken[source] += taken[route.sites[-1]]
                stations[source] += stations[route.sites[-1]]
        gone = {max(taken, key=lambda site: min(taken[site], excess) / stations[site])}
        for route in tree:
            if route.sites[0] in gone:
                gone.add(route.sites[-1])
        tree = [route for route in tree if route.sites[-1] not in gone]
    return tree
