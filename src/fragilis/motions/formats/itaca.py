"""ITACA's first format: ten lines of header, then values that may touch."""

from fragilis.motions.formats.base import RecordFile, find_number, find_text, head_has, record_format, sections
from fragilis.motions.formats.labels import stated_quantity, stated_units
from fragilis.motions.formats.values import free_values
from fragilis.motions.record import Record


@record_format(head_has(r"\AEvent Date & Time\s*:[\s\S]*^Orientation\s*:[\s\S]*time series in"))
def read_itaca(file: RecordFile) -> list[Record]:
    head, last = file.head, sections(file, "time series in")[0][0]
    if quantity := stated_quantity([file.lines[last][:200]]):
        raise file.holds(quantity)
    count = file.count(file.field(r"^Number of Data\s*:(.*)", head, "the number of samples"))
    units = stated_units(file, [file.lines[last][:200]])
    record = file.record(
        file.check_count(free_values(file, last + 1).values, count),
        find_number(r"^Time Increment.*:", head),
        units,
        file.field(r"^Orientation\s*:(.*)", head, "the component"),
        station=" ".join(file.field(f"^{key}[^:]*:(.*)", head, key) for key in ("Event Date", "Station Code")),
    )
    return [file.check_peak(record, find_text(r"^PGA.*:", head), units)]
