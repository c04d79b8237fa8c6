"""Time whole plans, each in a fresh process, with and without compiled kernels in the cache.

python workflows/benchmarks/plan.py [CITY ...]
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

WORKFLOWS = Path(__file__).resolve().parents[1]
CITIES = [WORKFLOWS / f"{name}.toml" for name in ("demo", "midtown", "midtown-kiosks")]


def run(*arguments: str | Path, cache: Path) -> tuple[float, float]:
    """The seconds and the peak gigabytes of one command, which must succeed."""
    start = time.perf_counter()
    process = subprocess.Popen(
        [sys.executable, "-m", "beamhop", *arguments],
        env=os.environ | {"NUMBA_CACHE_DIR": str(cache)},
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
    )
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"failed: beamhop {' '.join(map(str, arguments))}")
    peak_bytes = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    return time.perf_counter() - start, peak_bytes / 1e9


def main() -> None:
    print(
        "| City | Served | Gateways | Relays | Gb/s | Bound | First run | Later | Peak | Verify |"
    )
    print("|---" * 10 + "|")
    for city in map(Path, sys.argv[1:] or CITIES):
        with tempfile.TemporaryDirectory() as scratch:
            folder, cache = Path(scratch, "plan"), Path(scratch, "kernels")
            first_s, peak_gb = run("plan", city, "--out", folder, cache=cache)
            later_s, _ = run("plan", city, "--out", folder, cache=cache)
            verify_s, _ = run("verify", folder, cache=cache)
            plan = json.loads((folder / "plan.json").read_bytes())["summary"]
        print(
            f"| {city.stem} | {plan['served']} of {plan['stations']} | {plan['gateways']} "
            f"| {plan['relays']} | {plan['min_rate_gbps']:.3f} | {plan['upper_bound_gbps']:.3f} "
            f"| {first_s:.0f} s | {later_s:.0f} s | {peak_gb:.2f} GB | {verify_s:.0f} s |"
        )


if __name__ == "__main__":
    main()
