"""The designer's linear program: an estimate of what routes carry, and the prices that follow.

It is the link-time program of Yuan et al. (2018, eq. 5) with a route as one link, and with limits
for half duplex, fibre and interference. It guides the design and promises nothing.
"""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import compress, pairwise

import highspy
import numpy as np
from numpy.typing import NDArray

from beamhop.arrays import Floats, Ints
from beamhop.design.crowding import overloads
from beamhop.design.problem import DesignProblem
from beamhop.design.routes import Route
from beamhop.errors import SolverError

NO_FLOW_GBPS = 1e-6
_PENALTY = 1e4
"""What a Gb/s that a station lacks counts for, against tolls of about 1."""
_INF = highspy.kHighsInf


@dataclass(frozen=True, eq=False)
class Flow:
    """An optimum. Its arrays have an entry for each base station, in the order of `bases`."""

    rate_gbps: float
    carried_gbps: dict[Route, float]
    """For the routes that carry something."""
    lack_gbps: Floats
    data: Floats
    """The gain for each Gb/s that appears at the site."""
    airtime: Floats
    """The gain for each further RF chain."""
    spare: Floats
    """The RF chains that are idle."""

    @property
    def suffices(self) -> bool:
        return bool(self.lack_gbps.sum() <= NO_FLOW_GBPS)


