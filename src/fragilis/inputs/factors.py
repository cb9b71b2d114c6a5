"""The unit of a heading with its factor, and the words that leave either in doubt."""

from functools import partial

from fragilis.inputs.phrases import NUMBER, Remainder, has_role, is_joined_unit
from fragilis.inputs.terms import NOTHING, Term, is_power_of_ten, looks_like_factor, written
from fragilis.inputs.units import UNITS, Unit
from fragilis.inputs.vocabulary import Role


def take_unit(rest: Remainder) -> tuple[Unit | None, float, list[str]]:
    """The unit, its factor, and the words that leave either in doubt."""
    _disown_false_units(rest)
    unit = None
    factor = 1.0
    unclear = []
    while (place := rest.find(has_role(Role.UNIT))) is not None:
        (term,) = rest.take_at(Role.UNIT, place)
        first, factor_before = _take_factor_before(rest, place, term)
        last, factor_after = _take_factor_after(rest, place, term)
        unclear += _take_words_about_unit(rest, first, last, term)
        found = UNITS[term.meaning]
        if unit and (found.kind, found.size) != (unit.kind, unit.size):  # gal and cm/s2 are one
            unclear.append(term.text)
        unit = unit or found
        factor *= factor_before * factor_after
    # An operation or a factor that is not a part of the unit may have been applied to the numbers, or may be due.
    for place, other in enumerate(rest.places):
        if other and other.role in (Role.OPERATION, Role.FACTOR):
            operand = rest.at(place + 1)
            count = 2 if operand and NUMBER(operand) else 1
            is_a_mere_slash = other.text == "/" and count == 1 and not other.bracket  # as in `Kobe/Takatori`
            if not is_a_mere_slash:
                unclear.append(written(rest.take_at(None, place, count)))
    return unit, factor, unclear


def _disown_false_units(rest: Remainder) -> None:
    """Make unknown words of what only looks like the column's unit: in `16 %`, `90 deg` and `M 6.9 Kobe (g)`."""
    while (place := rest.find(NUMBER, is_joined_unit("ratio", "angle"))) is not None:
        run = rest.take_at(None, place, 2)
        rest.places[place] = run[0]._replace(role=Role.UNKNOWN, text=written(run))
    kinds_in_brackets = {term.unit.kind for term in rest.left() if term.unit and term.bracket}
    for place, term in enumerate(rest.places):
        if term and term.unit and kinds_in_brackets and term.unit.kind not in kinds_in_brackets:
            is_short_word = term.text.isalpha() and len(term.text) < 3
            if is_short_word:
                rest.places[place] = term._replace(role=Role.UNKNOWN)


def _beside(rest: Remainder, place: int, unit: Term) -> Term:
    """The term at this place, if no bracket parts it from the unit."""
    term = rest.at(place)
    return term if term and term.bracket == unit.bracket else NOTHING


def _take_factor_before(rest: Remainder, place: int, unit: Term) -> tuple[int, float]:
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


def _take_factor_after(rest: Remainder, place: int, unit: Term) -> tuple[int, float]:
    """Where the unit at this place ends, and the factor of `g/100` or `g x 0.01`.

    `g x 100` is left over, since people write it both for a hundredth of a g and for a hundred.
    """
    sign = _beside(rest, place + 1, unit).text.lower()
    number = _beside(rest, place + 2, unit)
    if not NUMBER(number) or not is_power_of_ten(number):
        return place, 1.0
    value = float(number.meaning)
    if (sign in ("x", "×", "*") and value < 1) or (sign == "/" and value > 1):
        rest.take_at(Role.FACTOR, place + 1, 2)
        return place + 2, min(value, 1 / value)
    return place, 1.0


def _take_words_about_unit(rest: Remainder, first: int, last: int, unit: Term) -> list[str]:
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
        elif is_prefix or is_introduced or (NUMBER(before) and looks_like_factor(before)):
            places.add(first - 1)
    if after.text == "/":
        places |= {last + 1, last + 2}
    elif (NUMBER(after) and looks_like_factor(after)) or (after.role == Role.UNKNOWN and after.lead == " "):
        places.add(last + 1)
    doubtful = []
    for place in sorted(places):
        term = rest.at(place)
        if term and term.role in (Role.UNKNOWN, Role.NUMBER, Role.OPERATION):
            doubtful += rest.take_at(None, place)
    return [written(doubtful)] if doubtful else []
