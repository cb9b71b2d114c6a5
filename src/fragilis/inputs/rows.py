"""A CSV, delimited text or xlsx file as rows of cells."""

import csv
import io
import re
import warnings
import zipfile
from collections import Counter
from pathlib import Path

from fragilis.inputs.errors import InputError, warn
from fragilis.inputs.text import MEGABYTE, check_size, decode, is_binary, read_bytes

MAX_BYTES = 256 * MEGABYTE
MAX_COLUMNS = 2000
MAX_CELLS = 20_000_000

Row = tuple[int, list[str]]
"""A line number and the cells on that line."""


def read_rows(path: Path) -> list[Row]:
    """The rows that hold anything, each without its trailing empty cells."""
    data = read_bytes(path, MAX_BYTES)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{path}: an old or password-protected Excel file; save it as xlsx or CSV")
    rows = _sheet_rows(data, str(path)) if data.startswith(b"PK\x03\x04") else _text_rows(decode(data, path), str(path))
    if not rows:
        raise InputError(f"{path}: the table is empty; it needs a header and at least one row")
    return rows


class _Rows(list[Row]):
    def __init__(self, where: str) -> None:
        self.where, self.cells = where, 0

    def add(self, line: int, cells: list[str]) -> None:
        self.cells += len(cells) + 1
        while cells and not cells[-1]:
            cells.pop()
        if len(cells) > MAX_COLUMNS or self.cells > MAX_CELLS:
            raise InputError(
                f"{self.where}: line {line}: past the limit of {MAX_COLUMNS:,} columns or {MAX_CELLS:,} cells; "
                "keep only the columns that are needed"
            )
        if cells:
            self.append((line, cells))


def _text_rows(text: str, where: str) -> list[Row]:
    if is_binary(text):
        raise InputError(f"{where}: not a text file; save the table as CSV or xlsx")
    if declared := re.match(r'"?sep=(.)"?[^\n]*', text, re.IGNORECASE):
        separator, text = declared[1], text[declared.end() :]
    else:
        separator = _separator(text)
    if separator == " ":
        text = re.sub(r"(?m)^ +", "", text.replace("\t", " "))
    rows = _Rows(where)
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    try:
        for cells in reader:
            rows.add(reader.line_num, [cell.strip() for cell in cells])
    except csv.Error as error:
        raise InputError(f"{where}: line {reader.line_num}: {error}; look for a quote that is never closed") from None
    return rows


def _separator(text: str) -> str:
    """The first candidate that splits most lines, header included, alike. Commas come late: they may be decimal."""
    lines = [line for line in text[:200_000].split("\n")[:300] if line.strip() and not line.startswith("#")]
    lines = [re.sub(r'"[^"]*"', "q", line).strip(" ") for line in lines]
    for separator in "\t;|,":
        if sum(separator in line for line in lines) > len(lines) / 2:
            return separator
    widths = Counter(len(line.split()) for line in lines)
    if widths and widths.most_common(1)[0][0] > 1 and re.search(r"(^|\s)[-+]?[\d.]+(\s|[eE]|$)", lines[-1]):
        return " "
    return next((separator for separator in "\t;|" if any(separator in line for line in lines)), ",")


def _sheet_rows(data: bytes, where: str) -> list[Row]:
    import openpyxl

    sheets = {}
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            check_size(f"{where} (unpacked)", sum(item.file_size for item in archive.infolist()), 2 * MAX_BYTES)
        with warnings.catch_warnings(action="ignore"):
            for sheet in openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True).worksheets:
                sheet.reset_dimensions()  # some writers state them wrongly
                rows = _Rows(where)
                for line, cells in enumerate(sheet.iter_rows(values_only=True), 1):
                    rows.add(line, [_cell_text(cell) for cell in cells])
                if rows and sheet.sheet_state == "visible":
                    sheets[sheet.title] = rows
    except InputError:
        raise
    except Exception as error:  # openpyxl passes on whatever its zip and XML parsers raise
        raise InputError(f"{where}: not a readable xlsx workbook ({error}); save it again, or as CSV") from None
    if not sheets:
        return []
    title = max(sheets, key=lambda name: sum(len(cells) for _, cells in sheets[name]))
    if len(sheets) > 1:
        warn(f"{where}: read the sheet '{title}', the largest of {len(sheets)}; to use another, save it alone")
    return sheets[title]


def _cell_text(cell: object) -> str:
    if isinstance(cell, float):
        return f"{cell:.16e}"  # in this form no locale can make it ambiguous
    return "" if cell is None else str(cell).replace("\xa0", " ").strip()
