"""A city as solid prisms on flat ground."""

from dataclasses import dataclass, field

from beamhop.arrays import Bools, Floats, Objects


@dataclass(frozen=True)
class ImportRecord:
    """Where a city came from, and what a user should know before trusting it."""

    source: str = ""
    sha256: str = ""
    credit: str = ""
    counts: dict[str, int] = field(default_factory=dict)
    """How many features were read, replaced by parts, estimated, repaired and dropped."""
    assumptions: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False)
class City:
    """One prism a row: a polygon with holes, from `bottom_m` up to `top_m`.

    Prisms may touch and overlap. The ground is the plane z = 0.
    """

    crs: str
    """The working CRS: projected, in metres."""
    source_crs: str
    """The buildings file's CRS, in which tables give `x` and `y`."""
    footprints: Objects
    """(n,) valid shapely Polygons."""
    bottom_m: Floats
    top_m: Floats
    building_ids: Objects
    """(n,) strings. The parts of one building share its id."""
    estimated: Bools
    """(n,) true where the height is an estimate."""
    record: ImportRecord = field(default_factory=ImportRecord)

    def __len__(self) -> int:
        return len(self.footprints)
