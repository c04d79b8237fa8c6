"""Split the links' loads into each station's routes."""

from collections import defaultdict

from beamhop.arrays import Floats
from beamhop.schedule.rates.graph import Graph
from beamhop.schedule.rates.result import Route

_NOISE = 1e-10
"""A route with no more than this share of its station's rate is a rounding error."""


def split_routes(graph: Graph, loads_gbps: Floats, rates_gbps: Floats) -> list[tuple[Route, ...]]:
    """For each of `graph.stations`, its routes, largest first. No load may run round a cycle.

    Each route empties a link or completes a station, so there are no more routes than those two.
    """
    left, source = loads_gbps.tolist(), graph.source.tolist()
    entering = defaultdict(list)
    for link in loads_gbps.nonzero()[0].tolist():
        entering[int(graph.target[link])].append(link)

    def fullest_path(node: int) -> list[int]:
        path = []
        while entering[node]:
            path.append(max(entering[node], key=left.__getitem__))
            node = source[path[-1]]
        return path[::-1] if graph.is_gateway[node] else []

    routes: list[tuple[Route, ...]] = [()] * len(rates_gbps)
    for row in rates_gbps.argsort(kind="stable").tolist():  # so the largest bear rounding errors
        wanted, found = float(rates_gbps[row]), []
        noise = wanted * _NOISE
        while path := fullest_path(int(graph.stations[row])):
            gbps = min(wanted, *(left[link] for link in path))
            if gbps <= noise:
                break
            for link in path:
                left[link] -= gbps
            wanted -= gbps
            found.append(Route(links=tuple(graph.link_ids[link] for link in path), rate_gbps=gbps))
        routes[row] = tuple(sorted(found, key=lambda route: -route.rate_gbps))
    return routes
