"""Plain text: one column, time and values, or several values to a row, under any title."""

import math
import re
from dataclasses import replace

import numpy as np

from fragilis.inputs.errors import warn
from fragilis.inputs.numbers import is_damaged_row
from fragilis.inputs.text import is_binary
from fragilis.inputs.units import split_header
from fragilis.motions.formats.base import NotAnAccelerogram, RecordFile, find_number, is_vertical
from fragilis.motions.formats.labels import stated_quantity, stated_units
from fragilis.motions.formats.values import Block, free_values, is_blank, is_numeric_line
from fragilis.motions.record import Record, integrate

MAX_HEADER_LINES = 500
_IS = r"\s{0,9}(?:[\[(]\w+\.?[\])])?[\s=:,;]{0,40}"
_STEP = rf"(?:\bdt|\bdelta[ _]?t|\btime[ _]?(?:step|interval|increment)|\bsampl\w+[ _](?:interval|period)){_IS}"
_RATE = rf"\bsampl\w+[ _](?:rate|freq\w*){_IS}"
_COUNT = rf"(?:\bnpts|\bndata|\b(?:number|no\.) of (?:data )?(?:points|samples|values)){_IS}"
_TIME_LABEL = re.compile(r"(time|t|temps|tiempo|tempo|zeit|zaman|sec\w*)(?![a-z])", re.IGNORECASE)


def read_plain(file: RecordFile) -> list[Record]:
    file = _without_remarks(file)
    start = _first_values(file)
    header = [line[:2000] for line in file.lines[:start] if not is_blank(line)]
    last = header[-1].strip() if header else ""
    if re.search(r"[^\W0-9]", last) and is_damaged_row(re.split(r"[\s,;]+", last)):
        raise file.error(f"`{last[:60]}` stands where the values start; repair or remove it")
    block, step, count = _without_size_line(free_values(file, start), "\n".join(header))
    width = max(block.widths)
    labels = _labels(header, width)
    if quantity := stated_quantity(header[-1:] if labels and stated_units(file, labels[1:2]) else header):
        raise file.holds(quantity)
    columns = _columns(file, block, bool(labels))
    labels = labels if len(labels) == len(columns) else [""] * len(columns)
    if len(columns) > 1 and _is_row_number(columns[0], labels[0]):
        columns, labels = columns[1:], labels[1:]
    if timed_at := next((at for at, label in enumerate(labels) if _TIME_LABEL.match(label) and _rises(columns[at])), 0):
        columns.insert(0, columns.pop(timed_at))
        labels.insert(0, labels.pop(timed_at))
    if len(columns) > 1 and (_TIME_LABEL.match(labels[0]) or _rises(columns[0])):
        timed = _even_step(file, columns[0] / (1000 if re.search(r"(\b|_)ms", labels[0]) else 1), block)
        if step is not None and not math.isclose(step, timed, rel_tol=0.01):
            raise file.error(f"the header states a step of {step:g} s, the time column {timed:g} s; correct one")
        step, columns, labels = timed, columns[1:], labels[1:]
    records = []
    for index in _acceleration_columns(file, columns, labels):
        values = columns[index] if count is None else file.check_count(columns[index], file.count(count))
        if _rises(values):
            raise NotAnAccelerogram(f"{file.path}: its values only rise, as times do; use the acceleration file")
        units = stated_units(file, [labels[index]]) or stated_units(file, header)
        name = split_header(labels[index])[0] or (f"col{width - len(columns) + index + 1}" if len(columns) > 1 else "")
        vertical = any(map(is_vertical, re.split(r"[\s_]", name))) or name.lower() in ("az", "accz")
        records.append(file.record(values, step, units, name, vertical=vertical, station=str(file.path)))
    return records


