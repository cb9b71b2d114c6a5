"""What a hazard curve's numbers are, by their heading or the lines around it. Every word must be accounted for."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from fragilis.hazard.remarks import LONGEST_PERIOD, possible_spans, time_spans, unit_of_numbers
from fragilis.inputs.errors import InputError, warn
from fragilis.inputs.headings import Heading, read_heading
from fragilis.inputs.terms import NOTHING, Term, read_terms
from fragilis.inputs.vocabulary import HAZARD, Role

RATE = "rate"
PROBABILITY = "probability"
PERIOD = "return period"
_EXAMPLES = '"annual rate", "return period" or "probability in 50 years"'
CURE = f"say what they are with --holds (in a study, hazard.holds), such as {_EXAMPLES}"
WITH_A_FACTOR = '"annual rate [1e-4/yr]" or "return period [1000 years]"'

_KINDS = {
    "rate": RATE,
    "annual rate": RATE,
    "frequency": RATE,
    "probability": PROBABILITY,
    "annual probability": PROBABILITY,
    "return period": PERIOD,
}
"""By the quantity that a heading names."""
_ANNUAL_QUANTITIES = {"annual rate", "annual probability"}


@dataclass(frozen=True)
class Meaning:
    """What the numbers of a hazard curve are: rates, probabilities or return periods."""

    kind: str
    years: float | None = None
    """For a probability, in which time. A rate is per this time too."""
    percent: bool = False
    factor: float = 1.0
    """That of their unit, such as the thousandth of `10^-3/yr`."""

    def __str__(self) -> str:
        factor = "" if self.factor == 1 else f", in units of {self.factor:g}"
        if self.kind == PERIOD:
            return f"return periods in years{factor}"
        name = "probabilities of exceedance" if self.kind == PROBABILITY else "rates of exceedance"
        words = f"annual {name}" if self.years == 1 else f"{name} in {self.years:g} years"
        return f"{words}, in %{factor}" if self.percent else f"{words}{factor}"

    def rates(self, values: np.ndarray, where: str) -> np.ndarray:
        """Numbers of this meaning as annual rates. A probability p in t years is the rate −ln(1 − p) / t."""
        values = values * self.factor
        if self.percent:
            values = values / 100
        if self.kind == PROBABILITY and not 0 <= values.min() <= values.max() <= 1:
            cure = "" if self.percent else "; if they are percentages, put % in their heading or in --holds"
            raise InputError(f"{where}: probabilities must lie from 0 to 1{cure}")
        years = self.years or 1.0
        with np.errstate(divide="ignore"):
            if self.kind == PERIOD:
                return 1 / values
            if self.kind == PROBABILITY:
                return -np.log1p(-values) / years
        return values / years


def speaks_of_hazard(heading: Heading) -> bool:
    """Whether a heading is that of the rates, not of the levels. `Frequency [Hz]` is not."""
    unit_kind = heading.unit.kind if heading.unit else ""
    names_a_kind = bool(_KINDS.keys() & set(heading.quantities)) and unit_kind != "frequency"
    return names_a_kind or heading.years is not None or unit_kind == "years" or "exceedance" in heading.qualifiers


def years_in(remarks: str) -> float | None:
    """The one time in years that a text gives a probability, which may be a design level's: `10 % in 50 years`."""
    return _one_span(time_spans([remarks], of_design_levels=True))


def _one_span(spans: set[float]) -> float | None:
    return min(spans) if len(spans) == 1 and min(spans) > 0 else None


def read_meaning(
    heading: Heading, where: str, remarks: Sequence[str] = (), names: Collection[str] = ()
) -> Meaning | None:
    """What a heading says that the numbers under it are; None if it says nothing.

    `remarks` are the lines around it, which may give a probability's years. `names` are words of it that are known to
    be its site's name.
    """

    def refusal(fault: str, cure: str = CURE) -> InputError:
        return InputError(f"{where}: the numbers are headed '{heading.text[:80]}', but {fault}; {cure}")

    unit_kind = heading.unit.kind if heading.unit else ""
    unknown = [word for word in heading.left_over if word not in names]
    if unknown:
        raise refusal(f"'{unknown[0]}' in it is not understood", f"{CURE}; with a factor, {WITH_A_FACTOR}")
    if heading.period and heading.period > LONGEST_PERIOD:
        raise refusal(f"{heading.period:g} in it may be a number of years")
    if heading.unit and unit_kind not in ("ratio", "years", "rate"):
        raise refusal(f"{heading.unit.name} is no unit of a rate or a probability")
    if speaks_of_hazard(heading) and heading.unit is None and (unit := unit_of_numbers(remarks)):
        raise refusal(f"the file also says '{unit}'", f'{CURE}; with a unit, "AEP [%]" or "annual rate [1e-4/yr]"')

    kinds = {_KINDS[quantity] for quantity in heading.quantities if quantity in _KINDS}
    percent = heading.unit is not None and heading.unit.name == "%"
    is_annual = bool(_ANNUAL_QUANTITIES & set(heading.quantities))
    years = heading.years
    kind = min(kinds, default="") or _implied_kind(heading, percent)
    if kind == PERIOD and years in (10, 100, 1000) and re.search(r"[\[(]\s*10", heading.text):
        return Meaning(PERIOD, 1.0, factor=years)  # `return period [1000 years]`
    if kind == PERIOD:
        is_set_off = "/" in heading.text and "1/" not in heading.text  # `return period/years`
        contradicts = percent or years not in (None, 1) or (unit_kind == "rate" and not is_set_off)
    else:
        contradicts = years == 0 or (is_annual and years not in (None, 1))
    if len(kinds) > 1 or contradicts:
        raise refusal("it says two things")
    if not kind:
        return None
    # A time span beside rates may be theirs, or that of the probabilities from which they came.
    if years is None and kind == RATE and not is_annual and (spans := possible_spans(remarks)):
        span = f"{min(spans):g} years"
        cure = f'say which with --holds (in a study, hazard.holds): "annual rate" or "rate per {span}"'
        raise refusal(f"they may be per year or per {span}, which the file also states", cure)
    if years is None and kind == PROBABILITY and not is_annual:
        years = _one_span(time_spans(remarks))
        if years is None:
            raise InputError(f"{where}: '{heading.text[:80]}' does not say in how many years; {CURE}")
    return Meaning(kind, years or 1.0, percent, heading.factor)


