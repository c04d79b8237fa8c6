"""Move the gateways to where they do most for the rate, once the links are known.

The estimate: a gateway can send what its RF chains, its fibre and its first hops allow. Stations
share out among the gateways by the hops to each. A station's time for a gigabit is its gateway's
stations over that capacity, and grows with its own hops. The search lowers the sum of the times'
squares, one gateway at a time and among the cells around it, so its work grows with the city.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra
from scipy.spatial import KDTree

from beamhop.arrays import Bools, Floats, Ints
from beamhop.city.sites import SPARE, Sites
from beamhop.design.paths.graph import LinkGraph
from beamhop.design.sites.roles import fresh_ids, with_chains
from beamhop.radio.profile import Radio

ONE_RELAY_HOPS = 3.5
"""What a path through one relay counts as. A direct link at the top rate counts as 1."""
LONG_PATH_HOPS = 5.0
"""The same for any longer path, before its length."""
HOP_SHARE = 5.0
"""What each hop adds to a station's time, for the airtime that it takes from others."""
RELAYED_FEED = 0.3
"""The part of its rate for which a first hop through a relay counts, since it has to be built."""
SOFTNESS_HOPS = 0.7
"""A gateway that is this much further away takes 1/e as much of a station's traffic."""
_FAR_HOPS = 30.0
_NEIGHBOURS = 6
_CELLS = 8
_TRIED = 100
_SWEEPS = 6


def gateway_choices(sites: Sites, graph: LinkGraph, usable: Bools, radio: Radio) -> list[Sites]:
    """The sites with their gateways moved and, if that differs, with them where they are."""
    moved = choose_by_rate(sites, graph, usable, radio)
    if np.array_equal(moved.having("gateway"), sites.having("gateway")):
        return [moved]
    return [moved, _with_gateways(sites, sites.having("gateway"), radio)]


def choose_by_rate(sites: Sites, graph: LinkGraph, usable: Bools, radio: Radio) -> Sites:
    """The sites with the same number of gateways, better placed. Given gateways stay."""
    may_move = (sites.fallback_roles != "") & usable
    is_gateway = sites.having("gateway") & usable
    is_station = usable & (sites.having("station") | (sites.fallback_roles == "station"))
    if not (may_move & is_gateway).any() or not is_station.any():
        return _with_gateways(sites, sites.having("gateway"), radio)
    rows = np.flatnonzero(may_move | is_gateway | is_station)
    is_relay = usable & sites.having("relay") & (sites.fallback_roles != SPARE)
    bases = _bases(sites, graph, rows, is_station[rows], np.flatnonzero(is_relay), radio)
    gateways = np.flatnonzero(is_gateway[rows])
    for _ in range(_SWEEPS):
        if not _sweep(bases, gateways, may_move[rows]):
            break
    chosen = sites.having("gateway") & ~usable
    chosen[rows[gateways]] = True
    return _with_gateways(sites, chosen, radio)


@dataclass(frozen=True, eq=False)
class _Bases:
    """The stations, and the sites that are or could be gateways."""

    xy: Floats
    is_station: Bools
    hops: sparse.csr_array
    """From each of them to the stations that it can reach without another station."""
    feed_gbps: Floats
    """What each could send as a gateway."""


def _bases(
    sites: Sites, graph: LinkGraph, rows: Ints, is_station: Bools, relays: Ints, radio: Radio
) -> _Bases:
    links = graph.links_from(rows)
    top_gbps = float(links.data.max(initial=1e-9))
    into_stations = sparse.diags_array(is_station.astype(np.float64))
    direct = sparse.csr_array(links[:, rows] @ into_stations)
    to_relays = links[:, relays]
    relayed = sparse.csr_array(to_relays @ to_relays.T @ into_stations).astype(bool)
    relayed = relayed > sparse.eye_array(len(rows), dtype=bool)
    direct.eliminate_zeros()

    xy, stations = graph.xyz[rows, :2], np.flatnonzero(is_station)
    ranks = list(range(1, min(_NEIGHBOURS, len(stations)) + 1))
    away_m, nearest = KDTree(xy[stations]).query(xy, ranks)
    ends = (np.repeat(np.arange(len(rows)), len(ranks)), stations[np.ravel(nearest)])
    long = 1 / (LONG_PATH_HOPS + 2 * np.ravel(away_m) / radio.range_m)
    ease = (direct / top_gbps).maximum(relayed / ONE_RELAY_HOPS)
    hops = sparse.csr_array(ease.maximum(sparse.csr_array((long, ends), direct.shape)))
    hops.data = 1 / hops.data

    # A station that passes traffic on receives for about half of the time.
    first_hops_gbps = (direct.maximum(relayed * (RELAYED_FEED * top_gbps))).sum(axis=1) / 2
    given = sites.given_chains[rows]
    most_gbps = np.where(given > 0, given, radio.gateway_rf_chains) * top_gbps
    feed_gbps = most_gbps * np.tanh((first_hops_gbps + 0.1 * top_gbps) / most_gbps)
    return _Bases(xy, is_station, hops, np.minimum(feed_gbps, sites.fibre_gbps[rows]))


