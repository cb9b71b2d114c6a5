"""The units that a title, a footnote or a column of units gives to the columns of a table of runs."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import takewhile

from fragilis.inputs.surroundings import Clause, clauses_around, refuse_factors, unit_stated
from fragilis.inputs.tables import Table
from fragilis.inputs.terms import written
from fragilis.inputs.units import UNITS, split_header, with_unit
from fragilis.inputs.vocabulary import Role
from fragilis.tables import columns
from fragilis.tables.vocabulary import RUNS

_UNITS_OF_MOTION = (UNITS["g"], UNITS["m/s"], UNITS["m"])


def with_stated_units(table: Table, measures: Sequence[str], demand: str | None) -> Table:
    """The table with those units in its headers, as a row of units would put them there. A header's own unit holds.

    `measures` and `demand` are the columns that the user names.
    """
    clauses = clauses_around(table, RUNS)
    if not clauses:
        return table
    named = [table.find(name) for name in measures]
    demand_header = table.find(demand) if demand else None
    headers = []
    sources = set()
    for header in table.headers:
        is_measure = columns.measure_in(header) and not columns.is_response(header)
        is_fitted = header in named or (is_measure and not named)
        unit = ""
        if (is_fitted or header == demand_header) and table.holds_numbers(header):
            unit, source = _unit_of(table, header, clauses, is_demand=header == demand_header)
            sources.add(source)
        headers.append(with_unit(header, unit))
    return replace(table, headers=headers, unit_sources=frozenset(sources - {""}))


def _unit_of(table: Table, header: str, clauses: Sequence[Clause], is_demand: bool) -> tuple[str, str]:
    """The unit that the clauses give to a column that states none, and their source."""
    heading = columns.heading_of(header)
    name, written_unit = split_header(header)
    has_unit = bool(written_unit or heading.unit)
    if has_unit and header in table.restated:
        return "", ""
    what = f"{table.source}: column '{header}'"
    cure = f'give it with --heading "{header}={name} [UNIT]", where a unit may be such as `0.01 g`'
    if is_demand:
        # Its thresholds are in its own numbers, so only a plain `%` is of use: it shows one that was meant as a ratio.
        sources = [clause.source for clause in clauses if _says_percent(clause, name)]
        return ("%", sources[0]) if sources and not has_unit else ("", "")

    naming = [clause for clause in clauses if _names(clause, header) and not _changes_subject(clause)]
    general = [clause for clause in clauses if _is_general(clause) and clause.is_about_all_accelerations]
    of_values = [clause for clause in general if "values" in written(clause.terms).lower()]
    refuse_factors([*naming, *of_values], what, cure)
    if has_unit:
        return "", ""
    kinds = [unit.kind for unit in _UNITS_OF_MOTION if replace(heading, unit=unit).unit_fits]
    unit, source = unit_stated(naming, kinds, what, cure)
    # A length or a velocity without a subject may be that of a storey or of the soil.
    if not unit and kinds == ["acceleration"]:
        return unit_stated(general, kinds, what, cure)
    return unit, source


def _says_percent(clause: Clause, name: str) -> bool:
    """Whether a clause is such as `drifts in %`."""
    words = [term.meaning if term.unit else term.text.lower().removesuffix("s") for term in clause.terms]
    has_figure = any(word[:1].isdecimal() for word in words)
    return name.lower().removesuffix("s") in words and "%" in words and not has_figure


def _names(clause: Clause, header: str) -> bool:
    """Whether a clause is about this column: by its measure, by its name, or as one of the intensities."""
    name, _ = split_header(header)
    subjects = {*columns.heading_of(header).quantities, "IM"}
    if subjects & {"PGV", "Sv"} and _is_general(clause):
        subjects.add("velocity")
    measures = {quantity for quantity in subjects if not quantity.islower() or quantity == "velocity"}
    if columns.measure_in(written(clause.terms)).partition("(")[0] in measures:
        return True
    return any(term.meaning in measures or term.text.lower() == name.lower() for term in clause.terms)


def _changes_subject(clause: Clause) -> bool:
    """Whether a clause's unit is that of a response or a fact, as in `Sa roof in g` and `PGV study, Vs30 in m/s`."""
    before_unit = takewhile(lambda term: not term.is_unit_of("acceleration", "velocity", "length"), clause.terms)
    subjects = [term.meaning for term in before_unit if term.role in (Role.QUANTITY, Role.QUALIFIER)]
    return bool(subjects) and subjects[-1] in ("fact", "demand", "storey", "distance", "structure")


def _is_general(clause: Clause) -> bool:
    """Whether a clause names neither a measure nor a response, as in `accelerations in gal`."""
    text = written([term for term in clause.terms if not term.unit])  # the kN of `Units: kN, m/s2` is no subject
    return not columns.measure_in(text) and not columns.is_response(text)
