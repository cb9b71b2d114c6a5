"""Plain text: one column, time and values, or several values to a row, under any title."""

import math
import re
from dataclasses import replace

import numpy as np

from fragilis.inputs.errors import warn
from fragilis.inputs.numbers import is_damaged_row
from fragilis.inputs.text import is_binary
from fragilis.inputs.units import split_header
from fragilis.motions.formats.base import NUMBER, NotAnAccelerogram, RecordFile, find_number
from fragilis.motions.formats.claims import check_claims, stated_component
from fragilis.motions.formats.directions import is_named_vertical, is_vertical
from fragilis.motions.formats.labels import SPECTRUM, stated_quantity, stated_units
from fragilis.motions.formats.values import Block, free_values, is_blank, is_numeric_line, swings
from fragilis.motions.record import Record, integrate

MAX_HEADER_LINES = 500
_IS = r"\s{0,9}(?:[\[(]\w+\.?[\])])?[\s=:,;]{0,40}"
_STEP = rf"(?:\bdt|\bdelta[ _]?t|\btime[ _]?(?:step|interval|increment)|\bsampl\w+[ _](?:interval|period)){_IS}"
_RATE = rf"\bsampl\w+[ _](?:rate|freq\w*){_IS}"
_COUNT = rf"(?:\bnpts|\bndata|\b(?:number|no\.) of (?:data )?(?:points|samples|values|data)){_IS}"
_TIME_LABEL = re.compile(r"(time|t|temps|tiempo|tempo|zeit|zaman|sec\w*)(?![a-z])", re.IGNORECASE)
_WORD_THEN_VALUES = re.compile(rf"(.*?[^\d\s.,;+-])[\s,;]*((?:{NUMBER}(?:[\s,;]+|$))++)")
_KEY = re.compile(
    r"(\bdt|delta.?t|step|interval|increment|period|rate|freq\w*|npts|ndata|points|number.*|pg[avd]|peak.*|max.*|min.*"
    r"|duration|length|factor|magnitude|\bm[wls]?|dist\w*|depth|lat\w*|lon\w*|damping|vs30|[/^]s?"
    r"|azim\w*|dip|rake|strike|angle|comp\w*|chan\w*)\W*([\[(].*[\])])?\W*$",
    re.IGNORECASE,
)
"""Words whose number is no sample."""


def read_plain(file: RecordFile) -> list[Record]:
    file = _with_first_sample(_without_remarks(file))
    start = _first_values(file)
    header = [line[:2000] for line in file.lines[:start] if not is_blank(line)]
    last = header[-1].strip() if header else ""
    if re.search(r"[^\W0-9]", last) and is_damaged_row(re.split(r"[\s,;]+", last)):
        raise file.error(f"`{last[:60]}` stands where the values start; repair or remove it")
    block, step, count = _without_size_line(free_values(file, start), "\n".join(header))
    width = max(block.widths)
    labels = _labels(header, width)
    quantity = stated_quantity(header[-1:] if labels and stated_units(file, labels[1:2]) else header)
    is_swinging = swings(block.values[1::width] if width > 1 and width == min(block.widths) else block.values)
    if quantity and not (quantity == SPECTRUM and is_swinging):
        raise file.holds(quantity)
    _check_is_history(file, block)
    columns = _columns(file, block, bool(labels))
    labels, begun = labels if len(labels) == len(columns) else [""] * len(columns), math.nan
    if len(columns) > 1 and _is_row_number(columns[0], labels[0]):
        columns, labels = columns[1:], labels[1:]
    if timed_at := next((at for at, label in enumerate(labels) if _TIME_LABEL.match(label) and _rises(columns[at])), 0):
        columns.insert(0, columns.pop(timed_at))
        labels.insert(0, labels.pop(timed_at))
    if len(columns) > 1 and (_TIME_LABEL.match(labels[0]) or _rises(columns[0])):
        time = columns[0] / (1000 if re.search(r"(\b|_)ms", labels[0]) else 1)
        timed = _even_step(file, time, block)
        if step is not None and not math.isclose(step, timed, rel_tol=0.01):
            raise file.error(f"the header states a step of {step:g} s, the time column {timed:g} s; correct one")
        # Some programs give the first sample the time 0, and others that of one step.
        step, columns, labels, begun = timed, columns[1:], labels[1:], float(time[0]) * (time[0] > 1.5 * timed)
    records, units = [], None
    component, vertical = stated_component(header) if len(columns) == 1 else ("", False)
    for index in _acceleration_columns(file, columns, labels):
        values = columns[index] if count is None else file.check_count(columns[index], file.count(count))
        if _rises(values):
            raise NotAnAccelerogram(f"{file.path}: its values only rise, as times do; use the acceleration file")
        _check_listed_count(file, values)
        units = stated_units(file, [labels[index]]) or stated_units(file, header)
        name = split_header(labels[index])[0] or (f"col{width - len(columns) + index + 1}" if len(columns) > 1 else "")
        by_file = len(columns) == 1 and not component and is_named_vertical(file.path)
        facts = {"vertical": vertical or by_file or is_vertical(name), "station": str(file.path), "start": begun}
        records.append(file.record(values, step, units, component or name, **facts))
    check_claims(file, header, records, units)
    return records


