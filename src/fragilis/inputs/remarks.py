"""What the lines around a table or a record say: figures such as `dt = 10 ms`, and the numbers' unit and factor.

Such lines are prose, so most of their words are unknown and harmless. Those that touch a unit or a figure are not.
"""

import re
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from fragilis.inputs.headings import Heading, heading_of_terms
from fragilis.inputs.terms import NOTHING, Term, is_power_of_ten, read_terms, written
from fragilis.inputs.units import Unit
from fragilis.inputs.vocabulary import RECORD, Role

_SETTING = re.compile(r"""(\w+)\s*=\s*['"]?(\[[^\]]*\]|\w+\([^)]*\)|[\w.+-]+)""")


def settings_in(remarks: str) -> dict[str, str]:
    """The word or the `[list]` after each `key=`, as in OpenQuake's first line. The keys are in lower case."""
    return {key.lower(): value for key, value in reversed(_SETTING.findall(remarks))}


class Figure(NamedTuple):
    """A number that a line states after its key, as in `Time step (s): 0.01` or `PGA = 0.3 g`."""

    text: str
    """The number as it is written, so that its digits show how it was rounded."""
    value: float
    unit: Unit | None
    unclear: str
    """Words that stand where its unit would, or that work on it, and are not understood."""


def figure_after(terms: Sequence[Term], key_place: int) -> Figure | None:
    """The figure whose key ends at this place of a line; None if no number follows."""
    key = terms[key_place]
    rest = [*terms[key_place + 1 :], *[NOTHING] * 4]
    before: list[Term] = []
    while rest[0] is not NOTHING and (rest[0].bracket > key.bracket or rest[0].role in (Role.UNIT, Role.FILLER)):
        if rest[0].role == Role.NUMBER and not before:  # `dt (0.01 s)`
            break
        before.append(rest.pop(0))
    number = rest.pop(0)
    if number.role != Role.NUMBER:
        return None
    value = float(number.meaning)
    text = f"-{number.text}" if number.lead.endswith("-") else number.text
    if rest[0].text == "/" and rest[1].role == Role.NUMBER and float(rest[1].meaning) > 0:  # `dt = 1/200`
        value /= float(rest[1].meaning)
        text = f"{value:g}"
        del rest[:2]

    after = rest[0] if not rest[0].lead.strip(" [(") and len(rest[0].lead) < 3 else NOTHING
    is_next_key = any(sign in rest[1].lead for sign in "=:") or rest[1].role == Role.NUMBER
    is_another_word = after.role in (Role.UNKNOWN, Role.FACTOR, Role.QUANTITY) and after.meaning != key.meaning
    units = [term.unit for term in (*before, after) if term.unit]
    unclear = [term for term in before if term.role not in (Role.UNIT, Role.FILLER)]
    if after.role == Role.OPERATION and rest[1].role == Role.NUMBER:
        unclear += rest[:2]
    elif is_another_word and not units and not is_next_key:
        unclear.append(after)
    return Figure(text, value, units[0] if units else None, written(unclear))


def unit_statements(terms: Sequence[Term], kinds: Sequence[str]) -> list[Heading]:
    """Each place where a line gives a unit of these kinds to the numbers below, read as a heading.

    The unit of a figure, as in `scaled to 0.35 g`, is not one.
    """
    statements = []
    for place, term in enumerate(terms):
        if not term.is_unit_of(*kinds) or is_former_unit(terms, place):
            continue
        start, is_introduced = _start_of_statement(terms, place)
        phrase = terms[start : _end_of_statement(terms, place)]
        number = terms[place - 1] if start < place else NOTHING
        is_after_in = terms[start].means(Role.FILLER, "in")
        is_a_factor = is_after_in or (is_introduced and number.role == Role.NUMBER and is_power_of_ten(number))
        if number.role == Role.NUMBER and not is_a_factor:
            if not is_power_of_ten(number) or _follows_a_sign(terms, place - 1):
                continue
            # `Kobe (0.1 g)` may give a unit or a peak.
            phrase = [term._replace(role=Role.UNKNOWN) if term is number else term for term in phrase]
            phrase = [term._replace(bracket=1) for term in phrase]
        # A lone letter may be anything, unless something shows it to be a unit.
        is_shown = is_introduced or term.bracket or len(phrase) > 1 or len(terms) == 1
        is_converted_to = place > 0 and terms[place - 1].text.lower() == "to" and _tells_of_a_conversion(terms)
        if is_shown or is_converted_to or (len(term.text) > 2 and not _begins_a_name(terms, place)):
            statements.append(heading_of_terms(written(phrase), tuple(phrase)))
    return statements


def _tells_of_a_conversion(terms: Sequence[Term]) -> bool:
    return any(term.text.lower() in ("converted", "from") for term in terms)


def is_former_unit(terms: Sequence[Term], place: int) -> bool:
    """Whether the numbers only had the unit at this place once: `converted from gal`, `original units: g`."""
    words = [term.text.lower() for term in terms[:place]]
    while words and words[-1] in ("in", "of", "unit", "units", "was", "were"):
        words.pop()
    return bool(words) and words[-1] in ("from", "original", "originally")


def _begins_a_name(terms: Sequence[Term], place: int) -> bool:
    """Whether the word at this place and an unknown one after it have capitals, as in `Gal Oya dam`."""
    after = terms[place + 1] if place + 1 < len(terms) else NOTHING
    is_a_name = after.role == Role.UNKNOWN and after.lead == " " and after.text.istitle()
    return is_a_name and terms[place].text.isalpha() and terms[place].text.istitle()


