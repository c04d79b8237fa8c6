"""Turn a solver's patterns and flows into a schedule that holds exactly as it is written."""

import graphlib
import itertools
import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy import sparse

from beamhop.arrays import Floats, Ints
from beamhop.errors import SolverError
from beamhop.schedule.network import Network
from beamhop.schedule.rates.graph import Graph
from beamhop.schedule.rates.pattern import Pattern, rate_matrix
from beamhop.schedule.rates.program import TOLERANCE, Program
from beamhop.schedule.rates.result import RateSchedule, Slot
from beamhop.schedule.rates.routes import split_routes

_NOISE = 1e-13
_TICKS = 2**53
"""Shares are whole ticks of the frame, so that they add up without a rounding error."""


def empty_schedule(network: Network) -> RateSchedule:
    """The schedule of a network in which no station can be reached."""
    stations = tuple(node.id for node in network.nodes if node.role == "station")
    return RateSchedule(
        min_rate_gbps=0.0,
        total_rate_gbps=0.0,
        upper_bound_gbps=0.0,
        slots=(),
        station_rates_gbps=dict.fromkeys(stations, 0.0),
        link_loads_gbps={link.id: 0.0 for link in network.links},
        routes=dict.fromkeys(stations, ()),
        unreachable=stations,
    )


def assemble_schedule(
    network: Network,
    graph: Graph,
    patterns: Sequence[Pattern],
    shares: Floats,
    loads: Floats,
    *,
    bound: float,
    save_airtime: bool = False,
    frame_slots: int | None = None,
) -> RateSchedule:
    """Every rate is worked out afresh from the final slots, so no solver tolerance inflates it.

    `loads` and `bound`, which limits the minimum rate, are in the graph's unit. With
    `save_airtime`, no link is active for longer than its load needs. With `frame_slots`, the
    shares are whole numbers of so many equal slots, and stay so.
    """
    loads, order = _without_cycles(graph, np.where(loads > _NOISE, loads, 0.0))
    shares = np.where(shares > _NOISE, shares, 0.0)
    if save_airtime:
        patterns, shares = _without_idling(patterns, shares, loads, frame_slots)
    supply = rate_matrix(patterns, len(loads))
    if not frame_slots and np.count_nonzero(shares) > np.count_nonzero(~graph.is_gateway) + 1:
        costs = np.array([p.streams.sum() if save_airtime else 1.0 for p in patterns], dtype=float)
        shares, loads = _fewer_slots(graph, supply, shares, loads, costs)
    shares = _whole_ticks(shares)
    loads = _conserved(graph, loads, supply @ shares, order) * graph.unit_gbps

    rates = (graph.gains @ loads)[graph.stations].clip(min=0)
    served = {
        network.nodes[n].id: rate for n, rate in zip(graph.stations, rates.tolist(), strict=True)
    }
    min_rate_gbps = float((rates / graph.weights[graph.stations]).min())
    blank = empty_schedule(network)
    slots = _slots(graph, patterns, shares, loads)
    if frame_slots:
        slots = tuple(replace(s, share=round(s.share * frame_slots) / frame_slots) for s in slots)
    return RateSchedule(
        min_rate_gbps=min_rate_gbps,
        total_rate_gbps=math.fsum(rates),
        upper_bound_gbps=max(float(bound * graph.unit_gbps), min_rate_gbps),
        slots=slots,
        station_rates_gbps={**blank.station_rates_gbps, **served},
        link_loads_gbps={
            **blank.link_loads_gbps,
            **dict(zip(graph.link_ids, loads.tolist(), strict=True)),
        },
        routes={
            **blank.routes,
            **dict(zip(served, split_routes(graph, loads, rates), strict=True)),
        },
        unreachable=tuple(station for station in blank.unreachable if station not in served),
    )


def _without_cycles(graph: Graph, loads: Floats) -> tuple[Floats, list[int]]:
    """The same rates with no flow round a cycle, and the loaded nodes from upstream down."""
    loads = loads.copy()
    while True:
        senders: dict[int, dict[int, int]] = {}
        for link in np.flatnonzero(loads).tolist():
            senders.setdefault(int(graph.target[link]), {})[int(graph.source[link])] = link
        try:
            return loads, list(graphlib.TopologicalSorter(senders).static_order())
        except graphlib.CycleError as error:
            cycle = [senders[head][tail] for tail, head in itertools.pairwise(error.args[1])]
            loads[cycle] -= loads[cycle].min()


