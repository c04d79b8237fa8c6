"""Complete the user's sites with those that beamhop places."""

import itertools
from collections.abc import Collection
from dataclasses import replace

import numpy as np

from beamhop.city.doubts import terrain_warnings
from beamhop.city.model import City
from beamhop.city.site_table import read_sites
from beamhop.city.sites import Sites
from beamhop.design.settings import SiteSettings
from beamhop.design.sites.gateways import choose_gateways
from beamhop.design.sites.mounts import POSITION_DECIMALS, Mounts, mountable
from beamhop.design.sites.relays import roof_relays, wall_relays
from beamhop.design.sites.stations import roof_corners, spread_stations
from beamhop.errors import InputError
from beamhop.radio.profile import Radio
from beamhop.sight.index import WallIndex, index_city
from beamhop.sight.rays import containing_prism


def place_sites(
    city: City, radio: Radio, settings: SiteSettings | None = None, *, ends: Collection[str] = ()
) -> Sites:
    """The sites in `settings.file`, if any, and placed ones for each role that it lacks.

    A search for paths names their `ends`. If the file has them all, only relays are placed.
    """
    settings = settings or SiteSettings()
    sites = _given(city, settings)
    index = index_city(city)
    prisms = np.flatnonzero(mountable(city))

    has_bases = sites.having("station").any() and sites.having("gateway").any()
    if not (has_bases or (ends and sites.rows.keys() >= set(ends))):
        corners = roof_corners(city, index, prisms, settings).clear_of(sites.xyz)
        sites = _with_base_stations(sites, corners, city, index, radio, settings)
    if not sites.having("relay").any():
        rng, bases = np.random.default_rng(settings.seed), sites.xyz
        for mount, scatter in (("wall", wall_relays), ("roof", roof_relays)):
            relays = scatter(city, index, prisms, settings, rng).clear_of(bases)
            sites = _with(sites, relays, "relay", mount, city)

    default_chains = np.select(
        [sites.having("gateway"), sites.having("station")],
        [radio.gateway_rf_chains, radio.station_rf_chains],
    )
    chains = np.where(sites.rf_chains > 0, sites.rf_chains, default_chains)
    return replace(sites, rf_chains=np.where(sites.having("relay"), 1, chains))


def _given(city: City, settings: SiteSettings) -> Sites:
    if settings.file is None:
        return Sites.of([], [], [])
    sites = read_sites(
        settings.file,
        city,
        default_role=settings.default_role,
        default_height_m=settings.default_height_m,
        crs=settings.crs,
        wall_offset_m=settings.wall_offset_m,
    )
    warnings = sites.warnings + terrain_warnings(city, sites.xyz[:, :2], "site")
    return replace(sites, xyz=sites.xyz.round(POSITION_DECIMALS), warnings=warnings)


def _with_base_stations(
    sites: Sites,
    corners: Mounts,
    city: City,
    index: WallIndex,
    radio: Radio,
    settings: SiteSettings,
) -> Sites:
    if not len(corners):
        raise InputError(
            f"{city.record.source}: no building from {settings.min_building_height_m:g} to "
            f"{settings.max_building_height_m:g} m tall has a roof for a base station. Lower "
            "sites.min_building_height_m, or list your gateways and stations in a sites file."
        )
    share = settings.gateway_share
    if sites.having("station").any():
        stations = sites.xyz[sites.having("station")]
        count = max(1, round(len(stations) * share / (1 - share)))
        outdoors = stations[containing_prism(index, stations) < 0]
        chosen = choose_gateways(corners.xyz, outdoors, count, radio, index)
        return _with(sites, corners.take(chosen), "gateway", "roof", city)

    gateways = sites.xyz[sites.having("gateway")]
    bases = spread_stations(corners, index, gateways, settings.station_spacing_m)
    is_gateway = np.zeros(len(bases), dtype=bool)
    if not len(gateways):
        count = max(1, round(len(bases) * share))
        is_gateway[choose_gateways(bases.xyz, bases.xyz, count, radio, index)] = True
    if is_gateway.all():
        raise InputError(
            f"{city.record.source}: there is no room for a station "
            f"{settings.station_spacing_m:g} m from the gateways. Lower sites.station_spacing_m, "
            "or list your stations in a sites file."
        )
    sites = _with(sites, _north_first(bases.take(is_gateway)), "gateway", "roof", city)
    return _with(sites, _north_first(bases.take(~is_gateway)), "station", "roof", city)


def _north_first(mounts: Mounts) -> Mounts:
    """Ids then run down the map."""
    return mounts.take(np.argsort(-mounts.xyz[:, 1], kind="stable"))


def _with(sites: Sites, mounts: Mounts, role: str, mount: str, city: City) -> Sites:
    """`sites` and then `mounts`, named G1, S1, R1 and so on, passing over ids in use."""
    names = (f"{role[0].upper()}{number}" for number in itertools.count(1))
    ids = list(itertools.islice((name for name in names if name not in sites.rows), len(mounts)))
    buildings = city.building_ids[mounts.prisms]
    return sites + Sites.of(ids, role, mounts.xyz, mounts=mount, building_ids=buildings)