def _without_remarks(file: RecordFile) -> RecordFile:
    """A table with a column of accelerations, less its columns of words, such as a station or a remark."""
    for start, line in enumerate(file.lines[:20]):
        for separator in "\t;,":
            labels = line.split(separator)
            if len(labels) > 1 and any(re.match(r'(?i)[ "]*acc', label) for label in labels):
                rows = [row.split(separator) for row in file.lines[start + 1 : start + 12] if not is_blank(row)]
                if len(rows) < 5 or any(len(row) != len(labels) for row in rows):
                    return file
                kept = [at for at in range(len(labels)) if any(is_numeric_line(row[at]) for row in rows)]
                if len(kept) in (0, len(labels)):
                    return file
                cells = (row.split(separator) for row in file.lines[start:])
                lines = [separator.join(row[at] for at in kept if at < len(row)) for row in cells]
                return replace(file, data="\n".join([*file.lines[:start], *lines]).encode())
    return file


def _first_values(file: RecordFile) -> int:
    """The index of the line on which the values start."""
    filled = [index for index, line in enumerate(file.lines[:MAX_HEADER_LINES]) if not is_blank(line)]
    numeric = [is_numeric_line(file.lines[index]) for index in filled]
    if is_binary(file.text) or not any(numeric) or "Time Series Search Report" in file.head:
        raise NotAnAccelerogram(f"{file.path}: not an accelerogram in any known format; docs/records.md lists them")
    first = numeric.index(True)
    # A lone date or number inside a title is not the start of the values; a damaged row among them is no title.
    for at in range(first, len(filled)):
        line = file.lines[filled[at]]
        if numeric[at] and not re.match(r"\s*\d{4}-\d\d-\d\d|\s*\d\d?\.\d\d?\.\d{4}\s*$", line):
            following = file.lines[filled[at + 1]] if at + 1 < len(filled) else "0"
            if not re.match(r"""\s*["#%]*\s*(?!nan|inf|n/?a\b)[^\W\d]""", following, re.IGNORECASE):
                if sum(numeric[at:]) < len(numeric[at:]) / 2:
                    break
                return filled[at]
    raise NotAnAccelerogram(f"{file.path}: holds no block of numbers, so it is not an accelerogram")


def _without_size_line(block: Block, header: str) -> tuple[Block, float | None, float | None]:
    """The values, with the step and the count that the header, or a first line of `count step`, states."""
    if block.widths[:1] == [2] and len(block.widths) > 2:
        count, step = block.values[:2]
        rest = Block(block.values[2:], block.widths[1:], block.lines[1:])
        fits = count in (rest.values.size, len(rest.widths)) and rest.values[0] < count
        if count.is_integer() and count > 1 and 0 < step < 1 and (fits or rest.widths[0] != 2):
            return rest, float(step), float(count)
    step, rate, count = (find_number(pattern, header) for pattern in (_STEP, _RATE, _COUNT))
    if re.search(_STEP + r"[\d.,]+\s*ms|" + _STEP.replace(_IS, r"\s*[\[(]ms"), header, re.IGNORECASE):
        step /= 1000
    if math.isnan(step) and rate > 0:
        step = 1 / rate
    return block, None if math.isnan(step) else float(step), None if math.isnan(count) else count


def _labels(header: list[str], width: int) -> list[str]:
    """A name for each column, from the last line of the header, or the last two if the second holds units."""

    def split(line: str) -> list[str]:
        for separator in (r"\t", ";", r"\|", ",", r"\s{2,}", r"\s+(?![\[(\s])", r"\s+"):
            cells = [cell.strip(' "#%') for cell in re.split(separator, line.strip(" #%,;\t|"))]
            if len(cells) == width and not any(re.search(r"[=:]|^[\d.]+$", cell) for cell in cells):
                return cells
        return []

    labels = split(header[-1]) if header and width > 1 else []
    if labels and re.fullmatch(r"[\[(]?(m?s|sec)[\])]?", labels[0]):
        names = split(header[-2]) if len(header) > 1 else []
        names = names or ["time", *[""] * (width - 1)]
        return [f"{name} [{unit.strip('[]()')}]" for name, unit in zip(names, labels, strict=True)]
    # Any title has as many words as some file has columns: it must also read like column names.
    known = r"(time|t|acc\w*|a[_ ]?[xyz]?|[xyz]|[nsewud]-?[nsewud]|up|h\d|period|freq\w*|no?|index|step|sample)\b"
    return labels if any(re.match(known, label, re.IGNORECASE) or "[" in label for label in labels) else []


