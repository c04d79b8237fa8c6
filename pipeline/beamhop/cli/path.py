"""`beamhop path`: the best relay path between pairs of sites."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from beamhop.cli.common import (
    CityArgument,
    SetOption,
    SitesOption,
    print_answers,
    settings_for,
    warn,
)
from beamhop.errors import InputError


class Method(StrEnum):
    OPTIMAL = "optimal"


def path(
    city: CityArgument,
    sites: SitesOption = None,
    pairs: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A CSV of from, to and max_hops.")
    ] = None,
    source: Annotated[
        str | None, typer.Option("--from", metavar="A", help="For one pair: the first site's id.")
    ] = None,
    target: Annotated[
        str | None, typer.Option("--to", metavar="B", help="For one pair: the other site's id.")
    ] = None,
    max_hops: Annotated[
        int | None,
        typer.Option(metavar="N", help="The hop limit where a pair has none of its own."),
    ] = None,
    method: Annotated[Method, typer.Option(help="The search.")] = Method.OPTIMAL,
    changes: SetOption = None,
) -> None:
    """Find the interference-free relay path of highest throughput between pairs of sites."""
    from beamhop.city.tables import read_table
    from beamhop.cli.progress import progress_bars
    from beamhop.run.paths import PathRequest, find_paths, read_requests

    settings = settings_for(city, changes, sites)
    hops = settings.design.max_hops if max_hops is None else max_hops
    if pairs is not None and source is None and target is None:
        table = read_table(pairs)
        warn(table.warnings)
        columns, rows, requests = table.columns, table.rows, read_requests(table, hops)
    elif pairs is None and source is not None and target is not None:
        columns, rows = ("from", "to", "max_hops"), ((source, target, str(hops)),)
        requests = [PathRequest(source, target, hops)]
    else:
        raise InputError("Name the pairs with either --pairs FILE, or --from A --to B.")

    with progress_bars() as progress:
        found = find_paths(settings, requests, progress=progress)
    warn([*found.city.record.warnings, *found.sites.warnings])
    warn(
        f"{request.source} to {request.target}: the search reached its limit. A path of up to "
        f"{result.upper_bound_gbps:.6g} Gb/s may exist."
        for request, result in zip(requests, found.results, strict=True)
        if not result.proven
    )
    answers: dict[str, list[object]] = {
        "throughput_gbps": [round(result.throughput_gbps, 6) for result in found.results],
        "hops": [result.hops for result in found.results],
        "path": [" ".join(found.sites.ids[list(result.sites)]) for result in found.results],
    }
    print_answers(columns, rows, answers)
