"""ITACA's first format: ten lines of header, then values that may touch."""

from fragilis.motions.formats.base import RecordFile, find_line, head_has, record_format
from fragilis.motions.formats.headers import find_number, find_text
from fragilis.motions.formats.labels import stated_quantity, stated_units
from fragilis.motions.formats.values import free_values
from fragilis.motions.record import Record


@record_format(head_has(r"\AEvent Date & Time\s*:[\s\S]*^Orientation\s*:[\s\S]*time series in"))
def read_itaca(file: RecordFile) -> list[Record]:
    """The file's one component. The header's last line says what the values are, and in which units."""
    head = file.head
    last_header_line = find_line(file, "time series in")
    caption = [file.lines[last_header_line][:200]]
    if quantity := stated_quantity(caption):
        raise file.holds(quantity)
    count = file.count(file.field(r"^Number of Data\s*:(.*)", head, "the number of samples"))
    units = stated_units(file, caption)
    values = file.check_count(free_values(file, last_header_line + 1).values, count)
    step = find_number(r"^Time Increment.*:", head)
    component = file.field(r"^Orientation\s*:(.*)", head, "the component")
    event = file.field("^Event Date[^:]*:(.*)", head, "Event Date")
    station = file.field("^Station Code[^:]*:(.*)", head, "Station Code")
    record = file.record(values, step, units, component, station=f"{event} {station}")
    return [file.check_peak(record, find_text(r"^PGA.*:", head), units)]
