"""Taiwan's Central Weather Bureau: a header of `#` lines, then time and three components side by side."""

import re

from fragilis.motions.formats.base import RecordFile, head_has, record_format
from fragilis.motions.formats.headers import NUMBER, find_number, to_float
from fragilis.motions.formats.values import free_values, is_numeric_line
from fragilis.motions.record import Record


@record_format(head_has(r"^#StationCode:[\s\S]*^#DataSequence:"))
def read_cwb(file: RecordFile) -> list[Record]:
    """The components that the header lists, as in `#DataSequence: Time U(+); N(+); E(+)`."""
    head = file.head
    rate = find_number(r"^#SampleRate.*:", head)
    count = file.count(rate * find_number(r"^#RecordLength.*:", head))
    sequence = file.field(r"^#DataSequence:(.*)", head, "the order of the columns")
    components = re.findall(r"(\w+)\([+-]\)", sequence)
    if not components:
        raise file.error("the header does not name its columns; download the file again")
    width = len(components) + 1
    start = next((index for index, line in enumerate(file.lines) if is_numeric_line(line)), 0)
    values = file.check_count(free_values(file, start).values, width * count)
    time, *columns = values.reshape(count, width).T
    step_ratio = (time[-1] - time[0]) * rate / (count - 1)  # the time column's step over the header's
    if not abs(step_ratio - 1) < 0.01:
        raise file.error(f"the header states {rate:g} samples a second, which the time column contradicts; correct it")
    units = file.field(r"^#AmplitudeUnit:\s*([^.\s]+)", head, "the units")
    magnitude = find_number(r"^#Magnitude.*:", head)
    records = []
    for component, column in zip(components, columns, strict=True):
        record = file.record(column, 1 / rate, units, component, station=str(file.path), magnitude=magnitude)
        records.append(file.check_peak(record, _stated_peak(head, component), units))
    return records


def _stated_peak(head: str, component: str) -> str | None:
    """The larger in size of a component's two extremes, which the header writes as `highest~ lowest`."""
    extremes = re.search(rf"(?m)^#AmplitudeMAX\. {component}:\s*({NUMBER})~\s*({NUMBER})", head)
    if extremes is None:
        return None
    return max(extremes.groups(), key=lambda text: abs(to_float(text)))
