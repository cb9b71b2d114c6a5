"""USGS SMC: 11 lines of text, 48 integers, 50 reals, comments, then values in cm/s²."""

import math

from fragilis.motions.formats.base import RecordFile, head_has, record_format
from fragilis.motions.formats.directions import is_vertical
from fragilis.motions.formats.headers import find_text
from fragilis.motions.formats.values import fixed_values
from fragilis.motions.record import Record

_UNDEFINED = 1e38
"""A real of this size or more is not known."""
_OTHER_CONTENT = {"3": "velocity", "4": "displacement", "5": "a spectrum", "6": "a spectrum"}
"""By the digit with which the file starts."""

# The indices of lines.
_EVENT_LINE = 3
_STATION_LINE = 5
_PEAK_LINE = 6
_INTEGERS_START = 11
_REALS_START = 17
_COMMENTS_START = 27
# Places among the integers, from 0.
_DEGREES_FROM_UP = 12
_COMMENT_LINES = 15
_SAMPLES = 16
# Places among the reals.
_SAMPLING_RATE = 1
_MAGNITUDE = 5
_DISTANCE = 16


@record_format(head_has(r"\A[0-6] ((UN)?CORRECTED ACCELEROGRAM|VELOCITY|DISPLACEMENT|RESPONSE SPEC|FOURIER AMP)"))
def read_smc(file: RecordFile) -> list[Record]:
    """The file's one component."""
    if content := _OTHER_CONTENT.get(file.head[0]):
        raise file.holds(content)
    integers = fixed_values(file, _INTEGERS_START, _REALS_START, width=10)
    reals = fixed_values(file, _REALS_START, _COMMENTS_START, width=15)
    if integers.size != 48 or reals.size != 50 or not 0 <= integers[_COMMENT_LINES] < len(file.lines):
        raise file.error("the numeric header is damaged; download the file again")
    if not 0 < reals[_SAMPLING_RATE] < _UNDEFINED:
        raise file.error("the samples are at uneven time steps; use the corrected record")
    count = file.count(integers[_SAMPLES])
    values_start = _COMMENTS_START + int(integers[_COMMENT_LINES])
    values = file.check_count(fixed_values(file, values_start, len(file.lines), width=10), count)
    component = file.field(r"component\s*=(.*)", file.lines[_STATION_LINE], "the component")
    station = file.lines[_STATION_LINE].lower().partition("component")[0]
    event_and_station = file.lines[_EVENT_LINE] + station
    record = file.record(
        values,
        1 / reals[_SAMPLING_RATE],
        "cm/s2",
        component,
        vertical=is_vertical(component) or integers[_DEGREES_FROM_UP] in (0, 180),
        station=" ".join(event_and_station.split()),
        magnitude=_nan_if_undefined(reals[_MAGNITUDE]),
        distance=_nan_if_undefined(reals[_DISTANCE]),
    )
    peak = find_text(r"\bpk(?: acc)?\s*=", file.lines[_PEAK_LINE][:200])
    return [file.check_peak(record, peak, "cm/s2", may_be_scaled=True)]


def _nan_if_undefined(real: float) -> float:
    return real if real < _UNDEFINED else math.nan
