"""`beamhop init`."""

from pathlib import Path
from typing import Annotated

import typer


def init(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="The TOML file to create.")],
) -> None:
    """Write a workflow file that lists and explains every setting."""
    from beamhop.run.template import write_template

    write_template(file)
    print(f"Wrote {file}. Name your buildings file in it, then run: beamhop plan {file}")
