"""Lists that lie beside records and describe them.

An *index* is a table whose rows name record files, perhaps with their steps, lengths and units. A *bare column* is a
file of only steps or only lengths, whose rows go with those of an index, or with files that are numbered from 1.
"""

import json
import re
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from pathlib import PurePosixPath
from typing import Any, NamedTuple

from fragilis.inputs.errors import InputError, counted
from fragilis.inputs.headings import Heading, read_heading
from fragilis.inputs.text import decode, is_binary
from fragilis.inputs.units import ACCELERATION_UNITS, normal_unit
from fragilis.inputs.vocabulary import LIST_OF_RECORDS
from fragilis.motions.formats.base import ListedFacts
from fragilis.motions.formats.headers import to_float

MAX_LIST_BYTES = 2**20
_PEEK_BYTES = 1500
"""So much of every file is read, to see whether it may be a list."""

# By the field of `ListedFacts`.
_FACT_READERS: dict[str, Callable[[str], Any]] = {
    "step": to_float,
    "count": lambda cell: int(to_float(cell)),
    "units": str,
}
_FACT_WORDS = {"step": "time steps", "count": "lengths", "units": "units"}

FolderFiles = Mapping[str, Callable[[int], bytes]]
"""The files of a folder by name, each as a function that reads its first so many bytes."""
_FileOrder = Sequence[str | None]
"""The file that each row of a list is about; None where that file is not there."""


class FileUse(NamedTuple):
    """What was done with a file."""

    words: str
    gave_facts: bool = False
    """Whether it is a list from which records took their steps, lengths or units."""


class Neighbours:
    """What the lists in one folder say of its records. The folder is searched when that is first asked."""

    def __init__(self, list_files: Callable[[], FolderFiles]) -> None:
        self._list_files = list_files

    def listed(self, name: str) -> ListedFacts:
        """What the lists say of the record in this file."""
        return self._lists.facts.get(name, ListedFacts(trouble=self._lists.trouble))

    def use_of(self, name: str) -> FileUse | None:
        """What was taken from this file, if it is such a list."""
        return self._lists.uses.get(name)

    @cached_property
    def _lists(self) -> "_FolderLists":
        return _FolderLists(self._list_files())


class _BareColumn(NamedTuple):
    """A file of positive numbers, perhaps under a heading."""

    source: str
    heading: str
    cells: list[str]

    @property
    def title(self) -> str:
        return self.heading or self.source

    def fact(self) -> str | None:
        """The field of `ListedFacts` that it holds, "step" or "count"; None if it is something else."""
        is_unheaded_list = not self.heading and len(self.cells) > 2 and not _said(self.title).quantities
        if _are_steps(self.cells) and (_heads_steps(self.title) or is_unheaded_list):
            return "step"
        if _are_counts(self.cells) and _heads_counts(self.title):
            return "count"
        return None


