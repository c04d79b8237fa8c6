"""Progress on standard error: bars on a terminal, a line a stage elsewhere."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.progress import BarColumn, Progress, TaskID, TextColumn, TimeElapsedColumn


@contextmanager
def progress_bars() -> Iterator[Callable[[str, int, int], None]]:
    """Yield a function that takes a stage's name, its steps done and its steps in all."""
    console = Console(stderr=True)
    columns = TextColumn("{task.description}"), BarColumn(), TimeElapsedColumn()
    bars = Progress(*columns, console=console, transient=True)
    stages: dict[str, TaskID] = {}

    def report(stage: str, done: int, total: int) -> None:
        if stage not in stages:
            stages[stage] = bars.add_task(stage, total=None)
            if not console.is_terminal:
                print(f"{stage}...", file=sys.stderr)
        elif not done:  # A stage can have several rounds.
            bars.reset(stages[stage])
        if done or total > 1:  # until then a stage of one step pulses
            bars.update(stages[stage], completed=done, total=total)

    if console.is_terminal:
        with bars:
            yield report
    else:
        yield report
