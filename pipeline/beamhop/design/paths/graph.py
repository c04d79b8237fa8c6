"""The links that a radio can use."""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import Self

import numpy as np
from scipy.sparse import csr_array

from beamhop.arrays import Floats, Ints
from beamhop.jit import compiled
from beamhop.radio.budget import capacity_gbps
from beamhop.radio.pointing import link_capacity_gbps
from beamhop.radio.profile import Radio
from beamhop.sight.graph import SightGraph
from beamhop.sight.index import WallIndex

_CHUNK_EDGES = 1 << 15
"""Edges rated at a time, so that the temporary arrays stay in the processor's cache."""
_LENGTH_CLASSES = 128


@dataclass(frozen=True, eq=False)
class LinkGraph:
    """Every usable link as CSR arrays. The graph is symmetric, and each row is fastest first."""

    xyz: Floats
    """(n, 3) the sites."""
    indptr: Ints
    """(n + 1,) int64: site i reaches `neighbours[indptr[i]:indptr[i + 1]]`."""
    neighbours: Ints
    """int32."""
    capacity_gbps: Floats
    """The rate of each entry of `neighbours`, above 0."""
    index: WallIndex
    """The buildings, which decide whether two links interfere."""
    beamwidth_deg: float
    envelope: Floats
    """(k, 2) classes of length, shortest first: each one's longest link (m) and top rate (Gb/s)."""

    def __len__(self) -> int:
        return len(self.xyz)

    @cached_property
    def slowest_gbps(self) -> float:
        """The least capacity of any link."""
        return float(self.capacity_gbps.min(initial=np.inf))

    def link_gbps(self, a: int, b: int) -> float:
        """The capacity of the link between two sites; 0 where there is none."""
        row = slice(self.indptr[a], self.indptr[a + 1])
        return float(self.capacity_gbps[row][self.neighbours[row] == b].sum())

    def links_from(self, sites: Ints) -> csr_array:
        """(len(sites), n) the capacities of the links of `sites`."""
        indptr, neighbours, gbps = self._rows(sites, np.arange(len(self), dtype=np.int32))
        return csr_array((gbps, neighbours, indptr), shape=(len(sites), len(self)))

    def among(self, sites: Ints) -> Self:
        """The graph of `sites` alone, numbered in that order."""
        number = np.full(len(self), -1, dtype=np.int32)
        number[sites] = np.arange(len(sites))
        indptr, neighbours, gbps = self._rows(sites, number)
        return replace(
            self, xyz=self.xyz[sites], indptr=indptr, neighbours=neighbours, capacity_gbps=gbps
        )

    def _rows(self, sites: Ints, number: Ints) -> tuple[Ints, Ints, Floats]:
        rows = np.asarray(sites, dtype=np.int64)
        return _renumbered(self.indptr, self.neighbours, self.capacity_gbps, rows, number)


@compiled
def _renumbered(
    indptr: Ints, neighbours: Ints, gbps: Floats, rows: Ints, number: Ints
) -> tuple[Ints, Ints, Floats]:
    """The CSR arrays of `rows`, with each neighbour by its `number`, and left out if that is −1."""
    most = 0
    for row in rows:
        most += indptr[row + 1] - indptr[row]
    starts, seen, rates = (
        np.zeros(len(rows) + 1, np.int64),
        np.empty(most, np.int32),
        np.empty(most),
    )
    count = 0
    for at, row in enumerate(rows):
        for edge in range(indptr[row], indptr[row + 1]):
            if number[neighbours[edge]] >= 0:
                seen[count], rates[count] = number[neighbours[edge]], gbps[edge]
                count += 1
        starts[at + 1] = count
    return starts, seen[:count], rates[:count]


def link_graph(sight: SightGraph, radio: Radio, index: WallIndex) -> LinkGraph:
    """Rate each line of sight, and keep those within the radio's range, tilt and budget."""
    xyz = np.ascontiguousarray(sight.xyz, dtype=np.float64)
    indptr = np.zeros(len(sight) + 1, dtype=np.int64)
    neighbours = np.empty(len(sight.neighbours), dtype=np.int32)
    capacities = np.empty(len(sight.neighbours))
    cuts = np.searchsorted(sight.indptr, np.arange(0, len(neighbours), _CHUNK_EDGES))
    kept = 0
    for first, last in pairwise([*cuts, len(sight)]):
        degrees = np.diff(sight.indptr[first : last + 1])
        rows = np.repeat(np.arange(last - first), degrees)
        seen = sight.neighbours[sight.indptr[first] : sight.indptr[last]]
        offsets = xyz.take(seen, axis=0) - np.repeat(xyz[first:last], degrees, axis=0)
        gbps = link_capacity_gbps(radio, offsets)
        order = _usable_fastest_first(rows, gbps)
        neighbours[kept : kept + len(order)] = seen[order]
        capacities[kept : kept + len(order)] = gbps[order]
        indptr[first + 1 : last + 1] = np.bincount(rows[order], minlength=last - first)
        kept += len(order)
    return LinkGraph(
        xyz=xyz,
        indptr=np.cumsum(indptr),
        neighbours=neighbours[:kept],
        capacity_gbps=capacities[:kept],
        index=index,
        beamwidth_deg=radio.beamwidth_deg,
        envelope=_envelope(radio, min(radio.range_m, sight.range_m)),
    )


def _usable_fastest_first(rows: Ints, gbps: Floats) -> Ints:
    usable = np.flatnonzero(gbps > 0)
    rows, gbps = rows[usable], gbps[usable]
    # Nearest first is already fastest first, but for rounding between equally long links.
    if np.any((gbps[1:] > gbps[:-1]) & (rows[1:] == rows[:-1])):
        return usable[np.lexsort((-gbps, rows))]
    return usable


def _envelope(radio: Radio, range_m: float) -> Floats:
    edges_m = np.linspace(0, range_m, _LENGTH_CLASSES + 1)
    classes = np.column_stack([edges_m[1:], capacity_gbps(radio, edges_m[:-1])])
    return np.ascontiguousarray(classes[classes[:, 1] > 0])
