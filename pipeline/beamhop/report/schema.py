"""The JSON Schema of plan.json, generated from the record."""

from typing import Any

from beamhop.report.record import FORMAT_VERSION, PlanRecord


def plan_schema() -> dict[str, Any]:
    """It allows unknown keys everywhere, since later releases may add some."""
    schema = PlanRecord.model_json_schema(by_alias=True)
    for entry in schema["$defs"].values():
        if entry.get("additionalProperties") is False:
            del entry["additionalProperties"]
    schema["properties"]["format_version"]["const"] = FORMAT_VERSION
    return {
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        **schema,
        "title": f"A beamhop plan, format {FORMAT_VERSION}",
    }
