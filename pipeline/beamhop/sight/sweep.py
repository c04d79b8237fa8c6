"""Find every point that one point sees, by sweeping the walls outward from it.

The targets (the points above it and in range) are sorted into sectors by bearing. Prisms are taken
ring by ring, nearest ring first, and each wall is tested against just the targets in the sectors
that it spans. After each ring the hidden targets are dropped, so a far prism usually finds nobody
left behind it and low enough, and its walls are never read.
"""

import math
from typing import NamedTuple

import numpy as np

from beamhop.arrays import Bools, Floats, Ints
from beamhop.jit import compiled, inlined
from beamhop.sight.contact import (
    GROUND_M,
    MARGIN_M,
    TOUCH_M,
    Record,
    Vector,
    faces,
    place_wall,
    prism_holds,
    touches_floor,
    touches_wall,
)
from beamhop.sight.prisms import Records, Solids

_SECTORS = 512
_RING_SHARES = (1 / 64, 1 / 16, 1 / 8, 1 / 4, 1 / 2, 1.0)
"""Each ring's outer radius, as a share of the range."""
_SECTOR_SLACK = _SECTORS * TOUCH_M / MARGIN_M
"""Over twice the angle, in sectors, that a wall's padding adds when seen from `MARGIN_M` away."""


class _Fan(NamedTuple):
    """The targets that are still undecided, by sector, relative to the source."""

    point: Ints
    dx: Floats
    dy: Floats
    dz: Floats
    hidden: Bools
    offsets: Ints
    """Sector s starts at `offsets[s]`."""
    sector: Ints


class _Scratch(NamedTuple):
    """Working arrays, with room for every point and prism."""

    rows: Ints
    sector: Ints
    distance_m: Floats


def sweep_sources(solids: Solids, xyz: Floats, sources: Ints, range_m: float) -> list[Ints]:
    """For each source, the later rows of `xyz` (n, 3) that are within range and in sight of it.

    `xyz` must be sorted by z, then x, then y, and the prisms from the tallest down.
    """
    size = max(len(xyz), len(solids.prisms)) + 1
    point, sector, rows, bearing, seen = np.empty((5, size), dtype=np.uint32)
    dx, dy, dz, distance_m = np.empty((4, size))
    offsets = np.empty(_SECTORS + 2, dtype=np.uint32)
    fan = _Fan(point, dx, dy, dz, np.empty(size, dtype=np.bool_), offsets, sector)
    scratch = _Scratch(rows, bearing, distance_m)
    axes = np.ascontiguousarray(xyz.T)
    return [
        seen[
            : _sweep(solids.prisms, solids.walls, axes, source, range_m, fan, scratch, seen)
        ].copy()
        for source in sources.tolist()
    ]


@compiled
def _sweep(
    prisms: Records,
    walls: Records,
    axes: Floats,
    source: int,
    range_m: float,
    fan: _Fan,
    scratch: _Scratch,
    seen: Ints,
) -> int:
    """Put the points that `source` sees at the front of `seen`, and return how many there are."""
    start = (axes[0, source], axes[1, source], axes[2, source])
    if start[2] < GROUND_M:
        return 0
    _gather_targets(axes, source, range_m, fan, scratch)

    gap_m, rows = scratch.distance_m, scratch.rows
    tall = 0
    while tall < len(prisms) and prisms[tall].top + MARGIN_M >= start[2]:
        prism = prisms[tall]
        centre_m = math.sqrt((prism.x - start[0]) ** 2 + (prism.y - start[1]) ** 2)
        gap_m[tall] = centre_m - prism.radius - MARGIN_M
        tall += 1

    found, inner_m = 0, -math.inf
    for share in _RING_SHARES:
        outer_m, in_ring = share * range_m, 0
        for row in range(tall):
            rows[in_ring] = row
            in_ring += (inner_m < gap_m[row]) & (gap_m[row] <= outer_m)
        for i in range(in_ring):
            prism, gap = prisms[rows[i]], gap_m[rows[i]]
            if gap <= 0 and prism_holds(prism, walls, start):
                return 0
            _cast_shadow(prism, walls, start, gap, fan)
        found = _settle(fan, math.inf if share == 1 else outer_m, seen, found)
        inner_m = outer_m
    return found


