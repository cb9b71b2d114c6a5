"""CSMIP volume 2: per channel, a header and blocks of acceleration, velocity and displacement."""

import re

from fragilis.motions.formats.base import RecordFile, head_has, record_format, sections
from fragilis.motions.formats.headers import NUMBER, clock_time, find_text, to_float
from fragilis.motions.formats.values import fixed_values
from fragilis.motions.record import Record

_CHANNEL_TITLE = r"(un)?corrected accelerogram.*chan\s*\d+:"
# Volumes 1 and 3 are recognised only to be refused by name. RENADIC's files have the title of volume 1 too.
_VOLUME_1_TITLE = r"uncorrected accelerogram data(?![\s\S]*RENADIC)"
_VOLUME_3_TITLE = "response and fourier"

_ANNOUNCEMENT = re.compile(
    rf"\s*(?P<count>\d+) points of accel data equally spaced at\s*(?P<step>{NUMBER})\s*sec(?P<rest>.*)", re.IGNORECASE
)
"""The line above the accelerations. Its rest gives their units, and may give a Fortran format such as `(8f10.6)`."""
_USUAL_WIDTH = 10


@record_format(head_has(rf"\A{_CHANNEL_TITLE}|\A{_VOLUME_1_TITLE}|\A{_VOLUME_3_TITLE}"))
def read_csmip(file: RecordFile) -> list[Record]:
    """The acceleration of each channel."""
    if file.head.lower().startswith("response"):
        raise file.holds("a spectrum")
    if file.head.lower().startswith("uncorrected"):
        raise file.holds("uncorrected volume 1 data")
    return [_read_channel(file, start, stop) for start, stop in sections(file, f"^{_CHANNEL_TITLE}")]


def _find_announcement(file: RecordFile, start: int, stop: int) -> tuple[int, re.Match[str]]:
    """The index of the line above a channel's accelerations, and what it says."""
    for index in range(start, stop):
        if announcement := _ANNOUNCEMENT.match(file.lines[index][:200]):
            return index, announcement
    raise file.error(f"the channel on line {start + 1} has no block of accelerations; download the file again")


def _read_channel(file: RecordFile, start: int, stop: int) -> Record:
    """The record on the lines from index `start` up to `stop`."""
    header_end, announcement = _find_announcement(file, start, stop)
    count = file.count(announcement["count"])
    fortran_format = re.search(r"\(\d+f([1-9]\d?)\.", announcement["rest"], re.IGNORECASE)
    width = int(fortran_format[1]) if fortran_format else _USUAL_WIDTH
    values = file.check_count(fixed_values(file, header_end + 1, stop, width), count)
    units = file.field(r"(?:\bin|units:)\s*([a-z/2]+)", announcement["rest"], "the units")
    title = file.lines[start]
    component = file.field(r"chan\s*\d+:\s*(\S+)", title, "the channel's direction")
    record_number = file.field(r"accelerogram\s+(\S+)", title, "the record's number")
    header = file.header_text(start, header_end)
    start_time = clock_time(header.lower().partition("start time:")[2])
    step = to_float(announcement["step"])
    record = file.record(values, step, units, component, station=record_number, start=start_time)
    return file.check_peak(record, find_text(r"^Peak acceleration\s*=", header), units, may_be_scaled=True)
