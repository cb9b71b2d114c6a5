"""The one reader of headings: what the words above a column say of its numbers, and which of them are left over."""

from dataclasses import dataclass
from functools import lru_cache

from fragilis.inputs.factors import take_unit
from fragilis.inputs.phrases import Remainder, take_damping, take_label, take_periods, take_statistics, take_time_spans
from fragilis.inputs.terms import Term, read_terms
from fragilis.inputs.units import Unit
from fragilis.inputs.vocabulary import Role, Vocabulary

_MEASURES_IN_WORDS = {
    "acceleration": ("PGA", "Sa"),
    "velocity": ("PGV", "Sv"),
    "displacement": ("PGD", "Sd"),
}
"""The peak and the spectral measure of each motion."""
_UNIT_KINDS = {
    "acceleration": ("acceleration", "PGA", "Sa", "AvgSA", "ASA"),
    "velocity": ("velocity", "PGV", "Sv", "CAV", "Arias", "FIV3"),
    "length": ("displacement", "PGD", "Sd"),
    "force": ("force", "shear", "base shear"),
    "time": ("time", "period", "D5-95", "D5-75"),
}
"""The quantities that units of each kind measure."""


@dataclass(frozen=True)
class Heading:
    """What a heading says. `Sa_1.0s_RotD50 [0.01 g]` has a quantity, a period, a component, a factor and a unit.

    A reader takes the parts that it has a use for, and asks `other_than` those what else the heading says.
    """

    text: str
    quantities: tuple[str, ...]
    qualifiers: frozenset[str]
    unit: Unit | None
    factor: float
    """A number of the column stands for so many of the unit."""
    component: str
    periods: tuple[str, ...]
    """In s, or as multiples of a structure's period: "0.2", "T1", "2T1". An average has two."""
    years: float | None
    """The time span of a probability or a rate; 1 for `annual`."""
    damping: float | None
    """As a ratio."""
    statistic: str
    """Either "mean" or "median", or a fractile as it is written."""
    label: str
    """Such as `site A`."""
    left_over: tuple[str, ...]
    """The words and numbers that are not understood, or that contradict the rest. Words come first."""
    unclear: tuple[str, ...]
    """Those of the left-over words that bear on the unit, so that they cannot be a mere name."""
    words: tuple[tuple[Role, str], ...]
    """The words that are understood, as they are written, each with its part."""

    @property
    def quantity(self) -> str:
        """The quantity that it names; empty if it names none, or several."""
        return self.quantities[0] if len(self.quantities) == 1 else ""

    @property
    def period(self) -> float | None:
        """In s, if it gives just one, and as a number."""
        if len(self.periods) == 1 and "T" not in self.periods[0]:
            return float(self.periods[0])
        return None

    @property
    def measure(self) -> str:
        """The intensity measure that it names, without its component: `PGA`, `Sa(1.0)` or only `Sa`; else empty."""
        name = self.quantity
        if name in _MEASURES_IN_WORDS:
            peak, spectral = _MEASURES_IN_WORDS[name]
            if self.periods or "spectral" in self.qualifiers:
                name = spectral
            elif "peak" in self.qualifiers:
                name = peak
        if name == "Sa" and self.period == 0:
            return "PGA"
        if not name[:1].isupper():  # the vocabulary gives capitals to measures alone
            return ""
        return f"{name}({', '.join(self.periods)})" if self.periods else name

    @property
    def unit_fits(self) -> bool:
        """Whether its unit can be that of its quantity, as far as it states both."""
        kinds = [kind for kind, quantities in _UNIT_KINDS.items() if self.quantity in quantities]
        return self.unit is None or not kinds or self.unit.kind in kinds

    @property
    def scale(self) -> float | None:
        """What turns the column's numbers into SI; None if it states no unit."""
        return self.factor * self.unit.size if self.unit else None

    def other_than(self, *parts: Role) -> list[str]:
        """The words that are left over, and those that state anything but these parts."""
        return [*self.left_over, *(text for role, text in self.words if role not in parts)]


@lru_cache(maxsize=4096)
def read_heading(text: str, vocabulary: Vocabulary) -> Heading:
    """What a heading says, in the words of this subject. No heading is refused here: its reader decides that."""
    return heading_of_terms(text, read_terms(text, vocabulary))


def heading_of_terms(text: str, terms: tuple[Term, ...]) -> Heading:
    """What these terms say, which may be those of a part of a line."""
    # Each step takes the terms that it accounts for, and those of a phrase go before single ones.
    rest = Remainder(terms)
    damping = take_damping(rest)
    statistics = take_statistics(rest)
    spans = take_time_spans(rest)
    label = take_label(rest)
    periods = take_periods(rest)
    unit, factor, unclear = take_unit(rest)
    if unit and unit.kind == "rate":
        spans[1.0] = unit.name
    quantities = tuple(rest.take_all(Role.QUANTITY))
    qualifiers = frozenset(rest.take_all(Role.QUALIFIER))
    components = rest.take_all(Role.COMPONENT)
    if len(components) > 1:  # `RotD50 horizontal` says one thing
        components.pop("horizontal", None)
    rest.take_all(Role.FILLER)

    contradictions = [text for said in (components, statistics, spans) if len(said) > 1 for text in said.values()]
    if len(periods) > 1 and "AvgSA" not in quantities:
        contradictions += periods
    left_over = [*unclear, *(term.text for term in rest.left()), *contradictions]
    return Heading(
        text=text,
        quantities=quantities,
        qualifiers=qualifiers,
        unit=unit,
        factor=factor,
        component=next(iter(components), ""),
        periods=periods,
        years=next(iter(spans), None),
        damping=damping,
        statistic=next(iter(statistics), ""),
        label=label,
        left_over=tuple(sorted(left_over, key=_is_a_sign_or_number)),
        unclear=tuple(unclear),
        words=tuple(word for word in rest.understood if word[0] != Role.FILLER),
    )


def _is_a_sign_or_number(word: str) -> bool:
    """Whether it is mostly left over only because a word beside it is, as in `50 Jahren` and `per fortnight`."""
    return word.lower() == "per" or not any(map(str.isalpha, word))