@compiled
def _gather_targets(
    axes: Floats, source: int, range_m: float, fan: _Fan, scratch: _Scratch
) -> None:
    """Fill the fan with the later points in range, by a counting sort on their sectors."""
    x, y, z = axes[0, source], axes[1, source], axes[2, source]
    rows, sector, distance_m = scratch
    later = range(np.uint64(source + 1), np.uint64(axes.shape[1]))
    for j in later:
        dx, dy, dz = axes[0, j] - x, axes[1, j] - y, axes[2, j] - z
        distance_m[j] = math.sqrt(dx * dx + dy * dy + dz * dz)
        sector[j] = min(np.int32(_bearing(dx, dy)), np.int32(_SECTORS - 1))
    count = 0
    for j in later:
        rows[np.uint64(count)] = j
        count += distance_m[j] <= range_m

    offsets = fan.offsets
    for s in range(len(offsets)):
        offsets[s] = 0
    for i in range(count):
        offsets[sector[rows[i]]] += 1
    for s in range(_SECTORS):
        offsets[s + 1] += offsets[s]
    for i in range(count):
        j = rows[i]
        offsets[sector[j]] -= 1
        k = offsets[sector[j]]
        fan.point[k], fan.sector[k], fan.hidden[k] = j, sector[j], False
        fan.dx[k], fan.dy[k], fan.dz[k] = axes[0, j] - x, axes[1, j] - y, axes[2, j] - z


@inlined
def _cast_shadow(prism: Record, walls: Records, start: Vector, gap_m: float, fan: _Fan) -> None:
    """Mark the targets that this prism hides. No part of it is nearer in plan than `gap_m`."""
    _, dx, dy, dz, hidden, offsets, _ = fan
    count = offsets[_SECTORS]
    first, last = 0.0, float(_SECTORS)
    if gap_m > 0:
        x, y, radius = prism.x - start[0], prism.y - start[1], prism.radius + MARGIN_M
        tangent = math.sqrt(gap_m * (gap_m + 2 * radius))
        first = _bearing(x * tangent + y * radius, y * tangent - x * radius)
        last = _bearing(x * tangent - y * radius, y * tangent + x * radius)
        slope, exposed = (prism.top + MARGIN_M - start[2]) / gap_m, False
        for begin, end in _between(offsets, first, last):
            for k in range(begin, end):
                run = dx[k] * dx[k] + dy[k] * dy[k]
                exposed |= (
                    (run >= gap_m * gap_m) & (dz[k] * dz[k] <= slope * slope * run) & ~hidden[k]
                )
        if not exposed:
            return

    for row in range(prism.first_wall, prism.end_wall):
        wall = walls[row]
        panel = place_wall(wall, prism, start)
        if not faces(panel):
            continue
        x, y = wall.x - start[0], wall.y - start[1]
        east, north = wall.east * wall.half_length, wall.north * wall.half_length
        spans = _between(offsets, _bearing(x + east, y + north), _bearing(x - east, y - north))
        if panel[3] < MARGIN_M and abs(panel[2]) < wall.half_length + MARGIN_M:
            spans = _everyone(count)
        for begin, end in spans:
            for k in range(begin, end):
                hidden[k] |= touches_wall(panel, dx[k], dy[k], dz[k])

    if prism.bottom > start[2]:
        for begin, end in _between(offsets, first, last) if gap_m > 0 else _everyone(count):
            for k in range(begin, end):
                if not hidden[k]:
                    hidden[k] = touches_floor(prism, walls, start, (dx[k], dy[k], dz[k]))


@compiled
def _settle(fan: _Fan, radius_m: float, seen: Ints, found: int) -> int:
    """Drop the hidden targets, and move to `seen` the others that are within `radius_m` in plan."""
    point, dx, dy, dz, hidden, offsets, sector = fan
    count, kept = offsets[_SECTORS], np.uint32(0)
    for s in range(len(offsets)):
        offsets[s] = 0
    for k in range(count):
        if hidden[k]:
            hidden[k] = False
        elif dx[k] * dx[k] + dy[k] * dy[k] <= radius_m * radius_m:
            seen[found] = point[k]
            found += 1
        else:
            point[kept], sector[kept] = point[k], sector[k]
            dx[kept], dy[kept], dz[kept] = dx[k], dy[k], dz[k]
            kept += np.uint32(1)
            offsets[sector[k] + 1] = kept
    for s in range(_SECTORS):
        offsets[s + 1] = max(offsets[s], offsets[s + 1])
    return found


@compiled
def _bearing(x: float, y: float) -> float:
    """A cheap stand-in for the angle of (x, y): it rises anticlockwise from 0 to `_SECTORS`."""
    quarters = 1 - x / (abs(x) + abs(y) + 1e-300)
    return (quarters if y >= 0 else 4 - quarters) * (_SECTORS / 4)


@inlined
def _between(offsets: Ints, first: float, last: float) -> tuple[tuple[int, int], tuple[int, int]]:
    """The targets from one bearing anticlockwise to another: two runs, as the sectors wrap round."""
    low = math.floor(first - _SECTOR_SLACK) & (_SECTORS - 1)
    high = math.floor(last + _SECTOR_SLACK) & (_SECTORS - 1)
    begin, end, zero = offsets[low], offsets[high + 1], offsets[0]
    if low <= high:
        return (begin, end), (zero, zero)
    return (begin, offsets[_SECTORS]), (zero, end)


@inlined
def _everyone(count: int) -> tuple[tuple[int, int], tuple[int, int]]:
    return (np.uint32(0), count), (count, count)
