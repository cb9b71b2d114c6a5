"""The older layout of Turkey's AFAD: a short header, then the three components side by side."""

from fragilis.motions.formats.base import RecordFile, find_line, head_has, record_format
from fragilis.motions.formats.headers import find_number, find_text
from fragilis.motions.formats.values import free_values
from fragilis.motions.record import Record


@record_format(head_has(r"\ASTRONG GROUND MOTION RECORDS OF T"))
def read_afad(file: RecordFile) -> list[Record]:
    """The N-S, E-W and U-D components."""
    names_line = find_line(file, r"^\s*N-S\s+E-W\s+U-D\s*$")
    components = file.lines[names_line].split()
    count = file.count(file.field(r"^NUMBER OF DATA\s*:(.*)", file.head, "the number of samples"))
    values = file.check_count(free_values(file, names_line + 1).values, 3 * count)
    columns = values.reshape(count, 3).T
    step = find_number(r"^SAMPLING INTERVAL.*:", file.head)
    units = file.field(r"PGA VALUES\s*\((.*?)\)", file.head, "the units")
    magnitude = find_number(r"^EARTHQUAKE MAGNITUDE\s*:", file.head)
    records = [
        file.record(column, step, units, component, station=str(file.path), magnitude=magnitude)
        for component, column in zip(components, columns, strict=True)
    ]
    for record in records:
        peak = find_text(rf"PGA VALUES.*\({record.component}\)", file.head)
        file.check_peak(record, peak, units, may_be_scaled=True)
    return records
