"""The link-time LP (Yuan et al. 2018, section VI-A), tightened by cuts: an upper bound."""

import numpy as np
from scipy import sparse

from beamhop.arrays import Floats
from beamhop.schedule.rates.flows import FlowProgram
from beamhop.schedule.rates.goal import Goal
from beamhop.schedule.rates.graph import Graph
from beamhop.schedule.rates.pairwise.cuts import Cut, CutFinder, cut_matrix
from beamhop.schedule.rates.pairwise.rules import Rules
from beamhop.schedule.rates.program import TOLERANCE

_CUT_ROUNDS = 60
_THRIFT = (1e-3, 1e-5, 1e-7)
"""Costs of a link's time, tried in turn until one is too small to lower the objective."""


class Relaxation:
    """Asks only how long each tier is active, not when."""

    def __init__(self, graph: Graph, rules: Rules) -> None:
        self._rules = rules
        self._finder = CutFinder(rules)
        self._program = FlowProgram(graph)
        supply = rules.link_streams @ sparse.diags_array(rules.tier_rate)
        self._tiers = self._program.add_columns(-supply, upper=1.0)
        later = np.flatnonzero(np.diff(rules.tier_link) == 0) + 1
        pick = sparse.eye_array(len(self._tiers), format="csr")
        self._program.add_rows(pick[later] - pick[later - 1], self._tiers, upper=0.0)
        self._known: dict[Cut, None] = {}
        self._impose(self._finder.chain_cuts())

    @property
    def cuts(self) -> list[Cut]:
        """Those found so far."""
        return list(self._known)

    def solve(self, goal: Goal) -> tuple[float, Floats, list[Cut]]:
        """The bound, tier times that reach it, and the cuts that those times come near.

        Of equally good times it prefers short ones: they break fewer cuts and fit more easily.
        """
        program = self._program
        program.aim(goal)
        rounds = _CUT_ROUNDS
        for thrift in _THRIFT:
            program.set_values(self._tiers, -thrift)
            while True:
                objective = program.optimise()
                times = program.solution[self._tiers]
                objective += thrift * times.sum()
                times[times < TOLERANCE / 100] = 0
                near = self._finder.candidates(times)
                rounds -= 1
                if rounds < 0 or not self._impose_broken(near, times):
                    break
            program.set_values(self._tiers, 0.0)
            bound = program.optimise()
            if bound - objective <= TOLERANCE * bound:
                break
        return bound, times, list(dict.fromkeys([*self._known, *near]))

    def _impose_broken(self, cuts: list[Cut], times: Floats) -> bool:
        rules = self._rules
        broken = np.flatnonzero(cut_matrix(rules, cuts) @ times > 1 + 10 * TOLERANCE)
        preference = rules.tier_rate[rules.first_tier[:-1]].tolist()
        return self._impose([self._finder.widen(cuts[index], preference) for index in broken])

    def _impose(self, cuts: list[Cut]) -> bool:
        new = dict.fromkeys(cut for cut in cuts if cut not in self._known)
        if new:
            self._program.add_rows(cut_matrix(self._rules, list(new)), self._tiers, upper=1.0)
            self._known |= new
        return bool(new)
