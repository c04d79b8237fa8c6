"""A rate schedule, whichever method made it."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True, kw_only=True)
class Slot:
    """A part of the frame in which the same links are active."""

    share: float
    """Of the frame."""
    links: Mapping[str, int]
    """The number of streams of each active link."""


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
    """Every link's flow, in the network's order; 0 for an unused one. None runs round a cycle."""
    unreachable: tuple[str, ...]
    """The stations that no gateway reaches. The minimum leaves them out."""
    proven_ratio: float | None = None
    """An approximation's guarantee: the share of the optimal minimum that its theorem promises."""

    @property
    def gap(self) -> float:
        """The share of the upper bound that the minimum rate falls short by."""
        return 1 - self.min_rate_gbps / self.upper_bound_gbps if self.upper_bound_gbps else 0.0

    def to_dict(self) -> dict[str, Any]:
        """The JSON form."""
        return {
            "min_rate_gbps": self.min_rate_gbps,
            "total_rate_gbps": self.total_rate_gbps,
            "upper_bound_gbps": self.upper_bound_gbps,
            "slots": [{"share": slot.share, "links": dict(slot.links)} for slot in self.slots],
            "station_rates_gbps": dict(self.station_rates_gbps),
            "link_loads_gbps": dict(self.link_loads_gbps),
            "unreachable": list(self.unreachable),
        }
