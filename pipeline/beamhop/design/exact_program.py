"""The mixed-integer program of the cheapest plan, over the hops that a plan can use."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass

import highspy
import networkx as nx
import numpy as np
from scipy.sparse import csr_array

from beamhop.design.exact_hops import Hop, Hops
from beamhop.schedule.rates.program import Program

_VIOLATION = 1e-6
_Row = Iterable[tuple[int, float]]


@dataclass(frozen=True)
class Solution:
    """What one run of the solver gave."""

    built: frozenset[Hop] | None
    """None where no plan was found."""
    airtime: Mapping[Hop, float]
    is_final: bool
    """Whether the search ended by itself: the plan is the cheapest, or there is none."""
    nodes: int


class DesignProgram:
    """Chooses hops. Each station has a unit flow of its own, which keeps the relaxation tight."""

    def __init__(self, hops: Hops, target_gbps: float) -> None:
        self._hops, self._target_gbps = hops, target_gbps
        self._program = Program(mip_rel_gap=0.0, mip_feasibility_tolerance=1e-8)
        self._rows: list[tuple[float, list[tuple[int, float]], float]] = []
        self._into: dict[int, list[Hop]] = defaultdict(list)
        self._out: dict[int, list[Hop]] = defaultdict(list)
        for hop in hops.gbps:
            self._out[hop[0]].append(hop)
            self._into[hop[1]].append(hop)
        self._relays = sorted(hops.relays)

        scale = max(hops.cost.values(), default=0.0) or 1.0
        self._built = self._columns(hops.gbps, value=[-hops.cost[h] / scale for h in hops.gbps])
        columns = np.array(list(self._built.values()), dtype=np.int32)
        kinds = np.full(len(columns), highspy.HighsVarType.kInteger.value, dtype=np.uint8)
        self._program.highs.changeColsIntegrality(len(columns), columns, kinds)
        for hop in sorted(hops.given):
            self._add([(self._built[hop], 1)], lower=1)
        for relay in self._relays:
            self._add(self._balance(self._built, relay), lower=0, upper=0)
            self._add(_sum(self._built, self._into[relay]), upper=1)

        flows = [self._flow_to(station) for station in hops.stations]
        self._airtime = self._columns(hops.gbps if target_gbps else ())
        if target_gbps:
            self._share_airtime(flows)

    def solve(self, max_nodes: int, start: Collection[Hop] = ()) -> Solution:
        """Search at most `max_nodes` nodes, from the plan `start` if it fits."""
        self._flush()
        highs = self._program.highs
        if start:
            columns = np.array(list(self._built.values()), dtype=np.int32)
            values = [float(hop in start or hop in self._hops.given) for hop in self._built]
            highs.setSolution(len(columns), columns, np.array(values))
        self._program.configure(mip_max_nodes=max_nodes)
        highs.run()
        statuses, info = highspy.HighsModelStatus, highs.getInfo()
        is_final = highs.getModelStatus() in (statuses.kOptimal, statuses.kInfeasible)
        if info.primal_solution_status != highspy.kSolutionStatusFeasible:
            return Solution(None, {}, is_final, info.mip_node_count)
        values = self._program.solution.tolist()
        built = frozenset(hop for hop, column in self._built.items() if values[column] > 0.5)
        airtime = {hop: values[column] for hop, column in self._airtime.items() if hop in built}
        return Solution(built, airtime, is_final, info.mip_node_count)

    def limit_hops(self) -> None:
        """Number the hops along each new route, so that none is too long."""
        latest = self._hops.latest
        place = self._columns(latest, upper=np.inf)
        for hop, column in place.items():
            self._add([(column, 1), (self._built[hop], -latest[hop])], upper=0)
            self._add([(column, 1), (self._built[hop], -1)], lower=0)
        for relay in self._relays:
            into = [hop for hop in self._into[relay] if hop in place]
            self._add(self._balance(place, relay) + _sum(self._built, into), lower=0, upper=0)

    def demand_more_than(self, built: Collection[Hop]) -> None:
        """These hops fall short, and so does any part of them: a plan needs another."""
        self._add(_sum(self._built, (hop for hop in self._built if hop not in built)), lower=1)

    def cut_odd_sets(self, airtime: Mapping[Hop, float]) -> None:
        """Sites with 2k + 1 chains in all run at most k links among them at once (Edmonds).

        The sets that `airtime` overloads are among the cuts of a Gomory-Hu tree (Padberg and Rao).
        """
        chains, idle = self._hops.rf_chains, -1
        shared: nx.Graph[int] = nx.Graph()
        for (a, b), share in airtime.items():
            if share > _VIOLATION:
                before = shared.get_edge_data(a, b, {"capacity": 0.0})["capacity"]
                shared.add_edge(a, b, capacity=before + share)
        for site, busy in list(shared.degree(weight="capacity")):
            shared.add_edge(site, idle, capacity=max(chains[site] - busy, 0.0))
        for *_, edge in shared.edges(data=True):  # flow algorithms need whole numbers
            edge["capacity"] = round(edge["capacity"] * 1e9)
        tree = nx.bfs_tree(nx.gomory_hu_tree(shared), idle)
        for top in sorted(set(tree) - {idle}):
            members = {top} | nx.descendants(tree, top)
            inside = [
                hop for site in sorted(members) for hop in self._out[site] if hop[1] in members
            ]
            most = sum(int(chains[site]) for site in members) // 2
            if sum(airtime.get(hop, 0.0) for hop in inside) > most + _VIOLATION:
                self._add(_sum(self._airtime, inside), upper=most)

    def _flow_to(self, station: int) -> dict[Hop, int]:
        flow = self._columns([hop for hop in self._built if hop[0] != station])
        for hop, column in flow.items():
            self._add([(column, 1), (self._built[hop], -1)], upper=0)
        for site in (*self._hops.stations, *self._relays):
            self._add(self._balance(flow, site), lower=site == station, upper=site == station)
        return flow

    def _share_airtime(self, flows: Sequence[Mapping[Hop, int]]) -> None:
        hops, airtime = self._hops, self._airtime
        for hop, column in airtime.items():
            need = self._target_gbps / hops.gbps[hop]
            row = [(flow[hop], need) for flow in flows if hop in flow]
            self._add([*row, (column, -1)], lower=0, upper=0)
            self._add([(column, 1), (self._built[hop], -1)], upper=0)
        for relay in self._relays:
            row = _sum(airtime, self._into[relay] + self._out[relay])
            self._add(row + _sum(self._built, self._into[relay], -1), upper=0)
        for gateway, fibre_gbps in hops.fibre_gbps.items():
            out = self._out[gateway]
            self._add(_sum(airtime, out), upper=hops.rf_chains[gateway])
            self._add([(airtime[hop], hops.gbps[hop]) for hop in out], upper=fibre_gbps)
        for station in hops.stations:
            into, out, chains = self._into[station], self._out[station], hops.rf_chains[station]
            self._add(_sum(airtime, into + out), upper=chains)
            if chains > 1 and hops.is_half_duplex:  # it listens for one part of the frame
                listening = int(self._program.add_variables(1, upper=1)[0])
                for some, most in ((into, chains), *(([hop], 1) for hop in into)):
                    self._add([*_sum(airtime, some), (listening, -most)], upper=0)
                for some, most in ((out, chains), *(([hop], 1) for hop in out)):
                    self._add([*_sum(airtime, some), (listening, most)], upper=most)

    def _balance(self, columns: Mapping[Hop, int], site: int) -> list[tuple[int, float]]:
        """What enters the site, less what leaves it."""
        return _sum(columns, self._into[site]) + _sum(columns, self._out[site], -1)

    def _columns(
        self, hops: Collection[Hop], *, value: float | list[float] = 0.0, upper: float = 1.0
    ) -> dict[Hop, int]:
        columns = self._program.add_variables(len(hops), value=value, upper=upper)
        return dict(zip(hops, columns.tolist(), strict=True))

    def _add(self, row: _Row, *, lower: float = -np.inf, upper: float = np.inf) -> None:
        self._rows.append((lower, list(row), upper))

    def _flush(self) -> None:
        lowers, rows, uppers = zip(*self._rows, strict=True)
        entries = [entry for row in rows for entry in row]
        size = self._program.highs.getNumCol()
        matrix = csr_array(
            (
                np.array([value for _, value in entries], dtype=np.float64),
                np.array([column for column, _ in entries], dtype=np.int64),
                np.cumsum([0, *map(len, rows)]),
            ),
            shape=(len(rows), size),
        )
        self._program.add_rows(matrix, np.arange(size), lower=lowers, upper=uppers)
        self._rows.clear()


def _sum(columns: Mapping[Hop, int], hops: Iterable[Hop], by: float = 1) -> list[tuple[int, float]]:
    return [(columns[hop], by) for hop in hops if hop in columns]
