"""Whether an Overpass reply is whole. HTTP 200 does not say so."""

from xml.parsers import expat

from beamhop.city.download.client import Interrupted, Refused
from beamhop.city.text import counted

CREDIT = "© OpenStreetMap contributors, ODbL"
_NOTICE = f"<!-- {CREDIT} 1.0: https://www.openstreetmap.org/copyright -->\n".encode()
_NOT_OSM = "the reply is not OpenStreetMap XML", "Check the address, or try again later."


def whole_and_credited(xml: bytes) -> bytes:
    """`xml` with the credit as a comment, if it holds buildings and all that they refer to."""
    survey = _Survey()
    try:
        survey.parser.Parse(xml, True)
    except (expat.ExpatError, ValueError, LookupError):
        if survey.started or not xml:
            raise Interrupted("the reply was cut short") from None
        raise Refused(*_NOT_OSM) from None
    if survey.remark is not None:
        said = " ".join("".join(survey.remark).split())
        raise Refused(
            f"the server stopped early and remarked {said[:200]!r}",
            "Give a smaller box, or try again later.",
        )
    if missing := sum(len(ids - survey.present[kind]) for kind, ids in survey.needed.items()):
        raise Refused(
            f"the reply lacks {counted(missing, 'element')} of its buildings",
            "Try again later, or name another server.",
        )
    if not survey.has_buildings:
        raise Refused(
            "there are no buildings in this box",
            "Check its order: west,south,east,north, so longitude comes first.",
        )
    return xml[: survey.first_child] + _NOTICE + xml[survey.first_child :]


class _Survey:
    """One pass over the XML, which builds no tree."""

    def __init__(self) -> None:
        self.started = self.has_buildings = False
        self.first_child = 0
        self.remark: list[str] | None = None
        self.present: dict[str, set[str]] = {"node": set(), "way": set(), "relation": set()}
        self.needed: dict[str, set[str]] = {kind: set() for kind in self.present}
        self.parser = expat.ParserCreate()
        self.parser.StartElementHandler = self._element
        self.parser.StartDoctypeDeclHandler = self._doctype

    def _doctype(self, *_: object) -> None:
        raise Refused(*_NOT_OSM)  # so no entity is ever declared

    def _element(self, name: str, attributes: dict[str, str]) -> None:
        if not self.started:
            if name != "osm":
                raise Refused(*_NOT_OSM)
            self.started = True
            return
        self.first_child = self.first_child or self.parser.CurrentByteIndex
        if name in self.present:
            self.present[name].add(attributes.get("id", ""))
        elif name in ("nd", "member"):
            if (kind := attributes.get("type", "node")) in self.needed:
                self.needed[kind].add(attributes.get("ref", ""))
        elif name == "tag":
            self.has_buildings |= attributes.get("k") in ("building", "building:part")
        elif name == "remark" and self.remark is None:
            self.remark = []
            self.parser.CharacterDataHandler = self.remark.append