def _columns(file: RecordFile, block: Block, labelled: bool) -> list[np.ndarray]:
    """The columns of the block; a single one if the values run on from row to row."""
    width = block.widths[0]
    odd = next((index for index, count in enumerate(block.widths) if count != width), None)
    if odd is not None and (odd < len(block.widths) - 1 or block.widths[odd] > width):
        raise _ragged(file, block, odd)
    table = block.values[: block.values.size // width * width].reshape(-1, width)
    if width > 2 and width % 2 == 0 and block.values.size % 2 == 0 and _rises(block.values[::2], strictly=True):
        return [block.values[::2], block.values[1::2]]  # several pairs of time and value to a row
    if width > 1 and (labelled or _rises(table[:, 0])):
        if odd is not None:
            raise _ragged(file, block, odd)
        return list(table.T)
    if width == 1 or odd is not None or len(table) < 3:
        return [block.values]
    # Neighbours in time are alike. That tells values that run along the rows from components side by side.
    along, down = np.mean(np.diff(table, axis=1) ** 2), np.mean(np.diff(table, axis=0) ** 2)
    if along <= 0.8 * down or (width > 3 and down > 0.3 * along):
        return [block.values]
    if down > 0.5 * along:
        raise file.error(
            f"its {width} columns may be components or one record running along the rows; "
            "name the columns on a line above them (such as `x y`), or write one value to a row"
        )
    warn(f"{file.path}: read its {width} unnamed columns as separate components")
    return list(table.T)


def _ragged(file: RecordFile, block: Block, index: int) -> Exception:
    return file.error(
        f"line {block.lines[index]} has {block.widths[index]} values where the first row has {block.widths[0]}; "
        "repair that line"
    )


def _rises(values: np.ndarray, strictly: bool = False) -> bool:
    steps = np.diff(values)
    return bool(steps.size > 1 and values[-1] > values[0] and np.mean(steps > 0) >= (1 if strictly else 0.95))


def _is_row_number(values: np.ndarray, label: str) -> bool:
    return not _TIME_LABEL.match(label) and bool(np.all(np.diff(values) == 1))


def _even_step(file: RecordFile, time: np.ndarray, block: Block) -> float:
    """The step of a time column, which may start late and be rounded to the digits that it shows."""
    if time.size < 2 or not np.abs(time).max() < 1e12:
        raise file.error("the time column has fewer than two usable values; repair the file")
    step = (time[-1] - time[0]) / (time.size - 1)
    digit = next((10.0**-n for n in range(9) if np.allclose(time, time.round(n), rtol=0, atol=1e-10)), 0.0)
    # Times that all fall on whole steps cannot be told from a missing row by rounding, so that never excuses one.
    allowance = max(0.02 * step, digit if digit < 0.55 * step else 0) * 1.001
    if not step > 0 or np.abs(time - time[0] - step * np.arange(time.size)).max() > allowance:
        steps = np.diff(time)
        worst = int(np.argmax(np.abs(steps - np.median(steps))))
        line = block.lines[(worst + 1) * len(block.lines) // time.size]
        raise file.error(
            f"line {line}: uneven time steps ({steps[worst]:g} s where most are {np.median(steps):g} s); "
            "resample the record at a constant step, or print its times with more digits"
        )
    shortest = (float(f"{step:.{digits}g}") for digits in range(1, 18))
    return next(short for short in shortest if abs(short - step) * (time.size - 1) <= min(allowance, digit + 1e-9))


def _acceleration_columns(file: RecordFile, columns: list[np.ndarray], labels: list[str]) -> list[int]:
    kept = []
    for index, (values, label) in enumerate(zip(columns, labels, strict=True)):
        if not label and index and _is_integral(values, columns[index - 1]):
            warn(f"{file.path}: passed over a column that is the integral of the one before it")
        elif not stated_quantity([label]):
            kept.append(index)
    if not kept:
        raise file.holds(stated_quantity(labels[:1]) or "no column of accelerations")
    return kept


def _is_integral(values: np.ndarray, rate: np.ndarray) -> bool:
    with np.errstate(all="ignore"):
        return bool(values.size > 20 and np.corrcoef(np.diff(values), np.diff(integrate(rate, 1.0)))[0, 1] > 0.98)
