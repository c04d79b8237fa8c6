"""Read a plan folder back."""

import contextlib
import csv
import json
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from pydantic import BaseModel, ValidationError
from pyproj import CRS
from pyproj.exceptions import CRSError

from beamhop.city.model import City
from beamhop.city.tables import read_table
from beamhop.errors import InputError
from beamhop.report.grids import SURFACE_FILE, TERRAIN_FILE, read_saved_grid
from beamhop.report.prisms import read_prisms
from beamhop.report.record import FORMAT_VERSION, PlanRecord
from beamhop.schedule.network import Interference

_REMEDY = "Restore the file or plan again."


class SavedBaseline(BaseModel):
    """Direct download and the plan's method, on the stations that both reach."""

    network: dict[str, Any]
    direct: dict[str, Any]
    rival: dict[str, Any]


class SavedCell(BaseModel):
    """One entry of deliveries.json."""

    gateway: str
    network: dict[str, Any]
    schedule: dict[str, Any]
    baseline: SavedBaseline | None = None


class _Deliveries(BaseModel):
    cells: tuple[SavedCell, ...]


class _Coupling(BaseModel):
    interference: tuple[Interference, ...]


@dataclass(frozen=True, kw_only=True)
class SavedPlan:
    """A folder's files, readable but not yet trusted."""

    record: PlanRecord
    city: City
    network: dict[str, Any]
    schedule: dict[str, Any]
    cells: tuple[SavedCell, ...]
    site_rows: list[dict[str, str]]
    link_rows: list[dict[str, str]]
    failure_rows: list[dict[str, str]]
    bounced: tuple[Interference, ...]
    """The entries of interference.json, if the plan counts reflections."""


def read_plan(folder: Path) -> SavedPlan:
    """Raises `InputError` where a file is missing, unreadable or of a newer format."""
    record = read_record(folder)
    deliveries = folder / "deliveries.json"
    try:
        cells = _Deliveries.model_validate(_read_object(deliveries)).cells
    except ValidationError as error:
        raise _malformed(deliveries, error) from None
    return SavedPlan(
        record=record,
        city=_read_city(folder, record),
        network=_read_object(folder / "network.json"),
        schedule=_read_object(folder / "schedule.json"),
        cells=cells,
        site_rows=_read_rows(folder / "sites.csv"),
        link_rows=_read_rows(folder / "links.csv"),
        failure_rows=_read_rows(folder / "failures.csv") if record.failures else [],
        bounced=_read_coupling(folder) if record.schedule_setting("bounces") else (),
    )


def _read_city(folder: Path, record: PlanRecord) -> City:
    return replace(
        read_prisms(folder / "prisms.parquet", crs=record.crs),
        terrain=read_saved_grid(folder / TERRAIN_FILE) if record.city.terrain_sha256 else None,
        surface=read_saved_grid(folder / SURFACE_FILE) if record.city.surface_sha256 else None,
    )


def _read_coupling(folder: Path) -> tuple[Interference, ...]:
    file = folder / "interference.json"
    try:
        return _Coupling.model_validate(_read_object(file)).interference
    except ValidationError as error:
        raise _malformed(file, error) from None


def read_record(folder: Path) -> PlanRecord:
    """The folder's plan.json."""
    file = folder / "plan.json"
    try:
        cause = "holds no plan.json" if folder.is_dir() else "is no folder"
        found = file.exists()
    except OSError as error:
        raise _unreadable(file, error) from None
    if not found:
        raise InputError(f"{folder} {cause}. Name the folder that `beamhop plan` wrote.")
    form = _read_object(file)
    format_version = form.get("format_version")
    if isinstance(format_version, int) and format_version > FORMAT_VERSION:
        raise InputError(
            f"{file}: format_version is {format_version}, and this beamhop reads up to "
            f"{FORMAT_VERSION}. Upgrade beamhop."
        )
    try:
        record = PlanRecord.model_validate(form)
        CRS(record.crs)
    except ValidationError as error:
        raise _malformed(file, error) from None
    except CRSError:
        raise InputError(f'{file}: crs: "{form["crs"]}" is no known CRS. {_REMEDY}') from None
    return record


def _read_object(file: Path) -> dict[str, Any]:
    try:
        form = json.loads(file.read_bytes())
    except (OSError, ValueError, RecursionError) as error:
        raise _unreadable(file, error) from None
    if not isinstance(form, dict):
        raise InputError(f"{file}: holds no JSON object. {_REMEDY}")
    return form


def _read_rows(file: Path) -> list[dict[str, str]]:
    if not file.exists():
        raise InputError(f"{file}: no such file. {_REMEDY}")
    # As it was written, the table needs no guessing, which lists joined by ";" would mislead.
    unlike_ours = contextlib.suppress(OSError, UnicodeDecodeError, csv.Error, ValueError)
    with unlike_ours, file.open(encoding="utf-8", newline="") as text:
        header, *rows = csv.reader(text)
        if header[:2] == ["kind", "id"]:
            return [dict(zip(header, row, strict=True)) for row in rows]
    table = read_table(file)
    if "id" not in table.columns:
        raise InputError(f'{file}: has no column "id". {_REMEDY}')
    return [dict(zip(table.columns, row, strict=True)) for row in table.rows]


def _unreadable(file: Path, error: Exception) -> InputError:
    cause = getattr(error, "strerror", None) or error
    return InputError(f"{file}: cannot be read ({cause}). {_REMEDY}")


def _malformed(file: Path, error: ValidationError) -> InputError:
    first = error.errors()[0]
    place = "".join(f"[{key}]" if isinstance(key, int) else f".{key}" for key in first["loc"])
    return InputError(f"{file}: {place.lstrip('.')}: {first['msg']}. {_REMEDY}")
