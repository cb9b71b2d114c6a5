"""COSMOS strong-motion format 1.20: per channel, text, integer and real headers, comments, then the values."""

import re

import numpy as np

from fragilis.inputs.units import is_unit
from fragilis.motions.formats.base import RecordFile, head_has, record_format, sections
from fragilis.motions.formats.directions import is_vertical
from fragilis.motions.formats.headers import NUMBER, clock_time, find_number
from fragilis.motions.formats.values import fixed_values
from fragilis.motions.record import Record

_OPENING = r"\(Format v0?1\.\d+ with\s+\d+ text lines\)"
"""What follows the title on a channel's first line."""

# Places in the real header, from 0.
_MAGNITUDE = 12
_DISTANCE = 16
_STEP_MS = 61
# The place of the sensor's azimuth in the integer header, and the codes that stand there for a vertical.
_AZIMUTH = 53
_VERTICAL_CODES = (400, 401, 402)


@record_format(head_has(r"\A.{0,60}" + _OPENING))
def read_cosmos(file: RecordFile) -> list[Record]:
    """The channels that hold acceleration. Those of velocity, displacement and spectra are passed over."""
    channels = [(start, stop) for start, stop in sections(file, _OPENING) if _is_acceleration(file.lines[start])]
    if not channels:
        title = file.head.split("(")[0].strip().lower()
        raise file.holds("raw counts without a response" if "count" in title else title)
    return [_read_channel(file, start, stop) for start, stop in channels]


def _is_acceleration(title: str) -> bool:
    return re.search("(?i)accel", title) is not None and not re.search("(?i)count|spectr", title)


def _read_block(file: RecordFile, start: int, stop: int, label: str) -> tuple[str, np.ndarray]:
    """The line that announces one of a channel's blocks of numbers, and the numbers.

    That line gives their count, the label and a Fortran format: `100 Real-header values ... Format= (5F15.6)`.
    """
    announcement = re.compile(
        rf"\s*(?P<count>\d+)\s+{label}.*Format\s*=\s*\(\d*[IFE](?P<width>[1-9]\d?)", re.IGNORECASE
    )
    for index in range(start, stop):
        if match := announcement.match(file.lines[index][:200]):
            count = file.count(match["count"])
            values = fixed_values(file, index + 1, stop, int(match["width"]))
            return match[0], file.check_count(values, count)
    raise file.error(f"the channel on line {start + 1} lacks a header or its values; download the file again")


def _read_channel(file: RecordFile, start: int, stop: int) -> Record:
    """The record on the lines from index `start` up to `stop`."""
    _, integers = _read_block(file, start, stop, "Integer-header")
    _, reals = _read_block(file, start, stop, "Real-header")
    if integers.size <= _AZIMUTH or reals.size <= _STEP_MS:
        raise file.error(f"the headers of the channel on line {start + 1} are too short; download the file again")
    announcement, values = _read_block(file, start, stop, r"[a-z. ]{0,30}pts")
    units = file.field(r"units\s*=\s*([^(,]+)", announcement, "the units").rstrip(".")
    if "count" in units.lower():
        raise file.holds("raw counts without a response")
    header = file.header_text(start, min(stop, start + 120))
    component = _component(file, header)
    record = file.record(
        values,
        reals[_STEP_MS] / 1000,
        units,
        component,
        vertical=is_vertical(component) or integers[_AZIMUTH] in _VERTICAL_CODES,
        station=_station(file, header),
        magnitude=reals[_MAGNITUDE] if reals[_MAGNITUDE] > 0 else find_number(r"\bM[wl]=", header),
        distance=reals[_DISTANCE] if reals[_DISTANCE] >= 0 else np.nan,
        start=clock_time(header.partition("start time:")[2]),
    )
    peak = re.search(rf"^Processed.*Max\s*=\s*(?P<value>{NUMBER})\s*(?P<unit>[a-z/2]+)", header, re.MULTILINE)
    if peak and is_unit(peak["unit"]):
        file.check_peak(record, peak["value"], peak["unit"], may_be_scaled=True)
    return record


def _component(file: RecordFile, header: str) -> str:
    """The channel's code, such as HNE, from a comment `<SCNL>station.channel`; or else its direction."""
    if code := re.search(r"<SCNL>\s*\w+\.(\w+)", header):
        return code[1]
    return file.field(r"^Sta Chan[^:]*:\s*(\S+)", header, "the channel")


def _station(file: RecordFile, header: str) -> str:
    """What the channels of one sensor share: the event, the station, and the sensor's location there."""
    event = file.field("^Re?co?rd of(.*)", header, "the event and the station")
    station = file.field("^Statn No(.*)", header, "the event and the station")
    found = re.search(r"Location:(.*)", header)
    location = found[1].strip() if found else ""
    return f"{event} {station} {location}"
