"""Read a buildings file into geometries and attributes, whatever its format.

The format is told from the file's first bytes, and GDAL sees only the three binary ones. Some of
its text formats can name other files and URLs, which it would open.
"""

import json
import shutil
import tempfile
import warnings
import zipfile
import zlib
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import Any

import numpy as np
import pandas as pd
import shapely

from beamhop.arrays import Objects
from beamhop.city.text import decode, name_key, some
from beamhop.errors import InputError

MAX_UNPACKED_BYTES = 4 * 2**30

_FORMATS = "GeoJSON, GeoPackage, Shapefile, GeoParquet or FlatGeobuf"
_SHAPEFILE = b"\0\0\x27\x0a"
_SHAPEFILE_PARTS = (".shp", ".shx", ".dbf", ".prj", ".cpg")
_DAMAGED = "the file is damaged or cut short ({}). Copy or export it again."


@dataclass(frozen=True, eq=False)
class Features:
    """A file's rows, as it gave them."""

    source: str
    geometries: Objects
    """(n,) shapely geometries of any type, or None."""
    attributes: pd.DataFrame
    crs: object
    """Whatever the file says its CRS is, or None."""
    warnings: tuple[str, ...] = ()

    def __len__(self) -> int:
        return len(self.geometries)

    def named(self, *keys: str) -> list[str]:
        """The columns that hold a value and whose `name_key` is among `keys`, in that order."""
        return [
            column
            for key in keys
            for column in self.attributes
            if name_key(column) == key and self.attributes[column].notna().any()
        ]

    def texts(self, *columns: str) -> Objects:
        """Each row's first value in `columns` as text, or ""."""
        found = np.full(len(self), "", dtype=object)
        for column in reversed(columns):
            values = self.attributes[column]
            given = values.notna().to_numpy()
            cells = np.array([_text(value) for value in values[given].tolist()], dtype=object)
            found[np.flatnonzero(given)[cells != ""]] = cells[cells != ""]
        return found


def read_features(file: Path, layer: str | None) -> Features:
    """Read one layer of a local file."""
    source = str(file)
    if not file.is_file():
        raise InputError(f"{source}: buildings cannot be read from a pipe. Save them as a file.")
    head = _head(file)
    if head.startswith(b"PK\3\4") and file.suffix.lower() not in (".kmz", ".xlsx"):
        return _read_zip(file, layer)
    if head.startswith(b"SQLite format 3\0") and head[68:70] == b"GP":
        return _read_with_gdal(file, source, layer)
    if head.startswith(b"fgb\3fgb"):
        return _read_with_gdal(file, source, layer)
    if head.startswith(_SHAPEFILE) and file.suffix.lower() == ".shp":
        return _read_shapefile(file, source)
    if head.startswith(b"PAR1"):
        return _read_parquet(file)
    if head.lstrip(b"\xef\xbb\xbf\xff\xfe\0 \t\r\n").startswith(b"{"):
        return _read_geojson(file)
    if not head.strip():
        raise InputError(f"{source}: the file is empty. Give a file of building footprints.")
    raise InputError(
        f"{source}: this is not a format that beamhop reads buildings from. Save it as {_FORMATS}."
    )


def _read_geojson(file: Path) -> Features:
    source = str(file)
    text, guesses = decode(file.read_bytes(), source)
    try:
        document = json.loads(text)
    except json.JSONDecodeError as error:
        place = f"{source}, line {error.lineno}"
        raise InputError(f"{place}: " + _DAMAGED.format(f"bad JSON: {error.msg}")) from None
    except (RecursionError, ValueError):
        raise InputError(f"{source}: " + _DAMAGED.format("bad JSON")) from None
    rows = [document] if document.get("type") == "Feature" else document.get("features")
    if not isinstance(rows, list) or "spatialReference" in document:
        raise InputError(
            f"{source}: this JSON is not a GeoJSON FeatureCollection of buildings. "
            f"Save it as {_FORMATS}."
        )
    geometries = np.full(len(rows), None, dtype=object)
    attributes = []
    for number, row in enumerate(rows):
        try:
            if geometry := row.get("geometry"):
                geometries[number] = shapely.geometry.shape(geometry)
            attributes.append({"id": row.get("id"), **(row.get("properties") or {})})
        except (shapely.errors.ShapelyError, AttributeError, LookupError, TypeError, ValueError):
            raise InputError(
                f"{source}, feature {number + 1}: this is not a GeoJSON feature whose rings have "
                "three points or more. Correct it or remove it."
            ) from None
    frame = pd.DataFrame(attributes, dtype=object)
    return Features(source, geometries, frame, _geojson_crs(document), tuple(guesses))


def _geojson_crs(document: dict[str, Any]) -> object:
    """WGS 84 unless the file names another. A link to a CRS is never followed."""
    member = document.get("crs")
    if not member:
        return "EPSG:4326"
    details = member.get("properties") if isinstance(member, dict) else {"name": member}
    return details.get("name", details.get("code")) if isinstance(details, dict) else None


