"""Mexico's standard acceleration file (ASA 2.0), from UNAM: a long header in Spanish, then channels side by side."""

import re

from fragilis.motions.formats.base import RecordFile, find_line, head_has, record_format
from fragilis.motions.formats.headers import find_number, to_float
from fragilis.motions.formats.values import free_values
from fragilis.motions.record import Record

SPARE_ROWS = 10
"""The agency's files may end in a few more rows than they state."""


@record_format(head_has(r"^ARCHIVO ESTANDAR DE ACELERACION"))
def read_unam(file: RecordFile) -> list[Record]:
    """A record for each channel, which may have its own step and length."""
    table_title = find_line(file, "^DATOS DE ACELERACION")
    header = file.header_text(0, table_title)
    components = _by_channel(header, "ORIENTACION")
    steps = _by_channel(header, "INTERVALO DE MUESTREO")
    counts = _by_channel(header, r"NUM\. TOTAL")
    peaks = _by_channel(header, r"ACEL\. MAX\.\(")
    durations = _by_channel(header, "DURACION")
    channels = len(components)
    if channels == 0 or len(steps) != channels or len(counts) != channels:
        raise file.error("the header does not state each channel's direction, step and length; download the file again")
    samples = [file.count(count) for count in counts]
    stated_size = channels * max(samples)
    values = free_values(file, table_title + 5).values  # the table's heading takes five lines
    if values.size - stated_size <= channels * SPARE_ROWS:
        values = values[:stated_size]
    table = file.check_count(values, stated_size).reshape(-1, channels)
    units = file.field(r"^UNIDADES DE LOS DATOS\s*:\s*(\S+)", header, "the units")
    magnitude = find_number(r"^MAGNITUD.*Mw?=", header)
    records = []
    for channel, component in enumerate(components):
        column = table[: samples[channel], channel]
        step = to_float(steps[channel])
        record = file.record(column, step, units, component, station=str(file.path), magnitude=magnitude)
        if channel < len(durations):
            file.check_duration(record, durations[channel])
        if channel < len(peaks):
            file.check_peak(record, peaks[channel], "gal")
        records.append(record)
    return records


def _by_channel(header: str, key: str) -> list[str]:
    """Each channel's entry under a key, from lines such as `ORIENTACION C1-C6 (rumbo) : /V/N00E/N90E`."""
    lines = re.findall(rf"(?m)^{key}[^:\n]*C\d+-C\d+[^:\n]*:(.*)", header)
    return [entry.strip() for line in lines for entry in line.split("/") if entry.strip()]
