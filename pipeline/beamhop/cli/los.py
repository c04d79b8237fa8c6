"""`beamhop los`: whether pairs of points see each other."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from beamhop.cli.common import CityArgument, SetOption, print_answers, settings_for, warn


class Engine(StrEnum):
    FAST = "fast"
    MESH = "mesh"


def los(
    city: CityArgument,
    pairs: Annotated[
        Path,
        typer.Option(
            metavar="FILE",
            help="A CSV of lon1,lat1,height1_m,lon2,lat2,height2_m, or the same with x and y.",
        ),
    ],
    engine: Annotated[
        Engine, typer.Option(help="The compiled kernel, or trimesh's ray caster as a slow check.")
    ] = Engine.FAST,
    changes: SetOption = None,
) -> None:
    """Say which pairs of points have a clear line of sight."""
    from beamhop.city.load import load_city
    from beamhop.city.tables import read_pairs

    buildings = load_city(settings_for(city, changes).buildings)
    table, starts, ends = read_pairs(pairs, buildings)
    warn([*buildings.record.warnings, *table.warnings])

    if engine is Engine.MESH:
        from beamhop.sight.reference import mesh_rays_clear

        clear = mesh_rays_clear(buildings, starts, ends)
    else:
        from beamhop.sight.index import index_city
        from beamhop.sight.rays import rays_clear

        clear = rays_clear(index_city(buildings), starts, ends)

    print_answers(table.columns, table.rows, {"clear": ["true" if c else "false" for c in clear]})
