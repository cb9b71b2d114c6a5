"""What a measure is, however another tool spells it."""

import re
from dataclasses import dataclass

from fragilis.inputs.headings import read_heading
from fragilis.inputs.vocabulary import COMMON, MEASURES, Role, Vocabulary
from fragilis.measures.periods import Periods, PeriodTerm
from fragilis.measures.registry import COMPONENTS, find_definition

_SYNONYMS = {
    "avgsa": "saavg",
    "ia": "arias",
    "ai": "arias",
    "rsd595": "d5-95",
    "d595": "d5-95",
    "rsd575": "d5-75",
    "psa": "sa",
}
"""Our name for what other tools call otherwise, in lower case."""
SAME_PERIOD = 0.02
"""Two periods that differ by no more than this share count as one."""

_SA_WITHOUT_BRACKET = re.compile(r"^(p?sa)_?(?=t1$|(t1?=)?[\d.]+s?$)")
"""The start of `sat1`, `sa_0.3` or `psa0.3s`."""
_AROUND_THE_PERIOD = re.compile(r"^t1?=|,(ξ=|xi=)?5%$")
"""What `t=0.3,ξ=5%` says besides the period."""
_MEASURE_WORDS = Vocabulary(COMMON, MEASURES)


def _plain_name(name: str) -> str:
    """Our spelling of a heading such as `PGA_gal` or `Sa_T1_RotD50_g`; empty if it says anything that ours cannot."""
    heading = read_heading(name, _MEASURE_WORDS)
    says_more = heading.other_than(
        Role.QUANTITY, Role.QUALIFIER, Role.UNIT, Role.FACTOR, Role.PERIOD, Role.COMPONENT, Role.DAMPING
    )
    is_plain = heading.quantity in ("PGA", "PGV", "PGD", "Sa", "Sv", "Sd") and len(heading.periods) <= 1
    if says_more or not is_plain or heading.damping not in (None, 0.05) or heading.component not in ("", *COMPONENTS):
        return ""
    return f"{heading.measure}:{heading.component}" if heading.component else heading.measure


@dataclass(frozen=True)
class Identity:
    """What a measure is, however it is spelled: `SA(0.3s)`, `Sa(T=0.3)` and `Sa(T1)` with T1 = 0.3 are one."""

    kind: str
    period: float | None = None
    component: str = ""
    argument: str = ""
    """What stands in its brackets if that gives no period, such as the band of an average."""

    @classmethod
    def of(cls, name: str, periods: Periods = None, combine: str = "") -> "Identity":
        """The measure that a name means.

        `periods` are the structure's, and `combine` is the component of a name that states none.
        """
        spelling = "".join(name.lower().split())
        quantity, _, component = spelling.rpartition(":")
        if component not in COMPONENTS:
            quantity = spelling
            component = combine
        quantity = _SA_WITHOUT_BRACKET.sub(r"\1(", quantity)
        kind, _, in_brackets = quantity.removesuffix(")").partition("(")
        term = PeriodTerm.parse(_AROUND_THE_PERIOD.sub("", in_brackets))
        period = term.seconds(periods) if term else None
        argument = in_brackets if period is None else ""
        kind = _SYNONYMS.get(kind, kind)
        is_understood = find_definition(kind) and not argument
        if not is_understood and (plain_name := _plain_name(name)) not in ("", name):
            return cls.of(plain_name, periods, combine)
        return cls(kind, period, component, argument)

    @property
    def is_average(self) -> bool:
        """Whether it is of the average horizontal component, as hazard models are, as far as its name tells."""
        return self.component in ("", "geomean", "rotd50")

    @property
    def is_usable(self) -> bool:
        """Whether hazard models supply it and every export can name it: PGA, PGV or Sa, of the average component."""
        is_named = self.kind in ("pga", "pgv") or (self.kind == "sa" and self.period is not None)
        return is_named and self.is_average

    def is_same(self, other: "Identity") -> bool:
        """Whether both are one measure of one kind of component."""
        return self.is_same_quantity(other) and self.is_same_component(other)

    def is_same_quantity(self, other: "Identity") -> bool:
        """Whether both are one measure, of whichever components."""
        return self.argument == other.argument and self.gap(other) <= SAME_PERIOD

    def is_same_component(self, other: "Identity") -> bool:
        """Whether both are of one component. The geometric mean and RotD50 differ little, and count as one."""
        return self.component == other.component or (self.is_average and other.is_average)

    def gap(self, other: "Identity") -> float:
        """The relative difference of their periods; infinite if they are not the same measure."""
        if self.kind != other.kind or (self.period is None) != (other.period is None):
            return float("inf")
        gap = abs(self.period / other.period - 1) if self.period and other.period else 0.0
        return gap if gap <= SAME_PERIOD else float("inf")
