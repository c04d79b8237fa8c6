"""A quick search for a valuable pattern, by chains of swaps."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from beamhop.arrays import Floats, Ints
from beamhop.jit import compiled
from beamhop.schedule.rates.pairwise.rules import Rules

_DEPTH = 8
"""Most swaps in a chain."""
_SAMPLES = 4
"""The next swap is the best of this many, drawn at random."""


class Neighbourhood(NamedTuple):
    """`Rules` as plain arrays, with each link's neighbours: the links that it competes with."""

    chains: Ints
    source: Ints
    target: Ints
    first_tier: Ints
    tier_streams: Ints
    first_neighbour: Ints
    neighbours: Ints
    excluded: Ints
    """1 where the neighbour can never share a slot with the link, 0 where it shares chains."""


class _State(NamedTuple):
    streams: Ints
    free_chains: Ints
    blockers: Ints
    """How many active links exclude each link."""
    blocked_worth: Floats
    """What those are worth."""
    next_worth: Floats
    """Of each link's next stream; 0 if it can have no more."""
    last_worth: Floats
    """Of each link's last active stream."""


def build_neighbourhood(rules: Rules) -> Neighbourhood:
    sharing = sparse.triu(rules.touches.T @ rules.touches, k=1, format="csr")
    near = sparse.csr_array((sharing + sharing.T) * 1 + rules.exclusions * 2)
    tiers = (rules.first_tier, rules.tier_streams)
    arrays = (
        rules.chains,
        rules.source,
        rules.target,
        *tiers,
        near.indptr,
        near.indices,
        near.data // 2,
    )
    return Neighbourhood(*(np.array(array, dtype=np.int64) for array in arrays))


def improve(
    around: Neighbourhood, values: Floats, start: Ints, seeds: Ints, random: np.random.Generator
) -> Ints:
    """(links,) Streams that are worth no less than the legal `start`, and leave no room for more.

    `values` is the worth of a stream in each tier; a tier worth 0 is not used. Each of `seeds`
    is forced into the pattern in turn, and stays if a chain of further swaps makes that pay.
    """
    links = len(start)
    first_worth = values[around.first_tier[:-1]]
    streams, blockers = np.zeros((2, links), dtype=np.int64)
    blocked_worth, last_worth = np.zeros((2, links))
    order = np.argsort(-first_worth, kind="stable")
    state = _State(streams, around.chains.copy(), blockers, blocked_worth, first_worth, last_worth)
    work = np.zeros((5, links), dtype=np.int64)
    _improve(around, values, state, start, order, seeds, int(random.integers(1, 2**31)), work)
    return streams


@compiled
def _shift(around: Neighbourhood, values: Floats, state: _State, link: int, step: int) -> float:
    """Add or remove one stream, as `step` is 1 or −1. Returns the change in worth."""
    gain = state.next_worth[link] if step > 0 else -state.last_worth[link]
    streams = state.streams[link] + step
    toggled = step if streams + state.streams[link] == 1 else 0
    state.streams[link] = streams
    state.free_chains[around.source[link]] -= step
    state.free_chains[around.target[link]] -= step
    for place in range(around.first_neighbour[link], around.first_neighbour[link + 1]):
        if around.excluded[place]:
            state.blockers[around.neighbours[place]] += toggled
            state.blocked_worth[around.neighbours[place]] += gain
    state.next_worth[link] = 0.0
    for tier in range(around.first_tier[link], around.first_tier[link + 1]):
        if streams > 0:
            state.last_worth[link] = values[tier]
        streams -= around.tier_streams[tier]
        if streams < 0:
            state.next_worth[link] = values[tier]
            break
    return float(gain)


@compiled
def _improve(
    around: Neighbourhood,
    values: Floats,
    state: _State,
    start: Ints,
    order: Ints,
    seeds: Ints,
    draw: int,
    work: Ints,
) -> None:
    _, source, target, _, _, first_neighbour, neighbours, excluded = around
    streams, free_chains, blockers, blocked_worth, next_worth, last_worth = state
    before, changed, changed_in, freed, freed_in = work[0], work[1], work[2], work[3], work[4]
    up, down = np.int64(1), np.int64(-1)

    def fits(link: int) -> bool:
        has_chains = free_chains[source[link]] > 0 and free_chains[target[link]] > 0
        return bool(next_worth[link] > 0 and blockers[link] == 0 and has_chains)

    for link in range(len(start)):
        while streams[link] < start[link] and fits(link):
            _shift(around, values, state, link, up)
    for link in order:
        while fits(link):
            _shift(around, values, state, link, up)

    swap = 0
    for chain in range(1, len(seeds) + 1):
        link, gain, changes = seeds[chain - 1], 0.0, 0
        for _ in range(_DEPTH):
            if next_worth[link] <= 0:
                break
            swap += 1
            freeds = 0
            forced = False
            while True:
                # Choose one stream: first any in the link's way, then the link's, then fillers.
                chosen, step = -1, up
                if forced:
                    for other in freed[:freeds]:
                        if fits(other) and (chosen < 0 or next_worth[other] > next_worth[chosen]):
                            chosen = other
                    if chosen < 0:
                        break
                elif fits(link):
                    chosen, forced = link, True
                else:
                    step = down
                    full = source[link] if free_chains[source[link]] == 0 else target[link]
                    for place in range(first_neighbour[link], first_neighbour[link + 1]):
                        other = neighbours[place]
                        in_way = (
                            excluded[place] > 0
                            if blockers[link]
                            else source[other] == full or target[other] == full
                        )
                        if (
                            in_way
                            and streams[other]
                            and (chosen < 0 or last_worth[other] < last_worth[chosen])
                        ):
                            chosen = other
                    for place in range(first_neighbour[chosen], first_neighbour[chosen + 1]):
                        if freed_in[neighbours[place]] != swap:
                            freed_in[neighbours[place]] = swap
                            freed[freeds] = neighbours[place]
                            freeds += 1
                if changed_in[chosen] != chain:
                    changed_in[chosen], before[chosen] = chain, streams[chosen]
                    changed[changes] = chosen
                    changes += 1
                gain += _shift(around, values, state, chosen, step)
            if gain >= 0 or freeds == 0:
                break
            link, promise = -1, -np.inf
            for _ in range(_SAMPLES):
                draw = draw * 48271 % 2147483647
                other = freed[draw % freeds]
                net = next_worth[other] - blocked_worth[other]
                if changed_in[other] != chain and next_worth[other] > 0 and net > promise:
                    link, promise = other, net
            if link < 0:
                break
        if gain < 0:
            for other in changed[:changes]:
                while streams[other] != before[other]:
                    _shift(
                        around, values, state, other, up if streams[other] < before[other] else down
                    )
