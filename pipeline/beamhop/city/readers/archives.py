"""Unpack zip and gzip files under names of our own, so that no member decides where it lands."""

import gzip
import lzma
import shutil
import zipfile
import zlib
from pathlib import Path, PurePosixPath

from beamhop.city.limits import check_unpacked
from beamhop.city.readers.base import FORMATS, choose_layer, damaged
from beamhop.errors import InputError

_SHAPEFILE_PARTS = (".shp", ".shx", ".dbf", ".prj", ".cpg")
_BY_PREFERENCE = (
    (".shp", ".kml", ".gpkg", ".geojson", ".fgb", ".parquet", ".osm", ".pbf"),
    (".json", ".jsonl", ".csv"),
)
_BROKEN = (zipfile.BadZipFile, gzip.BadGzipFile, zlib.error, lzma.LZMAError, EOFError, RuntimeError)


def gunzip(file: Path, source: str, folder: Path) -> Path:
    """The unpacked file. Its size is counted as it comes, since gzip's own figure can be wrong."""
    target, packed_size = folder / "unpacked", file.stat().st_size
    try:
        with gzip.open(file) as packed, target.open("wb") as out:
            while chunk := packed.read(2**22):
                check_unpacked(out.tell() + len(chunk), packed_size, source)
                out.write(chunk)
    except _BROKEN as error:
        raise damaged(source, error) from None
    return target


def unzip(file: Path, source: str, folder: Path, layer: str | None) -> tuple[Path, str | None]:
    """The file to read, and the layer still to choose in it. A workbook is read as it is."""
    try:
        with zipfile.ZipFile(file) as archive:
            members = {
                PurePosixPath(member.filename): member
                for member in archive.infolist()
                if not PurePosixPath(member.filename).name.startswith("._")
            }
            size = sum(member.file_size for member in members.values())
            check_unpacked(size, file.stat().st_size, source)
            if PurePosixPath("xl/workbook.xml") in members:
                return file, layer
            chosen, layer = _choose(list(members), layer, source)
            for path, member in members.items():
                beside = path.suffix.lower() in _SHAPEFILE_PARTS
                if path == chosen or (beside and path.with_suffix("") == chosen.with_suffix("")):
                    target = folder / f"a{path.suffix.lower()}"
                    with archive.open(member) as packed, target.open("wb") as out:
                        shutil.copyfileobj(packed, out)
            return folder / f"a{chosen.suffix.lower()}", layer
    except _BROKEN as error:
        raise damaged(source, error) from None


def _choose(
    paths: list[PurePosixPath], layer: str | None, source: str
) -> tuple[PurePosixPath, str | None]:
    for suffixes in _BY_PREFERENCE:
        found = [path for path in paths if path.suffix.lower() in suffixes]
        if len(found) == 1 and found[0].suffix.lower() == ".gpkg":
            return found[0], layer
        if found:
            names = [path.stem for path in found]
            if len(set(names)) < len(names):
                names = [str(path.with_suffix("")) for path in found]
            if len(set(names)) < len(names):
                names = [str(path) for path in found]
            return found[names.index(choose_layer(names, layer, source))], None
    raise InputError(f"{source}: nothing in it is {FORMATS}. Unpack it, and name the buildings.")
