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
