"""What a plan was made from: its settings, its files' checksums, and the user's own spelling."""

import hashlib
from collections import defaultdict
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from beamhop.city.columns import ID
from beamhop.city.download.box import checked_box
from beamhop.city.download.osm import saved_file
from beamhop.city.points import read_points
from beamhop.city.settings import DEMO
from beamhop.city.site_table import unguarded
from beamhop.city.sites import as_id
from beamhop.radio.profile import is_profile_file
from beamhop.report.plan import Plan
from beamhop.report.record import InputEntry

FILE_SETTINGS = (
    *("buildings.file", "buildings.more_files", "buildings.clutter_files", "buildings.boundary"),
    *("buildings.terrain", "buildings.surface", "sites.file", "design.existing_links"),
    "design.exclude_zones",
)
GIVEN_ID = "given_id"
"""The extra column that has a site's id as the user wrote it, where that is no valid id."""

_SIDECARS = {".shp": (".shx", ".dbf", ".prj", ".cpg"), ".tif": (".tfw", ".tif.aux.xml")}
_PLAN_TABLE = {"ground_m", "mount", "building_id", "rate_gbps", "unserved_reason"}


def saved_settings(settings: Mapping[str, Any]) -> dict[str, Any]:
    """Settings that load again. A box is downloaded only if no file is named, not even "demo"."""
    saved = dict(settings)
    if _is_download(settings):
        saved["buildings"] = {k: v for k, v in settings["buildings"].items() if k != "file"}
    return saved


def input_entries(settings: Mapping[str, Any]) -> tuple[InputEntry, ...]:
    """Every file that the settings name, and those that are read along with one."""
    return tuple(
        InputEntry(setting=key, file=str(file), sha256=_sha256(file))
        for key, name in _named_files(settings)
        for file in (Path(name), *_sidecars(Path(name)))
    )


def own_columns(plan: Plan) -> list[dict[str, str]]:
    """Each site's extra columns, with the user's text just as they first wrote it."""
    spellings: dict[str, set[str]] = defaultdict(set)
    guarded: dict[str, bool] = {}
    keep, crs = _setting(plan.settings, "design.keep"), _setting(plan.settings, "sites.crs")
    for file in (keep and Path(keep, "sites.csv"), _setting(plan.settings, "sites.file")):
        if not file or not Path(file).expanduser().is_file():
            continue
        table, _ = read_points(file, plan.city, crs)
        is_plan = set(table.columns) >= _PLAN_TABLE
        for cell in table.texts(column) if (column := table.find(*ID)) else ():
            text = unguarded(cell) if is_plan else cell
            guarded[as_id(text)] = is_plan
            spellings[as_id(text)] |= {text} - {as_id(text)}
    columns = []
    for site, extras in zip(plan.mesh.sites.ids, plan.mesh.sites.extras, strict=True):
        restore = unguarded if guarded.get(site) else str
        own = {restore(heading): restore(text) for heading, text in extras.items()}
        if len(spellings[site]) == 1 and not own.get(GIVEN_ID):
            (own[GIVEN_ID],) = spellings[site]
        columns.append(own)
    return columns


def _named_files(settings: Mapping[str, Any]) -> Iterator[tuple[str, str | Path]]:
    if _is_download(settings):
        yield "buildings.box", saved_file(checked_box(settings["buildings"]["box"]))
    for key in FILE_SETTINGS:
        value = _setting(settings, key)
        for entry in value if isinstance(value, list) else [value]:
            name = entry["file"] if isinstance(entry, dict) else entry
            if name and (key, name) != ("buildings.file", DEMO):
                yield key, name
    if is_profile_file(profile := _setting(settings, "radio.profile")):
        yield "radio.profile", profile
    if keep := _setting(settings, "design.keep"):
        yield from (("design.keep", Path(keep, name)) for name in ("sites.csv", "links.csv"))


def _is_download(settings: Mapping[str, Any]) -> bool:
    return bool(_setting(settings, "buildings.box")) and (
        _setting(settings, "buildings.file") in (DEMO, None)
    )


def _setting(settings: Mapping[str, Any], key: str) -> Any:
    group, name = key.split(".")
    return settings.get(group, {}).get(name)


def _sidecars(file: Path) -> Iterator[Path]:
    for suffix in _SIDECARS.get(file.suffix.lower(), ()):
        spellings = file.with_suffix(suffix), file.with_suffix(suffix.upper())
        yield from [other for other in spellings if other.expanduser().is_file()][:1]


def _sha256(file: Path) -> str | None:
    try:
        if not file.expanduser().is_file():  # A pipe can be read only once.
            return None
        with file.expanduser().open("rb") as stream:
            return hashlib.file_digest(stream, "sha256").hexdigest()
    except OSError:
        return None
