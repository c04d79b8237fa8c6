"""The mixed-integer program of the cheapest plan, over the hops that a plan can use."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass

import highspy
import networkx as nx
import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import breadth_first_order, maximum_flow

from beamhop.design.exact_hops import Hop, Hops
from beamhop.schedule.rates.program import Program

_VIOLATION = 1e-6
_CUT_ROUNDS = 60
_WHOLE = 10**6
"""A hop's capacity in the search for cuts, which needs whole numbers."""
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
    """Chooses hops that carry a flow of one unit to each station. A unit is the target rate."""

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
        self._values = [-hops.cost[hop] / scale for hop in hops.gbps]
        self._built = self._columns(hops.gbps, value=self._values)
        used = self._program.add_variables(len(self._relays), upper=1)
        self._used = dict(zip(self._relays, used.tolist(), strict=True))
        self._flow = self._columns(hops.gbps, upper=np.inf)
        for hop in sorted(hops.given):
            self._add([(self._built[hop], 1)], lower=1)
        for relay, column in self._used.items():
            for side in (self._into[relay], self._out[relay]):
                self._add([*_sum(self._built, side), (column, -1)], lower=0, upper=0)
            self._add(self._balance(self._flow, relay), lower=0, upper=0)
            for _, other in self._out[relay]:
                if (other, relay) in hops.gbps:  # no route turns back
                    both = _sum(self._built, [(relay, other), (other, relay)])
                    self._add([*both, (column, -1)], upper=0)
        for station in hops.stations:
            self._add(self._balance(self._flow, station), lower=1, upper=1)
        self._most = {hop: self._most_flow(hop) for hop in hops.gbps}
        for hop, column in self._flow.items():
            self._add([(column, 1), (self._built[hop], -self._most[hop])], upper=0)
        if target_gbps:
            self._share_airtime()
        self._cut_relaxation()

        whole = np.array([*self._built.values(), *used], dtype=np.int32)
        kinds = np.full(len(whole), highspy.HighsVarType.kInteger.value, dtype=np.uint8)
        self._program.highs.changeColsIntegrality(len(whole), whole, kinds)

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
        airtime = {
            hop: share * values[at] for hop in sorted(built) for at, share in self._time([hop])
        }
        return Solution(built, airtime, is_final, info.mip_node_count)

    def count_relays(self, max_nodes: int, start: Collection[Hop] = ()) -> Solution:
        """Find the fewest relays, and demand as many from then on.

        A whole number is far quicker to prove than a cost, and settles most of the cost.
        """
        columns = np.array(list(self._built.values()), dtype=np.int32)
        self._program.set_values(columns, [-float(b in self._used) for _, b in self._built])
        found = self.solve(max_nodes, start)
        self._program.set_values(columns, self._values)
        if found.is_final and found.built is not None:
            fewest = sum(b in self._used for _, b in found.built)
            self._add(((column, 1) for column in self._used.values()), lower=fewest)
        return found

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
                self._add(self._time(inside), upper=most)

    def _most_flow(self, hop: Hop) -> float:
        """What the hop can carry, where its ends must also receive it and pass it on."""
        hops, (a, b), target_gbps = self._hops, hop, self._target_gbps
        if not target_gbps:
            return len(hops.stations)
        gbps = hops.gbps[hop]
        most_gbps = [gbps, target_gbps * len(hops.stations)]
        before = [hops.gbps[other] for other in self._into[a]]
        if before and hops.rf_chains[a] == 1:
            own_gbps = 0.0 if a in hops.relays else target_gbps
            most_gbps.append((1 - own_gbps / max(before)) / (1 / gbps + 1 / max(before)))
        after = [hops.gbps[other] for other in self._out[b]]
        if after and hops.rf_chains[b] == 1:
            own_gbps = 0.0 if b in hops.relays else target_gbps
            most_gbps.append((1 + own_gbps / max(after)) / (1 / gbps + 1 / max(after)))
        return max(min(most_gbps), 0.0) / target_gbps

    def _cut_relaxation(self) -> None:
        """Until the relaxation has them, demand enough hops into each set without a gateway."""
        hops = self._hops
        sites = sorted({*hops.stations, *hops.relays})
        number = defaultdict(int, {site: at for at, site in enumerate(sites, start=1)})
        tails, heads = np.array([(number[a], number[b]) for a, b in hops.gbps]).T  # 0: gateways
        stations = [number[station] for station in hops.stations]
        columns, most = np.array(list(self._built.values())), np.array(list(self._most.values()))
        size = len(sites) + 1
        for _ in range(_CUT_ROUNDS):
            self._flush()
            if not self._program.solve():
                return
            built = self._program.solution[columns]
            whole = (built * _WHOLE).astype(np.int32) + 1  # of equal cuts, the one of fewest hops
            capacity = csr_array((whole, (tails, heads)), shape=(size, size))
            for station in stations:
                left = (capacity - maximum_flow(capacity, 0, station).flow) > 0
                reaching, reached = np.zeros((2, size), dtype=bool)
                reaching[breadth_first_order(left.T, station, return_predecessors=False)] = True
                reached[breadth_first_order(left, 0, return_predecessors=False)] = True
                for inside in (reaching, ~reached):
                    entering = inside[heads] & ~inside[tails]
                    widest = max(most[entering].max(initial=0), _VIOLATION)
                    least = max(np.ceil(inside[stations].sum() / widest - _VIOLATION), 1)
                    if built[entering].sum() < least - 1e-3:
                        self._add(((at, 1) for at in columns[entering].tolist()), lower=least)
            if not self._rows:
                return

    def _share_airtime(self) -> None:
        hops = self._hops
        for relay, used in self._used.items():
            self._add([*self._time(self._into[relay] + self._out[relay]), (used, -1)], upper=0)
        for gateway, fibre_gbps in hops.fibre_gbps.items():
            out = self._out[gateway]
            self._add(self._time(out), upper=hops.rf_chains[gateway])
            self._add(_sum(self._flow, out, self._target_gbps), upper=fibre_gbps)
        for station in hops.stations:
            into, out, chains = self._into[station], self._out[station], hops.rf_chains[station]
            self._add(self._time(into + out), upper=chains)
            if chains > 1 and hops.is_half_duplex:  # it listens for one part of the frame
                listening = int(self._program.add_variables(1, upper=1)[0])
                for some, most in ((into, chains), *(([hop], 1) for hop in into)):
                    self._add([*self._time(some), (listening, -most)], upper=0)
                for some, most in ((out, chains), *(([hop], 1) for hop in out)):
                    self._add([*self._time(some), (listening, most)], upper=most)

    def _time(self, hops: Iterable[Hop]) -> list[tuple[int, float]]:
        """The share of the frame that the hops take together."""
        return [(self._flow[hop], self._target_gbps / self._hops.gbps[hop]) for hop in hops]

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
        if not self._rows:
            return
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
