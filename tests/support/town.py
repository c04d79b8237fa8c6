"""A workflow that names every kind of input file, for a town of a few buildings on a slope."""

import csv
from importlib.resources import files

import geopandas
import shapely

from support.rasters import EAST, NORTH, UTM, write_raster

NAMES = ("<img src=x onerror=alert(1)>", "{{7*7}}", "`${x}`", "</script>", "]]>", "=SUM(A1)")
"""The gateway, a relay on the way round the tower, and four stations."""
PLACES = ((0, 0), (90, 60), (150, 55), (220, 0), (0, 110), (-50, -40))
WORKFLOW = """\
format_version = 1

[buildings]
file = "tower.geojson"
more_files = [{file = "houses.shp", height_unit = "m"}]
clutter_files = ["trees.geojson"]
boundary = "boundary.geojson"
terrain = "terrain.tif"
surface = "surface.tif"

[sites]
file = "sites.csv"

[radio]
profile = "radio.toml"

[design]
max_hops = 4
existing_links = "built.csv"
exclude_zones = "no-go.geojson"
"""


def write_town(folder, names=NAMES):
    """Returns the workflow's path."""
    folder.mkdir(parents=True, exist_ok=True)
    for name, box, height_m in (
        ("tower.geojson", (80, -40, 140, 30), 60),
        ("houses.shp", (-60, 60, -30, 120), 9),
        ("trees.geojson", (200, 100, 230, 120), 12),
        ("boundary.geojson", (-90, -90, 290, 190), 0),
        ("no-go.geojson", (-55, 70, -40, 90), 0),
    ):
        shape = shapely.box(EAST + box[0], NORTH + box[1], EAST + box[2], NORTH + box[3])
        columns = {"id": [name.split(".")[0]], "height": [height_m]}
        geopandas.GeoDataFrame(columns, geometry=[shape], crs=UTM).to_file(folder / name)
    for name in ("terrain.tif", "surface.tif"):
        write_raster(folder / name, lambda x, y: 100 + x / 50, pixel=20.0)
    roles = ("gateway", "relay", "station", "station", "station", "station")
    rows = [
        (name, role, EAST + x, NORTH + y, 15, name)
        for name, role, (x, y) in zip(names, roles, PLACES, strict=True)
    ]
    _write_csv(folder / "sites.csv", [("id", "role", "x", "y", "height_m", "@note"), *rows])
    _write_csv(folder / "built.csv", [("from", "to"), (names[0], names[4])])
    profile = files("beamhop.radio") / "profiles" / "60ghz.toml"
    (folder / "radio.toml").write_bytes(profile.read_bytes())
    (folder / "town.toml").write_text(WORKFLOW)
    return folder / "town.toml"


def _write_csv(file, rows):
    with file.open("w", encoding="utf-8", newline="") as text:
        csv.writer(text).writerows(rows)
