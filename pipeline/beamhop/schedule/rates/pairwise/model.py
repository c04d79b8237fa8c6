"""The slot model of Yuan et al. 2020, as the engine sees it."""

from collections.abc import Sequence

import numpy as np

from beamhop.arrays import Floats
from beamhop.schedule.network import Network
from beamhop.schedule.rates.goal import Goal
from beamhop.schedule.rates.graph import Graph
from beamhop.schedule.rates.pairwise.cuts import cut_matrix
from beamhop.schedule.rates.pairwise.exact_search import best_streams
from beamhop.schedule.rates.pairwise.local_search import build_neighbourhood, improve
from beamhop.schedule.rates.pairwise.peel import peel
from beamhop.schedule.rates.pairwise.relaxation import Relaxation
from beamhop.schedule.rates.pairwise.rules import build_rules
from beamhop.schedule.rates.pattern import Pattern
from beamhop.schedule.rates.settings import RateSettings

_STARTS = 40
"""Patterns in use that one round tries to improve."""
_SEEDED_SHARE = 0.4
"""Of the priced links, those forced into each start. Many brief searches beat a few long ones."""
_FEWEST_SEEDS = 8


class PairwiseModel:
    """A `SlotModel`. Its random draws have a fixed seed, so every run takes the same steps."""

    def __init__(self, network: Network, graph: Graph, settings: RateSettings) -> None:
        self._rules = build_rules(network, graph)
        self._relaxation = Relaxation(graph, self._rules)
        self._max_nodes = settings.max_branch_nodes
        self._random = np.random.default_rng(0)
        self._is_planned = np.zeros(len(graph.link_ids), dtype=bool)

    def relax(self, goal: Goal) -> tuple[float, list[Pattern]]:
        rules = self._rules
        bound, times, cuts = self._relaxation.solve(goal)
        self._is_planned = rules.link_streams @ times > 0
        links = np.flatnonzero(self._is_planned)
        tiers = rules.tiers_of(links)
        slots = peel(
            rules.among(links), times[tiers], cut_matrix(rules, cuts)[:, tiers], self._random
        )
        return bound, [rules.pattern(links, streams) for streams in slots]

    def search(self, prices: Floats, starts: Sequence[Pattern]) -> list[Pattern]:
        is_wanted = self._is_planned | (prices > 0)
        links = np.flatnonzero(is_wanted)
        rules = self._rules.among(links)
        around = build_neighbourhood(rules)
        # A token price makes a pattern keep the links that are no bottleneck yet.
        token = prices.max() * 1e-9
        values = (prices + token)[links][rules.tier_link] * rules.tier_rate
        priced = np.flatnonzero(prices[links] > token)
        tries = _FEWEST_SEEDS + int(_SEEDED_SHARE * len(priced))
        found = []
        for index in self._random.permutation(len(starts))[:_STARTS]:
            start = np.zeros(len(prices), dtype=np.int64)
            start[starts[index].links] = starts[index].streams
            seeds = self._random.permutation(priced)[:tries]
            streams = improve(around, values, start[links], seeds, self._random)
            found.append(self._rules.pattern(links, streams))
        return found

    def prove(self, prices: Floats) -> tuple[float, list[Pattern]]:
        links = np.flatnonzero(prices)
        if not len(links):
            return 0.0, []
        rules = self._rules.among(links)
        cuts = cut_matrix(self._rules, self._relaxation.cuts)[:, self._rules.tiers_of(links)]
        values = prices[links][rules.tier_link] * rules.tier_rate
        worth, streams = best_streams(rules, values, cuts, max_nodes=self._max_nodes)
        best = self._rules.pattern(links, streams)
        return worth, [best, *self.search(prices, [best])]
