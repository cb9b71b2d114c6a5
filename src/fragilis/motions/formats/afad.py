"""AFAD's older layout: a short header, then the three components side by side."""

from fragilis.motions.formats.base import RecordFile, find_number, find_text, head_has, record_format, sections
from fragilis.motions.formats.values import free_values
from fragilis.motions.record import Record


@record_format(head_has(r"\ASTRONG GROUND MOTION RECORDS OF T"))
def read_afad(file: RecordFile) -> list[Record]:
    start = sections(file, r"^\s*N-S\s+E-W\s+U-D\s*$")[0][0]
    count = file.count(file.field(r"^NUMBER OF DATA\s*:(.*)", file.head, "the number of samples"))
    columns = file.check_count(free_values(file, start + 1).values, 3 * count).reshape(count, 3).T
    step = find_number(r"^SAMPLING INTERVAL.*:", file.head)
    units = file.field(r"PGA VALUES\s*\((.*?)\)", file.head, "the units")
    magnitude = find_number(r"^EARTHQUAKE MAGNITUDE\s*:", file.head)
    records = [
        file.record(values, step, units, component, station=str(file.path), magnitude=magnitude)
        for component, values in zip(file.lines[start].split(), columns, strict=True)
    ]
    return [
        file.check_peak(item, find_text(rf"PGA VALUES.*\({item.component}\)", file.head), units, sure=True)
        for item in records
    ]
