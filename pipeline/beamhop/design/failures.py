"""What is lost when one site or one link fails."""

from collections import defaultdict
from collections.abc import Hashable, Iterable
from dataclasses import dataclass
from typing import Literal, TypeVar

import networkx as nx

from beamhop.design.failures_rate import Fallback
from beamhop.design.scheduling import ScheduledMesh
from beamhop.parallel import Spread, serially

_Node = TypeVar("_Node", bound=Hashable)


@dataclass(frozen=True)
class Failure:
    """The loss of one site, or of one link together with its way back."""

    kind: Literal["gateway", "station", "relay", "link"]
    id: str
    cut_off: tuple[str, ...]
    """The stations that no gateway then reaches, apart from a failed station itself."""
    remaining_rate_gbps: float | None
    """All other stations can get at least this at once. None where no station is left."""


def single_failures(scheduled: ScheduledMesh, spread: Spread = serially) -> tuple[Failure, ...]:
    """One for each served site, then one for each link."""
    network, schedule = scheduled.survival.network, scheduled.schedule
    if not network.links:
        return ()
    roles = {node.id: node.role for node in network.nodes}
    hops = {link.id: (link.source, link.target) for link in network.links}
    behind = dominated(hops.values(), [site for site in roles if roles[site] == "gateway"])
    stations = {site: row for row, site in enumerate(roles) if roles[site] == "station"}
    # A relay path is useless once any part of it is lost, so all its parts fail alike.
    path_of = {relay: min(p, p[::-1]) for p in scheduled.mesh.paths for relay in p[1:-1]}
    fallback = Fallback(network, schedule.slots, schedule.uplink_ratio)
    rates_gbps: dict[tuple[str, ...], float] = {}

    def failure(name: str, ends: tuple[str, ...], lost: Iterable[str]) -> Failure:
        lost = set(lost)
        cut_off = tuple(sorted(filter(stations.__contains__, lost), key=stations.__getitem__))
        kind = roles[name] if len(ends) == 1 else "link"
        if len(cut_off) + (kind == "station") == len(stations):
            return Failure(kind, name, cut_off, None)
        part = next((path_of[end] for end in ends if end in path_of), min(ends, ends[::-1]))
        if part not in rates_gbps:
            rates_gbps[part] = fallback.without(ends, lost).rate_gbps
        return Failure(kind, name, cut_off, min(rates_gbps[part], scheduled.survival.rate_gbps))

    return (
        *(failure(site, (site,), behind[site]) for site in roles),
        *(failure(name, hop, behind[hop] + behind[hop[::-1]]) for name, hop in hops.items()),
    )


def dominated(
    hops: Iterable[tuple[_Node, _Node]], gateways: Iterable[_Node]
) -> defaultdict[_Node | tuple[_Node, _Node], list[_Node]]:
    """For each site and hop, the other sites whose every route from a gateway passes it.

    >>> dominated([("G", "A"), ("A", "B"), ("G", "C"), ("C", "B")], ["G"])["G", "A"]
    ['A']
    """
    root = object()
    graph = nx.DiGraph((root, gateway) for gateway in gateways)
    for hop in hops:
        nx.add_path(graph, (hop[0], hop, hop[1]))
    above = nx.immediate_dominators(graph, root)
    behind: defaultdict[_Node | tuple[_Node, _Node], list[_Node]] = defaultdict(list)
    for site in graph:
        if site in above and not isinstance(site, tuple):
            passed = above[site]
            while passed is not root:
                behind[passed].append(site)
                passed = above[passed]
    return behind