class AirtimeProgram:
    """One program for a whole design, solved again from its last basis after each change.

    Its columns are the common rate, what each base station lacks, the share of the frame in which
    each receives, and the routes. Its first rows are each one's balance, then its airtime.
    """

    def __init__(self, problem: DesignProblem) -> None:
        self.problem = problem
        self.bases: Ints = np.concatenate([problem.gateways, problem.stations])
        self._place = {site: row for row, site in enumerate(self.bases.tolist())}
        self._column: dict[Route, int] = {}
        self._routes: list[Route] = []
        self._stretch = 1 + problem.uplink_ratio
        self._highs = highs = highspy.Highs()
        for name, value in (("output_flag", False), ("threads", 1), ("simplex_strategy", 0)):
            highs.setOptionValue(name, value)
        count, gateways = len(self.bases), len(problem.gateways)
        self._first = 1 + 2 * count
        self._chains = problem.rf_chains[self.bases].astype(np.float64)
        self._stations = np.arange(gateways, count, dtype=np.int32)
        highs.addVars(self._first, np.zeros(self._first), np.repeat([0, 0, 1.0], [1, count, count]))
        for row, site in enumerate(self.bases):
            if row < gateways:
                self._add_row({}, -problem.fibre_gbps[site], _INF)
            else:
                self._add_row({0: -1, 1 + row: 1}, 0, 0)
        for chains in self._chains:
            self._add_row({}, -_INF, chains)
        self._phases = {}
        for row in self._stations[self._chains[gateways:] > 1].tolist():
            if problem.duplex == "half":
                chains = self._chains[row]
                self._phases[row] = highs.getNumRow()
                self._add_row({1 + count + row: -chains}, -_INF, 0)
                self._add_row({1 + count + row: chains}, -_INF, chains)
        self._mode = ""
        self._fixed_rows = highs.getNumRow()
        self._owners: list[Route | None] = []
        """For each further row its route, or None for a limit of interference."""

    def open(self, routes: Iterable[Route], tolls: Iterable[float]) -> None:
        """Let `routes` carry data, each at a toll for a Gb/s."""
        routes = list(routes)
        for route in routes:
            if route not in self._column:
                self._add_column(route)
        self._limit(routes, [route.throughput_gbps / self._stretch for route in routes])
        self._highs.changeColsCost(len(routes), self._columns(routes), np.fromiter(tolls, float))

    def close(self, routes: Sequence[Route]) -> None:
        self._limit(routes, [0.0] * len(routes))

    def forget(self, keep: Iterable[Route]) -> None:
        """Delete the routes that are neither in `keep` nor in the basis, and the slack rows."""
        basis, wanted = self._highs.getBasis(), set(keep)
        status, row_status = basis.col_status, basis.row_status[self._fixed_rows :]
        basic = highspy.HighsBasisStatus.kBasic
        gone = [r for r, at in self._column.items() if r not in wanted and status[at] != basic]
        self._highs.deleteCols(len(gone), self._columns(gone))
        for route in gone:
            del self._column[route]
        slack = np.array(
            [
                state == basic and owner not in self._column
                for state, owner in zip(row_status, self._owners, strict=True)
            ],
            dtype=bool,
        )
        rows = (self._fixed_rows + np.flatnonzero(slack)).astype(np.int32)
        self._highs.deleteRows(len(rows), rows)
        self._owners = list(compress(self._owners, ~slack))
        self._routes = list(self._column)
        self._column = {route: self._first + at for at, route in enumerate(self._routes)}

    def serve(self, rate_gbps: float, *, checks: int = 0) -> Flow:
        """Bring the stations as near to a rate as can be, in sum.

        Up to `checks` times, the limits of interference that the answer breaks are added.
        """
        self._set_mode("serve", rate_cost=0, most_lack=_INF)
        self._highs.changeColBounds(0, rate_gbps, rate_gbps)
        return self._solve(checks)

    def best_rate(self, *, checks: int = 0) -> Flow:
        """The highest rate that all stations get at once."""
        self._set_mode("best", rate_cost=-_PENALTY * len(self.bases), most_lack=0)
        self._highs.changeColBounds(0, 0, _INF if len(self._stations) else 0)
        return self._solve(checks)

    def set_fibre(self, site: int, chains: int | None) -> None:
        """Make a station a gateway with this many RF chains, or with None a station again."""
        row = self._place[site]
        self._highs.changeRowBounds(row, -_INF if chains else 0, 0)
        self._highs.changeRowBounds(len(self.bases) + row, -_INF, chains or self._chains[row])

    def _set_mode(self, mode: str, rate_cost: float, most_lack: float) -> None:
        if mode != self._mode:
            self._mode, count, lacks = mode, len(self._stations), 1 + self._stations
            self._highs.changeColCost(0, rate_cost)
            self._highs.changeColsCost(count, lacks, np.full(count, _PENALTY))
            self._highs.changeColsBounds(count, lacks, np.zeros(count), np.full(count, most_lack))

    def _solve(self, checks: int) -> Flow:
        flow = self._run()
        for _ in range(checks if self.problem.interference != "none" else 0):
            if not self._add_overloads(flow):
                break
            flow = self._run()
        return flow

    def _run(self) -> Flow:
        highs, count = self._highs, len(self.bases)
        highs.run()
        if highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            highs.clearSolver()
            highs.run()
        if (status := highs.getModelStatus()) != highspy.HighsModelStatus.kOptimal:
            raise SolverError(f"The mesh design's linear program failed: {status.name}.")
        solution = highs.getSolution()
        values = np.array(solution.col_value)
        duals = np.array(solution.row_dual[: 2 * count]) / _PENALTY
        carried = values[self._first :]
        used = np.flatnonzero(carried > NO_FLOW_GBPS).tolist()
        return Flow(
            rate_gbps=float(values[0]),
            carried_gbps={self._routes[at]: float(carried[at]) for at in used},
            lack_gbps=values[1 : 1 + count],
            data=duals[:count],
            airtime=-duals[count:],
            spare=self._chains - np.array(solution.row_value[count : 2 * count]),
        )

    def _add_overloads(self, flow: Flow) -> bool:
        hops = [
            (hop, self._column[route], self._stretch / capacity, gbps)
            for route, gbps in flow.carried_gbps.items()
            for hop, capacity in zip(pairwise(route.sites), route.capacity_gbps, strict=True)
        ]
        if not hops:
            return False
        airtime = np.array([time * gbps for _, _, time, gbps in hops])
        limits = overloads(self.problem, np.array([hop[0] for hop in hops]), airtime)
        for weights in limits:
            row: dict[int, float] = defaultdict(float)
            for at, weight in weights.items():
                row[hops[at][1]] += weight * hops[at][2]
            self._add_row(row, -_INF, 1)
        self._owners += [None] * len(limits)
        return bool(limits)

    def _add_column(self, route: Route) -> None:
        count, column = len(self.bases), self._first + len(self._routes)
        source, target = self._place[route.sites[0]], self._place[route.sites[-1]]
        sending = self._stretch / route.capacity_gbps[0]
        receiving = self._stretch / route.capacity_gbps[-1]
        entries = {source: -1.0, target: 1.0, count + source: sending, count + target: receiving}
        if target in self._phases:
            entries[self._phases[target]] = receiving
        if source in self._phases:
            entries[self._phases[source] + 1] = sending
        self._highs.addCol(0, 0, 0, *_sparse(entries))
        self._column[route] = column
        self._routes.append(route)
        self._owners += [route] * ((target in self._phases) + (source in self._phases))
        if target in self._phases:
            self._add_row({column: receiving, 1 + count + target: -1}, -_INF, 0)
        if source in self._phases:
            self._add_row({column: sending, 1 + count + source: 1}, -_INF, 1)

    def _add_row(self, entries: Mapping[int, float], lower: float, upper: float) -> None:
        self._highs.addRow(lower, upper, *_sparse(entries))

    def _limit(self, routes: Sequence[Route], most_gbps: Sequence[float]) -> None:
        count = len(routes)
        self._highs.changeColsBounds(
            count, self._columns(routes), np.zeros(count), np.array(most_gbps, dtype=np.float64)
        )

    def _columns(self, routes: Sequence[Route]) -> NDArray[np.int32]:
        return np.array([self._column[route] for route in routes], dtype=np.int32)


def _sparse(entries: Mapping[int, float]) -> tuple[int, NDArray[np.int32], Floats]:
    return len(entries), np.fromiter(entries, np.int32), np.fromiter(entries.values(), np.float64)
