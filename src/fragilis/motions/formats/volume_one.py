"""Uncorrected records of Iran's BHRC and Chile's RENADIC. Each channel has 27 lines of header, and values in g/10."""

import numpy as np

from fragilis.motions.formats.base import RecordFile, find_number, find_text, head_has, record_format, sections
from fragilis.motions.formats.values import fixed_values, free_values
from fragilis.motions.record import Record

_HEADER_LINES = 27


def _header(file: RecordFile, start: int) -> tuple[str, int, str]:
    """Its text, the number of samples, and the units."""
    text = "\n".join(line[:200] for line in file.lines[start : start + 13])
    count = file.count(file.field(r"^NO\. OF POINTS\s*=\s*(\d+)", text, "the number of samples"))
    return text, count, file.field(r"^UNITS.* AND (\S+?)\.?(?:\s|$)", text, "the units")


@record_format(head_has(r"\A\* VOL1DS FILE"))
def read_bhrc(file: RecordFile) -> list[Record]:
    records = []
    for start, stop in sections(file, r"^\* VOL1DS FILE"):
        header, count, units = _header(file, start)
        values = file.check_count(free_values(file, start + _HEADER_LINES, stop).values, count)
        component = file.field(r"^COMP\s+(\S+)", header, "the component")
        step = float(f"{find_number('DURATION =', header) / count:.6g}")
        magnitude = find_number(r"\bMw", header)
        records.append(file.record(values, step, units, component, station=str(file.path), magnitude=magnitude))
    return records


@record_format(head_has(r"\AUNCORRECTED ACCELEROGRAM DATA[\s\S]*RENADIC"))
def read_renadic(file: RecordFile) -> list[Record]:
    records = []
    for start, stop in sections(file, "^UNCORRECTED ACCELEROGRAM DATA"):
        header, count, units = _header(file, start)
        pairs = file.check_count(fixed_values(file, start + _HEADER_LINES, stop, 7), 2 * count)
        time, step = pairs[::2], float(f"{(pairs[-2] - pairs[0]) / (count - 1):.4g}")
        if np.abs(time - time[0] - step * np.arange(count)).max() > max(0.0011, 0.1 * step):
            raise file.error(f"the channel on line {start + 1} has uneven time steps; use the corrected record")
        component = file.field(r"^CHAN\s*\d+:\s*(\S+)", header, "the channel's direction")
        record = file.record(pairs[1::2], step, units, component, station=str(file.path))
        file.check_duration(record, find_text("RECORD LENGTH =", header))
        records.append(file.check_peak(record, find_text(r"\bMAX\s*=", header), "g"))
    return records
