"""Trace every pair of points in range, in tiles that can run on any thread or worker."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np
import rtree
import shapely

from beamhop.arrays import Floats, Ints
from beamhop.city.model import City
from beamhop.errors import InputError
from beamhop.jit import compiled
from beamhop.sight.contact import MARGIN_M
from beamhop.sight.graph import SightGraph
from beamhop.sight.points import as_points
from beamhop.sight.prisms import Solids, flatten_city, select_solids
from beamhop.sight.sweep import sweep_sources

_MIN_TILES = 16
_MAX_SOURCES = 512


@dataclass(frozen=True, eq=False)
class Tile:
    """Some neighbouring points, with all the points and prisms in range of them, as plain arrays.

    A pair belongs to the tile whose sources include its lower end.
    """

    points: Ints
    """(m,) the number of each point among all the points."""
    xyz: Floats
    """(m, 3) sorted by z, then x, then y."""
    sources: Ints
    """The rows of `xyz` that are the tile's own. The rest are its halo."""
    solids: Solids
    """Tallest first."""
    range_m: float


def trace_points(city: City, xyz: Floats, range_m: float) -> SightGraph:
    """Which of the (n, 3) points see each other within `range_m`, traced on this thread."""
    return join_tiles(xyz, range_m, map(trace_tile, split_tiles(city, xyz, range_m)))


def split_tiles(city: City, xyz: Floats, range_m: float) -> list[Tile]:
    """Share the (n, 3) points among tiles of nearly equal size."""
    xyz = as_points(xyz, "xyz")
    if not range_m >= 0:
        raise InputError(f"range_m is {range_m}. Give a distance of 0 m or more.")
    if not len(xyz):
        return []
    points = np.lexsort((xyz[:, 1], xyz[:, 0], xyz[:, 2])).astype(np.int32)
    xyz = xyz[points]
    solids, tallest = flatten_city(city), np.argsort(-city.top_m, kind="stable")
    size = min(_MAX_SOURCES, math.ceil(len(xyz) / _MIN_TILES))
    cores = list(_halve(xyz, np.arange(len(xyz)), size))
    boxes = np.array(
        [np.r_[xyz[core, :2].min(axis=0), xyz[core, :2].max(axis=0)] for core in cores]
    )
    halos = _near(np.tile(xyz[:, :2], 2), boxes, range_m)
    obstacles = _near(shapely.bounds(city.footprints[tallest]), boxes, range_m)
    return [
        Tile(
            points=points[halo],
            xyz=xyz[halo],
            sources=np.searchsorted(halo, core),
            solids=select_solids(solids, tallest[rows]),
            range_m=float(range_m),
        )
        for core, halo, rows in zip(cores, halos, obstacles, strict=True)
    ]


def trace_tile(tile: Tile) -> Ints:
    """(e, 2) int32: the tile's pairs that are in range and in sight, each once."""
    return tile.points[sweep_sources(tile.solids, tile.xyz, tile.sources, tile.range_m)]


def join_tiles(xyz: Floats, range_m: float, results: Iterable[Ints]) -> SightGraph:
    """The graph of the pairs that `trace_tile` found, in whatever order the tiles come."""
    xyz, results = as_points(xyz, "xyz"), list(results)
    indptr = np.zeros(len(xyz) + 1, dtype=np.int64)
    for edges in results:
        np.add.at(indptr[1:], edges.ravel(), 1)
    np.cumsum(indptr, out=indptr)
    neighbours, cursor = np.empty(indptr[-1], dtype=np.int32), indptr.copy()
    for edges in results:
        _scatter(np.ascontiguousarray(edges), cursor, neighbours)
    room = int(np.diff(indptr).max(initial=0)) + 1
    _sort_rows(xyz, indptr, neighbours, np.empty((2, room)), np.empty((3, room), dtype=np.int32))
    return SightGraph(xyz, float(range_m), indptr, neighbours)


def _halve(xyz: Floats, rows: Ints, size: int) -> Iterator[Ints]:
    """Cut the points in two across their longer side, until no part has more than `size`."""
    if len(rows) <= size:
        yield np.sort(rows)
        return
    axis = np.ptp(xyz[rows, :2], axis=0).argmax()
    for half in np.array_split(rows[np.argsort(xyz[rows, axis], kind="stable")], 2):
        yield from _halve(xyz, half, size)


def _near(items: Floats, boxes: Floats, range_m: float) -> Iterator[Ints]:
    """For each box, the sorted rows of the items in range of it. Both are (n, 4) bounds."""
    if not len(items):
        yield from np.empty((len(boxes), 0), dtype=np.int64)
        return
    lows, highs, reach = items[:, :2].copy(), items[:, 2:].copy(), range_m + MARGIN_M
    tree = rtree.index.Index((np.arange(len(items)), lows, highs))
    for low, high in zip(boxes[:, :2], boxes[:, 2:], strict=True):
        rows = np.sort(tree.intersection_v(low[None] - reach, high[None] + reach)[0])
        gaps = np.maximum(lows[rows] - high, low - highs[rows]).clip(min=0)
        yield rows[np.hypot(*gaps.T) <= reach]


@compiled
def _scatter(edges: Ints, cursor: Ints, neighbours: Ints) -> None:
    for edge in range(len(edges)):
        for side in range(2):
            point = edges[edge, side]
            neighbours[cursor[point]] = edges[edge, 1 - side]
            cursor[point] += 1


@compiled
def _sort_rows(xyz: Floats, indptr: Ints, neighbours: Ints, floats: Floats, ints: Ints) -> None:
    """Order each row by distance, then index: deal it into buckets, then finish by insertion."""
    distance, key, unsorted, bucket, offsets = floats[0], floats[1], ints[0], ints[1], ints[2]
    for point in range(len(xyz)):
        row, farthest = neighbours[indptr[point] : indptr[point + 1]], 1e-9
        for i in range(len(row)):
            other = unsorted[i] = row[i]
            dx, dy = xyz[other, 0] - xyz[point, 0], xyz[other, 1] - xyz[point, 1]
            dz = xyz[other, 2] - xyz[point, 2]
            distance[i] = math.sqrt(dx * dx + dy * dy + dz * dz)
            farthest, offsets[i] = max(farthest, distance[i]), 0
        for i in range(len(row)):
            bucket[i] = distance[i] / farthest * (len(row) - 1)
            offsets[bucket[i]] += 1
        for i in range(1, len(row)):
            offsets[i] += offsets[i - 1]
        for i in range(len(row)):
            offsets[bucket[i]] -= 1
            row[offsets[bucket[i]]], key[offsets[bucket[i]]] = unsorted[i], distance[i]
        for i in range(1, len(row)):
            other, far, at = row[i], key[i], i
            while at and (key[at - 1] > far or (key[at - 1] == far and row[at - 1] > other)):
                row[at], key[at] = row[at - 1], key[at - 1]
                at -= 1
            row[at], key[at] = other, far
