"""Small cities written out by hand."""

import numpy as np
import shapely

from beamhop.city.model import City


def city_of(*prisms, crs="EPSG:32618"):
    """A city of (footprint, top) or (footprint, bottom, top); a footprint may be a box's bounds."""
    footprints = [shapely.box(*p[0]) if isinstance(p[0], tuple) else p[0] for p in prisms]
    return City(
        crs=crs,
        source_crs=crs,
        footprints=np.array(footprints, dtype=object),
        bottom_m=np.array([p[1] if len(p) == 3 else 0 for p in prisms], dtype=float),
        top_m=np.array([p[-1] for p in prisms], dtype=float),
        building_ids=np.array([f"b{i}" for i in range(len(prisms))], dtype=object),
        estimated=np.zeros(len(prisms), dtype=bool),
    )
