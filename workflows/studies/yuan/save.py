"""Save one of the grids of Yuan et al. as a network for `beamhop schedule`."""

import argparse
import json
from collections.abc import Sequence
from pathlib import Path

from workflows.studies.common import at_least, output_folder
from workflows.studies.yuan.grid import PAPERS, draw_grid


def main(arguments: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(
        prog=f"python -m {__package__}.save",
        description=__doc__,
        formatter_class=argparse.ArgumentDefaultsHelpFormatter,
    )
    add, count = parser.add_argument, at_least(1)
    add("file", type=Path, help="the JSON file to write; it must not exist")
    add("--paper", type=int, choices=PAPERS, default=2020, help="whose spacing and threshold")
    add("--side", type=at_least(2), default=10, help="stations along a side")
    add("--gateways", type=count, nargs=2, default=(1, 1), metavar="N", help="columns and rows")
    add("--gateway-chains", type=count, default=1, metavar="N", help="RF chains of a gateway")
    add("--station-chains", type=count, default=1, metavar="N", help="RF chains of a station")
    add("--duplex", choices=("half", "full"), default="full", help="of every node")
    add("--real-streams", action="store_true", help="REAL-SU-SM in place of MAX-SU-SM")
    add("--interference", action="store_true", help="list the pairwise conflicts")
    add("--seed", type=at_least(0), default=0, help="seeds the channel")
    options = parser.parse_args(arguments)
    with output_folder(options.file.parent):
        grid = draw_grid(options.paper, options.side, tuple(options.gateways), seed=options.seed)
        network = grid.network(
            options.gateway_chains,
            options.station_chains,
            duplex=options.duplex,
            real_streams=options.real_streams,
            interference=options.interference,
        )
        with options.file.open("x", encoding="utf-8") as file:
            file.write(json.dumps(network.to_dict()) + "\n")


if __name__ == "__main__":
    main()
