"""Give each station a second route to fibre, to another gateway where one can be reached."""

from collections.abc import Callable, Sequence
from itertools import pairwise

import networkx as nx
import numpy as np

from beamhop.arrays import Ints
from beamhop.design.problem import DesignProblem
from beamhop.design.redundancy_standby import FIBRE, route_graph, weak_points, with_bypasses
from beamhop.design.routes import Route, RouteFinder
from beamhop.design.settings import DesignSettings

_REDESIGNS = 3


def add_second_routes(
    problem: DesignProblem, routes: Sequence[Route], settings: DesignSettings
) -> list[Route]:
    """The routes, and as many second routes as `max_relays` and `budget` leave room for."""

    def affordable(design: Sequence[Route]) -> bool:
        return (
            settings.max_relays is None or problem.new_relays(design) <= settings.max_relays
        ) and (settings.budget is None or problem.cost(design) <= settings.budget)

    finder = RouteFinder(problem.graph, problem.is_relay, problem.max_hops)
    paths = second_paths(finder, routes, problem.gateways, lambda new: affordable([*routes, *new]))
    offered = {r.sites: r for r in with_ways_round(finder, [*routes, *paths], problem.gateways)}
    kept = with_bypasses(
        [route.sites for route in routes],
        {way: min(route.capacity_gbps) for way, route in offered.items()},
        set(problem.gateways.tolist()),
        lambda ways: (settings.budget is None) or affordable([offered[way] for way in ways]),
    )
    return [route for way, route in offered.items() if way in kept]


def leaving_room(
    problem: DesignProblem,
    settings: DesignSettings,
    choose: Callable[[DesignSettings], Sequence[Route]],
) -> DesignSettings:
    """The settings with limits so much lower that second routes fit beside what `choose` builds."""
    unlimited = settings.model_copy(update={"max_relays": None, "budget": None})
    tighter = settings
    for _ in range(_REDESIGNS if settings != unlimited else 0):
        routes = choose(tighter)
        whole = add_second_routes(problem, routes, unlimited)
        lower = {
            name: max(0, limit - (spent(whole) - spent(routes)))
            for name, spent in (("max_relays", problem.new_relays), ("budget", problem.cost))
            if (limit := getattr(settings, name)) is not None and spent(whole) > limit
        }
        if all(getattr(tighter, name) <= limit for name, limit in lower.items()):
            break
        tighter = tighter.model_copy(update=lower)
    return tighter


def second_paths(
    finder: RouteFinder,
    routes: Sequence[Route],
    gateways: Ints,
    affordable: Callable[[Sequence[Route]], bool] = lambda _: True,
) -> list[Route]:
    """Relay paths that bypass each site or route on which a station depends alone.

    Direct links, and the way back along a path, need no relay and count as given. `affordable`
    says whether a list of new paths may be built.
    """
    given = [route.sites for route in with_ways_round(finder, routes, gateways)]
    gates = set(gateways.tolist())

    def graph_with(paths: Sequence[Route]) -> nx.DiGraph:
        ways = [way for path in paths for way in (path.sites, path.sites[::-1])]
        return route_graph([*given, *ways], gates)

    added: list[Route] = []
    count = -1
    while count < len(added):  # A new path may bring a station within reach of another.
        count, graph = len(added), graph_with(added)
        weak = weak_points(graph)
        hopeless: set[tuple[int, object]] = set()
        for station, points in weak.items():
            for point in points:
                rest = nx.restricted_view(graph, [point], [])
                if (station, point) in hopeless or nx.has_path(rest, FIBRE, station):
                    continue
                behind = [site for site in nx.ancestors(rest, station) | {station} if site in weak]
                sources = [site for site in nx.descendants(rest, FIBRE) if isinstance(site, int)]
                worth = np.zeros(len(finder.is_relay))
                worth[behind] = [len(weak[site]) for site in behind]
                taken, starts = [*routes, *added], np.array(sorted(sources), dtype=np.int64)
                short = _fewest_hops(finder, taken, starts, np.flatnonzero(worth))
                if short is None or not affordable([*added, short]):
                    hopeless.update((site, point) for site in behind)
                    continue
                best = finder.cheapest(taken, starts, worth)
                added.append(best if best and affordable([*added, best]) else short)
                graph = graph_with(added)

    def exposure(paths: Sequence[Route]) -> int:
        return sum(map(len, weak_points(graph_with(paths)).values()))

    least = exposure(added)
    for path in sorted(added, key=lambda path: -len(path.relays)):
        if exposure(others := [other for other in added if other is not path]) <= least:
            added = others
    return added


def with_ways_round(finder: RouteFinder, routes: Sequence[Route], gateways: Ints) -> list[Route]:
    """The routes, every direct link to a served station, and each path in both directions."""
    is_station = np.zeros(len(finder.is_relay), dtype=bool)
    is_station[[route.sites[-1] for route in routes]] = True
    is_station[gateways] = False
    direct = finder.direct(np.concatenate([gateways, np.flatnonzero(is_station)]), is_station)
    back = [Route(r.sites[::-1], r.capacity_gbps[::-1]) for r in routes if is_station[r.sites[0]]]
    return list({route.sites: route for route in (*routes, *direct, *back)}.values())


def _fewest_hops(
    finder: RouteFinder, taken: Sequence[Route], sources: Ints, targets: Ints
) -> Route | None:
    """A path through at least one free relay, even if its hops must take turns. Breadth first."""
    graph = finder.graph
    is_free, is_source = finder.is_relay.copy(), np.zeros(len(graph), dtype=bool)
    is_free[[relay for route in taken for relay in route.relays]] = False
    is_source[sources] = True
    onward, frontier = np.full(len(graph), -1), targets.tolist()
    for hops in range(finder.max_hops):
        reached: list[int] = []
        for site in frontier:
            seen = graph.neighbours[graph.indptr[site] : graph.indptr[site + 1]]
            if hops and is_source[seen].any():
                sites = [int(seen[is_source[seen]][0]), site]
                while onward[sites[-1]] >= 0:
                    sites.append(int(onward[sites[-1]]))
                return Route(tuple(sites), tuple(graph.link_gbps(*hop) for hop in pairwise(sites)))
            new = seen[is_free[seen]]
            is_free[new], onward[new] = False, site
            reached += new.tolist()
        frontier = reached
    return None
