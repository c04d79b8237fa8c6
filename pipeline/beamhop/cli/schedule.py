"""`beamhop schedule`: a rate schedule for a network."""

import json
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Annotated, get_args

import typer

from beamhop.cli.common import JsonOption, NetworkArgument, warn
from beamhop.errors import InputError

if TYPE_CHECKING:
    from beamhop.schedule.network import Network
    from beamhop.schedule.rates.result import RateSchedule

_LINKS_SHOWN = 6
"""Of each slot, in the table."""


def schedule(
    network: NetworkArgument,
    method: Annotated[str, typer.Option(metavar="M", help="The method: optimal.")] = "optimal",
    as_json: JsonOption = False,
) -> None:
    """Schedule a network: the highest rate that every station gets, then the highest total."""
    from beamhop.schedule.network_file import read_network
    from beamhop.schedule.rates.settings import RateSettings

    methods = get_args(RateSettings.model_fields["method"].annotation)
    if method not in methods:
        raise InputError(f'--method: there is no method "{method}". Use {", ".join(methods)}.')
    settings = RateSettings.model_validate({"method": method})
    loaded = read_network(network)

    from beamhop.schedule.rates.solve import schedule_rates

    result = schedule_rates(loaded, settings)
    warn(f'no gateway reaches station "{station}"' for station in result.unreachable)
    if as_json:
        print(json.dumps(result.to_dict(), indent=1))
    else:
        print("\n".join(_describe(loaded, result)))


def _describe(network: "Network", result: "RateSchedule") -> Iterator[str]:
    verdict = "optimal" if result.gap < 1e-6 else f"gap {100 * result.gap:.2g}%"
    yield f"Minimum rate  {result.min_rate_gbps:.6g} Gb/s"
    yield f"Upper bound   {result.upper_bound_gbps:.6g} Gb/s ({verdict})"
    yield f"Total rate    {result.total_rate_gbps:.6g} Gb/s"
    weights = {node.id: node.weight for node in network.nodes}
    stations = [
        (name, f"{weights[name]:g}", "unreachable" if name in result.unreachable else f"{rate:.4f}")
        for name, rate in result.station_rates_gbps.items()
    ]
    yield from _table(("Station", "Weight", "Gb/s"), "<>>", stations)

    active = dict.fromkeys(result.link_loads_gbps, 0.0)
    slots = []
    for number, slot in enumerate(result.slots, start=1):
        for link in slot.links:
            active[link] += slot.share
        names = [link if count == 1 else f"{link} x{count}" for link, count in slot.links.items()]
        hidden = len(names) - _LINKS_SHOWN
        shown = ", ".join(names[:_LINKS_SHOWN]) + (f" and {hidden} more" if hidden > 0 else "")
        slots.append((str(number), f"{slot.share:.3%}", shown))
    links = [
        (link, f"{active[link]:.1%}", f"{load:.4f}")
        for link, load in result.link_loads_gbps.items()
        if load
    ]
    yield from _table(("Link", "Active", "Gb/s"), "<>>", links)
    yield from _table(("Slot", "Share", "Links"), ">><", slots)


def _table(header: Sequence[str], align: str, rows: Sequence[Sequence[str]]) -> Iterator[str]:
    if not rows:
        return
    widths = [max(map(len, column)) for column in zip(header, *rows, strict=True)]
    yield ""
    for row in (header, *rows):
        cells = zip(row, align, widths, strict=True)
        yield "  ".join(f"{cell:{side}{width}}" for cell, side, width in cells).rstrip()
