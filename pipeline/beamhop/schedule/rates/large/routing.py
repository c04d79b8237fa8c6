"""The loads that arise when every station takes its cheapest route."""

import heapq

import numpy as np

from beamhop.arrays import Bools, Floats, Ints
from beamhop.jit import compiled
from beamhop.schedule.rates.graph import Graph


class Routing:
    """Routes over **pipes**: a graph's links, then each gateway's fibre down, then up."""

    def __init__(self, graph: Graph) -> None:
        gateways, root = np.flatnonzero(graph.is_gateway), len(graph.weights)
        limits = dict(graph.fibre_gbps)
        fibre = [limits.get(gateway, np.inf) / graph.unit_gbps for gateway in gateways.tolist()]
        self.fibre: Floats = np.tile(fibre, 2)
        """What the pipes after the links carry. It is infinite where there is no limit."""
        self._ways = []
        for way, (view, ratio) in enumerate(((graph, 1.0), (graph.mirror, graph.uplink_ratio))):
            if ratio:
                tail = np.r_[view.source, np.full(len(self.fibre), root)]
                head = np.r_[view.target, gateways, gateways]
                is_open: Bools = np.r_[
                    view.carries_down, np.repeat([way == 0, way == 1], len(gateways))
                ]
                pipes = np.flatnonzero(is_open)
                pipes = pipes[tail[pipes].argsort(kind="stable")]
                starts = np.searchsorted(tail[pipes], np.arange(root + 2))
                self._ways.append((starts, pipes, tail, head, np.r_[ratio * graph.weights, 0.0]))

    def loads(self, prices: Floats) -> Floats:
        """(pipes,) Both directions together, for a minimum rate of 1."""
        loads = np.zeros(len(prices))
        for way in self._ways:
            _load_tree(*way, prices, loads)
        return loads


@compiled
def _load_tree(
    starts: Ints, pipes: Ints, tail: Ints, head: Ints, demand: Floats, prices: Floats, loads: Floats
) -> None:
    """Add each node's demand to `loads`, along Dijkstra's tree from the last node."""
    cost, entering = np.full(len(demand), np.inf), np.zeros(len(demand), dtype=np.int64)
    heap = [(0.0, len(demand) - 1)]
    order = []
    while heap:
        so_far, node = heapq.heappop(heap)
        if so_far <= cost[node]:
            order.append(node)
            for pipe in pipes[starts[node] : starts[node + 1]]:
                further = so_far + prices[pipe]
                if further < cost[head[pipe]]:
                    cost[head[pipe]], entering[head[pipe]] = further, pipe
                    heapq.heappush(heap, (further, head[pipe]))
    behind = demand.copy()
    for node in order[:0:-1]:
        loads[entering[node]] += behind[node]
        behind[tail[entering[node]]] += behind[node]
