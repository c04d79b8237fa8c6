"""The plan as one web page that needs no network.

folium sets up the Leaflet map. The plan travels beside it as JSON, and page/map.js draws it.
Users' text is only ever inside that JSON, and reaches the screen as text nodes, never as HTML.
"""

import json
import re
from importlib.resources import files
from pathlib import Path
from typing import Any

import folium
import numpy as np
import shapely
from branca.element import Element, Figure
from xstatic.pkg import leaflet

from beamhop.city.crs import to_lonlat
from beamhop.city.model import City
from beamhop.report.record import PlanRecord

_STEPS_PER_DEGREE = 1_000_000
"""Outlines are drawn to about 10 cm."""
_SIMPLIFY_M = 0.1


class _Verbatim(Element):
    """Text that folium must not read as a Jinja template."""

    def __init__(self, text: str) -> None:
        super().__init__()
        self._text = text

    def render(self, **kwargs: Any) -> str:
        return self._text


def plan_map(record: PlanRecord, city: City) -> str:
    """The text of map.html."""
    view = folium.Map(tiles=None, prefer_canvas=True, zoom_snap=0.25, maxZoom=21, font_size="14px")
    view._id = "plan"  # It names the script's variable, and is random unless set.
    view.default_js, view.default_css, view.glyphicons_css = [], [], ""
    page = Figure(title="Backhaul plan")
    page.add_child(view)
    page.header.add_child(_Verbatim(f"<style>{_leaflet('leaflet.css')}</style>"))
    page.header.add_child(_Verbatim(f"<script>{_leaflet('leaflet.js')}</script>"))
    page.render()  # folium adds its own parts now, so that ours come after them.

    data = _inert_json({"plan": record.to_dict(), "buildings": _buildings(city)})
    page.header.add_child(_Verbatim(_asset("head.html")))
    page.header.add_child(_Verbatim(f"<style>{_asset('map.css')}</style>"))
    page.html.add_child(_Verbatim(_asset("panel.html")))
    page.html.add_child(_Verbatim(f'<script type="application/json" id="data">{data}</script>'))
    for name in ("text.js", "layers.js", "popups.js", "panel.js", "map.js"):
        page.script.add_child(_Verbatim(_asset(name)))
    return page.render().replace("<html>", '<html lang="en">', 1)


def _asset(name: str) -> str:
    return (files("beamhop.report") / "page" / name).read_text(encoding="utf-8")


def _leaflet(name: str) -> str:
    """One of Leaflet's files, without its references to others."""
    text = Path(leaflet.BASE_DIR, name).read_text(encoding="utf-8")
    return re.sub(r"//# sourceMappingURL=\S*|background-image: url\(images/[^)]*\);", "", text)


def _inert_json(data: Any) -> str:
    """JSON that cannot end its script element or open a comment in it."""
    return json.dumps(data, separators=(",", ":")).replace("<", "\\u003c")


def _buildings(city: City) -> dict[str, Any]:
    """The prisms, lowest first, as columns. A ring is a flat list of steps in lon and lat."""
    order = np.argsort(city.top_m, kind="stable")
    outlines = shapely.simplify(city.footprints[order], _SIMPLIFY_M)
    rings, ring_owners = shapely.get_rings(outlines, return_index=True)
    xy, point_owners = shapely.get_coordinates(rings, return_index=True)
    points = np.rint(to_lonlat(city.crs, xy) * _STEPS_PER_DEGREE).astype(np.int64)
    opens = np.diff(point_owners, append=-1) == 0  # All but the point that closes each ring.
    steps = np.diff(points[opens], axis=0, prepend=[[0, 0]]).ravel().tolist()
    ends = 2 * np.cumsum(shapely.get_num_coordinates(rings) - 1)
    polygons: list[list[list[int]]] = [[] for _ in order]
    for owner, start, end in zip(ring_owners, [0, *ends], ends, strict=False):
        polygons[owner].append(steps[start:end])
    return {
        "steps_per_degree": _STEPS_PER_DEGREE,
        "polygons": polygons,
        "id": city.building_ids[order].tolist(),
        "top_m": city.height_m[order].round(1).tolist(),
        "estimated": city.estimated[order].astype(int).tolist(),
    }
