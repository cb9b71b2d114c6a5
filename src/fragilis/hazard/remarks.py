"""What the lines around a hazard table say of its curve. A column that is the same in every row is such a line too."""

from collections.abc import Iterator, Sequence

from fragilis.inputs.accounts import Entry
from fragilis.inputs.headings import read_heading
from fragilis.inputs.remarks import figure_after, unit_statements
from fragilis.inputs.terms import NOTHING, Term, read_terms
from fragilis.inputs.vocabulary import HAZARD, PROBABILITIES, Role

LONGEST_PERIOD = 20.0
"""In s. No hazard is given at a longer one, so `T = 50` and `1990s` are something else."""


def time_spans(remarks: Sequence[str], of_design_levels: bool = False) -> set[float]:
    """The years of each `in 50 years`, `per 50 years` or `investigation_time=50`.

    Those of `10 % in 50 years` belong to a design level, and count only if those are asked for too.
    """
    spans = set()
    for line in remarks:
        terms = read_terms(line, HAZARD)
        for place, term in enumerate(terms):
            is_setting = term.means(Role.QUANTITY, "time span")
            is_lead = term.text.lower() in ("in", "per") and (
                of_design_levels or not _quotes_a_probability(terms, place)
            )
            figure = figure_after(terms, place) if is_setting or is_lead else None
            if figure and (is_setting or (figure.unit and figure.unit.kind == "years")):
                spans.add(figure.value)
            elif term.role == Role.TIME_SPAN and term.meaning != "1":  # per century
                spans.add(float(term.meaning))
    return spans


def possible_spans(remarks: Sequence[str]) -> set[float]:
    """Any number of years but 1 that may be a time span, as in `50-year rates`: not a return period or design level."""
    spans = time_spans(remarks)
    for line in remarks:
        terms = read_terms(line, HAZARD)
        heading = read_heading(line, HAZARD)
        if heading.years and "return period" not in heading.quantities and not _quotes_a_probability(terms, len(terms)):
            spans.add(heading.years)
    return spans - {1.0}


def _quotes_a_probability(terms: Sequence[Term], end: int) -> bool:
    """Whether a percentage that is no damping or fractile stands before this place."""
    padded = [NOTHING, *terms, NOTHING]
    for place in range(end - 1):
        before, number, sign, after = padded[place : place + 4]
        is_named = bool({before.role, after.role} & {Role.DAMPING, Role.STATISTIC})
        if number.role == Role.NUMBER and sign.means(Role.UNIT, "%") and not is_named:
            return True
    return False


def unit_of_numbers(remarks: Sequence[str]) -> str:
    """Words such as `in percent` or `10^-3/yr`, by which the rates or probabilities would not be plain numbers."""
    for line in remarks:
        terms = read_terms(line, HAZARD)
        for place, term in enumerate(terms[:-1]):
            is_of_damping = place > 0 and terms[place - 1].role == Role.DAMPING
            if term.means(Role.FILLER, "in") and terms[place + 1].means(Role.UNIT, "%") and not is_of_damping:
                return f"{term.text} {terms[place + 1].text}"
        for statement in unit_statements(terms, ["rate"]):
            if statement.factor != 1:
                return statement.text
    return ""


def components(remarks: Sequence[str]) -> set[str]:
    """The components that the lines name."""
    named = set()
    for line in remarks:
        terms = read_terms(line, HAZARD)
        words = [term.text.lower() for term in terms]
        is_keyed = bool({"component", "comp", "direction"} & set(words))
        for term, word in zip(terms, words, strict=True):
            # `Z1.0` is a depth, and `larger` and `north` are everyday words.
            is_plain = word not in ("z", "larger") and term.meaning not in ("north", "east")
            if term.role == Role.COMPONENT and (is_plain or is_keyed):
                named.add(term.meaning)
        if is_keyed and words[-1] in ("v", "u", "up"):
            named.add("vertical")
    return named


def lines_with_a_period(remarks: Sequence[str]) -> list[str]:
    """The lines that give a period or a frequency, as `Period: 1.0 s` and `5 Hz` do."""
    found = []
    for line in remarks:
        periods = [period for period in read_heading(line, HAZARD).periods if "T" not in period]
        if any(float(period) <= LONGEST_PERIOD for period in periods):
            found.append(line)
    return found


def fractile(remarks: Sequence[str]) -> str:
    """The one fractile that the lines name, as in `84th percentile`; empty if they name the mean too."""
    named = set()
    for line in remarks:
        terms = read_terms(line, HAZARD)
        if any(term.means(Role.STATISTIC, "fractile") for term in terms):  # a bare `5th` may be an edition
            named |= {text for role, text in read_heading(line, HAZARD).words if role == Role.STATISTIC}
    return named.pop() if len(named) == 1 else ""


def described(meaning: str, statistic: str, remarks: Sequence[str]) -> str:
    """How a curve's numbers were read, with the `statistic` of their column, or else of the lines, if it is no mean."""
    statistic = statistic or fractile(remarks)
    if not statistic or read_heading(statistic, HAZARD).statistic == "mean":
        return meaning
    return f"{meaning} ({statistic}, not the mean)"


def remark_entries(remarks: Sequence[str]) -> Iterator[Entry]:
    """The account of each line: what it speaks of."""
    for line in remarks:
        terms = read_terms(line, HAZARD)
        names_a_measure = any(term.role == Role.QUANTITY and term.meaning[:1].isupper() for term in terms)
        names_a_kind = any(term.meaning in PROBABILITIES[Role.QUANTITY] and len(term.text) > 1 for term in terms)
        is_of_exceedance = any(term.means(Role.QUALIFIER, "exceedance") for term in terms)
        subjects = {
            "what the numbers are": names_a_kind or is_of_exceedance,
            "the measure": names_a_measure or lines_with_a_period([line]),
            "the unit": unit_statements(terms, ["acceleration"]),
            "the component": components([line]),
            "the time span": time_spans([line]),
            "the fractile": fractile([line]),
        }
        stated = ", ".join(subject for subject, is_stated in subjects.items() if is_stated)
        yield Entry(line, f"{stated}, if the headings leave that open" if stated else "")
