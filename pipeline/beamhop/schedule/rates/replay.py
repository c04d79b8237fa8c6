"""Check a rate schedule against its network. It shares no code with the solvers."""

import math
import reprlib
from collections import Counter
from collections.abc import Iterator, Mapping
from fractions import Fraction
from typing import Any, TypeGuard

from beamhop.schedule.network import Link, Network
from beamhop.schedule.rates.replay_flow import Pipes

_RATE_TOLERANCE = 1e-6
"""The share by which a stated rate may be off, so that a schedule survives being rounded."""
_FRAME_TOLERANCE = 1e-7


def replay_schedule(network: Network, schedule: Mapping[str, Any]) -> list[str]:
    """A message for each fault of `schedule`, which is in the JSON form; none if it holds.

    What the slots can carry is found here by maximum flow. Slots are counted from 1.
    """
    if not isinstance(schedule, Mapping) or not isinstance(schedule.get("slots"), list | tuple):
        return ['the schedule has no list of "slots"']
    replay = _Replay(network)
    faults = list(replay.play(schedule["slots"]))
    claims = {}
    for key in ("min_rate_gbps", "total_rate_gbps", "upper_bound_gbps"):
        if _is_amount(schedule.get(key)):
            claims[key] = schedule[key]
        else:
            faults.append(_no_amount(key, schedule.get(key)))
    faults += replay.check_headline(claims)
    faults += replay.check_details(schedule, claims)
    return faults


class _Replay:
    def __init__(self, network: Network) -> None:
        self.network = network
        self.half_duplex = network.duplex == "half"
        self.nodes = {node.id: node for node in network.nodes}
        self.links = {link.id: link for link in network.links}
        self.rivals: dict[str, dict[str, None]] = {link: {} for link in self.links}
        for pair in network.conflicts:
            self.rivals[min(pair)][max(pair)] = None
        self.capacity_gbps = dict.fromkeys(self.links, 0.0)
        self.stations = [node.id for node in network.nodes if node.role == "station"]
        at_best = {link.id: _gbps(link, 1) for link in network.links}
        reached = Pipes(network, at_best).reached()
        self.weights = {s: self.nodes[s].weight for s in self.stations if s in reached}

    def play(self, slots: list[Any] | tuple[Any, ...]) -> Iterator[str]:
        """Check each slot, and add up what it gives each link."""
        frame = 0.0
        for number, slot in enumerate(slots, start=1):
            if not isinstance(slot, Mapping) or not isinstance(slot.get("links"), Mapping):
                yield f'slot {number} has no "links" that maps link ids to streams'
                continue
            share = slot.get("share")
            if not _is_amount(share):
                yield _no_amount(f"slot {number}: share", share)
                share = 0.0
            frame += share
            active = {}
            for link, streams in slot["links"].items():
                if link not in self.links:
                    yield f'slot {number}: link "{link}" is not in the network'
                elif not _is_amount(streams) or streams % 1:
                    yield f'slot {number}: link "{link}" has {streams!r} streams, not a count'
                elif streams:
                    active[link] = int(streams)
                    self.capacity_gbps[link] += share * _gbps(self.links[link], int(streams))
            yield from (f"slot {number}: {fault}" for fault in self._check_slot(active))
        if frame > 1 + _FRAME_TOLERANCE:
            yield f"the slots' shares sum to {frame:.9g}, more than the whole frame"

    def _check_slot(self, active: Mapping[str, int]) -> Iterator[str]:
        chains: Counter[str] = Counter()
        sends, receives = {}, {}
        for name, streams in active.items():
            link = self.links[name]
            chains[link.source] += streams
            chains[link.target] += streams
            sends[link.source] = receives[link.target] = name
            if isinstance(link.capacity_gbps, tuple) and streams > len(link.capacity_gbps):
                yield f'link "{name}" has {streams} streams but allows {len(link.capacity_gbps)}'
            for rival in self.rivals[name]:
                if rival in active:
                    yield f'links "{name}" and "{rival}" are in conflict'
        for node, used in chains.items():
            if used > self.nodes[node].rf_chains:
                yield f'node "{node}" needs {used} RF chains but has {self.nodes[node].rf_chains}'
            if self.half_duplex and node in sends and node in receives:
                yield (
                    f'node "{node}" is half duplex but sends on "{sends[node]}" '
                    f'while it receives on "{receives[node]}"'
                )

    def check_headline(self, claims: Mapping[str, float]) -> Iterator[str]:
        """The minimum, the total and the bound.

        A flow that meets the minimum can grow to a maximum flow with no station losing, so the
        two rates can be checked apart.
        """
        pipes = Pipes(self.network, self.capacity_gbps)
        level, weakest = pipes.max_min(self.weights)
        stated = claims.get("min_rate_gbps", 0.0)
        if _exceeds(stated, level):
            whom = f" to {_listed(weakest)}" if weakest else ""
            yield (
                f"min_rate_gbps is overstated: {stated:.9g}, but the slots carry {level:.9g}{whom}"
            )
        total, _ = pipes.deliver(dict.fromkeys(self.weights))
        if _exceeds(claims.get("total_rate_gbps", 0.0), total):
            yield (
                f"total_rate_gbps is overstated: {claims['total_rate_gbps']:.9g}, "
                f"but the slots carry {total:.9g}"
            )
        bound = claims.get("upper_bound_gbps", math.inf)
        if _exceeds(max(stated, level), bound):
            yield f"upper_bound_gbps is {bound:.9g}, below the rate of {max(stated, level):.9g}"

    def check_details(
        self, schedule: Mapping[str, Any], claims: Mapping[str, float]
    ) -> Iterator[str]:
        """The keys that a schedule need not have."""
        faults: list[str] = []
        rates = _table(schedule, "station_rates_gbps", "station", self.stations, faults)
        loads = _table(schedule, "link_loads_gbps", "link", list(self.links), faults)
        yield from faults
        if rates is not None:
            yield from self._check_rates(rates, claims)
        if loads is not None:
            promised = {s: w * claims.get("min_rate_gbps", 0.0) for s, w in self.weights.items()}
            yield from self._check_loads(loads, promised if rates is None else rates)
        cut_off = [station for station in self.stations if station not in self.weights]
        listed = schedule.get("unreachable", cut_off)
        if not isinstance(listed, list | tuple):
            yield '"unreachable" is not a list of station ids'
            return
        for station in listed:
            if station not in cut_off:
                yield f'"{station}" is listed as unreachable, but is no station that is cut off'
        for station in cut_off:
            if station not in listed:
                yield f'no gateway reaches station "{station}", but "unreachable" leaves it out'

    def _check_rates(
        self, rates: Mapping[str, float], claims: Mapping[str, float]
    ) -> Iterator[str]:
        for station, weight in self.weights.items():
            if _exceeds(weight * claims.get("min_rate_gbps", 0.0), rates[station]):
                yield (
                    f'station "{station}" is stated to get {rates[station]:.9g} Gb/s, '
                    "less than its weight times min_rate_gbps"
                )
        total = sum(rates.values())
        if _exceeds(claims.get("total_rate_gbps", 0.0), total):
            yield f"total_rate_gbps is more than the stations' rates, which sum to {total:.9g}"
        wanted = {s: Fraction(rate * (1 - _RATE_TOLERANCE)) for s, rate in rates.items() if rate}
        if short := Pipes(self.network, self.capacity_gbps).deliver(wanted)[1]:
            yield f"station_rates_gbps is overstated: the slots carry less to {_listed(short)}"

    def _check_loads(self, loads: Mapping[str, float], rates: Mapping[str, float]) -> Iterator[str]:
        gets, gives = dict.fromkeys(self.nodes, 0.0), dict.fromkeys(self.nodes, 0.0)
        for name, load in loads.items():
            gets[self.links[name].target] += load
            gives[self.links[name].source] += load
            if _exceeds(load, self.capacity_gbps[name]):
                yield (
                    f'the load of link "{name}" is overstated: {load:.9g} Gb/s, '
                    f"but the slots carry {self.capacity_gbps[name]:.9g}"
                )
        for name, node in self.nodes.items():
            if node.role == "gateway":
                continue
            if gives[name] and not node.can_relay:
                yield f'node "{name}" cannot relay, but its links carry {gives[name]:.9g} Gb/s on'
            needs = gives[name] + rates.get(name, 0.0)
            if _exceeds(needs, gets[name]):
                yield (
                    f'node "{name}" keeps and forwards {needs:.9g} Gb/s, '
                    f"but its links' loads bring {gets[name]:.9g}"
                )


