"""A network as arrays, cut down to the links that can carry downlink traffic."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from beamhop.arrays import Bools, Floats, Ints
from beamhop.schedule.network import Network, Node


@dataclass(frozen=True, kw_only=True)
class Graph:
    """Who can send to whom. Nodes keep the network's order.

    Rates in the solvers are multiples of `unit_gbps`, which keeps the linear programs well scaled.
    """

    unit_gbps: float
    is_gateway: Bools
    """(nodes,)"""
    weights: Floats
    """(nodes,) A reachable station's weight; 0 for every other node."""
    link_ids: tuple[str, ...]
    source: Ints
    """(links,)"""
    target: Ints
    """(links,)"""

    @cached_property
    def stations(self) -> Ints:
        """The reachable stations' node numbers."""
        return np.flatnonzero(self.weights)

    @cached_property
    def gains(self) -> sparse.csr_array:
        """(nodes, links) 1 where a link enters a node, and −1 where it leaves."""
        links = np.arange(len(self.link_ids))
        return sparse.csr_array(
            (np.repeat([1.0, -1.0], len(links)), (np.r_[self.target, self.source], [*links] * 2)),
            shape=(len(self.weights), len(links)),
        )


def build_graph(network: Network) -> Graph:
    """Keep the links that a gateway's traffic can reach and that do not lead back to fibre."""
    nodes = network.nodes
    number = {node.id: index for index, node in enumerate(nodes)}
    links = [
        link
        for link in network.links
        if link.one_stream_gbps > 0
        and _may_send(nodes[number[link.source]])
        and nodes[number[link.target]].role != "gateway"
    ]
    source = np.array([number[link.source] for link in links], dtype=np.int64)
    target = np.array([number[link.target] for link in links], dtype=np.int64)
    is_gateway = np.array([node.role == "gateway" for node in nodes])
    weights = np.array([node.weight * (node.role == "station") for node in nodes])

    shape = (len(nodes), len(nodes))
    ends = (source.astype(np.int32), target.astype(np.int32))
    joined_gbps = sparse.csr_array(([link.one_stream_gbps for link in links], ends), shape)
    joined_gbps.data = 1 / joined_gbps.data
    seconds_per_gbit = dijkstra(joined_gbps, indices=np.flatnonzero(is_gateway), min_only=True)
    reached = np.isfinite(seconds_per_gbit)
    weights[~reached] = 0
    kept = np.flatnonzero(reached[source])
    return Graph(
        unit_gbps=1 / float(seconds_per_gbit[weights > 0].max()) if weights.any() else 1.0,
        is_gateway=is_gateway,
        weights=weights,
        link_ids=tuple(links[index].id for index in kept),
        source=source[kept],
        target=target[kept],
    )


def _may_send(node: Node) -> bool:
    return node.role == "gateway" or node.can_relay