def _without_idling(
    patterns: Sequence[Pattern], shares: Floats, loads: Floats, frame_slots: int | None
) -> tuple[list[Pattern], Floats]:
    """Switch each link off once it has carried its load. That splits at most one slot a link."""
    left = loads.copy()
    parts: list[Pattern] = []
    lengths: list[float] = []
    for pattern, share in zip(patterns, shares.tolist(), strict=True):
        needed = (left[pattern.links] / pattern.rates).clip(0, share)
        if frame_slots:
            needed = np.ceil(needed * frame_slots * (1 - TOLERANCE) - TOLERANCE) / frame_slots
        left[pattern.links] -= needed * pattern.rates
        start = 0.0
        for end in np.unique(needed).tolist():
            if end - start > _NOISE:
                on = needed >= end
                parts.append(Pattern(pattern.links[on], pattern.streams[on], pattern.rates[on]))
                lengths.append(end - start)
                start = end
    return parts, np.array(lengths)


def _fewer_slots(
    graph: Graph, supply: sparse.csc_array, shares: Floats, loads: Floats, costs: Floats
) -> tuple[Floats, Floats]:
    """The same rates from no more slots than nodes (Yuan et al. 2018, section V-B).

    With each link filled to the same degree whenever it is active, a slot is a column of the
    node-matching matrix, and a basic solution has no more columns than that has rows. Of those
    that fit the frame, it takes one with the least sum of shares times `costs`.
    """
    used = np.flatnonzero(shares)
    capacity = supply @ shares
    filled = np.divide(loads, capacity, out=np.zeros_like(loads), where=capacity > 0).clip(max=1)
    carried = sparse.diags_array(filled) @ supply[:, used]
    node_rates = graph.gains[np.flatnonzero(~graph.is_gateway)] @ carried
    wanted = node_rates @ shares[used]
    program = Program()
    columns = program.add_variables(len(used), value=-costs[used])
    program.add_rows(node_rates, columns, lower=wanted, upper=wanted)
    frame = max(shares.sum(), 1.0) + TOLERANCE
    program.add_rows(sparse.csr_array(np.ones((1, len(used)))), columns, upper=frame)
    if not program.solve():
        raise SolverError("the schedule's slots could not be merged. Please report this network.")
    fewer = np.zeros_like(shares)
    fewer[used] = program.solution
    return fewer, carried @ fewer[used]


def _whole_ticks(shares: Floats) -> Floats:
    ticks = np.rint(shares / max(shares.sum(), 1.0) * _TICKS).astype(np.int64)
    ticks[ticks.argmax()] -= max(int(ticks.sum()) - _TICKS, 0)
    whole: Floats = ticks / _TICKS
    return whole


def _conserved(graph: Graph, loads: Floats, capacity: Floats, order: list[int]) -> Floats:
    """Scale loads down until they fit, no node sends what it lacks, and no relay keeps any."""
    kept = np.where(graph.weights > 0, graph.gains @ loads, 0.0).clip(min=0)
    loads = np.minimum(loads, capacity)
    gains = graph.gains
    junctions: list[tuple[int, Ints, Ints]] = []
    for node in order:
        row = slice(gains.indptr[node], gains.indptr[node + 1])
        links, enters = gains.indices[row], gains.data[row] > 0
        if not graph.is_gateway[node]:
            junctions.append((node, links[enters], links[~enters]))
    for node, entering, leaving in junctions:
        has, needs = loads[entering].sum(), loads[leaving].sum() + kept[node]
        if needs > has:
            loads[leaving] *= has / needs
    for node, entering, leaving in reversed(junctions):
        has, needs = loads[entering].sum(), loads[leaving].sum()
        if has > needs and not graph.weights[node]:
            loads[entering] *= needs / has
    return loads


def _slots(
    graph: Graph, patterns: Sequence[Pattern], shares: Floats, loads: Floats
) -> tuple[Slot, ...]:
    """The patterns without their idle links, longest first. Those that became equal are merged."""
    merged: dict[tuple[tuple[int, int], ...], float] = {}
    for pattern, share in zip(patterns, shares.tolist(), strict=True):
        busy = loads[pattern.links] > 0
        if share and busy.any():
            key = tuple(
                zip(pattern.links[busy].tolist(), pattern.streams[busy].tolist(), strict=True)
            )
            merged[key] = merged.get(key, 0.0) + share
    return tuple(
        Slot(share=share, links={graph.link_ids[link]: streams for link, streams in key})
        for key, share in sorted(merged.items(), key=lambda item: (-item[1], item[0]))
    )
