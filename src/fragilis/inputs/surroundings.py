"""What a table says of a column outside its heading: in a title, a footnote or a column of units."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from fragilis.inputs.errors import InputError
from fragilis.inputs.headings import Heading, heading_of_terms
from fragilis.inputs.remarks import is_former_unit, stated_factor, unit_statements
from fragilis.inputs.tables import Table
from fragilis.inputs.terms import Term, read_terms, written
from fragilis.inputs.units import find_unit, split_factor
from fragilis.inputs.vocabulary import Role, Vocabulary


class Clause(NamedTuple):
    """A part of a line that has its own subject. `PGA and Sa in g, PGV in cm/s` has two."""

    source: str
    """The whole line, or the header of the column, that it comes from."""
    terms: tuple[Term, ...]

    @property
    def heading(self) -> Heading:
        """What its words would say as a heading."""
        return heading_of_terms(written(self.terms), self.terms)

    @property
    def is_about_all_accelerations(self) -> bool:
        """Whether it speaks of accelerations, units or values, as `gravity in m/s2` does not."""
        words = {term.text.lower() for term in self.terms}
        return "acceleration" in self.heading.quantities or bool(words & {"unit", "units", "values", "data"})


def clauses_around(table: Table, vocabulary: Vocabulary) -> list[Clause]:
    """The clauses of a table's remarks, and one for each column that has the same unit in every row."""
    clauses = [Clause(line, terms) for line in table.remarks for terms in _parted(read_terms(line, vocabulary))]
    _, first_cells = table.rows[0]
    for header, cell in zip(table.headers, first_cells, strict=False):
        _, unit = split_factor(cell)
        # A lone letter may as well be a class of soil.
        is_unit = find_unit(unit) and (len(unit) > 1 or "unit" in header.lower())
        is_a_figure = unit != cell and "unit" not in header.lower()
        if is_unit and not is_a_figure and set(table.text(header)) == {cell}:
            clauses.append(Clause(header, read_terms(f"{header} in {cell}", vocabulary)))
    return clauses


def _parted(terms: Sequence[Term]) -> Iterator[tuple[Term, ...]]:
    """The terms of a line by clause. One ends at a semicolon, or at a comma, a stop or an `and` after its unit."""
    clause: list[Term] = []
    for term in terms:
        has_unit = any(earlier.unit for earlier in clause)
        is_a_pause = not term.bracket and ("," in term.lead or ". " in term.lead or term.text.lower() == "and")
        # As in `Units: kN, m/s2`, `in g, times 100` and `Sa at 1 s, in g`.
        goes_on = term.role in (Role.UNIT, Role.OPERATION) or term.text.lower() == "in"
        if clause and (";" in term.lead or (has_unit and is_a_pause and not goes_on)):
            yield tuple(clause)
            clause = []
        clause.append(term)
    if clause:
        yield tuple(clause)


def unit_stated(clauses: Sequence[Clause], kinds: Sequence[str], what: str, cure: str) -> tuple[str, str]:
    """The unit of these kinds that the clauses give to `what`, such as `0.01 g`, and their source; empty if none.

    Clauses that disagree, or that leave the unit in doubt, are refused with the `cure`.
    """
    unit = ""
    source = ""
    sizes = set()
    for clause in clauses:
        for statement in unit_statements(clause.terms, kinds):
            sizes.add(statement.scale)
            if statement.unit is None or statement.unclear or len(sizes) > 1:
                raise _doubt(clause, what, cure)
            unit = statement.unit.name if statement.factor == 1 else f"{statement.factor:g} {statement.unit.name}"
            source = clause.source
    if not unit:
        for clause in clauses:
            places = [place for place, term in enumerate(clause.terms) if term.is_unit_of(*kinds)]
            if any(is_former_unit(clause.terms, place) for place in places):  # `converted from g to SI`
                raise _doubt(clause, what, cure)
    return unit, source


def refuse_factors(clauses: Sequence[Clause], what: str, cure: str) -> None:
    """Refuse a clause such as `values x 100`, which does not tell whether that has been done or is due."""
    for clause in clauses:
        statements = unit_statements(clause.terms, ("acceleration", "velocity", "length"))
        is_part_of_a_unit = any(statement.factor != 1 for statement in statements)
        if stated_factor([written(clause.terms)]) and not is_part_of_a_unit:
            raise _doubt(clause, what, cure)


def _doubt(clause: Clause, what: str, cure: str) -> InputError:
    return InputError(f"{what}: it is not clear what '{clause.source[:120]}' says of its unit; {cure}")