class _FolderLists:
    """The lists of a folder, read: `facts` by record file, and `uses` by list file."""

    def __init__(self, files: FolderFiles) -> None:
        self.facts: dict[str, ListedFacts] = {}
        self.uses: dict[str, FileUse] = {}
        self.trouble = ""
        """Why a list of steps cannot be used, for the records of which nothing else is known."""
        self._spellings = _spellings_of(files)
        self._orders: list[_FileOrder] = []

        bare_columns = {}
        for name, read in files.items():
            with suppress(OSError, InputError):  # a file that cannot be read is no list
                head = read(_PEEK_BYTES)
                if self._names_other_files(name, head):
                    self._use_index(name, _rows(read(MAX_LIST_BYTES)))
                elif len(head) < _PEEK_BYTES or _speaks_of_steps_or_counts(name):
                    column = _bare_column(name, read(MAX_LIST_BYTES), most_rows=len(files) + 1000)
                    if column:
                        bare_columns[name] = column
        records = [name for name in files if name not in bare_columns and name not in self.uses]
        for column in bare_columns.values():
            self._use_bare_column(column, records)

    def _file(self, cell: str) -> str | None:
        """The file that a cell names, with or without its folder and its extension."""
        without_folder = cell.replace("\\", "/").rpartition("/")[2]
        return self._spellings.get(without_folder.casefold())

    def _names_other_files(self, name: str, head: bytes) -> bool:
        return any(self._file(cell) not in (None, name) for row in _rows(head)[:12] for cell in row[:40])

    def _note(self, record: str | None, source: str, facts: dict[str, Any]) -> None:
        """Add what the list `source` says of a record, unless another list gave it another step."""
        if not record:
            return
        known = self.facts.get(record, ListedFacts())
        if known.step and "step" in facts and facts["step"] != known.step:
            facts = {"trouble": f"{known.source} and {source} give it different time steps; remove the wrong list"}
        self.facts[record] = replace(known, source=source, **facts)

    def _use_index(self, source: str, rows: list[list[str]]) -> None:
        """Take the facts, and the order of the records, from a table whose rows name files."""
        width = max(map(len, rows[-3:]))
        first = next((index for index, row in enumerate(rows) if any(map(self._file, row))), len(rows) - 1)
        body = [row for row in rows[first:] if len(row) >= width]
        columns = [[row[place] for row in body] for place in range(width)]
        name_places = [place for place, cells in enumerate(columns) if self._are_file_names(cells, len(rows))]
        if not name_places or len(body) < len(rows) / 2:
            return
        has_headings = first > 0 and len(rows[first - 1]) >= width
        headings = rows[first - 1][:width] if has_headings else [""] * width

        candidates = _fact_columns(headings, columns, name_places)
        fact_places = {fact: places[0] for fact, places in candidates.items() if len(places) == 1}
        for row in body:
            facts = {fact: _FACT_READERS[fact](row[place]) for fact, place in fact_places.items()}
            for place in name_places:
                self._note(self._file(row[place]), source, facts)
        if len(candidates["step"]) > 1:
            self.trouble = f"{source} has several columns that may be time steps; head the right one `dt`"
            for record, known in self.facts.items():
                self.facts[record] = replace(known, trouble="" if known.step else self.trouble)
        self.uses[source] = _index_use(list(fact_places), headings)

        # A plain list of file names may start with some that are not there. They keep their places in the order.
        absent = [None] * first if width == 1 and "." in rows[0][0] else []
        for place in name_places:
            self._orders.append([*absent, *map(self._file, columns[place])])

    def _are_file_names(self, cells: list[str], rows_in_file: int) -> bool:
        """Whether a column names files: at least one for every fifty rows, since not all need be there."""
        files = {self._file(cell) for cell in cells} - {None}
        if len(files) < max(1, rows_in_file / 50):
            return False
        # A record's whole numbers may happen to be the names of files, but they repeat, and some are negative.
        return len(set(cells)) > len(cells) / 2 and not any(cell.startswith("-") for cell in cells)

    def _use_bare_column(self, column: _BareColumn, records: list[str]) -> None:
        """Give each record its step or length from a bare column, if anything tells which row is whose."""
        fact = column.fact()
        if fact is None:
            return
        cells = column.cells
        orders = [order for order in self._orders if len(order) == len(cells)]
        if not orders:
            if not _speaks_of_steps_or_counts(column.title):
                return
            if numbered := _numbered_from_one(records, len(cells)):
                orders = [numbered]
            elif fact == "step" and len(set(map(to_float, cells))) == 1:  # one step for all, so no order is needed
                orders = [records]
                cells = cells[:1] * len(records)
            elif fact == "step":
                self.trouble = (
                    f"{column.source} lists {counted(len(cells), 'time step')}, but nothing tells which record has "
                    "which; put each record's file name before its step there"
                )
        for order in orders:
            for record, cell in zip(order, cells, strict=True):
                self._note(record, column.source, {fact: _FACT_READERS[fact](cell)})
        if orders:
            use = FileUse(f"gave the {_FACT_WORDS[fact]} of the records, in their order", gave_facts=True)
        else:
            use = FileUse(f"a list of {_FACT_WORDS[fact]}")
        self.uses[column.source] = use


def _spellings_of(files: FolderFiles) -> dict[str, str]:
    """Each file's name by what a list may call it, in lower case. A whole name outranks one without its extensions."""
    spellings = {}
    for name in files:
        spellings[name.partition(".")[0].casefold()] = name
        spellings[PurePosixPath(name).stem.casefold()] = name
    return spellings | {name.casefold(): name for name in files}


