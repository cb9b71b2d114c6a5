"""Our measures in other tools' names and units."""

import re
from dataclasses import dataclass

from fragilis.inputs.errors import InputError
from fragilis.inputs.units import ACCELERATION_UNITS, GRAVITY, normal_unit

_KINDS = {
    "avgsa": "saavg",
    "ia": "arias",
    "ai": "arias",
    "rsd595": "d5-95",
    "d595": "d5-95",
    "rsd575": "d5-75",
    "psa": "sa",
}
_TO_SI = [
    ACCELERATION_UNITS,
    {"m/s": 1.0, "cm/s": 0.01, "mm/s": 0.001, "in/s": 0.0254, "gs": GRAVITY},
    {"m": 1.0, "cm": 0.01, "mm": 0.001, "in": 0.0254},
]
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


def conversion(unit: str, target: str, what: str) -> float:
    """What turns a value in `unit` into one in `target`."""
    unit, target = normal_unit(unit), normal_unit(target)
    for family in _TO_SI:
        if unit in family and target in family:
            return family[unit] / family[target]
    if unit != target:
        stated = f"is in {unit}" if unit else "has no stated unit (head its column `name [unit]`)"
        raise InputError(f"{what} {stated}, which cannot be turned into {target}")
    return 1.0
