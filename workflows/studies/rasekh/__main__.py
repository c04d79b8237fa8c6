"""Repeat the evaluations of Rasekh, Guo and Madhow (section V)."""

import argparse
from collections.abc import Sequence

import pandas as pd
from workflows.studies.common import at_least, output_folder, study_parser, write_study
from workflows.studies.rasekh import plots
from workflows.studies.rasekh.tables import Experiments

STUDIES: dict[str, tuple[int, list[str]]] = {
    "slots": (2, ["network", "slots"]),
    "size": (1, ["method", "nodes"]),
    "interference": (1, ["snr_db"]),
    "uplink": (1, ["uplink_ratio"]),
    "clustering": (0, ["network"]),
}
"""Each study's panels, and the columns that name a point."""


def main(arguments: Sequence[str] | None = None) -> None:
    options = _parse(arguments)
    experiments = Experiments(
        seeds=range(options.seed, options.seed + options.samples),
        work=options.work,
        grid=tuple(options.grid),
        sizes=options.sizes,
        slot_sizes=options.slot_sizes,
        slot_counts=options.slots,
        snrs_db=options.snrs,
        ratios=options.ratios,
    )
    with output_folder(options.out) as folder:
        for study in options.only:
            panels, keys = STUDIES[study]
            rows = pd.DataFrame(getattr(experiments, study)())
            write_study(rows, keys, folder / study, plots, panels)


def _parse(arguments: Sequence[str] | None) -> argparse.Namespace:
    parser = study_parser(__package__, __doc__)
    add, two, real = parser.add_argument, at_least(2), at_least(0, float)
    add("--only", nargs="+", choices=STUDIES, default=list(STUDIES), help="the studies to run")
    add("--samples", type=at_least(1), default=1, metavar="N", help="networks a point")
    add("--work", type=at_least(0.01, float), default=4, help="the max_work of every search")
    add("--grid", type=two, nargs=2, default=[6, 8], metavar="N", help="urban avenues and streets")
    add("--sizes", type=two, nargs="+", default=[4, 6, 8, 12, 25, 50, 100], help="nodes, for size")
    add("--slot-sizes", type=two, nargs="+", default=[50, 100], help="suburban nodes, for slots")
    add("--slots", type=two, nargs="+", default=[2, 3, 4, 6], metavar="T", help="for slots")
    add("--snrs", type=real, nargs="+", default=[0, 10, 20, 30], help="dB, for interference")
    add("--ratios", type=real, nargs="+", default=[0.3, 0.6, 0.8, 1], help="for uplink")
    return parser.parse_args(arguments)


if __name__ == "__main__":
    main()
