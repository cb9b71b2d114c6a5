"""PEER AT2, in the header styles of the 2000, NGA-1 and NGA-West2 databases and of tools that imitate them."""

import re

from fragilis.inputs.units import GRAVITY
from fragilis.motions.formats.base import NUMBER, RecordFile, record_format, to_float
from fragilis.motions.formats.claims import check_claims
from fragilis.motions.formats.labels import SPECTRUM, stated_quantity, stated_units
from fragilis.motions.formats.values import free_values, swings
from fragilis.motions.record import Record, with_origin

_SIZE_LINES = (
    re.compile(rf"^[\s\"]{{0,40}}NPTS\s*=\s*(\d+)[\s,;]*DT\s*=\s*({NUMBER})(?![\d.,]*\s*ms)", re.IGNORECASE),
    re.compile(rf"^\s{{0,40}}(\d+)[\s,;]+({NUMBER})[\s,;]+NPTS[\s,;]*DT", re.IGNORECASE),
)


def _size_line(file: RecordFile) -> tuple[int, re.Match[str]] | None:
    for index, line in enumerate(file.lines[:40]):
        for pattern in _SIZE_LINES:
            if match := pattern.match(line[:200]):
                return index, match
    return None


def _recognises(file: RecordFile) -> bool:
    """Other programs borrow the size line for files with a time column; those are plain text."""
    return _size_line(file) is not None and re.search(r"(?im)^\W{0,9}(time|t)\b\W.*acc", file.head) is None


@record_format(_recognises)
def read_peer(file: RecordFile) -> list[Record]:
    found = _size_line(file)
    assert found is not None
    index, size = found
    header = [line.strip()[:500] for line in file.lines[:index] if line.strip()]
    if (quantity := stated_quantity(header[2:3] or header)) not in (None, SPECTRUM):
        raise file.holds(quantity)
    count = file.count(size[1])
    values = file.check_count(free_values(file, index + 1).values, count)
    if quantity and not swings(values):
        raise file.holds(quantity)
    # The second line reads "event, date, station, component", in older files with the agency after it.
    station, _, last = re.sub(r"\([^()]*\)$", "", header[1] if len(header) > 1 else "").rpartition(",")
    component = last.strip() if len(last.split()) == 1 else ""
    event = re.match(r".*?\d\d?/\d\d?/\d{2,4}", station)
    sequence = re.match(r"RSN\d+", file.path.name, re.IGNORECASE)
    if station and sequence:
        station = f"{sequence[0].upper()} {station}"
    units = stated_units(file, header)
    record = file.record(values, to_float(size[2]), units, component, station=station)
    records = [with_origin(record, earthquake=event[0] if event else "")]
    check_claims(file, header, records, units)
    return records


def peer_text(record: Record, title: str) -> str:
    """The record as an AT2 file."""
    values = record.acceleration / GRAVITY
    rows = ("".join(f"{value:16.7E}" for value in values[at : at + 5]) for at in range(0, values.size, 5))
    header = [
        title,
        f"{record.station}, {record.component}",
        "ACCELERATION TIME SERIES IN UNITS OF G",
        f"NPTS= {values.size}, DT= {record.dt:.8g} SEC",
    ]
    return "\n".join([*header, *rows, ""])
