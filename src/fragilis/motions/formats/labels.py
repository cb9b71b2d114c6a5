"""What the words above a block of numbers say that it holds, and in which unit."""

from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache

from fragilis.inputs.errors import warn
from fragilis.inputs.headings import Heading, heading_of_terms
from fragilis.inputs.numbers import is_number
from fragilis.inputs.remarks import is_scaled_already, keyed_factor, loose_factor, unit_statements
from fragilis.inputs.terms import NOTHING, Term, read_terms, written
from fragilis.inputs.units import split_factor, split_header
from fragilis.inputs.vocabulary import RECORD, Role
from fragilis.motions.formats.base import RecordFile

SPECTRUM = "a spectrum"
"""A title may speak of the spectrum that a record was matched to, so only the values can confirm this one."""
_RAW_COUNTS = "raw counts"
_OTHER_MOTIONS = {"velocity": "velocity", "displacement": "length"}
"""Each with the kind of its unit."""
_KEYS_OF_OTHER_NUMBERS = ("PGA", "other peak", "fact of the site")


@lru_cache(maxsize=1024)
def terms_about_values(line: str) -> tuple[Term, ...]:
    """The terms of a line, less its clauses about one figure. `PGA = 0.35 g` does not give the values' unit."""
    kept = []
    is_about_a_figure = False
    for term in read_terms(line, RECORD):
        if "," in term.lead or ";" in term.lead:
            is_about_a_figure = False
        if term.means(Role.QUANTITY, *_KEYS_OF_OTHER_NUMBERS) or term.means(Role.QUALIFIER, "peak"):
            is_about_a_figure = True
        elif term.text.lower() in ("unit", "units") and ("  " in term.lead or "\t" in term.lead):
            is_about_a_figure = False  # a wide gap parts two keys
        if not is_about_a_figure:
            kept.append(term)
    return tuple(kept)


@lru_cache(maxsize=1024)  # the files of a set share most of their lines
def units_in(line: str) -> tuple[Heading, ...]:
    """Each place where a line gives the values a unit of acceleration."""
    return tuple(unit_statements(terms_about_values(line), ["acceleration"]))


def stated_units(file: RecordFile, lines: Sequence[str]) -> str | None:
    """The unit of acceleration that these lines give the values, with any factor; None if that is left to the user."""
    statements: list[Heading] = []
    for line in lines:
        statements += units_in(line) or _statements_of_unknown_units(terms_about_values(line))
    return _units_of(file, statements)


def units_of_column(file: RecordFile, heading: Heading, beside: Sequence[Heading], title: Sequence[str]) -> str | None:
    """The unit of a column: its own, or else the title's, or else that of the columns `beside` it."""
    if factor := _stated_factor(title):
        _refuse_factor(file, factor)
        return None
    kind = heading.unit.kind if heading.unit else ""
    is_in_g = heading.unit is not None and heading.unit.name == "g"
    # After a record's name, `0.3g` is the peak that it was scaled to. `0.1g` may be that, or a unit.
    is_named = not heading.quantities and bool(heading.label or len(heading.left_over) > len(heading.unclear))
    states_a_peak = is_in_g and is_named and len(heading.unclear) == 1 and is_number(heading.unclear[0])
    if not states_a_peak:
        if heading.unclear or (is_in_g and is_named and heading.factor == 0.1):
            _refuse_factor(file, heading.text)
            return None
        if kind == "acceleration":
            return _units_of(file, [heading])
        # A square bracket holds a unit, even if that is not known. A round one may hold a name.
        _, in_brackets = split_header(heading.text)
        if in_brackets and (kind or any(word in in_brackets for word in heading.left_over)):
            return _units_of(file, [replace(heading, unit=None)])
    plain = [other for other in beside if other.unit and other.unit.kind == "acceleration" and not other.unclear]
    return stated_units(file, title) or _units_of(file, plain)


def _statements_of_unknown_units(terms: Sequence[Term]) -> list[Heading]:
    """A line such as `Units: furlongs`, which names no unit that is known."""
    for place, term in enumerate(terms[:-1]):
        unit = terms[place + 1]
        is_key = term.text.lower() in ("unit", "units") and any(sign in unit.lead for sign in "=:")
        if is_key and unit.role in (Role.UNKNOWN, Role.FACTOR) and place == 0:
            return [heading_of_terms(written(terms), (unit,))]
    return []


