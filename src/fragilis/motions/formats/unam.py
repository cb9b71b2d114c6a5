"""Mexico's standard acceleration file (ASA 2.0), from UNAM: a long header in Spanish, then channels side by side."""

import re

from fragilis.motions.formats.base import RecordFile, find_number, head_has, record_format, sections, to_float
from fragilis.motions.formats.values import free_values
from fragilis.motions.record import Record

SPARE_ROWS = 10
"""The agency's files may end in a few more rows than they state."""


@record_format(head_has(r"^ARCHIVO ESTANDAR DE ACELERACION"))
def read_unam(file: RecordFile) -> list[Record]:
    opening = sections(file, "^DATOS DE ACELERACION")[0][0]
    header = "\n".join(line[:200] for line in file.lines[:opening])

    def by_channel(key: str) -> list[str]:
        lines = re.findall(rf"(?m)^{key}[^:\n]*C\d+-C\d+[^:\n]*:(.*)", header)
        return [part.strip() for line in lines for part in line.split("/") if part.strip()]

    keys = ("ORIENTACION", "INTERVALO DE MUESTREO", r"NUM\. TOTAL", r"ACEL\. MAX\.\(", "DURACION")
    components, steps, counts, peaks, durations = map(by_channel, keys)
    if not components or {len(steps), len(counts)} != {len(components)}:
        raise file.error("the header does not state each channel's direction, step and length; download the file again")
    width, rows = len(components), max(map(file.count, counts))
    values = free_values(file, opening + 5).values
    spare = values.size - width * rows
    table = file.check_count(values[:-spare] if 0 < spare <= width * SPARE_ROWS else values, width * rows)
    units = file.field(r"^UNIDADES DE LOS DATOS\s*:\s*(\S+)", header, "the units")
    facts = {"station": str(file.path), "magnitude": find_number(r"^MAGNITUD.*Mw?=", header)}
    records = []
    for at, component in enumerate(components):
        record = file.record(table[at::width][: file.count(counts[at])], to_float(steps[at]), units, component, **facts)
        file.check_duration(record, durations[at] if at < len(durations) else None)
        records.append(file.check_peak(record, peaks[at] if at < len(peaks) else None, "gal"))
    return records
