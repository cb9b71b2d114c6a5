"""The phrases of a heading that hold a number: a damping, a fractile, a time span, a label and a period."""

from collections.abc import Callable

from fragilis.inputs.terms import NOTHING, Term, written
from fragilis.inputs.units import UNITS
from fragilis.inputs.vocabulary import SPECTRAL_MEASURES, Role

Test = Callable[[Term], bool]


class Remainder:
    """The terms of a heading, of which those that are accounted for are taken, and leave a gap."""

    def __init__(self, terms: tuple[Term, ...]) -> None:
        self.places: list[Term | None] = list(terms)
        self.understood: list[tuple[Role, str]] = []

    def left(self) -> list[Term]:
        return [term for term in self.places if term]

    def at(self, place: int) -> Term | None:
        return self.places[place] if 0 <= place < len(self.places) else None

    def find(self, *tests: Test) -> int | None:
        """The place of the first run of neighbours that pass these tests, one each."""
        for start in range(len(self.places) - len(tests) + 1):
            run = self.places[start : start + len(tests)]
            if all(term and test(term) for term, test in zip(run, tests, strict=True)):
                return start
        return None

    def take(self, part: Role, *tests: Test) -> list[Term]:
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


def has_role(role: Role, *meanings: str) -> Test:
    return lambda term: term.means(role, *meanings)


def is_joined_unit(*kinds: str) -> Test:
    """A test for a unit that belongs to the number before it: that of `0.2 s`, but not that of `storey 2 [s]`."""
    return lambda term: term.is_unit_of(*kinds) and not term.lead.strip(" _-")


NUMBER = has_role(Role.NUMBER)
_PERCENT = has_role(Role.UNIT, "%")


def take_damping(rest: Remainder) -> float | None:
    """The ratio in `5 % damped`, `ξ = 0.05` or `Sa(1.0, 5%)`."""
    word = has_role(Role.DAMPING)
    run = rest.take(Role.DAMPING, NUMBER, _PERCENT, word) or rest.take(Role.DAMPING, word, NUMBER, _PERCENT)
    if not run and rest.find(has_role(Role.QUANTITY, *SPECTRAL_MEASURES)) is not None:
        run = rest.take(Role.DAMPING, lambda term: NUMBER(term) and "," in term.lead and term.bracket > 0, _PERCENT)
    if run:
        return float(next(filter(NUMBER, run)).meaning) / 100
    run = rest.take(Role.DAMPING, word, NUMBER)
    return float(run[1].meaning) if run else None


def take_statistics(rest: Remainder) -> dict[str, str]:
    """`mean`, `median`, and fractiles such as `84th percentile`, `16 % fractile`, `quantile-0.16` and `PGA p84`."""

    def ordinal(term: Term) -> bool:
        return term.text.lower() in ("th", "st", "nd", "rd") and not term.lead

    fractile = has_role(Role.STATISTIC, "fractile")
    forms = [
        (NUMBER, ordinal, fractile),
        (NUMBER, _PERCENT, fractile),
        (NUMBER, ordinal),
        (NUMBER, fractile),
        (fractile, NUMBER, _PERCENT),
        (fractile, NUMBER),
        (_is_small_p, _is_joined_percentage),
    ]
    statistics = {}
    for form in forms:
        if run := rest.take(Role.STATISTIC, *form):
            statistics[written(run)] = written(run)
    named = rest.take_all(Role.STATISTIC)
    if statistics or "median" in named:  # the `mean` of `median mean annual rate` is the rate's own
        named.pop("mean", None)
    return statistics | named


def _is_small_p(term: Term) -> bool:
    return term.text == "p" and term.means(Role.QUANTITY, "probability")


def _is_joined_percentage(term: Term) -> bool:
    """Whether it is the number of a usual fractile. Those of `p50` and `p5` may be a probability's years."""
    return term.text in ("05", "15", "16", "84", "85", "95") and not term.lead


def take_time_spans(rest: Remainder) -> dict[float, str]:
    """The years of `annual`, `per 1000 years` or `50-yr`, each with its words."""
    spans = {float(years): text for years, text in rest.take_all(Role.TIME_SPAN).items()}
    years = is_joined_unit("years")
    for form in ((has_role(Role.OPERATION, "over"), NUMBER, years), (NUMBER, years)):
        while run := rest.take(Role.TIME_SPAN, *form):
            spans[float(run[-2].meaning)] = written(run)
    return spans


def take_label(rest: Remainder) -> str:
    """Words such as `site`, each with the name or the number after it."""

    def name(term: Term) -> bool:
        is_name = term.role in (Role.UNKNOWN, Role.NUMBER) or (len(term.text) == 1 and term.text.isupper())
        is_direction = term.means(Role.COMPONENT)
        return is_name and not is_direction and not term.lead.strip(" _-#:=.")

    runs = []
    while run := rest.take(Role.LABEL, has_role(Role.LABEL), name):
        runs.append(written(run))
    return " ".join([*runs, *rest.take_all(Role.LABEL).values()])


def take_periods(rest: Remainder) -> tuple[str, ...]:
    """The periods of `T = 0.2 s`, `at 5 Hz`, `Sa(0.2)` or `AvgSA(0.2T1, 3T1)`, in their order."""
    if rest.find(has_role(Role.QUANTITY, "time")) is not None:  # `time [10 ms]` has a unit with a factor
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


def _period_at(rest: Remainder, place: int, follows_measure: bool) -> tuple[int, str]:
    """How many terms from this place on give a period, and that period. Any number that follows a measure does."""
    first, second, third = (rest.at(place + step) or NOTHING for step in range(3))
    is_named = first.means(Role.QUANTITY, "period", "frequency") or (first.means(Role.PERIOD) and "=" in second.lead)
    number, after = (second, third) if is_named else (first, second)
    length = 2 if is_named else 1
    if first.means(Role.PERIOD) and not is_named:
        return 1, first.meaning
    if not NUMBER(number):
        return 0, ""
    if is_joined_unit("time", "frequency")(after):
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
