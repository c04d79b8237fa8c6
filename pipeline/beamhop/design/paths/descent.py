"""Depth-first branch and bound over paths, which learns from each dead end.

A *state* is a site and the hops left from it. The limit on the period only falls during a sweep,
so a state that has failed stays failed. Each failure carries its *blame*: the earlier hops of the
path whose interference it rests on, as bits. With no blame the lesson holds for good; otherwise it
holds while those hops stay in place. A state that keeps failing with blame is *probed*: searched
again as if the path began there, which tells a true dead end from bad luck with the earlier hops.
"""

from typing import NamedTuple

import numpy as np

from beamhop.arrays import Floats, Ints
from beamhop.design.interference import in_cone, links_interfere, point_at, sees
from beamhop.design.paths.bounds import Wave, spread
from beamhop.design.paths.query import TIE, Query
from beamhop.jit import compiled
from beamhop.sight.index import WallIndex

_TEST_STEPS = 4
"""What a test of two links for interference counts for, where looking at a link counts 1."""

_LESSON = np.dtype(
    [
        ("lead", np.float64),  # the state's least lead while the blamed hops stay in place
        ("blame", np.int64),
        ("stamp", np.int64),  # the stamp of the last blamed hop
        ("depth", np.int16),  # and its place in the path
        ("strikes", np.int16),  # failures with blame
        ("dead", np.int32),  # how many of the site's first links have failed for good
    ]
)
_FRAME = np.dtype(
    [
        ("site", np.int64),
        ("left", np.int64),  # hops left
        ("arrival", np.float64),  # the time of the hop that came here
        ("edge", np.int64),  # the link being tried
        ("stamp", np.int64),  # differs for every link that is tried
        ("blame", np.int64),  # of the links that have failed
        ("base", np.int64),  # the depth of the probe under way; hops before it are ignored
        ("held", np.int64),  # the blame from before a probe that began here
    ]
)


class Memory(NamedTuple):
    """What a sweep knows. A row of the tables is filled when the sweep comes to it."""

    lead: Floats
    """(hops left, n): no path from the state to the target has a quicker first hop."""
    slot: Ints
    """(hops left, n): the state's place in `lessons`, or -1."""
    lessons: np.ndarray
    frames: np.ndarray
    best: Ints
    """The best path so far, from its source to the target."""


def new_memory(sites: int, max_hops: int) -> Memory:
    """Room for sweeps over `sites` sites."""
    shape = (max_hops + 1, sites)
    return Memory(
        np.empty(shape),
        np.empty(shape, dtype=np.int32),
        np.empty(shape[0] * sites, dtype=_LESSON),
        np.zeros(max_hops + 1, dtype=_FRAME),
        np.empty(max_hops + 1, dtype=np.int64),
    )


