"""A rate schedule, whichever method made it."""

import math
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from typing import Any

from beamhop.schedule.rates.settings import GoalName, MethodName


@dataclass(frozen=True, kw_only=True)
class Slot:
    """A part of the frame in which the same links are active."""

    share: float
    """Of the frame."""
    links: Mapping[str, int]
    """The number of streams of each active link."""


@dataclass(frozen=True, kw_only=True)
class Route:
    """One of the ways that a station's traffic takes."""

    links: tuple[str, ...]
    """In the order of travel, between a gateway and the station."""
    rate_gbps: float


@dataclass(frozen=True, kw_only=True)
class Rounding:
    """What it cost to make every share a whole number of equal slots."""

    frame_slots: int
    min_rate_loss: float
    """The share of the minimum rate that was lost. It is negative for a gain."""
    total_rate_loss: float
    """The same for the total."""


@dataclass(frozen=True, kw_only=True)
class RateSchedule:
    """Slots that give each reachable station at least its weight times `min_rate_gbps`."""

    min_rate_gbps: float
    total_rate_gbps: float
    upper_bound_gbps: float
    """No schedule has a higher `min_rate_gbps`."""
    slots: tuple[Slot, ...]
    station_rates_gbps: Mapping[str, float]
    """Every station's rate, in the network's order; 0 for an unreachable one."""
    link_loads_gbps: Mapping[str, float]
    """Every link's flow, downlink and uplink together, in the network's order; 0 if unused."""
    unreachable: tuple[str, ...]
    """The stations that no gateway reaches, and the `unanswered`. The minimum leaves them out."""
    proven_ratio: float | None = None
    """An approximation's guarantee: the share of the optimal minimum that its theorem promises."""
    method: MethodName = "optimal"
    goal: GoalName = "max-min"
    proven: bool = False
    """Whether every objective of the goal is shown to be at its optimum."""
    bottleneck: Mapping[str, float] = field(default_factory=dict)
    """The links that limit the goal and their shares, largest first."""
    routes: Mapping[str, tuple[Route, ...]] = field(default_factory=dict)
    """Every station's routes, largest first. They add up to its rate and to the downlink loads."""
    rounding: Rounding | None = None
    """Set where the schedule was rounded to a frame of equal slots."""
    uplink_ratio: float = 0.0
    """Each reachable station can send this times its weight times `min_rate_gbps`."""
    uplink_rates_gbps: Mapping[str, float] = field(default_factory=dict)
    """What every station sends. Like the next two, it is empty without uplink."""
    uplink_loads_gbps: Mapping[str, float] = field(default_factory=dict)
    """The uplink's part of every link's load."""
    uplink_routes: Mapping[str, tuple[Route, ...]] = field(default_factory=dict)
    """Every station's routes to the gateways, largest first."""
    unanswered: tuple[str, ...] = ()
    """The stations that a gateway reaches but that have no way back, where there is uplink."""

    @property
    def airtime(self) -> float:
        """The active times of all streams together, in frames."""
        return math.fsum(slot.share * sum(slot.links.values()) for slot in self.slots)

    @property
    def gap(self) -> float:
        """The share of the upper bound that the minimum rate falls short by."""
        return 1 - self.min_rate_gbps / self.upper_bound_gbps if self.upper_bound_gbps else 0.0

    def to_dict(self) -> dict[str, Any]:
        """The JSON form. It has the uplink's keys only where there is uplink."""
        uplink = {
            "uplink_ratio": self.uplink_ratio,
            "uplink_rates_gbps": dict(self.uplink_rates_gbps),
            "uplink_loads_gbps": dict(self.uplink_loads_gbps),
            "uplink_routes": _routes_form(self.uplink_routes),
            "unanswered": list(self.unanswered),
        }
        return {
            "method": self.method,
            "goal": self.goal,
            "min_rate_gbps": self.min_rate_gbps,
            "total_rate_gbps": self.total_rate_gbps,
            "upper_bound_gbps": self.upper_bound_gbps,
            "gap": self.gap,
            "proven": self.proven,
            "proven_ratio": self.proven_ratio,
            "airtime": self.airtime,
            "rounding": asdict(self.rounding) if self.rounding else None,
            "slots": [{"share": slot.share, "links": dict(slot.links)} for slot in self.slots],
            "station_rates_gbps": dict(self.station_rates_gbps),
            "link_loads_gbps": dict(self.link_loads_gbps),
            "routes": _routes_form(self.routes),
            "bottleneck": dict(self.bottleneck),
            "unreachable": list(self.unreachable),
            **(uplink if self.uplink_ratio else {}),
        }


def _routes_form(routes: Mapping[str, tuple[Route, ...]]) -> dict[str, Any]:
    return {
        station: [{"links": list(route.links), "rate_gbps": route.rate_gbps} for route in own]
        for station, own in routes.items()
    }
