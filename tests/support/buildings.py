"""Buildings files written by hand, in metres from a corner in Manhattan."""

import geopandas
import shapely
from shapely import affinity

UTM = "EPSG:32618"
CORNER = (585_000.0, 4_512_000.0)
COURTYARD = shapely.box(0, 0, 40, 40).difference(shapely.box(10, 10, 30, 30))


def feature(shape, **attributes):
    """A row. `shape` is a geometry, or a box's bounds."""
    shape = shapely.box(*shape) if isinstance(shape, tuple) else shape
    return {"geometry": affinity.translate(shape, *CORNER), **attributes}


def save(path, *features, crs=UTM, **options):
    """Write the features in `crs`, in the format that the suffix names."""
    frame = geopandas.GeoDataFrame(list(features), crs=UTM).to_crs(crs)
    if path.suffix == ".parquet":
        frame.to_parquet(path)
    else:
        frame.to_file(path, **options)
    return path


def solid_at(city, x, y):
    """The sorted (bottom, top) of each prism over a point."""
    over = shapely.contains_xy(city.footprints, x + CORNER[0], y + CORNER[1])
    return sorted(zip(city.bottom_m[over].tolist(), city.top_m[over].tolist(), strict=True))
