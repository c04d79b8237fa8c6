"""Karloff and Shmoys's edge colouring, on multiplicities: parallel edges are never listed."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import maximum_bipartite_matching

from beamhop.arrays import Bools, Ints


def most_colours(one: Ints, other: Ints, counts: Ints) -> int:
    """3⌈Δ/2⌉, where edge e joins `one[e]` and `other[e]` `counts[e]` times."""
    degree = int(np.bincount(np.r_[one, other], np.r_[counts, counts]).max())
    return 3 * ((degree + 1) // 2)


def colour_edges(one: Ints, other: Ints, counts: Ints) -> Iterator[tuple[Ints, int]]:
    """Matchings, each with the number of colours that it stands for: `most_colours` at most.

    Directed evenly, the edges form a bipartite graph of degree ⌈Δ/2⌉ from tails to heads. Each of
    its colours is a set of paths and cycles, which needs two colours, or three for an odd cycle.
    """
    odd = np.flatnonzero(counts % 2)
    forward = counts // 2
    forward[odd] += _balanced_directions(one[odd].tolist(), other[odd].tolist())
    tail, head = np.r_[one, other], np.r_[other, one]
    for arcs, repeats in _bipartite_colours(tail, head, np.r_[forward, counts - forward]):
        for matching in _alternate(arcs.tolist(), tail[arcs].tolist(), head[arcs].tolist()):
            yield np.array(matching) % len(counts), repeats


def _balanced_directions(one: list[int], other: list[int]) -> Bools:
    """Whether each edge runs forward, so that in- and out-degrees differ by at most 1."""
    unused: defaultdict[int, dict[int, int]] = defaultdict(dict)
    for edge, (a, b) in enumerate(zip(one, other, strict=True)):
        unused[a][edge], unused[b][edge] = b, a
    is_forward = np.zeros(len(one), dtype=bool)

    def walk(vertex: int) -> None:
        while unused[vertex]:
            edge, following = unused[vertex].popitem()
            del unused[following][edge]
            is_forward[edge] = vertex == one[edge]
            vertex = following

    for vertex in unused:
        if len(unused[vertex]) % 2:
            walk(vertex)
    for vertex in unused:
        walk(vertex)
    return is_forward


def _bipartite_colours(tail: Ints, head: Ints, counts: Ints) -> Iterator[tuple[Ints, int]]:
    """König's theorem: joined to its mirror image the graph is regular, so matchings peel off."""
    size = int(tail.max()) + 1
    out, into = (np.bincount(end, counts, size).astype(np.int64) for end in (tail, head))
    degree = max(out.max(), into.max())
    own = np.arange(size)
    rows = np.r_[tail, size + head, own, size + own].astype(np.int32)
    columns = np.r_[head, size + tail, size + own, own].astype(np.int32)
    left = np.r_[counts, counts, degree - out, degree - into]
    while len(live := np.flatnonzero(left)):
        joined = sparse.csr_array((left[live], (rows[live], columns[live])), (2 * size, 2 * size))
        partner = maximum_bipartite_matching(joined, perm_type="column")
        matched = live[partner[rows[live]] == columns[live]]
        matched = matched[np.unique(rows[matched], return_index=True)[1]]
        repeats = int(left[matched].min())
        left[matched] -= repeats
        yield matched[matched < len(counts)], repeats


def _alternate(arcs: list[int], tails: list[int], heads: list[int]) -> list[list[int]]:
    """Split disjoint paths and cycles into matchings."""
    leaving = {tail: (arc, head) for arc, tail, head in zip(arcs, tails, heads, strict=True)}
    matchings: list[list[int]] = [[], [], []]
    for start in [*sorted(set(tails) - set(heads)), *tails]:
        vertex, colour = start, 0
        while vertex in leaving:
            arc, vertex = leaving.pop(vertex)
            matchings[2 if vertex == start and colour == 0 else colour].append(arc)
            colour = 1 - colour
    return [matching for matching in matchings if matching]
