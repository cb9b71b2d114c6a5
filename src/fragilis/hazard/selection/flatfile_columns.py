"""The columns of a flatfile, found by what their headings say."""

import re
from collections import defaultdict
from collections.abc import Collection, Iterator

import numpy as np

from fragilis.hazard.selection.vocabulary import FLATFILE_FACTS, FLATFILE_SPECTRA
from fragilis.inputs.accounts import Entry
from fragilis.inputs.errors import InputError, listing, warn
from fragilis.inputs.headings import Heading, read_heading
from fragilis.inputs.tables import Table
from fragilis.inputs.units import GRAVITY, UNITS
from fragilis.inputs.vocabulary import Role

_MISSING = -999
_HORIZONTALS = ("", "rotd50", "rotd100", "geomean", "h1", "h2")
_PARTS_OF_A_SPECTRUM = (
    Role.QUANTITY,
    Role.QUALIFIER,
    Role.PERIOD,
    Role.COMPONENT,
    Role.UNIT,
    Role.FACTOR,
    Role.DAMPING,
)

SpectrumColumns = dict[float, tuple[str, float]]
"""For each period, the header of its column and that column's unit in g. The period 0 stands for PGA."""


def column_values(table: Table, header: str, signed: bool = False) -> np.ndarray:
    """A column's numbers. A negative one counts as missing, unless it is `signed` as a peak may be, and is not −999."""
    values = table.numbers(header)
    if signed:
        return np.where(values == _MISSING, np.nan, np.abs(values))
    return np.where((values >= 0) & (values < np.inf), values, np.nan)


def first_known(*columns: np.ndarray) -> np.ndarray:
    """For each row, the value in the first of these columns that has one; else NaN."""
    found = columns[0]
    for column in columns[1:]:
        found = np.where(np.isnan(found), column, found)
    return found


class FlatfileColumns:
    """A flatfile's table, which notes what each column is used for."""

    def __init__(self, table: Table, provider: str, optional: Collection[str]) -> None:
        """`optional` are the uses that change no selection, so that a heading in doubt only gets a warning."""
        self.table = table
        self.provider = provider
        self.optional = optional
        self.headings = [read_heading(header, FLATFILE_FACTS[provider]) for header in table.headers]
        self.used: dict[str, Entry] = {}

    def entries(self) -> Iterator[Entry]:
        """For the account: each column and each remark, with its use."""
        return (self.used.get(text, Entry(text)) for text in (*self.table.headers, *self.table.remarks) if text)

    def find(self, quantity: str, use: str, component: str = "", qualifier: str = "") -> Heading | None:
        """The heading of the column of this quantity. One that has further words is not taken in silence."""
        named = [
            heading
            for heading in self.headings
            if quantity in heading.quantities
            and "remark" not in heading.quantities
            and heading.component == component
            and heading.qualifiers == {qualifier} - {""}
        ]
        plain = [heading for heading in named if not _further_words(heading, quantity)]
        if len(plain) > 1:
            raise InputError(
                f"{self.table.source}: {listing(repr(heading.text) for heading in plain)} each give {use}; keep one, "
                f'or pass one over with candidates.headings = {{ "{plain[1].text}" = "unused" }}'
            )
        if plain:
            self.used[plain[0].text] = Entry(plain[0].text, use, plain[0])
            return plain[0]
        for heading in named:
            if heading.quantities == (quantity,):
                self._tell_of_doubt(heading, _further_words(heading, quantity), use)
        return None

    def _tell_of_doubt(self, heading: Heading, words: list[str], use: str) -> None:
        message = (
            f"{self.table.source}: '{heading.text}' may give {use}, but {listing(map(repr, words))} in it is not "
            f'understood. Say what it holds with candidates.headings = {{ "{heading.text}" = "NAME (UNIT)" }}, or pass '
            'it over as "unused"'
        )
        if use not in self.optional:
            raise InputError(message)
        warn(message)

    def numbers(self, quantity: str, use: str, unit: str = "-", component: str = "", qualifier: str = "") -> np.ndarray:
        """The column of this quantity in this unit, which is also the one that is taken if it states none; else NaN."""
        heading = self.find(quantity, use, component, qualifier)
        if heading is None:
            return np.full(len(self.table), np.nan)
        if heading.unit and heading.unit.kind != UNITS[unit].kind:
            self._tell_of_doubt(heading, [heading.unit.name], use)
            del self.used[heading.text]
            return np.full(len(self.table), np.nan)
        factor = heading.scale / UNITS[unit].size if heading.scale else 1.0
        return column_values(self.table, heading.text) * factor

    def names(self, quantity: str, use: str, component: str = "") -> list[str] | None:
        """A column whose cells go into file names, so without any sign that could lead out of their folder."""
        heading = self.find(quantity, use, component)
        if heading is None:
            return None
        return [re.sub(r"[^\w.+-]", "_", cell) for cell in self.table.text(heading.text)]

    def spectra(self, usual_unit: float) -> dict[str, SpectrumColumns]:
        """The columns of each horizontal spectrum, by the component that their headings name, which may be none.

        `usual_unit` is that of the columns that state none, in g.
        """
        by_component: dict[str, SpectrumColumns] = defaultdict(dict)
        in_doubt = []
        for header in self.table.headers:
            heading = read_heading(header, FLATFILE_SPECTRA[self.provider])
            period = _period_of(heading)
            if period is None or heading.component not in _HORIZONTALS:
                continue
            words = heading.other_than(*_PARTS_OF_A_SPECTRUM)
            if heading.unit and heading.unit.kind != "acceleration":
                words.append(heading.unit.name)
            if heading.damping not in (None, 0.05):
                words.append(f"{heading.damping:.1%} damping")
            if words:
                in_doubt.append((heading, period, words))
                continue
            if period in by_component[heading.component]:
                raise InputError(f"{self.table.source}: two columns hold the same as '{header}'; remove one")
            unit = heading.scale / GRAVITY if heading.scale else usual_unit
            by_component[heading.component][period] = (header, unit)
            self.used[header] = Entry(header, "a spectral acceleration" if period else "PGA", heading)
        for heading, period, words in in_doubt:
            if period not in by_component.get(heading.component, {}):
                self._tell_of_doubt(heading, words, "a 5 % spectrum" if period else "PGA")
        return {component: columns for component, columns in by_component.items() if len(columns.keys() - {0.0}) > 1}


def _further_words(heading: Heading, quantity: str) -> list[str]:
    """What a heading says beside one quantity, its component and its unit."""
    others = [other for other in heading.quantities if other != quantity]
    return others + heading.other_than(Role.QUANTITY, Role.QUALIFIER, Role.COMPONENT, Role.UNIT, Role.FACTOR)


def _period_of(heading: Heading) -> float | None:
    """The period of a column of spectral accelerations, or 0 for PGA; None for any other column."""
    if heading.measure == "PGA":
        return 0.0
    if set(heading.quantities) <= {"Sa", "acceleration", "period"}:
        return heading.period
    return None
