"""The DYNA ASCII format of ESM, ITACA and AFAD: `KEY: value` lines, then a value per line."""

import math

from fragilis.motions.formats.base import RecordFile, head_has, record_format
from fragilis.motions.formats.headers import clock_time, to_float
from fragilis.motions.formats.values import free_values, is_numeric_line
from fragilis.motions.record import USABLE_OVER_CORNER, Record, with_origin

_RECORDING_KEYS = ("EVENT_ID", "EVENT_DATE_YYYYMMDD", "EVENT_TIME_HHMMSS", "NETWORK", "STATION_CODE", "LOCATION")
"""The keys whose values the components of one recording share."""


@record_format(head_has(r"\AEVENT_NAME:[\s\S]*^STATION_CODE:"))
def read_esm(file: RecordFile) -> list[Record]:
    """The file's one component."""
    start = next((index for index, line in enumerate(file.lines) if is_numeric_line(line)), len(file.lines))
    header = {}
    for line in file.lines[:start]:
        key, _, value = line.partition(":")
        header[key.strip()] = value.strip()
    _check_is_acceleration(file, header)
    count = file.count(header.get("NDATA") or "no")  # the error then reads "states no samples"
    values = file.check_count(free_values(file, start).values, count)
    channel = header.get("STREAM", "")
    sensor = channel[:-1]  # the last letter of a code such as HNE is the direction
    recording = [header.get(key, "") for key in _RECORDING_KEYS]
    step = header.get("SAMPLING_INTERVAL_S")
    record = file.record(
        values,
        to_float(step) if step else None,
        header.get("UNITS") or None,
        channel,
        station=" ".join([*recording, sensor]),
        magnitude=to_float(header.get("MAGNITUDE_W") or header.get("MAGNITUDE_L", "")),
        distance=to_float(header.get("EPICENTRAL_DISTANCE_KM", "")),
        start=clock_time(header.get("DATE_TIME_FIRST_SAMPLE_YYYYMMDD_HHMMSS", "")),
    )
    corner = to_float(header.get("LOW_CUT_FREQUENCY_HZ", ""))
    record = with_origin(
        record,
        earthquake=header.get("EVENT_ID", ""),
        vs30=to_float(header.get("VS30_M/S", "")),
        usable_period=1 / (USABLE_OVER_CORNER * corner) if corner > 0 else math.nan,
    )
    # The peak's key holds its unit, as in `PGA_CM/S^2`.
    if peak_key := next((key for key in header if key.startswith("PGA_")), None):
        file.check_peak(record, header[peak_key], peak_key.removeprefix("PGA_"), may_be_scaled=True)
    return [file.check_duration(record, header.get("DURATION_S"))]


def _check_is_acceleration(file: RecordFile, header: dict[str, str]) -> None:
    """Refuse the spectra, velocities, displacements and raw counts that come in the same format."""
    content = header.get("DATA_TYPE", "").lower()
    if "spectrum" in content:
        raise file.holds("a spectrum")
    if content and not content.startswith("acc"):
        raise file.holds(content[:40])
    if header.get("UNITS", "").lower().startswith("count"):
        raise file.holds("raw counts")
