"""Write the plan folder."""

import json
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from beamhop.city.solids import city_glb
from beamhop.errors import InputError
from beamhop.report import swap
from beamhop.report.curve import curve_csv
from beamhop.report.deliveries import delivery_chart
from beamhop.report.geojson import plan_geojson
from beamhop.report.grids import SURFACE_FILE, TERRAIN_FILE, grid_geotiff
from beamhop.report.kml import plan_kml
from beamhop.report.map import plan_map
from beamhop.report.plan import Plan
from beamhop.report.prisms import prisms_parquet
from beamhop.report.recording import record_plan
from beamhop.report.tables import cells_csv, failures_csv, links_csv, sites_csv

FILES = (
    *("map.html", "plan.json", "network.json", "schedule.json", "deliveries.json", "sites.csv"),
    *("links.csv", "plan.geojson", "plan.kml", "city.glb", "prisms.parquet"),
    *("interference.json", "cells.csv", "curve.csv", "failures.csv"),
)
_CHART = re.compile(r"delivery-[1-9]\d*\.svg")


def check_destination(directory: str | os.PathLike[str]) -> tuple[str, ...]:
    """Refuse a folder that `write_plan` could not use, and warn of edited files in it."""
    with _reported(directory):
        folder = Path(os.path.realpath(directory))
        _check_writable(folder, directory)
        with swap.claimed(folder):
            _check_names(folder, directory)
            return tuple(
                f"{Path(directory, name)} has been edited; it is kept as {kept}."
                for name, kept in swap.edited_files(folder).items()
            )


def write_plan(plan: Plan, directory: str | os.PathLike[str]) -> Path:
    """Write the plan folder and return its path. The same plan gives the same bytes.

    A previous plan there stays whole until the new one is complete. Other files are left alone,
    and a plan's file that has been edited is kept under another name.
    """
    files = _contents(plan)
    with _reported(directory):
        folder = Path(os.path.realpath(directory))
        _check_writable(folder, directory)
        folder.parent.mkdir(parents=True, exist_ok=True)
        with swap.claimed(folder):
            _check_names(folder, directory)
            swap.replace_files(folder, files)
    return Path(directory)


def _contents(plan: Plan) -> dict[str, bytes]:
    record = record_plan(plan)
    schedule = plan.schedule.to_dict()
    # The schedule may have been made for more links than were worth building.
    for key in ("link_loads_gbps", "uplink_loads_gbps"):
        if schedule.get(key):
            schedule[key] = {link.id: schedule[key].get(link.id, 0.0) for link in record.links}
    coupling = plan.survival.network.interference if plan.survival else ()
    charts = {
        entry.chart: delivery_chart(delivery, entry).encode()
        for delivery, entry in zip(plan.deliveries, record.cells, strict=True)
    }
    grids = {TERRAIN_FILE: plan.city.terrain, SURFACE_FILE: plan.city.surface}
    return {
        "map.html": plan_map(record, plan.city).encode(),
        "plan.json": _json(record.to_dict()),
        "network.json": _json(plan.network.to_dict()),
        "interference.json": _json({"interference": [entry.model_dump() for entry in coupling]}),
        "schedule.json": _json(schedule),
        "deliveries.json": _json({"cells": [delivery.to_dict() for delivery in plan.deliveries]}),
        "sites.csv": sites_csv(record).encode(),
        "links.csv": links_csv(record).encode(),
        "curve.csv": curve_csv(record.design).encode(),
        "cells.csv": cells_csv(record).encode(),
        "failures.csv": failures_csv(record).encode(),
        **charts,
        "plan.geojson": _json(plan_geojson(record)),
        "plan.kml": plan_kml(record),
        "city.glb": city_glb(plan.city),
        "prisms.parquet": prisms_parquet(plan.city),
        **{name: grid_geotiff(grid, plan.city.crs) for name, grid in grids.items() if grid},
    }


def _json(data: Any) -> bytes:
    return (json.dumps(data, indent=1, allow_nan=False) + "\n").encode()


def _check_writable(folder: Path, shown: str | os.PathLike[str]) -> None:
    nearest = next(place for place in (folder, *folder.parents) if place.exists())
    subject = "this" if nearest == folder else nearest
    if not nearest.is_dir():
        raise InputError(f"{shown}: {subject} is a file, not a folder. Choose another --out.")
    if not os.access(nearest, os.W_OK | os.X_OK):
        raise InputError(f"{shown}: {subject} is not writable. Choose another --out.")


def _check_names(folder: Path, shown: str | os.PathLike[str]) -> None:
    ours = swap.own_files(folder)
    charts = sorted(f.name for f in folder.glob("*.svg") if _CHART.fullmatch(f.name))
    names = [*FILES, TERRAIN_FILE, SURFACE_FILE, *charts]
    if foreign := [name for name in names if name not in ours and os.path.lexists(folder / name)]:
        raise InputError(
            f"{shown}: the plan would replace {', '.join(foreign)}, which beamhop did not write. "
            f"Move {'it' if len(foreign) == 1 else 'them'}, or choose another --out."
        )


@contextmanager
def _reported(directory: str | os.PathLike[str]) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(
            f"{directory}: cannot write the plan: {error.strerror or error}. Any previous plan "
            "there is unchanged. Put that right, or choose another --out."
        ) from error
