"""A commented workflow file and the manual's table, both generated from the schema."""

import json
import textwrap
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from beamhop.errors import InputError
from beamhop.run.settings import Settings
from beamhop.run.workflow import FORMAT_VERSION, groups
from beamhop.section import Section


def workflow_template() -> str:
    """Every setting with its help and default, commented out but for the buildings file."""
    lines = [
        "# A beamhop workflow. Remove the # before a setting to change it.",
        "# Paths are relative to this file.",
        f"format_version = {FORMAT_VERSION}",
    ]
    for name, section in groups(Settings()):
        lines += ["", f"[{name}]"]
        for key, value, help_text in _described(section):
            if value is None:
                help_text += " Unset by default."
                value = (type(section).model_fields[key].examples or [""])[0]
            lines += textwrap.wrap(help_text, 96, initial_indent="## ", subsequent_indent="## ")
            mark = "" if (name, key) == ("buildings", "file") else "# "
            lines.append(f"{mark}{key} = {json.dumps(value)}")
    return "\n".join(lines) + "\n"


def settings_table() -> str:
    """Every setting as a row of a Markdown table, for the manual."""
    lines = ["| Key | Default | Meaning |", "|---|---|---|"]
    for name, section in groups(Settings()):
        for key, value, help_text in _described(section):
            default = "unset" if value is None else f"`{json.dumps(value)}`"
            lines.append(f"| `{name}.{key}` | {default} | {help_text} |")
    return "\n".join(lines) + "\n"


def _described(section: Section) -> Iterator[tuple[str, Any, str]]:
    for key, value in section.model_dump(mode="json").items():
        if not isinstance(getattr(section, key), Section):
            yield key, value, " ".join((type(section).model_fields[key].description or "").split())


def write_template(path: Path) -> None:
    """Write the template to a file that does not exist yet."""
    if path.suffix.lower() != ".toml":
        raise InputError(f"{path}: a workflow's name must end in .toml.")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with path.open("x", encoding="utf-8") as file:
            file.write(workflow_template())
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}. Choose another name.") from None
