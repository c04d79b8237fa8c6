"""Turn a file's geometries into valid polygons in a metric CRS."""

import numpy as np
import shapely

from beamhop.arrays import Bools, Ints, Objects
from beamhop.city import crs
from beamhop.city.features import Features
from beamhop.city.notes import Notes
from beamhop.city.text import counted, some
from beamhop.errors import InputError

_NO_AREA_M2 = 1e-6
_ANTARCTIC_LAT = -60.0


def polygons_in(geometries: Objects) -> tuple[Objects, Ints]:
    """Every polygon inside `geometries`, however nested, and the row that each came from."""
    rows = np.arange(len(geometries))
    while (shapely.get_type_id(geometries) >= shapely.GeometryType.MULTIPOINT).any():
        geometries, inner = shapely.get_parts(geometries, return_index=True)
        rows = rows[inner]
    keep = shapely.get_type_id(geometries) == shapely.GeometryType.POLYGON
    keep &= ~shapely.is_empty(geometries)
    return geometries[keep], rows[keep]


def read_footprints(features: Features, source_crs: str, notes: Notes) -> tuple[Objects, Ints, str]:
    """The footprints, the feature that each came from, and the working CRS that they are in."""
    polygons, rows = polygons_in(features.geometries)
    if shapely.has_z(polygons).any():
        notes.warn("The footprints' z coordinates are not used: the ground is taken as flat.")

    lonlat = crs.to_lonlat(source_crs, shapely.bounds(polygons)[:, :2])
    real = crs.on_earth(lonlat)
    if real.sum() <= len(real) / 2:
        raise InputError(
            f"{features.source}: the coordinates are not possible in {crs.crs_title(source_crs)}. "
            "Name the CRS that they are in: --set buildings.crs=EPSG:CODE."
        )
    centre = crs.middle(lonlat[real])
    if centre[1] < _ANTARCTIC_LAT:
        notes.warn(
            "The buildings lie in Antarctica. If longitude and latitude are exchanged, every "
            "distance is wrong: swap them in the file."
        )
    working = crs.working_crs(source_crs, centre)
    polygons = shapely.transform(polygons, lambda xy: crs.reproject(xy, source_crs, working))

    near = (crs.distances_m(lonlat, centre) <= crs.REACH_M) & _compact(polygons)
    if far := notes.count("dropped_far_away", len(strays := np.unique(rows[~near]))):
        notes.warn(
            f"Left out {counted(far, 'feature')} reaching over {crs.REACH_M / 1000:.0f} km from "
            f"the rest (feature {some(strays + 1)})."
        )
    polygons, rows = _repair(polygons[near], rows[near], notes)
    if len(polygons) == 0 or np.median(shapely.area(polygons)) < 0.01:
        raise InputError(
            f"{features.source}: in {crs.crs_title(source_crs)} the polygons are not the size of "
            "buildings. Name the CRS that they are in: --set buildings.crs=EPSG:CODE."
        )

    lost = np.setdiff1d(np.arange(len(features)), np.concatenate([rows, strays]))
    if notes.count("dropped_without_area", len(lost)):
        notes.warn(
            f"Left out {counted(len(lost), 'feature')} with no area, such as points and lines "
            f"(feature {some(lost + 1)})."
        )
    return polygons, rows, working


def _compact(polygons: Objects) -> Bools:
    """False for a polygon with a vertex that is not a number, or is far from the others."""
    xy, owners = shapely.get_coordinates(polygons, return_index=True)
    first = xy[np.searchsorted(owners, owners)]
    with np.errstate(invalid="ignore"):
        stray = ~(np.abs(xy - first) <= crs.REACH_M).all(axis=1)
    return ~np.isin(np.arange(len(polygons)), owners[stray])


def _repair(polygons: Objects, rows: Ints, notes: Notes) -> tuple[Objects, Ints]:
    """By structure, so that where a ring overlaps itself there is building and not a hole."""
    invalid = ~shapely.is_valid(polygons)
    notes.count("repaired", len(np.unique(rows[invalid])))
    polygons[invalid] = shapely.make_valid(
        polygons[invalid], method="structure", keep_collapsed=False
    )
    polygons, inner = polygons_in(polygons)
    solid = shapely.area(polygons) > _NO_AREA_M2
    return polygons[solid], rows[inner][solid]
