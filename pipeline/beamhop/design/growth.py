"""Choose the routes of a mesh: connect every station, then add the paths that pay."""

from collections.abc import Sequence

import networkx as nx
import numpy as np

from beamhop.arrays import Ints
from beamhop.design.prices import Prices, price_routes
from beamhop.design.routes import Route, RouteFinder

PATIENCE_PATHS = 15
"""Several bottlenecks can tie, so a path that gains nothing alone may pay with the next ones."""
WORTH_SHARE = 0.6
"""A new path runs from where data is worth less than this share of its most to where it is not."""


def reached(routes: Sequence[Route], gateways: Ints) -> Ints:
    """The base stations that `routes` join to a gateway, fewest routes away first."""
    graph = nx.DiGraph((route.sites[0], route.sites[-1]) for route in routes)
    graph.add_nodes_from(gateways.tolist())
    layers = nx.bfs_layers(graph, gateways.tolist())
    return np.array([site for layer in layers for site in sorted(layer)], dtype=np.int64)


def connect(finder: RouteFinder, gateways: Ints, stations: Ints) -> list[Route]:
    """All direct links, which cost nothing, then the fewest relays to each cut-off station."""
    is_station = np.zeros(len(finder.is_relay), dtype=bool)
    is_station[stations] = True
    routes = finder.direct(np.concatenate([gateways, stations]), is_station)
    while True:
        served = reached(routes, gateways)
        worth = is_station.astype(np.float64)
        worth[served] = 0
        path = finder.cheapest(routes, served, worth)
        if path is None:
            return [route for route in routes if worth[route.sites[0]] == 0]
        routes.append(path)


def strengthen(
    finder: RouteFinder, routes: list[Route], gateways: Ints, rf_chains: Ints
) -> list[Route]:
    """Add and drop relay paths for the most guaranteed rate per site built.

    So a relay stays only if it raises the rate by a larger share than it raises the site count.
    """
    bases = reached(routes, gateways)
    stations = bases[len(gateways) :]
    if not len(stations):
        return routes

    def appraise(design: list[Route]) -> tuple[float, Prices]:
        prices = price_routes(design, stations, rf_chains)
        sites = len(bases) + sum(len(route.relays) for route in design)
        return prices.min_rate_gbps / sites, prices

    best, (best_value, prices) = routes, appraise(routes)
    while len(routes) < len(best) + PATIENCE_PATHS:
        path = _most_useful_path(finder, routes, bases, prices)
        if path is None:
            break
        routes = [*routes, path]
        value, prices = appraise(routes)
        if value > best_value:
            best, best_value = routes, value

    flow_gbps = appraise(best)[1].flow_gbps
    paths = [best[row] for row in np.argsort(flow_gbps, kind="stable") if best[row].relays]
    for path in paths:
        rest = [route for route in best if route is not path]
        if len(reached(rest, gateways)) == len(bases) and (value := appraise(rest)[0]) > best_value:
            best, best_value = rest, value
    return best


def _most_useful_path(
    finder: RouteFinder, routes: list[Route], bases: Ints, prices: Prices
) -> Route | None:
    """A path from where data is cheap to where it is dear, counting both ends' airtime."""
    airtime = prices.airtime / max(max(route.capacity_gbps) for route in routes)
    cost, worth = prices.data + airtime, prices.data - airtime
    divide = WORTH_SHARE * worth.max()
    sources = bases[cost[bases] < divide]
    if divide <= 1e-9 or not len(sources):
        return None
    sources = sources[np.lexsort((prices.busy_share[sources].round(9), cost[sources].round(9)))]
    # A price holds only at the margin: a busy station soon runs out of airtime to receive more.
    usable = worth * (1 - prices.busy_share / 2)
    return finder.cheapest(routes, sources, np.where(worth > divide, usable.round(9), 0))