def _follows_a_sign(terms: Sequence[Term], place: int) -> bool:
    """Whether the number at this place is what something equals, or is brought to."""
    return place > 0 and ("=" in terms[place].lead or terms[place - 1].text.lower() in ("to", "at"))


def _is_arithmetic(term: Term) -> bool:
    return term.role in (Role.NUMBER, Role.FACTOR, Role.OPERATION) or term.text.lower() == "of"


def _start_of_statement(terms: Sequence[Term], place: int) -> tuple[int, bool]:
    """Where the words begin that belong to the unit at this place, and whether `in`, `units` or a quantity leads."""
    unit = terms[place]
    start = place
    while start > 0 and place - start < 5 and not _begins_a_clause(terms[start]):
        term = terms[start - 1]
        is_in_its_bracket = unit.bracket > 0 and term.bracket == unit.bracket
        leads_to_it = terms[start].text.lower() == "of" or _ends_in_introduction(terms[: start - 1])
        is_apart = term.role == Role.NUMBER and term.bracket != unit.bracket and not is_power_of_ten(term)
        if is_apart or term.means(Role.FILLER, "in"):
            break
        if not (_is_arithmetic(term) or is_in_its_bracket or (leads_to_it and term.role == Role.UNKNOWN)):
            break
        start -= 1
    if start == 0:
        return start, start < place
    leader = terms[start - 1]
    is_its_figure = "=" in terms[start].lead or (terms[start].role == Role.NUMBER and not terms[start].bracket)
    is_its_quantity = leader.role in (Role.QUANTITY, Role.COMPONENT) and not is_its_figure
    if leader.means(Role.FILLER, "in") or leader.text.lower() in ("are", "is"):
        return start - 1, True
    return start, is_its_quantity or leader.text.lower() in ("values", "data")


def _ends_in_introduction(terms: Sequence[Term]) -> bool:
    """Whether these terms end in `in`, `units` or `units of`."""
    words = [term for term in terms[-2:] if term.text.lower() != "of"]
    return bool(words) and words[-1].means(Role.FILLER, "in")


def _end_of_statement(terms: Sequence[Term], place: int) -> int:
    """Where the words end that belong to the unit at this place: those of its bracket, and any factor after it."""
    unit = terms[place]
    end = place + 1
    while end < len(terms) and not _begins_a_clause(terms[end]) and "=" not in terms[end].lead:
        term = terms[end]
        is_operand = terms[end - 1].role == Role.OPERATION
        is_factor = term.role in (Role.OPERATION, Role.FACTOR) or (term.role == Role.NUMBER and is_power_of_ten(term))
        # A sentence may go on after its unit, but a single word more is likely to be about it.
        is_last = end + 1 == len(terms) or _begins_a_clause(terms[end + 1])
        is_a_last_word = is_last and term.role == Role.UNKNOWN and term.lead == " "
        if not (is_operand or is_factor or is_a_last_word or (unit.bracket > 0 and term.bracket == unit.bracket)):
            break
        end += 1
    return end


def _begins_a_clause(term: Term) -> bool:
    return any(sign in term.lead for sign in (",", ";", "\t", ". "))


def stated_factor(lines: Iterable[str]) -> str:
    """The first words in these lines that may put a factor on a table's numbers; empty if there are none."""
    for line in lines:
        terms = read_terms(line, RECORD)  # the words for a factor are those of a record's header
        if words := keyed_factor(terms) or loose_factor(terms):
            return words
    return ""


def keyed_factor(terms: Sequence[Term]) -> str:
    """Words such as `Scale factor: 0.2`, which leave open whether that has been applied."""
    if is_scaled_already(terms):
        return ""
    for place, term in enumerate(terms):
        stands_alone = place == 0 or "," in term.lead or terms[place - 1].role != Role.UNKNOWN
        is_a_key = term.means(Role.QUANTITY, "multiplier") or term.text.lower().endswith("faktor")
        if is_a_key or (term.means(Role.QUANTITY, "factor") and stands_alone):
            figure = figure_after(terms, place)
            if figure and figure.value != 1:
                return f"{term.text} {figure.text}"
    return ""


def is_scaled_already(terms: Sequence[Term]) -> bool:
    """Whether a line says that its factor has been applied, unlike `to be scaled` and `not yet applied`."""
    words = {term.text.lower() for term in terms}
    return bool(words & {"scaled", "applied"}) and not words & {"be", "not"}


def loose_factor(terms: Sequence[Term]) -> str:
    """Words by which a line scales the numbers below without naming a unit: `multiplied by 100`, `in thousandths`."""
    for place, term in enumerate(terms):
        before = terms[place - 1] if place else NOTHING
        after = terms[place + 1] if place + 1 < len(terms) else NOTHING
        if term.role == Role.FACTOR and before.means(Role.FILLER, "in"):
            return written([before, term])
        if term.text.lower() == "by" and after.role == Role.NUMBER and float(after.meaning) != 1:
            words = [earlier.text.lower() for earlier in terms[:place]]
            if verb := next(
                (word for word in words if word.startswith(("multiply", "multiplied", "divide", "scale"))), ""
            ):
                is_done = verb == "scaled" and is_scaled_already(terms)
                if not is_done:
                    return f"{verb} by {after.text}"
        if term.means(Role.OPERATION, "times", "over") and after.role == Role.NUMBER and float(after.meaning) != 1:
            is_in_words = " " in term.text
            # Other signs are mostly those of a date, a size or a line of stars.
            is_a_sign = term.meaning == "times" and before.role != Role.NUMBER and is_power_of_ten(after)
            if is_in_words or is_a_sign:
                return written([term, after])
    return ""
