"""COSMOS strong-motion format 1.20: text, integer and real headers, comments, then the values."""

import re

import numpy as np

from fragilis.inputs.units import is_unit
from fragilis.motions.formats.base import NUMBER, RecordFile, clock_time, find_number, head_has, record_format, sections
from fragilis.motions.formats.directions import is_vertical
from fragilis.motions.formats.values import fixed_values
from fragilis.motions.record import Record

_OPENING = r"\(Format v0?1\.\d+ with\s+\d+ text lines\)"
# Places in the headers, from 0, and the codes for "up" and "down".
_STEP_MS, _MAGNITUDE, _DISTANCE, _AZIMUTH = 61, 12, 16, 53
_VERTICAL_CODES = (400, 401, 402)


@record_format(head_has(r"\A.{0,60}" + _OPENING))
def read_cosmos(file: RecordFile) -> list[Record]:
    channels = [(start, stop) for start, stop in sections(file, _OPENING) if _is_acceleration(file.lines[start])]
    if not channels:
        title = file.head.split("(")[0].strip().lower()
        raise file.holds("raw counts without a response" if "count" in title else title)
    return [_channel(file, start, stop) for start, stop in channels]


def _is_acceleration(title: str) -> bool:
    return re.search("(?i)accel", title) is not None and not re.search("(?i)count|spectr", title)


def _block(file: RecordFile, start: int, stop: int, label: str) -> tuple[str, np.ndarray]:
    pattern = re.compile(rf"\s*(\d+)\s+{label}.*Format\s*=\s*\(\d*[IFE]([1-9]\d?)", re.IGNORECASE)
    for index in range(start, stop):
        if match := pattern.match(file.lines[index][:200]):
            count = file.count(match[1])
            return match[0], file.check_count(fixed_values(file, index + 1, stop, int(match[2])), count)
    raise file.error(f"the channel on line {start + 1} lacks a header or its values; download the file again")


def _channel(file: RecordFile, start: int, stop: int) -> Record:
    integers, reals = _block(file, start, stop, "Integer-header")[1], _block(file, start, stop, "Real-header")[1]
    if integers.size <= _AZIMUTH or reals.size <= _STEP_MS:
        raise file.error(f"the headers of the channel on line {start + 1} are too short; download the file again")
    line, values = _block(file, start, stop, r"[a-z. ]{0,30}pts")
    units = file.field(r"units\s*=\s*([^(,]+)", line, "the units").rstrip(".")
    if "count" in units.lower():
        raise file.holds("raw counts without a response")
    header = "\n".join(line[:200] for line in file.lines[start : min(stop, start + 120)])
    code = re.search(r"<SCNL>\s*(\w+)\.(\w+)", header)
    component = code[2] if code else file.field(r"^Sta Chan[^:]*:\s*(\S+)", header, "the channel")
    station = [file.field(f"^{key}(.*)", header, "the event and the station") for key in ("Re?co?rd of", "Statn No")]
    location = re.search(r"Location:(.*)", header)
    magnitude = reals[_MAGNITUDE] if reals[_MAGNITUDE] > 0 else find_number(r"\bM[wl]=", header)
    record = file.record(
        values,
        reals[_STEP_MS] / 1000,
        units,
        component,
        vertical=is_vertical(component) or integers[_AZIMUTH] in _VERTICAL_CODES,
        station=" ".join([*station, location[1].strip() if location else ""]),
        magnitude=magnitude,
        distance=reals[_DISTANCE] if reals[_DISTANCE] >= 0 else np.nan,
        start=clock_time(header.partition("start time:")[2]),
    )
    peak = re.search(rf"^Processed.*Max\s*=\s*({NUMBER})\s*([a-z/2]+)", header, re.MULTILINE)
    return file.check_peak(record, peak[1], peak[2], sure=True) if peak and is_unit(peak[2]) else record
