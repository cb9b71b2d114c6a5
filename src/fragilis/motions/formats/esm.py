"""The DYNA ASCII format of ESM, ITACA and AFAD: `KEY: value` lines, then a value per line."""

import math

from fragilis.motions.formats.base import RecordFile, clock_time, head_has, record_format, to_float
from fragilis.motions.formats.values import free_values, is_numeric_line
from fragilis.motions.record import USABLE_OVER_CORNER, Record, with_origin


@record_format(head_has(r"\AEVENT_NAME:[\s\S]*^STATION_CODE:"))
def read_esm(file: RecordFile) -> list[Record]:
    start = next((index for index, line in enumerate(file.lines) if is_numeric_line(line)), len(file.lines))
    header = {key.strip(): value.strip() for key, _, value in (line.partition(":") for line in file.lines[:start])}
    content = header.get("DATA_TYPE", "").lower()
    if "spectrum" in content:
        raise file.holds("a spectrum")
    if content and not content.startswith("acc"):
        raise file.holds(content[:40])
    if header.get("UNITS", "").lower().startswith("count"):
        raise file.holds("raw counts")
    count = file.count(header.get("NDATA") or "no")
    values = file.check_count(free_values(file, start).values, count)
    stream = header.get("STREAM", "")
    place = ("EVENT_ID", "EVENT_DATE_YYYYMMDD", "EVENT_TIME_HHMMSS", "NETWORK", "STATION_CODE", "LOCATION")
    step = header.get("SAMPLING_INTERVAL_S")
    record = file.record(
        values,
        to_float(step) if step else None,
        header.get("UNITS") or None,
        stream,
        station=" ".join([*(header.get(key, "") for key in place), stream[:-1]]),
        magnitude=to_float(header.get("MAGNITUDE_W") or header.get("MAGNITUDE_L", "")),
        distance=to_float(header.get("EPICENTRAL_DISTANCE_KM", "")),
        start=clock_time(header.get("DATE_TIME_FIRST_SAMPLE_YYYYMMDD_HHMMSS", "")),
    )
    corner, vs30 = (to_float(header.get(key, "")) for key in ("LOW_CUT_FREQUENCY_HZ", "VS30_M/S"))
    usable = 1 / (USABLE_OVER_CORNER * corner) if corner > 0 else math.nan
    record = with_origin(record, earthquake=header.get("EVENT_ID", ""), vs30=vs30, usable_period=usable)
    peak = next(((value, key[4:]) for key, value in header.items() if key.startswith("PGA_")), (None, None))
    return [file.check_duration(file.check_peak(record, peak[0], peak[1], sure=True), header.get("DURATION_S"))]
