"""`beamhop fetch`: download OpenStreetMap's buildings."""

import re
import shlex
import sys
from pathlib import Path
from typing import Annotated

import typer

from beamhop.cli.common import warn
from beamhop.errors import InputError


def fetch(
    place: Annotated[
        str | None,
        typer.Argument(metavar="[PLACE]", help='A name, such as "Maxvorstadt, Munich".'),
    ] = None,
    box: Annotated[
        str | None,
        typer.Option(metavar="W,S,E,N", help="West, south, east and north, in degrees."),
    ] = None,
    folder: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Where to save. Default: BEAMHOP_GEODATA, or geodata."),
    ] = None,
    refresh: Annotated[
        bool, typer.Option("--refresh", help="Download again what is already saved.")
    ] = False,
    overpass_url: Annotated[
        str | None,
        typer.Option(metavar="URL", help="Another server of buildings (BEAMHOP_OVERPASS_URL)."),
    ] = None,
    nominatim_url: Annotated[
        str | None,
        typer.Option(metavar="URL", help="Another server of names (BEAMHOP_NOMINATIM_URL)."),
    ] = None,
) -> None:
    """Download OpenStreetMap's buildings for a place or a box, and print the file's path."""
    from beamhop.city.download.box import checked_box
    from beamhop.city.download.client import Client
    from beamhop.city.download.osm import buildings_in_box, saved_file
    from beamhop.city.download.places import find_place
    from beamhop.city.download.reply import CREDIT
    from beamhop.city.download.store import is_saved

    client = Client(tell=_tell)
    if box is not None and place is None:
        area = checked_box(_numbers(box))
    elif place is not None and box is None:
        if re.fullmatch(r"[-+\d.,;\s\[\]]+", place) and len(re.findall(r"[\d.]+", place)) > 3:
            area = checked_box(_numbers(place))
        else:
            found = find_place(
                place, folder=folder, refresh=refresh, url=nominatim_url, client=client
            )
            _tell(f"Found {found}")
            if found.is_point:
                warn(["This place is mapped as a point, so its box is a guess. Check it."])
            area = checked_box(found.box)
    else:
        raise InputError(
            'Give either a place or a box: beamhop fetch "Maxvorstadt, Munich", '
            "or beamhop fetch --box=WEST,SOUTH,EAST,NORTH."
        )
    if not refresh and is_saved(saved_file(area, folder)):
        _tell("This box is already saved. --refresh downloads it again.")
    file = buildings_in_box(area, folder=folder, refresh=refresh, url=overpass_url, client=client)
    print(file)
    _tell(f"Data {CREDIT}. Next: beamhop plan {shlex.quote(str(file))}")


def _tell(line: str) -> None:
    print(line, file=sys.stderr)


def _numbers(text: str) -> list[float]:
    words = re.findall(r"[^\s,;\[\]()]+", text.replace("\N{MINUS SIGN}", "-"))
    try:
        return [float(word) for word in words]
    except ValueError:
        raise InputError(
            f'Box "{text}": these are not numbers. Give west,south,east,north in decimal degrees.'
        ) from None
