"""The routing half of every linear program here: traffic flows from gateways to stations."""

import numpy as np
from scipy import sparse

from beamhop.arrays import Floats
from beamhop.errors import SolverError
from beamhop.schedule.rates.goal import Goal
from beamhop.schedule.rates.graph import Graph
from beamhop.schedule.rates.program import Program

_FLOOR_SLACKS = (0.0, 1e-9, 1e-8, 1e-7, 1e-6)
"""A floor that is exactly an earlier optimum can be out of reach by a rounding error."""


class FlowProgram(Program):
    """Link flows under a `Goal`.

    Row e says `flow[e] ≤ 0`. Whoever uses the program supplies capacity, as columns with negative
    entries in those rows.
    """

    def __init__(self, graph: Graph) -> None:
        super().__init__()
        links = len(graph.link_ids)
        self._flows = self.add_variables(links)
        self._level = self.add_variables(1)
        self.add_rows(sparse.eye_array(links), self._flows, upper=0.0)
        relays = np.flatnonzero(~graph.is_gateway & (graph.weights == 0))
        self.add_rows(graph.gains[relays], self._flows, lower=0.0, upper=0.0)
        self._station_rows = self.add_rows(graph.gains[graph.stations], self._flows, lower=0.0)
        self._leaves_gateway = graph.is_gateway[graph.source]
        self._floors: Floats = np.zeros(len(graph.stations))

    def aim(self, goal: Goal) -> None:
        """Set the objective and the floors, but for the surcharges on airtime."""
        self._floors = goal.floors
        self._set_floors(goal.floors)
        self.set_values(self._flows, goal.rate_value * self._leaves_gateway - goal.flow_costs)
        self.set_values(self._level, goal.level_value)
        for row, weight in zip(self._station_rows.tolist(), goal.weights.tolist(), strict=True):
            self.highs.changeCoeff(row, int(self._level[0]), -weight)

    def optimise(self) -> float:
        """Solve, and return the objective."""
        for slack in _FLOOR_SLACKS:
            if slack:
                self._set_floors(self._floors * (1 - slack))
            if self.solve():
                return self.objective
        raise SolverError(
            "the scheduler's linear program could not be solved. Check for capacities or weights "
            "that differ from the others by many powers of ten."
        )

    @property
    def loads(self) -> Floats:
        """(links,)"""
        return self.solution[self._flows]

    @property
    def level(self) -> float:
        return float(self.solution[self._level[0]])

    @property
    def prices(self) -> Floats:
        """(links,) What a unit of capacity is worth: the least that keeps the duals feasible."""
        duals = self.highs.getSolution()
        links = len(self._flows)
        prices: Floats = np.add(duals.row_dual[:links], duals.col_dual[:links]).clip(min=0)
        return prices

    @property
    def station_prices(self) -> Floats:
        """(stations,) What the objective would lose for each unit added to a floor."""
        prices: Floats = -np.array(self.highs.getSolution().row_dual)[self._station_rows]
        return prices.clip(min=0)

    def _set_floors(self, floors: Floats) -> None:
        for row, floor in zip(self._station_rows.tolist(), floors.tolist(), strict=True):
            self.highs.changeRowBounds(row, floor, np.inf)