def _read_parquet(file: Path) -> Features:
    import geopandas
    import pyarrow

    try:
        with file.open("rb") as stream:
            return _from_frame(geopandas.read_parquet(stream), str(file))
    except (pyarrow.ArrowException, shapely.errors.ShapelyError, OSError) as error:
        raise InputError(f"{file}: " + _DAMAGED.format(str(error).rstrip("."))) from None
    except ValueError:
        raise InputError(
            f"{file}: this Parquet file declares no building geometry. Save it as GeoParquet."
        ) from None


def _read_zip(file: Path, layer: str | None) -> Features:
    """Unpack one Shapefile under names of our own, so that no member decides where it lands."""
    try:
        with zipfile.ZipFile(file) as archive, tempfile.TemporaryDirectory() as folder:
            members = {
                PurePosixPath(member.filename): member
                for member in archive.infolist()
                if not PurePosixPath(member.filename).name.startswith("._")
            }
            shapes = [path.with_suffix("") for path in members if path.suffix.lower() == ".shp"]
            if not shapes:
                raise InputError(f"{file}: no Shapefile in it. Unpack it, and name the buildings.")
            short = len({path.name for path in shapes}) == len(shapes)
            names = [path.name if short else str(path) for path in shapes]
            chosen = shapes[names.index(_choose_layer(names, layer, str(file)))]
            parts = {
                path.suffix.lower(): member
                for path, member in members.items()
                if path.suffix.lower() in _SHAPEFILE_PARTS and path.with_suffix("") == chosen
            }
            if sum(member.file_size for member in parts.values()) > MAX_UNPACKED_BYTES:
                raise InputError(f"{file}: it unpacks to over 4 GiB. Crop it to the area to plan.")
            for suffix, member in parts.items():
                with archive.open(member) as packed, Path(folder, f"a{suffix}").open("wb") as out:
                    shutil.copyfileobj(packed, out)
            return _read_shapefile(Path(folder, "a.shp"), str(file))
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError) as error:
        raise InputError(f"{file}: " + _DAMAGED.format(error)) from None


def _read_shapefile(file: Path, source: str) -> Features:
    """GDAL reads what there is of a Shapefile that was cut short, so check its stated sizes."""
    for suffix in (".shp", ".shx", ".dbf"):
        spellings = (file.with_suffix(suffix), file.with_suffix(suffix.upper()))
        part = next((path for path in spellings if path.is_file()), None)
        if part is None:
            raise InputError(
                f"{source}: the Shapefile's {suffix} file is missing. Put it beside the .shp file."
            )
        head = _head(part)
        if suffix == ".dbf":
            rows, start, width = (
                int.from_bytes(head[a:b], "little") for a, b in ((4, 8), (8, 10), (10, 12))
            )
            whole = part.stat().st_size >= max(start + rows * width, 32)
        else:
            stated = 2 * int.from_bytes(head[24:28], "big")
            whole = head.startswith(_SHAPEFILE) and part.stat().st_size >= stated
        if not whole:
            raise InputError(f"{source}: " + _DAMAGED.format(f"its {suffix} file is incomplete"))
    return _read_with_gdal(file, source, None)


def _read_with_gdal(file: Path, source: str, layer: str | None) -> Features:
    import pyogrio

    path = file.absolute()
    if "!" in str(path):  # pyogrio would take what follows for the name of another file
        raise InputError(f'{source}: a path with "!" in it cannot be read. Rename it.')
    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", RuntimeWarning)
            layers = [name for name, geometry in pyogrio.list_layers(path) if geometry]
            name = _choose_layer(layers, layer, source)
            stated = pyogrio.read_info(path, layer=name)["features"]
            frame = pyogrio.read_dataframe(path, layer=name, on_invalid="fix")
    except (RuntimeError, UnicodeError, shapely.errors.ShapelyError) as error:
        raise InputError(f"{source}: " + _DAMAGED.format(str(error).split(";")[0])) from None
    if len(frame) < stated:
        raise InputError(f"{source}: " + _DAMAGED.format(f"{len(frame)} of {stated} features"))
    said = [f"{source}: {w.message}" for w in caught if w.category is RuntimeWarning]
    return _from_frame(frame, source, list(dict.fromkeys(said))[:5])


def _choose_layer(layers: list[str], wanted: str | None, source: str) -> str:
    if not layers:
        raise InputError(f"{source}: no layer has geometry. Give a file of building footprints.")
    if wanted is None and len(layers) == 1:
        return layers[0]
    if wanted is not None and wanted in layers:
        return wanted
    cause = "it has several layers" if wanted is None else f'it has no layer "{wanted}"'
    raise InputError(
        f"{source}: {cause}. Choose among {some(layers, 12)} with --set buildings.layer=NAME."
    )


def _from_frame(frame: Any, source: str, said: Sequence[str] = ()) -> Features:
    """A named index, as Parquet files have, is a column like any other."""
    attributes = pd.DataFrame(frame.drop(columns=frame.geometry.name))
    named = frame.index.name is not None and frame.index.name not in attributes
    geometries = np.asarray(frame.geometry.array, dtype=object)
    return Features(
        source, geometries, attributes.reset_index(drop=not named), frame.crs, tuple(said)
    )


def _head(file: Path) -> bytes:
    with file.open("rb") as stream:
        return stream.read(1024)


def _text(value: object) -> str:
    whole = isinstance(value, float) and value.is_integer()
    return f"{value:.0f}" if whole else str(value).strip()
