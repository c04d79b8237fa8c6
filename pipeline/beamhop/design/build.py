"""Design the mesh that joins every station to a gateway."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Literal

import numpy as np

from beamhop.arrays import Ints
from beamhop.city.model import City
from beamhop.city.sites import Sites
from beamhop.design.growth import connect, reached, strengthen
from beamhop.design.interference import conflicting_pairs
from beamhop.design.mesh import Mesh, Unserved, link_ends
from beamhop.design.paths.graph import LinkGraph, link_graph
from beamhop.design.routes import RouteFinder
from beamhop.design.settings import DesignSettings
from beamhop.errors import InputError
from beamhop.radio.profile import Radio
from beamhop.schedule.network import Link
from beamhop.sight.graph import SightGraph
from beamhop.sight.index import WallIndex, index_city
from beamhop.sight.rays import containing_prism


def design_mesh(
    city: City,
    sites: Sites,
    sight: SightGraph,
    radio: Radio,
    settings: DesignSettings | None = None,
    duplex: Literal["half", "full"] = "half",
) -> Mesh:
    """Join the stations to the gateways by direct links and relay paths.

    A relay belongs to one path. A station that cannot be joined is listed with the reason.
    """
    settings = settings or DesignSettings()
    index = index_city(city)
    graph = link_graph(sight, radio, index)
    inside, holder = containing_prism(index, sites.xyz), _holders(sites)
    ground_m = city.ground_at(sites.xyz)
    canopy_m = ground_m if city.surface is None else city.surface.at(sites.xyz)
    cover_m = np.maximum(ground_m, canopy_m) - sites.xyz[:, 2]
    usable = (inside < 0) & (cover_m <= 0) & (holder == np.arange(len(sites)))

    def why_unserved(site: int) -> str:
        if inside[site] >= 0:
            depth_m = city.top_m[inside[site]] - sites.xyz[site, 2]
            building = city.building_ids[inside[site]]
            if not city.mountable[inside[site]]:
                return f"inside clutter {building}, {depth_m:.1f} m under its top"
            return f"inside building {building}, {depth_m:.1f} m under its roof"
        if cover_m[site] > 0:
            cover = "top of the surface raster" if canopy_m[site] > ground_m[site] else "ground"
            return f"{cover_m[site]:.1f} m under the {cover}"
        if holder[site] != site:
            return f"at the very position of {sites.ids[holder[site]]}; move it or remove it"
        return _why_cut_off(site, sight, graph, radio, settings)

    gateways = np.flatnonzero(sites.having("gateway") & usable)
    if not len(gateways):
        rows = np.flatnonzero(sites.having("gateway"))[:3]
        reasons = "".join(f" {sites.ids[row]} is {why_unserved(row)}." for row in rows)
        raise InputError(f"No gateway can be used.{reasons} Move one into the open, or raise it.")

    finder = RouteFinder(graph, sites.having("relay") & usable, settings.max_hops)
    routes = connect(finder, gateways, np.flatnonzero(sites.having("station") & usable))
    routes = strengthen(finder, routes, gateways, sites.rf_chains)

    hops = [hop for route in routes for hop in pairwise(route.sites)]
    capacity_gbps = [rate for route in routes for rate in route.capacity_gbps]
    links = tuple(
        Link(id=f"{a}>{b}", source=a, target=b, capacity_gbps=rate)
        for (a, b), rate in zip((sites.ids[list(hop)] for hop in hops), capacity_gbps, strict=True)
    )

    bases = np.flatnonzero(~sites.having("relay"))
    relays = np.array([relay for route in routes for relay in route.relays], dtype=np.int64)
    return Mesh(
        sites=sites.take(np.concatenate([bases, np.sort(relays)])),
        links=links,
        paths=tuple(tuple(sites.ids[list(route.sites)]) for route in routes if route.relays),
        conflicts=_conflicts(index, sites, links, radio, duplex),
        unserved=tuple(
            Unserved(sites.ids[row], why_unserved(row))
            for row in np.setdiff1d(bases, reached(routes, gateways))
        ),
        duplex=duplex,
    )


def both_ways(mesh: Mesh, city: City, radio: Radio) -> Mesh:
    """The mesh with each hop in both directions, for uplink. It needs no further hardware."""
    hops = {(link.source, link.target) for link in mesh.links}
    links = mesh.links + tuple(
        link.model_copy(
            update={
                "id": f"{link.target}>{link.source}",
                "source": link.target,
                "target": link.source,
            }
        )
        for link in mesh.links
        if (link.target, link.source) not in hops
    )
    conflicts = _conflicts(index_city(city), mesh.sites, links, radio, mesh.duplex)
    return replace(mesh, links=links, conflicts=conflicts, two_way=True)


def _conflicts(
    index: WallIndex, sites: Sites, links: Sequence[Link], radio: Radio, duplex: str
) -> tuple[tuple[str, str], ...]:
    pairs = conflicting_pairs(
        index, *link_ends(sites, links), radio.beamwidth_deg, full_duplex=duplex == "full"
    )
    return tuple((links[a].id, links[b].id) for a, b in pairs)


def _holders(sites: Sites) -> Ints:
    """For each site, the one that gets its position: a gateway before a station before a relay."""
    order = np.lexsort((sites.having("station"), sites.having("relay")))
    _, first, group = np.unique(sites.xyz[order], axis=0, return_index=True, return_inverse=True)
    holders = np.empty_like(order)
    holders[order] = order[first[group.ravel()]]
    return holders


def _why_cut_off(
    site: int, sight: SightGraph, graph: LinkGraph, radio: Radio, settings: DesignSettings
) -> str:
    if not len(sight.seen_from(site)):
        return f"sees no other site within {sight.range_m:g} m"
    if graph.indptr[site] == graph.indptr[site + 1]:
        return (
            "every site that it sees is too far for the radio, or needs more than "
            f"{radio.max_tilt_deg:g}° of tilt"
        )
    return (
        f"no path of at most {settings.max_hops} hops through free relays reaches it from a "
        "served base station"
    )
