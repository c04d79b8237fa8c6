"""Arguments and output that several commands share."""

import sys
from collections.abc import Iterable
from pathlib import Path
from typing import Annotated

import typer

CityArgument = Annotated[
    str, typer.Argument(metavar="CITY", help="A workflow TOML, a buildings file, or demo.")
]
NetworkArgument = Annotated[Path, typer.Argument(metavar="NETWORK", help="A network as JSON.")]
SetOption = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Change a setting. May be repeated."),
]
JsonOption = Annotated[bool, typer.Option("--json", help="Print JSON instead of text.")]


def warn(warnings: Iterable[str]) -> None:
    """Print each warning on standard error."""
    for warning in warnings:
        print(f"warning: {warning}", file=sys.stderr)
