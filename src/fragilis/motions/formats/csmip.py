"""CSMIP volume 2: per channel, a header and blocks of acceleration, velocity and displacement."""

import re

from fragilis.motions.formats.base import (
    NUMBER,
    RecordFile,
    clock_time,
    find_text,
    head_has,
    record_format,
    sections,
    to_float,
)
from fragilis.motions.formats.values import fixed_values
from fragilis.motions.record import Record

_OPENING = r"^(un)?corrected accelerogram.*chan\s*\d+:"
_BLOCK = re.compile(rf"\s*(\d+) points of accel data equally spaced at\s*({NUMBER})\s*sec(.*)", re.IGNORECASE)


@record_format(
    head_has(r"\A" + _OPENING[1:] + r"|\Auncorrected accelerogram data(?![\s\S]*RENADIC)|\Aresponse and fourier")
)
def read_csmip(file: RecordFile) -> list[Record]:
    if file.head.lower().startswith("response"):
        raise file.holds("a spectrum")
    if file.head.lower().startswith("uncorrected"):
        raise file.holds("uncorrected volume 1 data")
    return [_channel(file, start, stop) for start, stop in sections(file, _OPENING)]


def _channel(file: RecordFile, start: int, stop: int) -> Record:
    at = next((index for index in range(start, stop) if _BLOCK.match(file.lines[index][:200])), None)
    block = None if at is None else _BLOCK.match(file.lines[at][:200])
    if at is None or block is None:
        raise file.error(f"the channel on line {start + 1} has no block of accelerations; download the file again")
    count = file.count(block[1])
    width = re.search(r"\(\d+f([1-9]\d?)\.", block[3], re.IGNORECASE)
    values = file.check_count(fixed_values(file, at + 1, stop, int(width[1]) if width else 10), count)
    units = file.field(r"(?:\bin|units:)\s*([a-z/2]+)", block[3], "the units")
    component = file.field(r"chan\s*\d+:\s*(\S+)", file.lines[start], "the channel's direction")
    identity = file.field(r"accelerogram\s+(\S+)", file.lines[start], "the record's number")
    header = "\n".join(line[:200] for line in file.lines[start:at])
    begun = clock_time(header.lower().partition("start time:")[2])
    record = file.record(values, to_float(block[2]), units, component, station=identity, start=begun)
    return file.check_peak(record, find_text(r"^Peak acceleration\s*=", header), units, sure=True)
