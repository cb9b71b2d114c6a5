"""USGS SMC: 11 lines of text, 48 integers, 50 reals, comments, then values in cm/s²."""

import math

from fragilis.motions.formats.base import RecordFile, find_text, head_has, record_format
from fragilis.motions.formats.directions import is_vertical
from fragilis.motions.formats.values import fixed_values
from fragilis.motions.record import Record

_UNDEFINED = 1e38
_OTHER_CONTENT = {"3": "velocity", "4": "displacement", "5": "a spectrum", "6": "a spectrum"}


@record_format(head_has(r"\A[0-6] ((UN)?CORRECTED ACCELEROGRAM|VELOCITY|DISPLACEMENT|RESPONSE SPEC|FOURIER AMP)"))
def read_smc(file: RecordFile) -> list[Record]:
    if content := _OTHER_CONTENT.get(file.head[0]):
        raise file.holds(content)
    integers, reals = fixed_values(file, 11, 17, 10), fixed_values(file, 17, 27, 15)
    if integers.size != 48 or reals.size != 50 or not 0 <= integers[15] < len(file.lines):
        raise file.error("the numeric header is damaged; download the file again")
    if not 0 < reals[1] < _UNDEFINED:
        raise file.error("the samples are at uneven time steps; use the corrected record")
    count = file.count(integers[16])
    values = file.check_count(fixed_values(file, 27 + int(integers[15]), len(file.lines), 10), count)
    component = file.field(r"component\s*=(.*)", file.lines[5], "the component")
    magnitude, distance = (value if value < _UNDEFINED else math.nan for value in reals[[5, 16]])
    record = file.record(
        values,
        1 / reals[1],
        "cm/s2",
        component,
        vertical=is_vertical(component) or integers[12] in (0, 180),  # degrees from straight up
        station=" ".join((file.lines[3] + file.lines[5].lower().partition("component")[0]).split()),
        magnitude=magnitude,
        distance=distance,
    )
    return [file.check_peak(record, find_text(r"\bpk(?: acc)?\s*=", file.lines[6][:200]), "cm/s2", sure=True)]
