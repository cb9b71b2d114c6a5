"""The one reader of headings: what the words above a column say of its numbers, and which of them are left over."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache, partial

from fragilis.inputs.terms import NOTHING, Term, is_power_of_ten, looks_like_factor, read_terms, written
from fragilis.inputs.units import UNITS, Unit
from fragilis.inputs.vocabulary import SPECTRAL_MEASURES, Role, Vocabulary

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
    """The words and numbers that are not understood, or that contradict the rest."""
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
    rest = _Terms(terms)
    damping = _take_damping(rest)
    statistics = _take_statistics(rest)
    spans = _take_time_spans(rest)
    label = _take_label(rest)
    periods = _take_periods(rest)
    unit, factor, unclear = _take_unit(rest)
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
        left_over=(*unclear, *(term.text for term in rest.left()), *contradictions),
        unclear=tuple(unclear),
        words=tuple(word for word in rest.understood if word[0] != Role.FILLER),
    )


_Test = Callable[[Term], bool]


class _Terms:
    """The terms of a heading, of which those that are accounted for are taken, and leave a gap."""

    def __init__(self, terms: tuple[Term, ...]) -> None:
        self.places: list[Term | None] = list(terms)
        self.understood: list[tuple[Role, str]] = []

    def left(self) -> list[Term]:
        return [term for term in self.places if term]

    def at(self, place: int) -> Term | None:
        return self.places[place] if 0 <= place < len(self.places) else None

    def find(self, *tests: _Test) -> int | None:
        """The place of the first run of neighbours that pass these tests, one each."""
        for start in range(len(self.places) - len(tests) + 1):
            run = self.places[start : start + len(tests)]
            if all(term and test(term) for term, test in zip(run, tests, strict=True)):
                return start
        return None

    def take(self, part: Role, *tests: _Test) -> list[Term]:
        """The first such run, which is noted as that part of the heading; empty if there is none."""
        start = self.find(*tests)
        return [] if start is None else self.take_at(part, start, len(tests))

    def take_at(self, part: Role | None, start: int, count: int = 1) -> list[Term]:
        """The terms at these places. Without a part, they are not noted as understood."""
        run = [term for term in self.places[start : start + count] if term]
        self.places[start : start + count] = [None] * count
        if part:
            self.understood.append((part, written(run)))
        return run

    def take_all(self, role: Role) -> dict[str, str]:
        """All the terms of a role: how each meaning is written."""
        taken = {}
        for place, term in enumerate(self.places):
            if term and term.role == role:
                self.take_at(role, place)
                taken[term.meaning] = term.text
        return taken


def _is(role: Role, *meanings: str) -> _Test:
    return lambda term: term.means(role, *meanings)


def _is_joined_unit(*kinds: str) -> _Test:
    """A test for a unit that belongs to the number before it: that of `0.2 s`, but not that of `storey 2 [s]`."""
    return lambda term: term.is_unit_of(*kinds) and not term.lead.strip(" _-")


_NUMBER = _is(Role.NUMBER)
_PERCENT = _is(Role.UNIT, "%")


def _take_damping(rest: _Terms) -> float | None:
    """The ratio in `5 % damped`, `ξ = 0.05` or `Sa(1.0, 5%)`."""
    word = _is(Role.DAMPING)
    run = rest.take(Role.DAMPING, _NUMBER, _PERCENT, word) or rest.take(Role.DAMPING, word, _NUMBER, _PERCENT)
    if not run and rest.find(_is(Role.QUANTITY, *SPECTRAL_MEASURES)) is not None:
        run = rest.take(Role.DAMPING, lambda term: _NUMBER(term) and "," in term.lead and term.bracket > 0, _PERCENT)
    if run:
        return float(next(filter(_NUMBER, run)).meaning) / 100
    run = rest.take(Role.DAMPING, word, _NUMBER)
    return float(run[1].meaning) if run else None


def _take_statistics(rest: _Terms) -> dict[str, str]:
    """`mean`, `median`, and fractiles such as `84th percentile`, `16 % fractile` and `quantile-0.16`."""

    def ordinal(term: Term) -> bool:
        return term.text.lower() in ("th", "st", "nd", "rd") and not term.lead

    fractile = _is(Role.STATISTIC, "fractile")
    forms = [
        (_NUMBER, ordinal, fractile),
        (_NUMBER, _PERCENT, fractile),
        (_NUMBER, ordinal),
        (_NUMBER, fractile),
        (fractile, _NUMBER, _PERCENT),
        (fractile, _NUMBER),
    ]
    statistics = {}
    for form in forms:
        if run := rest.take(Role.STATISTIC, *form):
            statistics[written(run)] = written(run)
    named = rest.take_all(Role.STATISTIC)
    if statistics or "median" in named:  # the `mean` of `median mean annual rate` is the rate's own
        named.pop("mean", None)
    return statistics | named


def _take_time_spans(rest: _Terms) -> dict[float, str]:
    """The years of `annual`, `per 1000 years` or `50-yr`, each with its words."""
    spans = {float(years): text for years, text in rest.take_all(Role.TIME_SPAN).items()}
    years = _is_joined_unit("years")
    for form in ((_is(Role.OPERATION, "over"), _NUMBER, years), (_NUMBER, years)):
        while run := rest.take(Role.TIME_SPAN, *form):
            spans[float(run[-2].meaning)] = written(run)
    return spans


def _take_label(rest: _Terms) -> str:
    """Words such as `site`, each with the name or the number after it."""

    def name(term: Term) -> bool:
        is_name = term.role in (Role.UNKNOWN, Role.NUMBER) or (len(term.text) == 1 and term.text.isupper())
        is_direction = term.means(Role.COMPONENT)
        return is_name and not is_direction and not term.lead.strip(" _-#:=.")

    runs = []
    while run := rest.take(Role.LABEL, _is(Role.LABEL), name):
        runs.append(written(run))
    return " ".join([*runs, *rest.take_all(Role.LABEL).values()])


def _take_periods(rest: _Terms) -> tuple[str, ...]:
    """The periods of `T = 0.2 s`, `at 5 Hz`, `Sa(0.2)` or `AvgSA(0.2T1, 3T1)`, in their order."""
    if rest.find(_is(Role.QUANTITY, "time")) is not None:  # `time [10 ms]` has a unit with a factor
        return ()
    periods: list[str] = []
    follows_measure = False
    for place, term in enumerate(list(rest.places)):
        if term is None or rest.at(place) is None:
            continue
        length, period = _period_at(rest, place, follows_measure)
        if length:
            rest.take_at(Role.PERIOD, place, length)
            periods.append(period)
        following = rest.at(place + length) or NOTHING
        shares_its_bracket = length > 0 and following.bracket == term.bracket > 0
        follows_measure = term.means(Role.QUANTITY, *SPECTRAL_MEASURES) or (follows_measure and shares_its_bracket)
    return tuple(periods)


def _period_at(rest: _Terms, place: int, follows_measure: bool) -> tuple[int, str]:
    """How many terms from this place on give a period, and that period. Any number that follows a measure does."""
    first, second, third = (rest.at(place + step) or NOTHING for step in range(3))
    is_named = first.means(Role.QUANTITY, "period", "frequency") or (first.means(Role.PERIOD) and "=" in second.lead)
    number, after = (second, third) if is_named else (first, second)
    length = 2 if is_named else 1
    if first.means(Role.PERIOD) and not is_named:
        return 1, first.meaning
    if not _NUMBER(number):
        return 0, ""
    if _is_joined_unit("time", "frequency")(after):
        value = float(number.meaning) * UNITS[after.meaning].size
        if after.is_unit_of("frequency") and value > 0:
            return length + 1, f"{1 / value:.4g}"
        return length + 1, number.meaning if after.meaning == "s" else f"{value:g}"
    if second.means(Role.PERIOD) and not second.lead.strip():
        return 2, number.meaning + second.meaning
    if second.means(Role.OPERATION, "times") and third.means(Role.PERIOD):
        return 3, number.meaning + third.meaning
    if is_named:
        return (0, "") if first.meaning == "frequency" else (2, number.meaning)
    # ShakeMap's `PSA10` is at 1.0 s, and another's `SA10` at 10 s.
    lacks_its_point = number.text.isdecimal() and len(number.text) > 1 and "(" not in number.lead
    is_in_a_unit = number.bracket > 0 and any(
        term.bracket == number.bracket and term.is_unit_of("acceleration", "velocity", "length") for term in rest.left()
    )
    is_factor = is_in_a_unit and "," not in after.lead  # `Sa [0.01 g]`, but not `Sa(0.01, g)`
    if follows_measure and not lacks_its_point and not is_factor:
        return 1, number.meaning
    return 0, ""


def _take_unit(rest: _Terms) -> tuple[Unit | None, float, list[str]]:
    """The unit, its factor, and the words that leave either in doubt."""
    while (place := rest.find(_NUMBER, _is_joined_unit("ratio"))) is not None:  # `16 %` is a figure, and no unit
        run = rest.take_at(None, place, 2)
        rest.places[place] = run[0]._replace(role=Role.UNKNOWN, text=written(run))
    unit = None
    factor = 1.0
    unclear = []
    while (place := rest.find(_is(Role.UNIT))) is not None:
        (term,) = rest.take_at(Role.UNIT, place)
        first, factor_before = _take_factor_before(rest, place, term)
        last, factor_after = _take_factor_after(rest, place, term)
        unclear += _take_words_about_unit(rest, first, last, term)
        if unit and UNITS[term.meaning][1:] != unit[1:]:  # gal and cm/s2 are one
            unclear.append(term.text)
        unit = unit or term.unit
        factor *= factor_before * factor_after
    # An operation or a factor that is not a part of the unit may have been applied to the numbers, or may be due.
    for place, other in enumerate(rest.places):
        if other and other.role in (Role.OPERATION, Role.FACTOR):
            operand = rest.at(place + 1)
            count = 2 if operand and _NUMBER(operand) else 1
            is_a_mere_slash = other.text == "/" and count == 1 and not other.bracket  # as in `Kobe/Takatori`
            if not is_a_mere_slash:
                unclear.append(written(rest.take_at(None, place, count)))
    return unit, factor, unclear


def _beside(rest: _Terms, place: int, unit: Term) -> Term:
    """The term at this place, if no bracket parts it from the unit."""
    term = rest.at(place)
    return term if term and term.bracket == unit.bracket else NOTHING


def _take_factor_before(rest: _Terms, place: int, unit: Term) -> tuple[int, float]:
    """Where the unit at this place begins, and the factor of `0.1 g`, `tenths of g`, `1/10 g` or `(x 10^-1 g)`."""
    near = partial(_beside, rest, unit=unit)
    first = place
    factor = 1.0
    start = place - 1
    if near(start).text.lower() == "of" or near(start).means(Role.OPERATION, "times"):
        start -= 1
    number = near(start)
    if number.role in (Role.FACTOR, Role.NUMBER) and is_power_of_ten(number):
        value = float(number.meaning)
        if near(start - 1).means(Role.OPERATION, "over") and near(start - 2).text == "1":
            value = 1 / value
            start -= 2
        # Outside a bracket, `force x 0.001 N` may as well be a force in kN.
        elif near(start - 1).means(Role.OPERATION, "times") and value < 1:
            start -= 1 if unit.bracket or near(start - 2).means(Role.FILLER, "in") else 0
        # The number of `acc_100_g` may be a name.
        is_introduced = unit.bracket > 0 or near(start - 1).means(Role.FILLER, "in") or near(start - 1).text == "/"
        if is_introduced or value < 1 or not number.text.isdecimal():
            rest.take_at(Role.FACTOR, start, place - start)
            first = start
            factor = value
    if near(first - 1).text == "/" and not (unit.bracket and rest.at(first - 2)):  # it sets the unit off: `PGA/g`
        rest.take_at(Role.FILLER, first - 1)
    return first, factor


def _take_factor_after(rest: _Terms, place: int, unit: Term) -> tuple[int, float]:
    """Where the unit at this place ends, and the factor of `g/100` or `g x 0.01`.

    `g x 100` is left over, since people write it both for a hundredth of a g and for a hundred.
    """
    sign = _beside(rest, place + 1, unit).text.lower()
    number = _beside(rest, place + 2, unit)
    if not _NUMBER(number) or not is_power_of_ten(number):
        return place, 1.0
    value = float(number.meaning)
    if (sign in ("x", "×", "*") and value < 1) or (sign == "/" and value > 1):
        rest.take_at(Role.FACTOR, place + 1, 2)
        return place + 2, min(value, 1 / value)
    return place, 1.0


def _take_words_about_unit(rest: _Terms, first: int, last: int, unit: Term) -> list[str]:
    """The unknown words and numbers that belong to the unit at these places: in its bracket, or tied to it."""
    places = {place for place, term in enumerate(rest.places) if term and unit.bracket and term.bracket == unit.bracket}
    before = rest.at(first - 1) or NOTHING
    further = rest.at(first - 2) or NOTHING
    after = rest.at(last + 1) or NOTHING
    if not unit.bracket:
        is_prefix = unit.lead == "-" and before.text.islower()  # as in `zork-g`
        is_introduced = further.means(Role.FILLER, "in") or further.text.lower() == "of"
        if before.text.lower() == "of":
            places.add(first - 2)
        elif is_prefix or is_introduced or (_NUMBER(before) and looks_like_factor(before)):
            places.add(first - 1)
    if after.text == "/":
        places |= {last + 1, last + 2}
    elif (_NUMBER(after) and looks_like_factor(after)) or (after.role == Role.UNKNOWN and after.lead == " "):
        places.add(last + 1)
    doubtful = []
    for place in sorted(places):
        term = rest.at(place)
        if term and term.role in (Role.UNKNOWN, Role.NUMBER, Role.OPERATION):
            doubtful += rest.take_at(None, place)
    return [written(doubtful)] if doubtful else []
