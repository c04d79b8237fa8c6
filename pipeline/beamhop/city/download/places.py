"""From a place's name to its box, by way of Nominatim."""

import hashlib
import json
from pathlib import Path
from typing import NamedTuple

from beamhop.city.download.box import MAX_AREA_KM2, Box
from beamhop.city.download.client import Client, Refused, Server
from beamhop.city.download.store import geodata_folder, is_saved, saving
from beamhop.errors import InputError

NOMINATIM = Server("Nominatim", "https://nominatim.openstreetmap.org/search")
PAUSE_S = 1.0
"""Nominatim allows one request a second."""


class Place(NamedTuple):
    """A match. The box of a point is only the server's guess at its extent."""

    name: str
    box: Box
    is_point: bool

    def __str__(self) -> str:
        return f"{self.name} ({self.box.area_km2:,.1f} km²): --box={self.box}"

    def holds(self, other: "Place") -> bool:
        """Whether the middle of `other` lies in this place's box."""
        west, south, east, north = other.box
        return (
            self.box.west <= (west + east) / 2 <= self.box.east
            and self.box.south <= (south + north) / 2 <= self.box.north
        )


def find_place(
    name: str,
    *,
    folder: Path | None = None,
    refresh: bool = False,
    url: str | None = None,
    client: Client | None = None,
) -> Place:
    """The one place that `name` means. Answers are kept, so a name is asked for once."""
    if not (name := " ".join(name.split())) or not name.isprintable():
        raise InputError('That is not a name. Give a place, such as "Maxvorstadt, Munich".')
    address = NOMINATIM.url(url)
    key = hashlib.sha256(f"{address} {name.casefold()}".encode()).hexdigest()[:16]
    file = geodata_folder(folder) / "places" / f"{key}.json"
    if refresh or not is_saved(file):
        fields = {"q": name, "format": "jsonv2", "limit": "10"}
        with saving(file) as write:
            write((client or Client()).ask(address, fields, _accepted, pause_s=PAUSE_S))
    try:
        return _only(name, _places(file.read_bytes()))
    except (Refused, OSError):
        raise InputError(f"{file}: the saved answer is damaged. Add --refresh.") from None


def _accepted(reply: bytes) -> bytes:
    _places(reply)
    return reply


def _places(reply: bytes) -> list[Place]:
    try:
        if not isinstance(matches := json.loads(reply), list):
            raise TypeError
        places = []
        for match in matches:
            south, north, west, east = map(float, match["boundingbox"])
            name = "".join(filter(str.isprintable, match["display_name"]))
            places.append(
                Place(name, Box(west, south, east, north), match.get("osm_type") == "node")
            )
    except (ValueError, TypeError, KeyError, RecursionError):
        raise Refused(
            "the reply is not a list of places", "Check the address, or give --box instead."
        ) from None
    return places


def _only(name: str, matches: list[Place]) -> Place:
    """The best match, unless another lies elsewhere. A district's station is no rival to it."""
    if not matches:
        raise InputError(f'"{name}": no such place was found. Check the spelling, or give --box.')
    best = matches[0]
    if not all(best.holds(other) for other in matches[1:]):
        raise InputError(
            f'"{name}" matches several places. Add its city or country, or give one of these '
            "boxes:" + "".join(f"\n  {place}" for place in dict.fromkeys(matches))
        )
    if best.box.area_km2 > MAX_AREA_KM2:
        raise InputError(
            f'"{name}" is {best.name}, whose box ({best.box}) covers {best.box.area_km2:,.0f} km². '
            f"A download covers at most {MAX_AREA_KM2:g}. Name a district, or give a smaller --box."
        )
    if min(best.box.size_km) < 0.1:
        raise InputError(
            f'"{name}" is {best.name}, which is under 100 m across. '
            f"Name its district, or widen its box: --box={best.box}"
        )
    return best
