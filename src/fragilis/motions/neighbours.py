"""Lists that lie beside records and describe them: an index of files, or lists of names, steps and lengths."""

import json
import re
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from pathlib import PurePosixPath

from fragilis.inputs.errors import InputError, counted
from fragilis.inputs.text import decode, is_binary
from fragilis.inputs.units import ACCELERATION_UNITS, normal_unit
from fragilis.motions.formats.base import ListedFacts
from fragilis.motions.formats.headers import to_float

MAX_LIST_BYTES = 2**20
_PEEK = 1500
_STEP = re.compile(r"(?<![a-z])(dts?|delta.?t|(time.?)?steps?|interval)(?![a-z])", re.IGNORECASE)
_COUNT = re.compile(r"npts|points|samples|length|n(um)?.?steps|ndata|count", re.IGNORECASE)
_NOT_STEP = re.compile(r"pg[avd]|sa\b|scal|sf|factor|dur|mag|dist|period|damp|drift", re.IGNORECASE)
Rows = list[list[str]]


def _rows(data: bytes) -> Rows:
    text = decode(data)
    if is_binary(text):
        return []
    if text.lstrip().startswith("{"):
        with suppress(ValueError, RecursionError):
            return [[str(key), str(value)] for key, value in json.loads(text).items()]
    lines = [line for line in text.split("\n") if line.strip(" \t,;")]
    sample = "\n".join(lines[-20:])
    commas = (
        "," in sample and not re.search(r"\S +\d+,\d", sample) and not re.fullmatch(r"(?:\s*+\d++,\d++)++\s*", sample)
    )
    separator = next((mark for mark in "\t;" if mark in sample), "," if commas else r"\s+")
    return [[cell.strip(" \"'#{}:") for cell in re.split(separator, line.strip())] for line in lines]


def _are_steps(cells: list[str]) -> bool:
    return all(1e-4 <= to_float(cell) <= 0.1 for cell in cells)


def _are_counts(cells: list[str]) -> bool:
    return all(to_float(cell) >= 20 and to_float(cell).is_integer() for cell in cells)


