"""The second engine: trimesh's own ray caster on the city's meshes.

It is slow, and shares no geometry code with the kernels, so each engine is a check on the other.
A ray caster finds rays that pierce a surface, not those that graze it. Each prism is therefore
grown by `TOUCH_M` first, so that a ray which touches the true prism pierces the grown one.
"""

import numpy as np
import rtree
import shapely
from trimesh.ray.ray_triangle import ray_triangle_id

from beamhop.arrays import Bools, Floats, Ints
from beamhop.city.model import City
from beamhop.city.solids import extrude
from beamhop.sight.contact import GROUND_M, MARGIN_M, TOUCH_M
from beamhop.sight.points import as_rays

_PIECE_M = 5.0
_MAX_PIECES = 200
_NORMAL_SCALE = 1e6
"""trimesh ignores a face whose normal, dotted with the ray, is under 1e-5. Longer normals keep the
faces that a ray meets at a glancing angle."""


def mesh_rays_clear(city: City, starts: Floats, ends: Floats) -> Bools:
    """(n,) whether each ray touches no solid. The ends are (n, 3), in the working CRS."""
    starts, ends = as_rays(starts, ends)
    above_ground: Bools = np.minimum(starts[:, 2], ends[:, 2]) >= GROUND_M
    return above_ground & (mesh_ray_blockers(city, starts, ends) < 0)


def mesh_ray_blockers(city: City, starts: Floats, ends: Floats) -> Ints:
    """(n,) the city row of the first prism that each ray touches from its start, else -1."""
    starts, ends = as_rays(starts, ends)
    blocker, nearest_m = np.full(len(starts), -1), np.full(len(starts), np.inf)
    for row, rays in _rays_near_prisms(city, starts, ends):
        distance_m = _cast(city, row, starts[rays], ends[rays])
        nearer = distance_m < nearest_m[rays]
        blocker[rays[nearer]], nearest_m[rays[nearer]] = row, distance_m[nearer]
    return blocker


def _rays_near_prisms(city: City, starts: Floats, ends: Floats) -> list[tuple[int, Ints]]:
    """Each prism whose box some ray comes near, with those rays. Short pieces have tight boxes."""
    if not len(city):
        return []
    bounds = shapely.bounds(city.footprints)
    lows = np.column_stack([bounds[:, :2], city.bottom_m]) - MARGIN_M
    highs = np.column_stack([bounds[:, 2:], city.top_m]) + MARGIN_M
    tree = rtree.index.Index(
        (np.arange(len(city)), lows, highs), properties=rtree.index.Property(dimension=3)
    )
    near: dict[int, list[int]] = {}
    for ray, (start, end) in enumerate(zip(starts, ends, strict=True)):
        pieces = int(min(np.linalg.norm(end - start) / _PIECE_M + 1, _MAX_PIECES))
        cuts = np.linspace(start, end, pieces + 1)
        rows, _ = tree.intersection_v(np.fmin(cuts[:-1], cuts[1:]), np.fmax(cuts[:-1], cuts[1:]))
        for row in set(rows.tolist()):
            near.setdefault(row, []).append(ray)
    return [(row, np.array(near[row])) for row in sorted(near)]


def _cast(city: City, row: int, starts: Floats, ends: Floats) -> Floats:
    """How far along each ray it first touches one prism; infinity if it never does."""
    origin = np.array([*city.footprints[row].bounds[:2], 0.0])
    starts, ends = starts - origin, ends - origin
    footprint = shapely.transform(city.footprints[row], lambda xy: xy - origin[:2])
    grown = footprint.buffer(TOUCH_M, join_style="mitre")
    bottom_m, top_m = city.bottom_m[row] - TOUCH_M, city.top_m[row] + TOUCH_M

    def inside(points: Floats) -> Bools:
        x, y, z = points.T
        return np.asarray(shapely.intersects_xy(grown, x, y) & (bottom_m <= z) & (z <= top_m))

    length_m = np.linalg.norm(ends - starts, axis=1)
    first_m = np.where(inside(starts), 0.0, np.where(inside(ends), length_m, np.inf))
    cast = np.flatnonzero((first_m > 0) & (length_m > 0))
    if len(cast):
        mesh = extrude(grown, bottom_m, top_m)
        directions = (ends - starts)[cast] / length_m[cast, None]
        with np.errstate(divide="ignore", invalid="ignore"):  # on triangles with no area
            _, hit, places = ray_triangle_id(
                mesh.triangles, starts[cast], directions, mesh.face_normals * _NORMAL_SCALE
            )
        along_m = np.sum((places.reshape(-1, 3) - starts[cast[hit]]) * directions[hit], axis=1)
        on_ray = (along_m >= 0) & (along_m <= length_m[cast[hit]])
        np.minimum.at(first_m, cast[hit[on_ray]], along_m[on_ray])
    return first_m