def _check_is_history(file: RecordFile, block: Block) -> None:
    """A spectrum, a list or a table of facts has no negative value, and unlike a pulse does not end at rest."""
    values = block.values
    if values.size < 2:
        raise NotAnAccelerogram(f"{file.path}: holds a single number, so it is not an accelerogram")
    if values.min() >= 0 and values[-1] > 1e-6 * values.max() and np.unique(values[-min(values.size, 9) :]).size > 1:
        raise NotAnAccelerogram(
            f"{file.path}: holds no negative value, as a spectrum or a list does, so it is not an accelerogram; "
            "if it is one, take its offset off"
        )


def _check_listed_count(file: RecordFile, values: np.ndarray) -> None:
    listed = file.listed()
    if listed.count is not None and abs(listed.count - values.size) > 1:  # some lists count steps, not samples
        raise file.error(
            f"{listed.source} states {listed.count:,} values, but the file holds {values.size:,}; correct the list, "
            "or download the record again"
        )


def _with_first_sample(file: RecordFile) -> RecordFile:
    """The file with any values that follow a word on the header's last line put on a line of their own."""
    start = _first_values(file)
    at = next((at for at in range(start - 1, -1, -1) if not is_blank(file.lines[at])), None)
    found = None if at is None else _WORD_THEN_VALUES.fullmatch(file.lines[at][:2000])
    if at is None or not found or _KEY.search(found[1]) or is_damaged_row(re.split(r"[\s,;]+", found[0].strip())):
        return file
    is_named = re.fullmatch(r"(?i)\W*(acc\w*|data|values?|samples?|a)\W*([\[(].*[\])])?\W*", found[1])
    if not is_named and not _is_like(found[2], file.lines[start : start + 5]):
        return file
    if not is_named:
        raise file.error(
            f"line {at + 1}: `{found[0].strip()[:60]}` ends in what may be the first value; put a value on a line of "
            "its own, or end the title with a word"
        )
    return replace(file, data="\n".join([*file.lines[:at], found[1], found[2], *file.lines[at + 1 :]]).encode())


def _is_like(numbers: str, rows: list[str]) -> bool:
    """Whether the numbers that end a title are written as the rows of values below it are."""
    own, *below = (re.findall(r"[^\s,;]+", line[:2000]) for line in (numbers, *rows))
    widths = {len(re.split(r"[\s;]+", line.strip())) for line in (numbers, rows[0])}
    if len(own) > 2 and (len(own) == len(below[0]) or (len(widths) == 1 and min(widths) > 1)):
        return True
    shapes = {_shape(word) for line in rows for word in re.findall(NUMBER, line[:2000])}
    if len(shapes) > 1 and numbers.strip() == "0":  # as the shortest form writes it
        return True
    return all(_shape(word) in shapes - {(0, False)} or _shape(word)[0] > 5 for word in re.findall(NUMBER, numbers))


def _shape(number: str) -> tuple[int, bool]:
    """Its decimals, and whether it has an exponent."""
    digits, *exponent = re.split("[eEdD]", number)
    return len(re.split("[.,]", digits + ".")[1]), bool(exponent)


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
    if block.widths[:1] in ([2], [3]) and len(block.widths) > 2:  # RspMatch adds the number of zeros that it padded
        count, step = block.values[:2]
        rest = Block(block.values[block.widths[0] :], block.widths[1:], block.lines[1:])
        fits = count in (rest.values.size, len(rest.widths)) and rest.values[0] < count
        if count.is_integer() and count > 1 and 0 < step < 1 and (fits or rest.widths[0] != block.widths[0]):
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
    if any(
        re.fullmatch(r"(?i)in|of|for|at|the|and|from|series|history|record|earthquake|data|units?", word)
        for word in labels
    ):
        return []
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
    along, down = (np.mean(np.diff(table, axis=axis) ** 2) if min(table.shape) > 1 else np.nan for axis in (1, 0))
    if labelled and len(table) > 20 and along < 0.3 * down and _joins_up(table):
        raise file.error(
            f"the line above the values names {width} columns, but they run on from row to row as one record does; "
            "if that line is a title, remove it"
        )
    if width > 1 and (labelled or _rises(table[:, 0])):
        if odd is not None:
            raise _ragged(file, block, odd)
        return list(table.T)
    if width == 1 or odd is not None or len(table) < 3:
        return [block.values]
    # Neighbours in time are alike. That tells values that run along the rows from components side by side.
    if along <= 0.8 * down or (width > 3 and down > 0.3 * along):
        return [block.values]
    if down > 0.5 * along:
        raise file.error(
            f"its {width} columns may be components or one record running along the rows; "
            "name the columns on a line above them (such as `x y`), or write one value to a row"
        )
    warn(f"{file.path}: read its {width} unnamed columns as separate components")
    return list(table.T)


def _joins_up(table: np.ndarray) -> bool:
    """Whether each row's last value is as near to the next row's first as neighbours in a row are."""
    return bool(np.mean((table[1:, 0] - table[:-1, -1]) ** 2) < 2 * np.mean(np.diff(table, axis=1) ** 2))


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
        elif (quantity := stated_quantity([label])) is None or (quantity == SPECTRUM and swings(values)):
            kept.append(index)
    if not kept:
        raise file.holds(stated_quantity(labels[:1]) or "no column of accelerations")
    return kept


def _is_integral(values: np.ndarray, rate: np.ndarray) -> bool:
    with np.errstate(all="ignore"):
        return bool(values.size > 20 and np.corrcoef(np.diff(values), np.diff(integrate(rate, 1.0)))[0, 1] > 0.98)