@compiled
def sweep(
    query: Query,
    index: WallIndex,
    wave: Wave,
    memory: Memory,
    floor: float,
    limit: float,
    max_steps: int,
) -> tuple[int, int]:
    """Find the best path with a period of at most `limit`, knowing that none beats `floor`.

    One more hop is allowed at a time, and must strictly improve on the best so far. Returns the
    hops of `memory.best` (0 if there is none) and the steps taken. The answer is exact unless
    those exceed `max_steps`, or half of it where no path was found.
    """
    xyz, indptr, neighbours, capacity_gbps, _, cosine, sources, target, _ = query
    lead, slot, lessons, frames, best = memory
    max_hops, goal = len(lead) - 1, point_at(xyz, target)
    for site in range(len(xyz)):
        wave.lead[site], wave.spent[site] = np.inf, 0
    wave.lead[target], wave.front[0] = 0.0, target
    width, steps, best_hops, learned = np.int64(1), np.int64(0), 0, 0

    for hops in range(1, max_hops + 1):
        if hops > 1:
            # `lead` gets ahead of the wave as it learns, so the wave's own copy is in a spare row.
            width, taken = spread(query, wave, width, lead[max_hops], limit, max_hops - hops + 2)
            steps += taken
        for site in range(len(xyz)):
            lead[hops - 1, site] = lead[max_hops, site] = wave.lead[site]
            slot[hops, site] = -1
        for source in sources:
            depth, top = 0, frames[0]
            top.site, top.left, top.edge, top.blame = source, hops, indptr[source], 0
            while depth >= 0:
                top = frames[depth]
                site, left, edge, end = top.site, top.left - 1, top.edge, indptr[top.site + 1]

                # Skip the links that the bounds rule out.
                time, other, viable = np.inf, site, False
                while edge < end:
                    time, other = 1 / capacity_gbps[edge], neighbours[edge]
                    if top.arrival + time > limit:
                        break
                    viable = time + lead[left, other] <= limit
                    if viable:
                        break
                    edge += 1
                steps += 1 + edge - top.edge
                if steps > (max_steps if best_hops else max_steps // 2):
                    return best_hops, steps
                top.edge = edge
                if edge == end:
                    time = np.inf

                if slot[left + 1, site] < 0:
                    slot[left + 1, site], lesson = learned, lessons[learned]
                    lesson.lead, lesson.strikes, lesson.dead = 0.0, 0, 0
                    learned += 1
                lesson = lessons[slot[left + 1, site]]
                if top.blame == 0 and depth > 0:
                    lesson.dead = edge - indptr[site]
                    lead[left + 1, site] = max(lead[left + 1, site], time)

                if not viable:
                    if top.blame:
                        lesson.lead, lesson.blame = time, top.blame
                        last = depth - 1
                        while not top.blame >> last:
                            last -= 1
                        lesson.depth, lesson.stamp = last, frames[last].stamp
                        lesson.strikes += 1
                        if lesson.strikes & (lesson.strikes - 1) == 0 and lesson.strikes > 1:
                            top.base, top.held, top.blame = depth, top.blame, 0
                            top.edge = indptr[site] + lesson.dead
                            continue
                    depth = _retreat(frames, depth, top.blame)
                    continue

                here, there = point_at(xyz, site), point_at(xyz, other)
                # A beam that falls on the target spoils any last hop but the very next one.
                if left > 1 and other != target and in_cone(here, there, goal, cosine):  # noqa: SIM102
                    if sees(index, here, goal):
                        left = 1
                        if time + lead[left, other] > limit:
                            top.edge += 1
                            continue

                blame, dead = 0, 0
                if other != target and slot[left, other] >= 0:
                    lesson = lessons[slot[left, other]]
                    dead = lesson.dead
                    if (
                        time + lesson.lead > limit
                        and lesson.depth < depth
                        and lesson.stamp == frames[lesson.depth].stamp
                        and lesson.blame & ((1 << top.base) - 1) == 0
                    ):
                        blame = lesson.blame
                earlier = top.base
                while blame == 0 and earlier < depth:
                    a, b = frames[earlier].site, frames[earlier + 1].site
                    if a == other or (
                        b != site
                        and b != other
                        and links_interfere(
                            index, point_at(xyz, a), point_at(xyz, b), here, there, cosine
                        )
                    ):
                        blame = 1 << earlier
                    earlier += 1
                    steps += _TEST_STEPS
                if blame:
                    top.blame |= blame
                    top.edge += 1
                    continue

                top.stamp = steps
                below = frames[depth + 1]
                below.site, below.left, below.arrival = other, left, time
                below.edge, below.blame, below.base = indptr[other] + dead, 0, top.base
                if other != target:
                    depth += 1
                elif top.base:  # the probe got through, so the blame stands
                    depth = _retreat(frames, top.base, frames[top.base].held)
                else:
                    best_hops, period = depth + 1, 0.0
                    for k in range(best_hops):
                        best[k] = frames[k].site
                        period = max(period, frames[k].arrival + frames[k + 1].arrival)
                    best[best_hops], limit = target, period * (1 - TIE)
                    if limit < floor:
                        return best_hops, steps
                    depth = 0
                    while frames[depth].arrival + frames[depth + 1].arrival <= limit:
                        depth += 1
    return best_hops, steps


@compiled
def _retreat(frames: np.ndarray, depth: int, blame: int) -> int:
    """Give up the state at `depth`, and pass its blame to the hop that led there."""
    if depth > 0:
        above = frames[depth - 1]
        above.blame |= blame & ~(1 << (depth - 1))
        above.edge += 1
    return depth - 1
