"""A network to schedule: nodes, directed links and conflicts."""

from typing import Literal

from pydantic import BaseModel, ConfigDict, Field


class _Item(BaseModel):
    model_config = ConfigDict(frozen=True, allow_inf_nan=False, populate_by_name=True)


class Node(_Item):
    id: str
    role: Literal["gateway", "station", "relay"]
    rf_chains: int = 1
    weight: float = 1.0
    demand_mbit: float = 0.0
    can_relay: bool = True


class Link(_Item):
    id: str
    source: str = Field(validation_alias="from", serialization_alias="from")
    target: str = Field(validation_alias="to", serialization_alias="to")
    capacity_gbps: float | tuple[float, ...]


class Network(_Item):
    duplex: Literal["half", "full"] = "half"
    nodes: tuple[Node, ...]
    links: tuple[Link, ...]
    conflicts: tuple[tuple[str, str], ...] = ()
    slot_ms: float | None = None
    activation_share: float | None = None
