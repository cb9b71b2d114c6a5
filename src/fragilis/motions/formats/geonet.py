"""GeoNet V2A: per component, 16 lines of text, 10 of numbers, then acceleration, velocity and displacement."""

from fragilis.motions.formats.base import RecordFile, head_has, record_format, sections
from fragilis.motions.formats.headers import find_number, find_text
from fragilis.motions.formats.values import fixed_values
from fragilis.motions.record import Record

_TEXT_LINES = 16
_HEADER_LINES = 26


@record_format(head_has(r"\A(un)?corrected accelerogram.*\nSite [\s\S]*^Number of points"))
def read_geonet(file: RecordFile) -> list[Record]:
    """The acceleration of each component."""
    if file.head.lower().startswith("uncorrected"):
        raise file.holds("uncorrected volume 1 data")
    return [_read_component(file, start, stop) for start, stop in sections(file, "^Corrected accelerogram")]


def _read_component(file: RecordFile, start: int, stop: int) -> Record:
    """The record on the lines from index `start` up to `stop`."""
    header = file.header_text(start, start + _TEXT_LINES)
    count = file.count(file.field(r"^Number of points\s*(\d+)", header, "the number of samples"))
    values = fixed_values(file, start + _HEADER_LINES, stop, width=8)
    units = file.field(r"^Acceleration:\s*peak\s*\S+\s+(\S+)", header, "the units")
    acceleration = file.check_count(values, 3 * count)[:count]  # the first of the three histories
    record = file.record(
        acceleration,
        find_number("data at", header),
        units,
        file.field(r"^Component\s+(\S+)", header, "the component"),
        station=file.lines[start].strip(),
        magnitude=find_number(r"km\s+M[wl]?", header),
        distance=find_number("Dist", header),
    )
    file.check_duration(record, find_text(r"^Number of points.*Duration", header))
    return file.check_peak(record, find_text(r"^Acceleration:\s*peak", header), units, may_be_scaled=True)