def _table(
    schedule: Mapping[str, Any], key: str, kind: str, names: list[str], faults: list[str]
) -> dict[str, float] | None:
    """The amount that `key` gives each of `names`, or 0. What is malformed goes to `faults`."""
    if key not in schedule:
        return None
    if not isinstance(schedule[key], Mapping):
        faults.append(f'"{key}" does not map {kind} ids to rates')
        return None
    table = dict.fromkeys(names, 0.0)
    for name, value in schedule[key].items():
        if name not in table:
            faults.append(f'{key}: "{name}" is no {kind} of the network')
        elif _is_amount(value):
            table[name] = value
        else:
            faults.append(_no_amount(f'{key}: {kind} "{name}"', value))
    return table


def _gbps(link: Link, streams: int) -> float:
    capacity = link.capacity_gbps
    return sum(capacity[:streams]) if isinstance(capacity, tuple) else capacity * streams


def _is_amount(value: Any) -> TypeGuard[float]:
    return isinstance(value, int | float) and not isinstance(value, bool) and 0 <= value < 1e100


def _no_amount(what: str, value: Any) -> str:
    found = "missing" if value is None else reprlib.repr(value)
    return f"{what} is {found}; it must be a finite number, 0 or more"


def _exceeds(stated: float, true: float) -> bool:
    return stated * (1 - _RATE_TOLERANCE) > true


def _listed(stations: list[str]) -> str:
    names = ", ".join(f'"{station}"' for station in stations[:8])
    more = f" and {len(stations) - 8} more" if len(stations) > 8 else ""
    return f"station{'s' * (len(stations) > 1)} {names}{more}"
