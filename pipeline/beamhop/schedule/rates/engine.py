"""Column generation: the one engine behind every model and goal."""

import math
import time

from beamhop.schedule.rates.goal import Goal
from beamhop.schedule.rates.graph import Graph
from beamhop.schedule.rates.master import Allocation, Master
from beamhop.schedule.rates.pattern import Pattern, SlotModel
from beamhop.schedule.rates.program import TOLERANCE
from beamhop.schedule.rates.settings import RateSettings


class Engine:
    """Reaches goals one after another. Each starts from the patterns of those before."""

    def __init__(self, graph: Graph, model: SlotModel, settings: RateSettings) -> None:
        self._master = Master(graph)
        self._model = model
        self._settings = settings
        self._deadline = time.monotonic() + (settings.time_limit_s or math.inf)

    def reach(self, goal: Goal) -> tuple[Allocation, float]:
        """The best allocation within the limits, and a value that none can exceed."""
        bound, patterns = self._model.relax(goal)
        self._master.aim(goal)
        self._master.add(patterns)
        best = self._master.solve()
        for _ in range(self._settings.max_rounds):
            if self._is_close(best, bound) or time.monotonic() > self._deadline:
                break
            if not self._offer(self._model.search(best.prices, best.patterns), best):
                worth, patterns = self._model.prove(best.prices)
                # Shares sum to at most 1, so no schedule gains more than the best pattern does.
                bound = min(bound, best.value + max(worth - best.frame_price, 0.0))
                if not self._offer(patterns, best):
                    break
            before, best = best, self._master.solve()
            if best.value > before.value * (1 + TOLERANCE):  # pruning in a stall could cycle
                self._master.prune()
        return best, max(bound, best.value)

    def _is_close(self, best: Allocation, bound: float) -> bool:
        return bound - best.value <= self._settings.gap * abs(bound)

    def _offer(self, patterns: list[Pattern], best: Allocation) -> int:
        enough = best.frame_price * (1 + TOLERANCE)
        return self._master.add(p for p in patterns if p.worth(best.prices) > enough)
