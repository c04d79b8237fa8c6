"""`beamhop plan`."""

from pathlib import Path
from typing import Annotated

import typer

from beamhop.cli.common import CityArgument, SetOption, SitesOption, settings_for, warn

GENERIC_NAMES = ("buildings", "workflow")


def plan(
    city: CityArgument,
    sites: SitesOption = None,
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="The plan folder. By default, outputs/ and CITY's name."),
    ] = None,
    changes: SetOption = None,
) -> None:
    """Plan a city's backhaul, and write its map, tables and schedules."""
    settings = settings_for(city, changes, sites)

    from beamhop.cli.progress import progress_bars
    from beamhop.report.folder import check_destination, write_plan
    from beamhop.run.pipeline import plan_city

    folder = out or Path("outputs", _name_of(Path(city)))
    warn(check_destination(folder))
    with progress_bars() as progress:
        result = plan_city(settings, progress=progress)
        progress("Writing the plan", 0, 1)
        write_plan(result, folder)
    warn(result.warnings)
    print(result.describe())
    print(f"Map: {folder / 'map.html'}")


def _name_of(city: Path) -> str:
    """midtown.toml and midtown/buildings.geojson are both called midtown."""
    name = city.name.lstrip(".").split(".")[0]
    return (city.resolve().parent.name if name in GENERIC_NAMES else name) or "plan"
