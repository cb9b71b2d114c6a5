"""What a measure is, however another tool spells it."""

import re
from dataclasses import dataclass

_KINDS = {
    "avgsa": "saavg",
    "ia": "arias",
    "ai": "arias",
    "rsd595": "d5-95",
    "d595": "d5-95",
    "rsd575": "d5-75",
    "psa": "sa",
}
SAME_PERIOD = 0.02


@dataclass(frozen=True)
class Identity:
    """What a measure is, however it is spelled: `SA(0.3s)` and `Sa(T1)` with T1 = 0.3 are one."""

    kind: str
    period: float | None = None

    @classmethod
    def of(cls, name: str, t1: float | None = None) -> "Identity":
        kind, _, inside = "".join(name.lower().split()).removesuffix(")").partition("(")
        match = re.fullmatch(r"(\d+\.?\d*|\.\d+)?(t1|s)?", inside)
        period = None
        if match and match[2] == "t1":
            period = t1 and float(match[1] or 1) * t1
        elif match and match[1]:
            period = float(match[1])
        return cls(_KINDS.get(kind, kind), period)

    def gap(self, other: "Identity") -> float:
        """The relative difference of their periods; infinite if they are not the same measure."""
        if self.kind != other.kind or (self.period is None) != (other.period is None):
            return float("inf")
        gap = abs(self.period / other.period - 1) if self.period and other.period else 0.0
        return gap if gap <= SAME_PERIOD else float("inf")
