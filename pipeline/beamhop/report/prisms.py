"""The city's prisms as GeoParquet, so that a plan folder verifies wherever it is moved."""

import hashlib
import io
from pathlib import Path

import geopandas
import numpy as np
import pyarrow
import shapely

from beamhop.city.model import City
from beamhop.errors import InputError


def prisms_parquet(city: City) -> bytes:
    """One row a prism, in the working CRS, with the column names of a buildings file."""
    columns = {
        "id": city.building_ids.astype(str),
        "min_height": city.bottom_m,
        "height": city.top_m,
        "estimated": city.estimated,
    }
    table = geopandas.GeoDataFrame(columns, geometry=city.footprints, crs=city.crs)
    file = io.BytesIO()
    table.to_parquet(file, index=False, compression="zstd")
    return file.getvalue()


def read_prisms(file: Path, *, crs: str) -> City:
    """The saved prisms just as they are: nothing is repaired, estimated or reprojected."""
    try:
        table = geopandas.read_parquet(io.BytesIO(file.read_bytes()))
        return City(
            crs=crs,
            source_crs=crs,
            footprints=table.geometry.to_numpy(),
            bottom_m=table["min_height"].to_numpy(np.float64, copy=True),
            top_m=table["height"].to_numpy(np.float64, copy=True),
            building_ids=table["id"].to_numpy(object),
            estimated=table["estimated"].to_numpy(bool),
        )
    except (OSError, KeyError, ValueError, pyarrow.ArrowException) as error:
        raise InputError(
            f"{file}: cannot be read as a plan's prisms ({error}). Restore the file or plan again."
        ) from None


def prisms_sha256(city: City) -> str:
    """A checksum of the solids alone. Saved plans hold it, so its recipe is fixed."""
    digest = hashlib.sha256()
    for values in (shapely.get_coordinates(city.footprints), city.bottom_m, city.top_m):
        digest.update(np.asarray(values, dtype="<f8").tobytes())
    return digest.hexdigest()
