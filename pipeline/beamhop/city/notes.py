"""What an import has to tell its user, gathered as it goes."""

from dataclasses import dataclass, field
from typing import SupportsInt


@dataclass
class Notes:
    """Becomes the city's `ImportRecord`."""

    counts: dict[str, int] = field(default_factory=dict)
    assumptions: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def count(self, name: str, number: SupportsInt) -> int:
        """Record how many of something there were, and hand the number back."""
        self.counts[name] = int(number)
        return self.counts[name]

    def assume(self, text: str) -> None:
        """Record a choice that is usually right."""
        self.assumptions.append(text)

    def warn(self, text: str) -> None:
        """Record something that may make a plan wrong."""
        self.warnings.append(text)

    def include(self, other: "Notes", prefix: str) -> None:
        """Add one file's notes to the city's, with `prefix` before each text."""
        for name, number in other.counts.items():
            self.counts[name] = self.counts.get(name, 0) + number
        self.assumptions += [prefix + text for text in dict.fromkeys(other.assumptions)]
        self.warnings += [prefix + text for text in dict.fromkeys(other.warnings)]
