"""A frame of a few slots as an integer program (Rasekh et al., MILPs 8 and 9).

The paper has a binary for each local pattern, and a row for each that it contradicts. Here a slot
has a binary for each link, and one for each node that says whether it sends. Local patterns agree
with each other because each agrees with those. The optimum is the same.
"""

from typing import Any

import highspy
import numpy as np
from scipy import sparse

from beamhop.arrays import Floats, Ints
from beamhop.errors import SolverError
from beamhop.schedule.rates.budget import Budget
from beamhop.schedule.rates.flows import FlowProgram
from beamhop.schedule.rates.goal import Goal
from beamhop.schedule.rates.graph import Graph
from beamhop.schedule.rates.pairwise.rules import Rules
from beamhop.schedule.rates.patterns.neighbourhoods import LocalPatterns
from beamhop.schedule.rates.patterns.sets import Streams
from beamhop.schedule.rates.program import TOLERANCE

_CHECK_ENTRIES = 40
"""The work between two of the solver's checks of its limits, in passes over the matrix."""


def rate_bound(graph: Graph, rules: Rules, local: LocalPatterns, goal: Goal) -> float:
    """A value that no schedule exceeds, however many slots it has.

    Every schedule's frame, taken as one long slot, keeps to the rows on time at the best rates.
    """
    program = FlowProgram(graph)
    program.aim(goal)
    _add_times(program, rules, local, local.best_rates)
    return program.optimise()


class Frame:
    """Chooses the active links of each slot, at the pessimistic rates."""

    def __init__(self, graph: Graph, rules: Rules, local: LocalPatterns, slots: int) -> None:
        self._program = program = FlowProgram(graph)
        self._rules, self._local = rules, local
        rows, limits = _slot_rules(rules)
        links = sparse.eye_array(len(rules.source), rows.shape[1], format="csr")
        times, lengths, switches = [], [], []
        for _ in range(slots):
            time, length = _add_times(program, rules, local, local.worst_rates)
            on = program.add_variables(rows.shape[1], upper=1.0)
            program.add_rows(rows, on, upper=limits)
            both = np.r_[time, on]
            program.add_rows(sparse.hstack([local.of_link, -links]), both, upper=0.0)
            program.add_rows(sparse.hstack([local.silences, links[local.neighbour]]), both, upper=1)
            times.append(time)
            lengths.append(length)
            switches.append(on)
        self._times, self._switches = np.array(times), np.array(switches)
        shares = np.concatenate(lengths)
        program.add_rows(sparse.csr_array(np.ones((1, slots))), shares, upper=1.0)
        longest_first = sparse.csr_array(np.diff(np.eye(slots), axis=0))
        program.add_rows(longest_first, shares, upper=0.0)
        binaries = self._switches.ravel()
        kinds = np.full(len(binaries), highspy.HighsVarType.kInteger.value, dtype=np.uint8)
        program.highs.changeColsIntegrality(len(binaries), binaries, kinds)
        self.is_finished = False
        """Whether the last search ended before its limits."""

    @property
    def level(self) -> float:
        """That of the last search, at the pessimistic rates."""
        return self._program.level

    def search(self, goal: Goal, start: Streams, budget: Budget, gap: float) -> Streams:
        """(slots, links) The best slots found within `budget`, or else `start`."""
        program, highs = self._program, self._program.highs
        program.aim(goal)
        program.configure(mip_rel_gap=gap, mip_abs_gap=0.0, mip_feasibility_tolerance=1e-8)
        program.configure(time_limit=budget.seconds_left)
        sending = (self._rules.sends @ start.T).T > 0
        values = np.c_[start, sending].ravel().astype(np.float64)
        highs.setSolution(len(values), self._switches.ravel(), values)
        entries = highs.getNumNz()

        def charge(event: Any) -> None:
            budget.spend(_CHECK_ENTRIES * entries)
            event.interrupt(budget.is_spent)

        highs.cbMipInterrupt.subscribe(charge)
        if highs.run() == highspy.HighsStatus.kError:
            raise SolverError("the integer program of local-patterns failed. Use optimal.")
        highs.cbMipInterrupt.unsubscribe(charge)
        self.is_finished = highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
        if highs.getInfo().primal_solution_status != highspy.kSolutionStatusFeasible:
            return start
        solution = program.solution
        is_on = solution[self._switches[:, : start.shape[1]]] > 0.5
        is_used = (self._local.of_link @ solution[self._times].T).T > TOLERANCE
        found: Streams = (is_on & is_used).astype(np.int16)
        return found


def _add_times(
    program: FlowProgram, rules: Rules, local: LocalPatterns, rates: Floats
) -> tuple[Ints, Ints]:
    """Add a slot: the time of each local pattern, the paper's x, and the slot's length, y.

    Each rule on the binaries also holds for times, in proportion to the length. That tightens 8d.
    """
    time = program.add_columns(-local.of_link @ sparse.diags_array(rates))
    sending = program.add_variables(len(rules.chains))
    length = program.add_variables(1, upper=1.0)
    rows, limits = _slot_rules(rules)
    spent = sparse.block_diag([local.of_link, sparse.eye_array(len(sending))], format="csr")
    quiet = local.silences + local.of_link[local.neighbour]
    for entries, columns, most in (
        (rows @ spent, np.r_[time, sending], limits),
        (spent, np.r_[time, sending], np.ones(spent.shape[0])),
        (quiet, time, np.ones(quiet.shape[0])),
    ):
        scaled = sparse.hstack([entries, sparse.csr_array(-most[:, None])])
        program.add_rows(scaled, np.r_[columns, length], upper=0.0)
    return time, length


def _slot_rules(rules: Rules) -> tuple[sparse.csr_array, Floats]:
    """`rows @ (links that are on, nodes that send) ≤ limits`, for chains, conflicts and duplex."""
    pick = sparse.eye_array(len(rules.source), format="csr")
    nodes = sparse.eye_array(len(rules.chains), format="csr")
    first, second = sparse.triu(rules.conflicts).nonzero()
    short = np.flatnonzero(rules.touches.sum(axis=1) > rules.chains)
    parts = [
        (pick[first] + pick[second], 0 * nodes[rules.source[first]], np.ones(len(first))),
        (rules.touches[short], 0 * nodes[short], rules.chains[short]),
    ]
    if rules.half_duplex:
        parts.append((pick, -nodes[rules.source], np.zeros(len(rules.source))))
        parts.append((pick, nodes[rules.target], np.ones(len(rules.source))))
    rows = sparse.csr_array(sparse.block_array([part[:2] for part in parts], dtype=np.float64))
    rows.eliminate_zeros()
    return rows, np.concatenate([part[2] for part in parts])
