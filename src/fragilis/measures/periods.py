"""The periods of a structure that a measure's name may use: T1, T2, Tx and Ty."""

import re
from collections.abc import Mapping
from typing import NamedTuple

Periods = Mapping[str, float] | float | None
"""In s, by name. A plain number is T1."""


def by_name(periods: Periods) -> Mapping[str, float]:
    """The periods as a mapping, however they were given."""
    if isinstance(periods, Mapping):
        return periods
    return {"T1": periods} if periods else {}


_TERM = re.compile(r"(?P<number>\d+\.?\d*|\.\d+)?(?:\*?(?P<period>t[12xy])|s)?")


class PeriodTerm(NamedTuple):
    """A period as a measure's name writes it: seconds, or a multiple of one of the structure's periods."""

    factor: float
    period_name: str = ""
    """Such as `T1`; empty if the factor is in seconds."""

    @classmethod
    def parse(cls, text: str) -> "PeriodTerm | None":
        """The term in lower-case text without spaces, such as `0.3`, `0.3s`, `tx` or `0.2*t1`; None if it is none."""
        match = _TERM.fullmatch(text)
        if match is None or not any(match.groups()):
            return None
        period_name = match["period"] or ""
        return cls(float(match["number"] or 1), period_name.capitalize())

    def __str__(self) -> str:
        if self.period_name and self.factor == 1:
            return self.period_name
        return f"{self.factor:g}{self.period_name}"

    def seconds(self, periods: Periods) -> float | None:
        """The period in s; None if it is a multiple of one that is not among the structure's `periods`."""
        if not self.period_name:
            return self.factor
        period = by_name(periods).get(self.period_name)
        return None if period is None else self.factor * period
