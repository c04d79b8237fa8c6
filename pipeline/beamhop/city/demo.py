"""A generated downtown, made by seeded code. No real place looks like it."""

import hashlib
import itertools
from collections.abc import Iterator

import numpy as np
import shapely
from shapely import affinity

from beamhop.city.model import City, ImportRecord

CRS = "EPSG:32631"
CENTRE = (500_000.0, 6_100_000.0)
"""In the North Sea, where no real building can be mistaken for a generated one."""
RADIUS_M = 620.0
STREET_M = 18.0

_GRIDS = ((0.0, 124.0, 82.0), (32.0, 96.0, 96.0))
"""West and east of the boulevard: the angle in degrees, and a block with its street in metres."""
_BOULEVARD = shapely.LineString([(-130, -1000), (290, 1000)]).buffer(15, cap_style="flat")
_PARK = shapely.box(-372, -246, -124, -82)
_CORE = shapely.Point(20, 90)

Solid = tuple[shapely.Polygon, float, float]
"""A footprint, a bottom and a top."""


def demo_city(seed: int = 0) -> City:
    """About 1.2 km of downtown: two street grids, towers on podiums, courtyards and a park."""
    random = np.random.default_rng(seed)
    buildings = [
        building for block, angle in _blocks() for building in _build_on(block, angle, random)
    ]
    solids = [solid for building in buildings for solid in building]
    footprints = shapely.transform([s[0] for s in solids], lambda xy: (xy + CENTRE).round(2))
    bottom_m, top_m = np.array([solid[1:] for solid in solids]).round(1).T.copy()
    ids = [f"B{number}" for number, building in enumerate(buildings, 1) for _ in building]
    content = shapely.get_coordinates(footprints).tobytes() + bottom_m.tobytes() + top_m.tobytes()
    return City(
        crs=CRS,
        source_crs=CRS,
        footprints=footprints,
        bottom_m=bottom_m,
        top_m=top_m,
        building_ids=np.array(ids, dtype=object),
        estimated=np.zeros(len(solids), dtype=bool),
        record=ImportRecord(
            source="demo",
            sha256=hashlib.sha256(content).hexdigest(),
            credit="Generated city, not a real place",
            counts={"buildings": len(buildings), "prisms": len(solids)},
            assumptions=(f"The city is generated from seed {seed}.",),
        ),
    )


def _blocks() -> Iterator[tuple[shapely.Polygon, float]]:
    """Each block, with the angle of its grid."""
    land = shapely.box(-900, -900, 900, 900).difference(_BOULEVARD)
    sides = sorted(land.geoms, key=lambda side: side.centroid.x)
    for side, (angle, width, depth) in zip(sides, _GRIDS, strict=True):
        for column, row in itertools.product(range(-9, 9), repeat=2):
            plot = shapely.box(column * width, row * depth, (column + 1) * width, (row + 1) * depth)
            block = _turn(_shrink(plot, STREET_M / 2), angle).intersection(side)
            if block.area < 500 or block.intersects(_PARK):
                continue
            if np.linalg.norm([block.centroid.x, block.centroid.y], ord=3) < RADIUS_M - 40:
                yield block, angle


def _build_on(
    block: shapely.Polygon, angle: float, random: np.random.Generator
) -> Iterator[list[Solid]]:
    """A block's buildings, each a list of solids. They are taller towards the core."""
    centrality = float(np.exp(-((block.distance(_CORE) / 380) ** 2)))
    yard = _shrink(block, 16)
    if yard.area > 900 and random.random() < 0.3 - 0.25 * centrality:
        yield [(block.difference(yard), 0.0, random.uniform(18, 32))]
        return
    for turned in _lots(_turn(block, -angle), 1300 + 1500 * centrality, random):
        lot = _turn(turned, angle)
        if _shrink(lot, 3).is_empty:
            continue
        if _shrink(lot, 5).area > 300 and random.random() < 0.15 + 0.5 * centrality:
            yield _tower(lot, random.uniform(55, 100 + 150 * centrality), random)
        else:
            yield [(lot, 0.0, 7 + random.gamma(2.5, 5 + 9 * centrality))]


def _lots(
    plot: shapely.Polygon, largest_m2: float, random: np.random.Generator
) -> Iterator[shapely.Polygon]:
    """Cut a convex plot across its length until every piece is small enough."""
    if plot.area <= largest_m2:
        yield plot
        return
    west, south, east, north = plot.bounds
    share = random.uniform(0.38, 0.62)
    if east - west > north - south:
        cut = west + share * (east - west)
        halves = [(west, south, cut, north), (cut, south, east, north)]
    else:
        cut = south + share * (north - south)
        halves = [(west, south, east, cut), (west, cut, east, north)]
    for half in halves:
        yield from _lots(plot.intersection(shapely.box(*half)), largest_m2, random)


def _tower(lot: shapely.Polygon, top_m: float, random: np.random.Generator) -> list[Solid]:
    """A podium and a shaft, with a set-back crown if it is tall."""
    podium_m = random.uniform(10, 24)
    shaft = _shrink(lot, random.uniform(3, 5))
    crown = _shrink(shaft, 4)
    if top_m < 120 or crown.area < 100:
        return [(lot, 0.0, podium_m), (shaft, podium_m, top_m)]
    return [(lot, 0.0, podium_m), (shaft, podium_m, 0.85 * top_m), (crown, 0.85 * top_m, top_m)]


def _shrink(polygon: shapely.Polygon, by_m: float) -> shapely.Polygon:
    return polygon.buffer(-by_m, join_style="mitre")


def _turn(polygon: shapely.Polygon, degrees: float) -> shapely.Polygon:
    return affinity.rotate(polygon, degrees, origin=(0, 0))
