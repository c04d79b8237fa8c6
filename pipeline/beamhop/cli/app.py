"""The `beamhop` command. Each subcommand imports its libraries only when it runs."""

import functools
import sys
from collections.abc import Callable
from importlib.metadata import version
from typing import Annotated, Any

import typer

from beamhop.cli import (
    cache,
    fetch,
    init,
    inspect,
    los,
    makespan,
    path,
    plan,
    radio,
    report,
    schedule,
    verify,
)
from beamhop.errors import BeamhopError

BAD_INPUT = 2

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)


def _print_version(asked: bool) -> None:
    if asked:
        print(f"beamhop {version('beamhop')}")
        raise typer.Exit


@app.callback()
def _options(
    _: Annotated[
        bool,
        typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Plan millimetre-wave backhaul in cities."""


def _without_traceback(command: Callable[..., None]) -> Callable[..., None]:
    @functools.wraps(command)
    def guarded(**arguments: Any) -> None:
        try:
            command(**arguments)
        except BeamhopError as error:
            print(f"error: {error}", file=sys.stderr)
            raise typer.Exit(BAD_INPUT) from None

    return guarded


for _command in (
    plan.plan,
    verify.verify,
    report.report,
    inspect.inspect,
    init.init,
    radio.radio,
    fetch.fetch,
    los.los,
    path.path,
    schedule.schedule,
    makespan.makespan,
    cache.cache,
):
    app.command()(_without_traceback(_command))


def main() -> None:
    app()
