"""What a search may still spend: counted work and, if the user asks, seconds."""

import math
import time

_ENTRIES_PER_UNIT = 2e8
"""A unit of work is this many visits to matrix entries, which take about a second."""


class Budget:
    """Shared by all the steps of one search. Counting work, not time, keeps a run repeatable."""

    def __init__(self, *, work: float = math.inf, seconds: float | None = None) -> None:
        self._entries = work * _ENTRIES_PER_UNIT
        self._deadline = time.monotonic() + (seconds or math.inf)

    def spend(self, entries: float) -> None:
        self._entries -= entries

    @property
    def seconds_left(self) -> float:
        return max(self._deadline - time.monotonic(), 0.0)

    @property
    def is_spent(self) -> bool:
        return self._entries <= 0 or not self.seconds_left


class OutOfTimeError(Exception):
    """The time limit stopped a linear program, which then has no answer."""