def _implied_kind(heading: Heading, percent: bool) -> str:
    """The kind that a heading's unit or time span implies, as `% in 50 years` and `[1/yr]` do; else empty."""
    # `annual` and `1/yr` are said of a rate, and `in 1 year` of a probability.
    spans = [text.lower() for role, text in heading.words if role == Role.TIME_SPAN]
    counts_years = any(not text.isalpha() and not text.startswith("per") for text in spans)
    if percent:
        return PROBABILITY
    if heading.years is not None:
        return PROBABILITY if counts_years else RATE
    return PERIOD if heading.unit and heading.unit.kind == "years" else ""


def read_option(holds: str, where: str) -> Meaning:
    """What `--holds` says that the numbers are. It is read as a heading."""
    try:
        meaning = read_meaning(read_heading(holds, HAZARD), where)
    except InputError:  # its cure would be the option itself
        meaning = None
    if meaning is None:
        raise InputError(
            f"{where}: --holds '{holds}' does not tell what the numbers are; write it as {_EXAMPLES}, "
            f"or with a factor as {WITH_A_FACTOR}"
        )
    return meaning


def read_unheaded(values: np.ndarray, where: str, remarks: Sequence[str], are_rates: bool = False) -> Meaning:
    """What numbers are whose heading says nothing: by the lines around the table, or else by how they run.

    `values` are in the order of their levels. `are_rates` tells that the file's layout is known to hold rates.
    """
    return _meaning_by_remarks(remarks, where) or _meaning_by_values(values, where, are_rates)


def _meaning_by_remarks(remarks: Sequence[str], where: str) -> Meaning | None:
    """What the lines around a table say that its numbers are; None if they give no sign of probabilities either."""
    terms = [term for line in remarks for term in read_terms(line, HAZARD)]
    # In running text, a lone letter is no probability.
    quantities = {term.meaning for term in terms if term.role == Role.QUANTITY and term.text.lower() not in ("p", "f")}
    kinds = {_KINDS[quantity] for quantity in quantities if quantity in _KINDS}
    years = _one_span(time_spans(remarks))
    annual = bool(quantities & _ANNUAL_QUANTITIES) or any(map(_is_annual, terms))
    before_percent = [before for before, term in pairwise([NOTHING, *terms]) if term.means(Role.UNIT, "%")]
    percent = bool(before_percent)
    # In `10 % in 50 years` or `5 % damping`, the sign is not the numbers' unit.
    quotes_a_percentage = any(before.role == Role.NUMBER for before in before_percent)
    has_factor = any(term.is_unit_of("rate") and before.role == Role.NUMBER for before, term in pairwise(terms))

    if not has_factor:
        if kinds == {PERIOD}:
            return Meaning(PERIOD, 1.0)
        if kinds == {RATE} and annual and not percent and not time_spans(remarks):
            return Meaning(RATE, 1.0)
        if "time span" in quantities and years and not percent:  # as OpenQuake writes it
            return Meaning(PROBABILITY, years)
        if kinds == {PROBABILITY} and (years or annual) and not quotes_a_percentage:
            return Meaning(PROBABILITY, years or 1.0, percent)
    speaks_of_years = any(read_heading(line, HAZARD).years not in (None, 1) for line in remarks) and percent
    if PROBABILITY in kinds or time_spans(remarks) or speaks_of_years or (percent and kinds) or has_factor:
        raise InputError(f"{where}: the lines around the table leave open what its numbers are; {CURE}")
    return None


def _is_annual(term: Term) -> bool:
    return term.means(Role.TIME_SPAN, "1") or term.is_unit_of("rate")


def _meaning_by_values(values: np.ndarray, where: str, are_rates: bool) -> Meaning:
    """Return periods if the numbers rise with the level, and annual rates if they fall."""
    if values[-1] > values[0]:
        if values.max() < 10:
            raise InputError(f"{where}: the second column rises, but is too small for return periods; head the columns")
        warn(f"{where}: nothing says what the numbers are; they rise, so they are read as return periods. Else, {CURE}")
        return Meaning(PERIOD)
    if _level_off_as_probabilities(values, are_rates):
        raise InputError(f"{where}: nothing says what the numbers are, and they level off as probabilities do; {CURE}")
    if not are_rates:
        warn(f"{where}: nothing says what the numbers are, so they are taken for annual rates. If not, {CURE}")
    return Meaning(RATE, 1.0)


def _level_off_as_probabilities(values: np.ndarray, are_rates: bool) -> bool:
    """Whether the two largest numbers lie just under 1, or under 100 %. A layout of rates needs a plainer sign."""
    largest = values.max()
    second_largest = np.sort(values)[-2:].min()
    least_share = 0.9 if are_rates else 0.5
    return any(0.9 * certain <= largest <= certain and second_largest >= least_share * certain for certain in (1, 100))