def _units_of(file: RecordFile, statements: Sequence[Heading]) -> str | None:
    """The one unit that these statements give; None if there are none, or the user has settled what they leave open."""
    for statement in statements:
        if statement.unit is None and file.units:
            warn(f"{file.path}: the unit in `{statement.text[:60]}` is not understood; it is taken for {file.units}")
            return None
        if statement.unit is None:
            raise file.error(f"the unit in `{statement.text[:60]}` is not understood; say what it is with --units")
        if statement.unclear:
            _refuse_factor(file, statement.text)
            return None
    names = {}
    for statement in statements:
        assert statement.unit is not None
        factor = "" if statement.factor == 1 else f"{statement.factor:g} "
        names[f"{statement.scale:.12g}"] = f"{factor}{statement.unit.name}"  # gal and cm/s2 are one
    if len(names) <= 1:
        return next(iter(names.values()), None)
    if file.units:
        return None
    raise file.error(f"the header names several units ({', '.join(sorted(names.values()))}); say which with --units")


def _refuse_factor(file: RecordFile, words: str) -> None:
    """Refuse a file whose header scales its values in a way that is not plain, unless the user gives the factor.

    A plain `--units g` does not settle that, since it may be meant for other files.
    """
    factor, _ = split_factor(file.units or "")
    if factor is None:
        raise file.error(
            f"`{words[:60]}` in the file may put a factor on the values; say what a value of 1 stands for, as in "
            '--units "0.001 g" or --units "1 g", or apply it to the values and remove it'
        )


def _stated_factor(lines: Sequence[str]) -> str:
    """Words such as `Multiplier: 0.2`, which leave open whether that has been applied; empty if there are none."""
    for line in lines:
        terms = terms_about_values(line)
        if is_scaled_already(terms):
            continue
        if words := keyed_factor(terms):
            return words
        words = loose_factor(terms)
        if words and not any(words in statement.text for statement in units_in(line)):  # else it is the unit's
            return words
    return ""


def stated_quantity(lines: Sequence[str]) -> str | None:
    """What the lines say the values are, if that is not acceleration against time."""
    return _quantity_in(tuple(lines))


@lru_cache(maxsize=1024)
def _quantity_in(lines: tuple[str, ...]) -> str | None:
    terms_by_line = [terms_about_values(line) for line in lines]
    terms = [term for line in terms_by_line for term in line]
    if any(map(_tells_of_a_spectrum, terms_by_line)):
        return SPECTRUM
    # A spectrum or raw counts may themselves be of acceleration, so that word rules out only the others.
    names_acceleration = any(term.means(Role.QUANTITY, "acceleration") and len(term.text) > 2 for term in terms)
    if not names_acceleration and not any(map(units_in, lines)):
        for motion, unit_kind in _OTHER_MOTIONS.items():
            is_named = any(term.means(Role.QUANTITY, motion) for term in terms)
            if is_named or any(_gives_unit(line, unit_kind) for line in terms_by_line):
                return motion
    return _RAW_COUNTS if any(term.means(Role.QUANTITY, "counts") for term in terms) else None


def _gives_unit(terms: Sequence[Term], kind: str) -> bool:
    """Whether a line gives the values a unit of this kind, in brackets or after `units`. A figure's does not count."""
    for place, term in enumerate(terms):
        before = terms[place - 1] if place else NOTHING
        is_of_a_figure = before.role == Role.NUMBER or any(later.role == Role.NUMBER for later in terms[place + 1 :])
        is_shown = term.bracket or before.text.lower() in ("unit", "units")
        if term.is_unit_of(kind) and term.meaning != "km" and is_shown and not is_of_a_figure:
            return True
    return False


def _tells_of_a_spectrum(terms: Sequence[Term]) -> bool:
    """Whether a line speaks of a spectrum, has `Sa (g)`, or begins with a column of periods or frequencies."""
    for place, term in enumerate(terms):
        after = terms[place + 1] if place + 1 < len(terms) else NOTHING
        ends_a_name = after is NOTHING or any(sign in after.lead for sign in "[(,;\t@")
        is_first_column = place == 0 and term.means(Role.QUANTITY, "period", "frequency")
        if term.means(Role.QUALIFIER, "spectral") and not term.text.lower().startswith("pseudo"):
            return True
        if (is_first_column or term.means(Role.QUANTITY, "spectrum")) and ends_a_name:
            return True
    return False
