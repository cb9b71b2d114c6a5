"""Uncorrected records of Iran's BHRC and Chile's RENADIC. Each channel has 27 lines of header, and values in g/10."""

import numpy as np

from fragilis.motions.formats.base import RecordFile, head_has, record_format, sections
from fragilis.motions.formats.headers import find_number, find_text
from fragilis.motions.formats.values import fixed_values, free_values
from fragilis.motions.record import Record

_TEXT_LINES = 13
_HEADER_LINES = 27


def _header(file: RecordFile, start: int) -> tuple[str, int, str]:
    """The text of the header at this line index, with the number of samples and the units that it states."""
    text = file.header_text(start, start + _TEXT_LINES)
    count = file.count(file.field(r"^NO\. OF POINTS\s*=\s*(\d+)", text, "the number of samples"))
    units = file.field(r"^UNITS.* AND (\S+?)\.?(?:\s|$)", text, "the units")  # `UNITS ARE SECONDS AND G/10`
    return text, count, units


@record_format(head_has(r"\A\* VOL1DS FILE"))
def read_bhrc(file: RecordFile) -> list[Record]:
    """A record for each channel. Its step is its stated duration over its number of samples."""
    records = []
    for start, stop in sections(file, r"^\* VOL1DS FILE"):
        header, count, units = _header(file, start)
        values = file.check_count(free_values(file, start + _HEADER_LINES, stop).values, count)
        component = file.field(r"^COMP\s+(\S+)", header, "the component")
        duration = find_number("DURATION =", header)
        step = float(f"{duration / count:.6g}")
        magnitude = find_number(r"\bMw", header)
        records.append(file.record(values, step, units, component, station=str(file.path), magnitude=magnitude))
    return records


@record_format(head_has(r"\AUNCORRECTED ACCELEROGRAM DATA[\s\S]*RENADIC"))
def read_renadic(file: RecordFile) -> list[Record]:
    """A record for each channel, whose values are pairs of time and acceleration."""
    records = []
    for start, stop in sections(file, "^UNCORRECTED ACCELEROGRAM DATA"):
        header, count, units = _header(file, start)
        pairs = file.check_count(fixed_values(file, start + _HEADER_LINES, stop, width=7), 2 * count)
        time, acceleration = pairs.reshape(count, 2).T
        step = float(f"{(time[-1] - time[0]) / (count - 1):.4g}")
        allowance = max(0.0011, 0.1 * step)  # the times are rounded to milliseconds
        if np.abs(time - time[0] - step * np.arange(count)).max() > allowance:
            raise file.error(f"the channel on line {start + 1} has uneven time steps; use the corrected record")
        component = file.field(r"^CHAN\s*\d+:\s*(\S+)", header, "the channel's direction")
        record = file.record(acceleration, step, units, component, station=str(file.path))
        file.check_duration(record, find_text("RECORD LENGTH =", header))
        records.append(file.check_peak(record, find_text(r"\bMAX\s*=", header), "g"))
    return records
