"""PEER AT2, in the header styles of the 2000, NGA-1 and NGA-West2 databases and of tools that imitate them."""

import re

from fragilis.inputs.accounts import Entry
from fragilis.inputs.units import GRAVITY
from fragilis.motions.formats.base import RecordFile, record_format
from fragilis.motions.formats.claims import check_claims, title_entries
from fragilis.motions.formats.headers import NUMBER, to_float
from fragilis.motions.formats.labels import SPECTRUM, stated_quantity, stated_units
from fragilis.motions.formats.values import free_values, swings
from fragilis.motions.record import Record, with_origin

_COUNT = r"(?P<count>\d+)"
_STEP = rf"(?P<step>{NUMBER})"
_SIZE_LINES = (
    # `NPTS= 7802, DT= .0050 SEC`, unless the step is in ms
    re.compile(rf"^[\s\"]{{0,40}}NPTS\s*=\s*{_COUNT}[\s,;]*DT\s*=\s*{_STEP}(?![\d.,]*\s*ms)", re.IGNORECASE),
    # `7802 0.0050 NPTS, DT`
    re.compile(rf"^\s{{0,40}}{_COUNT}[\s,;]+{_STEP}[\s,;]+NPTS[\s,;]*DT", re.IGNORECASE),
)
_VALUES_PER_ROW = 5


def _size_line(file: RecordFile) -> tuple[int, re.Match[str]] | None:
    """The index of the header's last line, which gives the number of samples and the step, and what it says."""
    for index, line in enumerate(file.lines[:40]):
        for pattern in _SIZE_LINES:
            if match := pattern.match(line[:200]):
                return index, match
    return None


def _is_peer(file: RecordFile) -> bool:
    """Whether a file is an AT2. Other programs borrow the size line for files with a time column: plain text."""
    if _size_line(file) is None:
        return False
    return re.search(r"(?im)^\W{0,9}(time|t)\b\W.*acc", file.head) is None


@record_format(_is_peer)
def read_peer(file: RecordFile) -> list[Record]:
    """The file's one component."""
    size_line = _size_line(file)
    assert size_line is not None
    header_end, size = size_line
    header = [line.strip()[:500] for line in file.lines[:header_end] if line.strip()]
    quantity = stated_quantity(header[2:3] or header)  # PEER's third line says what the values are
    if quantity and quantity != SPECTRUM:
        raise file.holds(quantity)
    count = file.count(size["count"])
    values = file.check_count(free_values(file, header_end + 1).values, count)
    if quantity == SPECTRUM and not swings(values):
        raise file.holds(SPECTRUM)
    earthquake, station, component = _recording(header, file.path.name)
    units = stated_units(file, header)
    record = file.record(values, to_float(size["step"]), units, component, station=station)
    records = [with_origin(record, earthquake=earthquake)]
    check_claims(file, header, records, units)
    lines = [*header, file.lines[header_end]]
    if station:
        file.entries.append([Entry(lines.pop(1), "the earthquake, the station and the component")])
    file.entries.append(title_entries(lines))
    return records


def _recording(header: list[str], file_name: str) -> tuple[str, str, str]:
    """The earthquake, the station and the component, each empty if it is not stated.

    The second line reads "event, date, station, component", in older files with the agency in brackets after it.
    """
    line = header[1] if len(header) > 1 else ""
    without_agency = re.sub(r"\([^()]*\)$", "", line)
    station, _, last_field = without_agency.rpartition(",")
    component = last_field.strip() if len(last_field.split()) == 1 else ""
    up_to_date = re.match(r".*?\d\d?/\d\d?/\d{2,4}", station)
    earthquake = up_to_date[0] if up_to_date else ""
    sequence_number = re.match(r"RSN\d+", file_name, re.IGNORECASE)
    if station and sequence_number:
        station = f"{sequence_number[0].upper()} {station}"
    return earthquake, station, component


def peer_text(record: Record, title: str) -> str:
    """The record as the text of an AT2 file, in g."""
    values = record.acceleration / GRAVITY
    lines = [
        title,
        f"{record.station}, {record.component}",
        "ACCELERATION TIME SERIES IN UNITS OF G",
        f"NPTS= {values.size}, DT= {record.dt:.8g} SEC",
    ]
    for start in range(0, values.size, _VALUES_PER_ROW):
        lines.append("".join(f"{value:16.7E}" for value in values[start : start + _VALUES_PER_ROW]))
    return "\n".join(lines) + "\n"
