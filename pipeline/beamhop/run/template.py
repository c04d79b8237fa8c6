"""A commented workflow file, generated from the schema."""

import json
import textwrap
from pathlib import Path

from beamhop.errors import InputError
from beamhop.run.settings import Settings
from beamhop.run.workflow import FORMAT_VERSION


def workflow_template() -> str:
    """Every setting with its help and default, commented out but for the buildings file."""
    lines = [
        "# A beamhop workflow. Remove the # before a setting to change it.",
        "# Paths are relative to this file.",
        f"format_version = {FORMAT_VERSION}",
    ]
    for name, section in Settings():
        lines += ["", f"[{name}]"]
        for key, field in type(section).model_fields.items():
            value = getattr(section, key)
            help_text = " ".join((field.description or "").split())
            if value is None:
                help_text += " Unset by default."
                value = field.examples[0] if field.examples else ""
            lines += textwrap.wrap(help_text, 96, initial_indent="## ", subsequent_indent="## ")
            mark = "" if (name, key) == ("buildings", "file") else "# "
            lines.append(f"{mark}{key} = {json.dumps(value)}")
    return "\n".join(lines) + "\n"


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
