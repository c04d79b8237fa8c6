"""What a plan says, whether it is fresh or read from a folder."""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from beamhop.city.model import City
from beamhop.report.record import PlanRecord


@dataclass(frozen=True, kw_only=True)
class PlanDocuments:
    """The content of a plan's core files, and its charts."""

    record: PlanRecord
    city: City
    """With its terrain and surface, but only what prisms.parquet keeps: see `record.city`."""
    network: dict[str, Any]
    """As network.json has it."""
    schedule: dict[str, Any]
    """As schedule.json has it."""
    deliveries: dict[str, Any]
    """As deliveries.json has it: "cells", in the order of `record.cells`."""
    charts: Mapping[str, str]
    """Each cell's Gantt chart in SVG, by its file name, which is the cell's `chart`."""


def json_bytes(data: Any) -> bytes:
    """The content of a JSON file of the plan folder."""
    return (json.dumps(data, indent=1, allow_nan=False) + "\n").encode()
