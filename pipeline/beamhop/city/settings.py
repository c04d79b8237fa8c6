"""How to read a buildings file."""

from typing import Literal

from pydantic import Field

from beamhop.section import Section

DEMO = "demo"


class BuildingSettings(Section):
    """Where the buildings are, and what their file leaves unsaid."""

    file: str = DEMO
    """A GeoJSON, GeoPackage, Shapefile, GeoParquet or FlatGeobuf file, or "demo"."""
    layer: str | None = Field(default=None, examples=["buildings"])
    """Which layer holds the buildings, where the file has several."""
    crs: str | None = Field(default=None, examples=["EPSG:2263"])
    """The file's CRS, such as "EPSG:2263", where it states none or a wrong one."""
    height_column: str | None = Field(default=None, examples=["height"])
    """The column of heights above the ground, where its name is not a usual one."""
    height_unit: Literal["m", "ft"] | None = Field(default=None, examples=["m"])
    """The unit of heights, where neither the value nor the column's name gives it."""
    level_height_m: float = Field(default=3.0, gt=0, le=20)
    """The height of one storey, for buildings that give levels and no height."""
    fallback_height_m: float | None = Field(default=None, gt=0, le=1000, examples=[10])
    """The height of buildings with neither height nor levels. Unset, their neighbours decide."""
    credit: str | None = Field(default=None, examples=["City survey office"])
    """The credit for the data, shown on the map. OpenStreetMap's is found without it."""