def _sweep(bases: _Bases, gateways: Ints, may_move: Bools) -> bool:
    """Give each gateway one chance to move, in place. Whether any did."""
    homes = dijkstra(bases.hops, indices=gateways, min_only=True, return_predecessors=True)[2]
    slot_of = np.zeros(len(bases.xy), dtype=np.int64)
    slot_of[gateways] = np.arange(len(gateways))
    tree = KDTree(bases.xy[gateways])
    nearest = np.asarray(tree.query(bases.xy)[1])
    cell = np.where(homes >= 0, slot_of[homes.clip(min=0)], nearest)
    members = _grouped(np.flatnonzero(bases.is_station), cell, len(gateways))
    offers = _grouped(np.flatnonzero(may_move), nearest, len(gateways))
    ranks = list(range(1, min(_CELLS, len(gateways)) + 1))
    moved = False
    for slot in np.flatnonzero(may_move[gateways]).tolist():
        around = np.union1d(tree.query(tree.data[slot], ranks)[1], [slot])
        stations = np.concatenate([members[other] for other in around])
        tried = np.setdiff1d(np.concatenate([offers[other] for other in around]), gateways)
        away_m = np.linalg.norm(bases.xy[tried] - bases.xy[gateways[slot]], axis=1)
        tried = np.r_[gateways[slot], tried[np.argsort(away_m, kind="stable")[:_TRIED]]]
        times = _squared_times(bases, stations, gateways[around[around != slot]], tried)
        if times.min() < times[0] * (1 - 1e-3):
            gateways[slot], moved = tried[times.argmin()], True
    return moved


def _grouped(items: Ints, group: Ints, count: int) -> list[Ints]:
    items = items[np.argsort(group[items], kind="stable")]
    return np.split(items, np.searchsorted(group[items], np.arange(1, count)))


def _squared_times(bases: _Bases, stations: Ints, others: Ints, tried: Ints) -> Floats:
    """(tried,) The estimate for `stations`, with each of `tried` as a gateway beside `others`."""
    sources = np.r_[others, tried]
    window = np.union1d(stations, sources)
    hops = dijkstra(bases.hops[window][:, window], indices=np.searchsorted(window, sources))
    hops = hops[:, np.searchsorted(window, stations)].clip(max=_FAR_HOPS)
    teams = np.column_stack(
        [np.tile(np.arange(len(others)), (len(tried), 1)), np.arange(len(others), len(sources))]
    )
    hops, feed_gbps = hops[teams], bases.feed_gbps[sources[teams]][:, :, None]
    shares = feed_gbps * np.exp(-hops / SOFTNESS_HOPS)  # (tried, gateways, stations)
    shares *= (hops > 0).all(axis=1, keepdims=True) / shares.sum(axis=1, keepdims=True)
    seconds = shares.sum(axis=2, keepdims=True) / feed_gbps * (1 + HOP_SHARE * hops)
    return np.asarray(((shares * seconds).sum(axis=1) ** 2).sum(axis=1))


def _with_gateways(sites: Sites, is_gateway: Bools, radio: Radio) -> Sites:
    """Final roles, with the ids and RF chains that go with them. Spare roofs are put aside."""
    is_open = sites.fallback_roles != ""
    is_spare = (sites.fallback_roles == SPARE) & ~is_gateway
    roles = np.where(is_gateway, "gateway", np.where(is_open, sites.fallback_roles, sites.roles))
    roles[is_spare] = "relay"
    ids = sites.ids.copy()
    placed = np.flatnonzero(is_open & (sites.mounts == "roof") & ~sites.existing)
    if (roles != sites.roles).any() and len(placed):
        taken = set(np.delete(ids, placed))
        placed = placed[np.argsort(-sites.xyz[placed, 1], kind="stable")]  # ids run down the map
        for role, initial in (("gateway", "G"), ("station", "S"), ("relay", "spare")):
            for row, name in zip(
                placed[roles[placed] == role], fresh_ids(initial, taken), strict=False
            ):
                ids[row] = name
    chosen = replace(sites, ids=ids, roles=roles, excluded=sites.excluded | is_spare)
    return with_chains(chosen, radio) if is_open.any() else sites