def _rows(data: bytes) -> list[list[str]]:
    """A file as rows of cells. A JSON object gives a row for each key and its value."""
    text = decode(data)
    if is_binary(text):
        return []
    if text.lstrip().startswith("{"):
        with suppress(ValueError, RecursionError):
            return [[str(key), str(value)] for key, value in json.loads(text).items()]
    lines = [line for line in text.split("\n") if line.strip(" \t,;")]
    separator = _separator("\n".join(lines[-20:]))
    return [[cell.strip(" \"'#{}:") for cell in re.split(separator, line.strip())] for line in lines]


def _separator(sample: str) -> str:
    """The pattern of what separates the cells in these lines."""
    for mark in "\t;":
        if mark in sample:
            return mark
    # Commas mark decimals in `gm1.txt 0,005`, and in a file of nothing but numbers such as `0,005`.
    has_decimal_commas = re.search(r"\S +\d+,\d", sample) or re.fullmatch(r"(?:\s*+\d++,\d++)++\s*", sample)
    if "," in sample and not has_decimal_commas:
        return ","
    return r"\s+"


def _speaks_of_steps_or_counts(title: str) -> bool:
    return _heads_steps(title) or _heads_counts(title)


def _said(title: str) -> Heading:
    """What a column's heading, or a bare column's file name, says that it holds."""
    return read_heading(title, LIST_OF_RECORDS)


def _heads_steps(title: str) -> bool:
    """Whether a title is that of time steps in s."""
    heading = _said(title)
    is_in_seconds = heading.scale in (None, 1.0) and not heading.unclear
    return set(heading.quantities) - {"acceleration", "time"} == {"time step"} and is_in_seconds


def _heads_counts(title: str) -> bool:
    """Whether a title is that of numbers of samples. `length (s)` is a duration."""
    return "sample count" in _said(title).quantities and _said(title).unit is None


def _are_steps(cells: list[str]) -> bool:
    """Whether all could be the time steps of records, in s."""
    return all(1e-4 <= to_float(cell) <= 0.1 for cell in cells)


def _are_counts(cells: list[str]) -> bool:
    """Whether all could be the numbers of samples of records."""
    return all(to_float(cell) >= 20 and to_float(cell).is_integer() for cell in cells)


def _bare_column(source: str, data: bytes, most_rows: int) -> _BareColumn | None:
    """The file as a bare column, if it holds only positive numbers after its first word."""
    cells = [cell for row in _rows(data) for cell in row if cell]
    heading = ""
    if cells and not to_float(cells[0]) > 0:
        heading = cells.pop(0)
    if 0 < len(cells) <= most_rows and all(to_float(cell) > 0 for cell in cells):
        return _BareColumn(source, heading, cells)
    return None


def _fact_columns(headings: list[str], columns: list[list[str]], name_places: list[int]) -> dict[str, list[int]]:
    """The places of an index's columns that may hold each fact."""
    candidates: dict[str, list[int]] = {"step": [], "count": [], "units": []}
    for place, (heading, cells) in enumerate(zip(headings, columns, strict=True)):
        if place in name_places:
            continue
        if _are_steps(cells) and (_heads_steps(heading) or not heading):
            candidates["step"].append(place)
        if _are_counts(cells) and _heads_counts(heading):
            candidates["count"].append(place)
        if all(normal_unit(cell) in ACCELERATION_UNITS for cell in cells):
            candidates["units"].append(place)
    return candidates


def _index_use(facts: list[str], headings: list[str]) -> FileUse:
    """In words, which facts were taken from an index."""
    words = "a list of the records"
    if facts:
        words = f"gave the {' and '.join(_FACT_WORDS[fact] for fact in facts)} of the records that it names"
    if any("multiplier" in _said(heading).quantities for heading in headings):
        words += ", but its scale factors are applied only if it is named as a manifest"
    return FileUse(words, gave_facts=bool(facts))


def _numbered_from_one(names: list[str], count: int) -> list[str]:
    """The files whose names hold a number, in its order, if those numbers are 1 to `count`; or else none."""
    numbered = []
    for name in names:
        if last_number := re.search(r"(\d{1,6})\D*$", name.partition(".")[0]):
            numbered.append((int(last_number[1]), name))
    numbered.sort()
    if [number for number, _ in numbered] != list(range(1, count + 1)):
        return []
    return [name for _, name in numbered]