class Neighbours:
    """The files of one folder, by name. Each is a function that reads so many bytes of it."""

    def __init__(self, files: Callable[[], Mapping[str, Callable[[int], bytes]]]) -> None:
        self._list_files = files
        self._facts: dict[str, ListedFacts] = {}
        self._roles: dict[str, str] = {}
        self._trouble = ""

    def listed(self, name: str) -> ListedFacts:
        """What the lists say of a record."""
        return self._facts.get(name, ListedFacts(trouble=self._trouble)) if self._is_read else ListedFacts()

    def role(self, name: str) -> str:
        """What was taken from a file, if it is such a list."""
        return self._roles.get(name, "") if self._is_read else ""

    @cached_property
    def _is_read(self) -> bool:
        files = self._list_files()
        self._names = {
            key.casefold(): name for name in files for key in (name.partition(".")[0], PurePosixPath(name).stem)
        }
        self._names |= {name.casefold(): name for name in files}
        orders: list[list[str | None]] = []
        columns: dict[str, tuple[str, list[str]]] = {}
        for name, read in files.items():
            with suppress(OSError, InputError):
                head = read(_PEEK)
                if any(self._file(cell) not in (None, name) for row in _rows(head)[:12] for cell in row[:40]):
                    orders += self._index(name, _rows(read(MAX_LIST_BYTES)))
                elif len(head) < _PEEK or _STEP.search(name) or _COUNT.search(name):
                    cells = [cell for row in _rows(read(MAX_LIST_BYTES)) for cell in row if cell]
                    heading = cells.pop(0) if cells and not to_float(cells[0]) > 0 else ""
                    if cells and len(cells) <= len(files) + 1000 and all(to_float(cell) > 0 for cell in cells):
                        columns[name] = heading, cells
        others = [name for name in files if name not in columns and name not in self._roles]
        for name, (heading, cells) in columns.items():
            self._parallel(name, heading, cells, orders, others)
        return True

    def _file(self, cell: str) -> str | None:
        return self._names.get(cell.replace("\\", "/").rpartition("/")[2].casefold())

    def _note(self, record: str | None, source: str, **facts: object) -> None:
        if record:
            known = self._facts.get(record, ListedFacts())
            if known.step and facts.get("step", known.step) != known.step:
                facts = {"trouble": f"{known.source} and {source} give it different time steps; remove the wrong list"}
            self._facts[record] = replace(known, source=source, **facts)  # type: ignore[arg-type]

    def _index(self, source: str, rows: Rows) -> list[list[str | None]]:
        """Use a table whose rows name files. Returns the files of each column that does, in order."""
        width = max(map(len, rows[-3:]))
        first = next(at for at, row in enumerate(rows) if any(map(self._file, row)) or at == len(rows) - 1)
        body = [row for row in rows[first:] if len(row) >= width]
        table = [[row[at] for row in body] for at in range(width)]
        named = [
            at for at, cells in enumerate(table) if len({*map(self._file, cells)} - {None}) >= max(1, len(rows) / 50)
        ]
        # A record's whole numbers may happen to be the names of files.
        named = [
            at for at in named if len(set(table[at])) > len(body) / 2 and not any(cell[:1] == "-" for cell in table[at])
        ]
        if not named or len(body) < len(rows) / 2:
            return []
        headers = (rows[first - 1] if first and len(rows[first - 1]) >= width else [""] * width)[:width]
        rest = [at for at in range(width) if at not in named]
        steps = [at for at in rest if _are_steps(table[at]) and (_STEP.search(headers[at]) or not headers[at])]
        counts = [
            at for at in rest if _are_counts(table[at]) and _COUNT.search(headers[at]) and "(s" not in headers[at]
        ]
        units = [at for at in rest if all(normal_unit(cell) in ACCELERATION_UNITS for cell in table[at])]
        used = {
            key: found[0] for key, found in (("step", steps), ("count", counts), ("units", units)) if len(found) == 1
        }
        convert: dict[str, Callable[[str], object]] = {
            "step": to_float,
            "count": lambda cell: int(to_float(cell)),
            "units": str,
        }
        for row in body:
            for at in named:
                self._note(
                    self._file(row[at]), source, **{key: convert[key](row[place]) for key, place in used.items()}
                )
        if len(steps) > 1:
            self._trouble = f"{source} has several columns that may be time steps; head the right one `dt`"
            self._facts = {
                name: replace(facts, trouble="" if facts.step else self._trouble) for name, facts in self._facts.items()
            }
        words = " and ".join({"step": "time steps", "count": "lengths", "units": "units"}[key] for key in used)
        self._roles[source] = f"gave the {words} of the records that it names" if used else "a list of the records"
        if any(re.search(r"(?i)scal|\bsf\b", header) for header in headers):
            self._roles[source] += ", but its scale factors are applied only if it is named as a manifest"
        absent: list[str | None] = [None] * first if width == 1 and "." in rows[0][0] else []
        return [absent + [self._file(cell) for cell in table[at]] for at in named]

    def _parallel(
        self, source: str, heading: str, cells: list[str], orders: list[list[str | None]], others: list[str]
    ) -> None:
        """Use a column of numbers whose rows are those of a list of names, or of files numbered from 1."""
        called = heading or source
        is_step = _are_steps(cells) and not _NOT_STEP.search(called)
        is_step = is_step and bool(_STEP.search(called) or (not heading and len(cells) > 2))
        if not is_step and not (_are_counts(cells) and _COUNT.search(called)):
            return
        orders = [order for order in orders if len(order) == len(cells)]
        if not orders and not (_STEP.search(called) or _COUNT.search(called)):
            return
        numbered = [
            (int(found[1]), name) for name in others if (found := re.search(r"(\d{1,6})\D*$", name.partition(".")[0]))
        ]
        if not orders and sorted(number for number, _ in numbered) == list(range(1, len(cells) + 1)):
            orders = [[name for _, name in sorted(numbered)]]
        elif not orders and is_step and len(set(map(to_float, cells))) == 1:
            orders, cells = [list(others)], cells[:1] * len(others)
        if not orders and is_step:
            self._trouble = (
                f"{source} lists {counted(len(cells), 'time step')}, but nothing tells which record has which; "
                "put each record's file name before its step there"
            )
        for order in orders:
            for record, cell in zip(order, cells, strict=True):
                self._note(record, source, **({"step": to_float(cell)} if is_step else {"count": int(to_float(cell))}))
        what = "time steps" if is_step else "lengths"
        self._roles[source] = f"gave the {what} of the records, in their order" if orders else f"a list of {what}"
