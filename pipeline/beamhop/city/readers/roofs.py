"""From the faces of a 3D model to the flat roofs that cover it."""

from collections import defaultdict
from collections.abc import Iterable

import shapely

_SLIVER = 1e-3
"""Area over squared perimeter, under which a shape is a wall seen from above."""


def roofs(faces: Iterable[shapely.Polygon], floor_z: float) -> list[tuple[shapely.Geometry, float]]:
    """Each roof's outline and z, highest first. A sloping face counts at its highest point."""
    levels = defaultdict(list)
    for face in faces:
        top = round(float(shapely.get_coordinates(face, include_z=True)[:, 2].max()), 3)
        if top > round(floor_z, 3):
            levels[top].append(face)
    found = []
    for top in sorted(levels, reverse=True):
        flat = shapely.force_2d(levels[top])
        roof = shapely.union_all(shapely.make_valid(flat, method="structure", keep_collapsed=False))
        if roof.area > 0:
            found.append((roof, top))
    largest = max((roof.area for roof, _ in found), default=0)
    return [
        (roof, top) for roof, top in found if roof.area > _SLIVER * min(roof.length**2, largest)
    ]
