"""Choose the idle links that must stay, so that each station keeps its second route."""

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import pairwise
from typing import Any, TypeAlias

import networkx as nx

from beamhop.design.mesh import Mesh

Way: TypeAlias = tuple[Any, ...]
"""The sites along a direct link or a relay path."""

FIBRE = frozenset[None]()
"""The node that feeds every gateway."""
_RELAY_WEIGHT = 4.0
"""Against 1 for a new hop."""


def keeping_standby(mesh: Mesh, used: Collection[str]) -> Mesh:
    """The mesh with the `used` links, and the few others that bypass what these depend on."""
    links = {(link.source, link.target): link for link in mesh.links}
    relays = set(mesh.sites.ids[mesh.sites.having("relay")])
    ways_back = [path[::-1] for path in mesh.paths if mesh.two_way]
    ways = [*(hop for hop in links if relays.isdisjoint(hop)), *mesh.paths, *ways_back]
    busy = {link.id for link in mesh.keeping(used).links}
    kept = with_bypasses(
        [way for way in ways if all(links[hop].id in busy for hop in pairwise(way))],
        {way: min(links[hop].one_stream_gbps for hop in pairwise(way)) for way in ways},
        set(mesh.sites.ids[mesh.sites.having("gateway")]),
    )
    mesh = mesh.keeping(busy | {links[hop].id for way in kept for hop in pairwise(way)})
    return replace(mesh, standby=frozenset(link.id for link in mesh.links) - busy)


def with_bypasses(
    built: Sequence[Way],
    offered_gbps: Mapping[Way, float],
    gateways: Collection[Any],
    affordable: Callable[[Collection[Way]], bool] = lambda _: True,
) -> set[Way]:
    """The `built` ways, and the cheapest offered ones round each point that a station depends on.

    `offered_gbps` has the slowest hop of every way, with those that are built.
    """
    kept = set(built)
    backwards = route_graph(offered_gbps, gateways).reverse(copy=False)

    def weight(lost: Any, _: Any, node: Any, __: Any) -> float | None:
        if node == lost:
            return None
        if not isinstance(node, tuple) or node in kept:
            return 0.0
        # Of equally dear ways the fastest is taken.
        price = (node[::-1] not in kept) * (1 + _RELAY_WEIGHT * (len(node) - 2))
        return price + 1 / offered_gbps[node]

    for station, points in weak_points(route_graph(built, gateways)).items():
        for point in points:
            with suppress(nx.NetworkXNoPath):
                bypass = nx.dijkstra_path(backwards, station, FIBRE, partial(weight, point))
                new = {node for node in bypass if isinstance(node, tuple)} - kept
                if new and affordable(kept | new):
                    kept |= new
    return kept


def route_graph(ways: Iterable[Way], gateways: Collection[Any]) -> nx.DiGraph:
    """Fibre, the base stations, and a node for each direct link or relay path between them."""
    graph = nx.DiGraph()
    graph.add_edges_from((FIBRE, gateway) for gateway in sorted(gateways))
    for way in ways:
        if way[-1] not in gateways:
            nx.add_path(graph, (way[0], way, way[-1]))
    return graph


def weak_points(graph: nx.DiGraph) -> dict[Any, list[Any]]:
    """The nodes that every route to a station passes, gateway first. The most exposed go first."""
    above = nx.immediate_dominators(graph, FIBRE)
    weak: dict[Any, list[Any]] = {}
    for station in graph:
        if station in above and not isinstance(station, tuple):
            point = above[station]
            while point != FIBRE:
                weak.setdefault(station, []).insert(0, point)
                point = above[point]
    return dict(sorted(weak.items(), key=lambda item: -len(item[1])))
