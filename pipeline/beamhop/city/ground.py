"""Stand a flat city on its ground."""

from dataclasses import replace
from typing import Literal

import numpy as np
from pydantic import Field

from beamhop.arrays import Floats
from beamhop.city.model import City
from beamhop.city.notes import Notes
from beamhop.section import Section


class GroundSettings(Section):
    """The rasters that give the ground and what grows on it."""

    terrain: str | None = Field(default=None, examples=["terrain.tif"])
    """A GeoTIFF of the bare ground's elevation."""
    terrain_unit: Literal["m", "ft"] | None = Field(default=None, examples=["m"])
    """The unit of the rasters' elevations, where they state none or a wrong one."""
    terrain_crs: str | None = Field(default=None, examples=["EPSG:2263"])
    """The rasters' CRS, where they state none or a wrong one."""
    surface: str | None = Field(default=None, examples=["surface.tif"])
    """A GeoTIFF of the elevation of treetops and other clutter. It blocks, and has no mounts."""


def set_on_ground(
    city: City, ground_m: Floats | None, settings: GroundSettings, notes: Notes
) -> City:
    """`city`, whose heights count from z = 0, on the terrain.

    `ground_m` is each prism's ground elevation from the buildings file, NaN where it has none.
    """
    if ground_m is None:
        return city
    base = np.nan_to_num(ground_m)
    return replace(city, ground_m=base, bottom_m=city.bottom_m + base, top_m=city.top_m + base)
