"""The periods of a structure that a measure's name may use: T1, T2, Tx and Ty."""

import re
from collections.abc import Mapping
from typing import NamedTuple

Periods = Mapping[str, float] | float | None
"""In s, by name. A plain number is T1."""


def by_name(periods: Periods) -> Mapping[str, float]:
    return periods if isinstance(periods, Mapping) else {"T1": periods} if periods else {}


class Term(NamedTuple):
    """A period as a name writes it: seconds, or a multiple of one of the structure's."""

    factor: float
    of: str = ""

    @classmethod
    def parse(cls, text: str) -> "Term | None":
        """From lower-case text without spaces, such as `0.3`, `0.3s`, `tx` or `0.2*t1`."""
        match = re.fullmatch(r"(\d+\.?\d*|\.\d+)?(?:\*?(t[12xy])|s)?", text)
        return cls(float(match[1] or 1), (match[2] or "").capitalize()) if match and any(match.groups()) else None

    def __str__(self) -> str:
        return self.of if self.of and self.factor == 1 else f"{self.factor:g}{self.of}"

    def seconds(self, periods: Periods) -> float | None:
        """None if the structure's period is not known."""
        own = by_name(periods).get(self.of) if self.of else 1.0
        return own and self.factor * own
