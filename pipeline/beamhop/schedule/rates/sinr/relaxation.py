"""The link-time relaxation, tightened by what small clusters of links can really carry.

A link's time here is its traffic over its undisturbed rate. That is at most its active time, so
every pairwise cut holds, and it is linear in the traffic, so cuts on rates can be added.
"""

import numpy as np
from scipy import sparse

from beamhop.arrays import Floats, Ints
from beamhop.schedule.rates.budget import Budget
from beamhop.schedule.rates.goal import Bound, Goal
from beamhop.schedule.rates.graph import Graph
from beamhop.schedule.rates.pairwise.cuts import Cut
from beamhop.schedule.rates.pairwise.relaxation import Relaxation
from beamhop.schedule.rates.program import Program
from beamhop.schedule.rates.sinr.channel import Channel

_MOST_LINKS = 24
_MOST_PATTERNS = 4000
"""A cluster stops growing at either limit."""
_CLUSTERS_PER_ROUND = 8
_ROUNDS = 25
_LEAST_EXCESS = 1e-3
"""By which times must break a cut for it to be added."""
_PATTERNS_PER_SOLVE = 30
_ENTRIES_PER_CLUSTER = 1_000_000


class SinrRelaxation(Relaxation):
    """Once no pairwise cut is broken, it looks for broken cuts around the dearest links."""

    def __init__(self, graph: Graph, channel: Channel, budget: Budget) -> None:
        super().__init__(graph, channel.rules, budget)
        self._channel = channel
        self._rounds_left = 0

    def solve(self, goal: Goal) -> tuple[Bound, Floats, list[Cut]]:
        self._rounds_left = _ROUNDS if self._channel.inr.nnz else 0
        return super().solve(goal)

    def _impose_broken(self, cuts: list[Cut], times: Floats) -> bool:
        prices = self._program.prices
        has_grown = super()._impose_broken(cuts, times)
        self._rounds_left -= 1
        return (self._rounds_left >= 0 and self._impose_clusters(times, prices)) or has_grown

    def _impose_clusters(self, times: Floats, prices: Floats) -> bool:
        channel = self._channel
        stakes = prices * channel.top_rates * times
        if not stakes.any():
            return False
        weights = times * (0.1 + stakes / stakes.max())
        has_grown = False
        for _ in range(_CLUSTERS_PER_ROUND):
            if not stakes.any() or self._budget.is_spent:
                break
            links = channel.cluster(int(stakes.argmax()), weights, _MOST_LINKS)
            paces = _all_paces(channel, links)
            links = links[: paces.shape[1]]
            stakes[links[: 1 + len(links) // 2]] = 0
            self._budget.spend(_ENTRIES_PER_CLUSTER)
            cut = _deepest_cut(paces, times[links])
            if cut @ times[links] > 1 + _LEAST_EXCESS:
                self._program.add_rows(sparse.csr_array([cut]), self._tiers[links], upper=1.0)
                has_grown = True
        return has_grown


def _all_paces(channel: Channel, links: Ints) -> Floats:
    """(patterns, first few links) Each link's share of its undisturbed rate in every pattern."""
    block = channel.block(links)
    active = np.zeros((1, len(links)))
    count = 0
    while count < len(links) and len(active) < _MOST_PATTERNS:
        fits = active @ block.excludes[count] == 0
        for node in block.ends[count]:
            fits &= active @ (block.ends == node).any(axis=1) < block.chains[node]
        joined = active[fits]
        joined[:, count] = 1
        active = np.vstack([active, joined])
        count += 1
    on = active[:, :count] > 0
    sinr = block.snr[:count] / (1 + active @ block.inr[:, :count])
    paces = np.zeros_like(sinr)
    paces[on] = channel.rates(sinr[on])
    scaled: Floats = paces / channel.top_rates[links[:count]]
    return scaled


def _deepest_cut(paces: Floats, times: Floats) -> Floats:
    """Weights under which no pattern exceeds 1, and `times` come as high as they can."""
    program = Program(presolve="off")
    columns = program.add_variables(len(times), value=times, upper=1.0)
    cut = np.ones(len(times))
    while (worths := paces @ cut).max() > 1 + _LEAST_EXCESS / 100:
        broken = np.flatnonzero(worths > 1)
        worst = broken[np.argsort(-worths[broken], kind="stable")[:_PATTERNS_PER_SOLVE]]
        program.add_rows(sparse.csr_array(paces[worst]), columns, upper=1.0)
        if not program.solve() or program.objective <= 1 + _LEAST_EXCESS:
            return np.zeros_like(cut)
        cut = program.solution
    valid: Floats = cut / worths.max()
    return valid
