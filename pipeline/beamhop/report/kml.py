"""The plan as KML, for Google Earth."""

import html
import re
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from beamhop.report.record import PlanRecord, SiteEntry
from beamhop.report.tables import Row, link_rows, site_rows

_FOLDERS = {
    # kind: the folder's name, and its colour in KML's order: alpha, blue, green, red
    "gateway": ("Gateways", "ff009fe6"),
    "station": ("Stations", "ffe9b456"),
    "relay": ("Relays", "ffffffff"),
    "unserved": ("Unserved", "ff1c1cc8"),
    "link": ("Links", "ff42e4f0"),
}
_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")


def plan_kml(record: PlanRecord) -> bytes:
    """Sites on their masts, and links as straight lines between the antennas."""
    root = Element("kml", xmlns="http://www.opengis.net/kml/2.2")
    document = SubElement(root, "Document")
    _add(document, "name", "Backhaul plan")
    # Google Earth reads a description as HTML, once the XML has been decoded.
    _add(document, "description", html.escape(record.city.credit))
    for kind, (_, colour) in _FOLDERS.items():
        style = SubElement(document, "Style", id=kind)
        _add(SubElement(style, "IconStyle"), "color", colour)
        line = SubElement(style, "LineStyle")
        _add(line, "color", colour)
        _add(line, "width", "3" if kind == "link" else "1")

    placemarks: dict[str, list[Element]] = {kind: [] for kind in _FOLDERS}
    for site, row in zip(record.sites, site_rows(record), strict=True):
        kind = "unserved" if site.id in record.reasons else site.role
        placemarks[kind].append(_placemark(kind, row, [site]))
    for row in link_rows(record):
        ends = [record.site[row["from"]], record.site[row["to"]]]
        placemarks["link"].append(_placemark("link", row, ends))
    for kind, (name, _) in _FOLDERS.items():
        if placemarks[kind]:
            folder = SubElement(document, "Folder")
            _add(folder, "name", name)
            folder.extend(placemarks[kind])
    indent(root)
    return bytes(tostring(root, encoding="utf-8", xml_declaration=True))


def _placemark(kind: str, row: Row, sites: list[SiteEntry]) -> Element:
    placemark = Element("Placemark")
    _add(placemark, "name", row["id"])
    values = {name: str(value) for name, value in row.items() if value not in ("", None)}
    # The balloon shows the description. Without one it would show the data below as HTML.
    lines = (html.escape(f"{name}: {value}") for name, value in values.items())
    _add(placemark, "description", "<br>".join(lines))
    _add(placemark, "styleUrl", f"#{kind}")
    data = SubElement(placemark, "ExtendedData")
    for name, value in values.items():
        _add(SubElement(data, "Data", name=_legal(name)), "value", value)

    geometry = SubElement(placemark, "Point" if len(sites) == 1 else "LineString")
    if len(sites) == 1:
        _add(geometry, "extrude", "1")
    # The plan's z may be flat or in any datum, so "absolute" could bury the links.
    _add(geometry, "altitudeMode", "relativeToGround")
    _add(geometry, "coordinates", " ".join(f"{s.lon:.9f},{s.lat:.9f},{s.height_m}" for s in sites))
    return placemark


def _add(parent: Element, tag: str, text: str) -> None:
    SubElement(parent, tag).text = _legal(text)


def _legal(text: str) -> str:
    return _NOT_IN_XML.sub("\ufffd", text)
