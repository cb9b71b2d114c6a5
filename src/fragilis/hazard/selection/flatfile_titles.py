"""What a flatfile says of its spectra outside their headings: their unit, damping, component and scale."""

import numpy as np

from fragilis.hazard.selection.flatfile_columns import FlatfileColumns, column_values
from fragilis.hazard.selection.vocabulary import FLATFILE_SPECTRA
from fragilis.inputs.accounts import Entry
from fragilis.inputs.errors import InputError, listing, warn
from fragilis.inputs.surroundings import clauses_around, refuse_factors, unit_stated
from fragilis.inputs.vocabulary import Role

_OF_A_PAIR = {"rotd50", "rotd100", "geomean"}
_OTHER_COMPONENTS = {"vertical", "max", "rotd00"}


class FlatfileTitles:
    """A flatfile's title, footnotes and column of units."""

    def __init__(self, columns: FlatfileColumns) -> None:
        self.columns = columns
        self.source = columns.table.source
        self.clauses = clauses_around(columns.table, FLATFILE_SPECTRA[columns.provider])

    def unit(self) -> str:
        """The unit that they give to the spectra; empty if none."""
        of_spectra = []
        of_no_measure = []
        for clause in self.clauses:
            measures = {quantity for quantity in clause.heading.quantities if not quantity.islower()}
            names_spectra = "Sa" in measures or "spectral" in clause.heading.qualifiers
            if names_spectra or (not measures and clause.is_about_all_accelerations):
                of_spectra.append(clause)
            elif not clause.heading.quantities:
                of_no_measure.append(clause)
        what = f"{self.source}: Sa"
        cure = 'give it as candidates.units, which may be such as "0.01 g"'
        refuse_factors([*of_spectra, *of_no_measure], what, cure)
        unit, source = unit_stated(of_spectra, ["acceleration"], what, cure)
        if unit:
            self.columns.used[source] = Entry(source, "the unit of spectra that state none")
        return unit

    def check_damping(self) -> None:
        """Refuse spectra that are said to be for another damping than 5 %."""
        for clause in self.clauses:
            damping = clause.heading.damping
            if damping is not None and not np.isclose(damping, [0.05, 5]).any():
                raise InputError(
                    f"{self.source}: '{clause.source[:120]}' tells of another damping than 5 %; use the flatfile for "
                    "5 % (d050), or remove that line if it is not about the spectra"
                )

    def component(self) -> str:
        """The component of a pair that they name; empty if none. Any other is refused."""
        line_of = {}
        for clause in self.clauses:
            for term in clause.terms:
                if term.role == Role.COMPONENT and len(term.text) > 2:  # a letter or two may be anything
                    line_of[term.meaning] = clause.source
        if line_of.keys() & {"horizontal", *_OF_A_PAIR}:  # a flatfile of pairs lists their vertical files too
            line_of.pop("vertical", None)
        named = sorted(line_of.keys() & (_OF_A_PAIR | _OTHER_COMPONENTS))
        if not named:
            return ""
        line = line_of[named[-1]]
        if len(named) > 1 or named[0] not in _OF_A_PAIR:
            raise InputError(
                f"{self.source}: by '{line[:120]}' it holds {listing(named)}; use the flatfile of RotD50 or RotD100, "
                "or correct that line to name the component of its spectra"
            )
        self.columns.used[line] = Entry(line, "the component of spectra that state none")
        return named[0]


def warn_of_scale_factors(columns: FlatfileColumns) -> None:
    """Warn of a column of scale factors, since the spectra must be those of the files that will be downloaded."""
    for heading in columns.headings:
        if heading.quantity == "scale factor" and columns.table.holds_numbers(heading.text):
            factors = column_values(columns.table, heading.text)
            if (np.abs(factors - 1) > 0).any():
                warn(
                    f"{columns.table.source}: '{heading.text}' is not used. If the spectra are scaled by it, divide "
                    f'them by it; if not, add candidates.headings = {{ "{heading.text}" = "unused" }}'
                )
