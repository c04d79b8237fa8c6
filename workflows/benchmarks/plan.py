"""Time whole plans, each in a fresh process.

python -m workflows.benchmarks.plan [CITY ...]

The first run compiles the kernels. It, the later run and the run without the Fresnel test use no
cached stage. The what-if follows a run that filled the cache, and asks for 80% of that plan's rate.
"""

import sys
import tempfile
from functools import partial
from pathlib import Path

from workflows.benchmarks.command import WORKFLOWS, print_row, run, summary_of

CITIES = [WORKFLOWS / f"{name}.toml" for name in ("demo", "midtown", "midtown-kiosks")]
WHAT_IF_SHARE = 0.8
COLUMNS = (
    *("City", "Served", "Gateways", "Relays", "Gb/s", "Bound"),
    *("First run", "Later", "No Fresnel", "What-if", "Peak", "Verify"),
)


def measure(city: Path, scratch: Path) -> list[object]:
    """A row of the table. Both caches are in `scratch`, so they start empty."""
    caches = {"NUMBA_CACHE_DIR": scratch / "kernels", "BEAMHOP_CACHE": scratch / "stages"}
    beamhop = partial(run, environment={name: str(path) for name, path in caches.items()})
    folder = scratch / "plan"
    plan = partial(beamhop, "plan", city, "--out", folder)

    first, later = plan("--no-cache"), plan("--no-cache")
    verify, summary = beamhop("verify", folder), summary_of(folder)
    bare = plan("--no-cache", "--set", "radio.fresnel_clearance=0")
    plan()
    target = f"design.target_rate_gbps={WHAT_IF_SHARE * summary['min_rate_gbps']:.3f}"
    what_if = plan("--set", target)
    return [
        city.stem,
        f"{summary['served']} of {summary['stations']}",
        summary["gateways"],
        summary["relays"],
        f"{summary['min_rate_gbps']:.3f}",
        f"{summary['upper_bound_gbps']:.3f}",
        *(f"{usage.wall_s:.0f} s" for usage in (first, later, bare, what_if)),
        f"{first.peak_gb:.2f} GB",
        f"{verify.wall_s:.0f} s",
    ]


def main() -> None:
    print_row(*COLUMNS, heading=True)
    for city in map(Path, sys.argv[1:] or CITIES):
        with tempfile.TemporaryDirectory() as scratch:
            print_row(*measure(city, Path(scratch)))


if __name__ == "__main__":
    main()
