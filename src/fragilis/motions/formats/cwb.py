"""Taiwan's Central Weather Bureau: a header of `#` lines, then time and three components side by side."""

import re

from fragilis.motions.formats.base import NUMBER, RecordFile, find_number, head_has, record_format, to_float
from fragilis.motions.formats.values import free_values, is_numeric_line
from fragilis.motions.record import Record


@record_format(head_has(r"^#StationCode:[\s\S]*^#DataSequence:"))
def read_cwb(file: RecordFile) -> list[Record]:
    head, start = file.head, next((at for at, line in enumerate(file.lines) if is_numeric_line(line)), 0)
    rate = find_number(r"^#SampleRate.*:", head)
    count = file.count(rate * find_number(r"^#RecordLength.*:", head))
    components = re.findall(r"(\w+)\([+-]\)", file.field(r"^#DataSequence:(.*)", head, "the order of the columns"))
    if not components:
        raise file.error("the header does not name its columns; download the file again")
    width = len(components) + 1
    time, *columns = file.check_count(free_values(file, start).values, width * count).reshape(count, width).T
    if not abs((time[-1] - time[0]) * rate / (count - 1) - 1) < 0.01:
        raise file.error(f"the header states {rate:g} samples a second, which the time column contradicts; correct it")
    units = file.field(r"^#AmplitudeUnit:\s*([^.\s]+)", head, "the units")
    facts = {"station": str(file.path), "magnitude": find_number(r"^#Magnitude.*:", head)}
    records = []
    for component, values in zip(components, columns, strict=True):
        ends = re.search(rf"(?m)^#AmplitudeMAX\. {component}:\s*({NUMBER})~\s*({NUMBER})", head)
        peak = max(ends.groups(), key=lambda text: abs(to_float(text))) if ends else None
        records.append(file.check_peak(file.record(values, 1 / rate, units, component, **facts), peak, units))
    return records
