"""Reading a hazard curve, whatever its layout."""

from pathlib import Path

from fragilis.hazard.columns import read_columns
from fragilis.hazard.curves import Hazard, HazardSource
from fragilis.hazard.headings import read_option
from fragilis.hazard.sites import read_sites
from fragilis.hazard.usgs import read_usgs
from fragilis.inputs.rows import MAX_BYTES, read_rows
from fragilis.inputs.tables import table_from_rows
from fragilis.inputs.text import decode, read_bytes
from fragilis.measures.identity import Identity
from fragilis.measures.periods import Periods


def load_hazard(source: HazardSource, folder: Path, periods: Periods = None) -> Hazard:
    """The hazard curve of a file, relative to `folder`, or of a power law. `periods` are the structure's."""
    if not source.file:
        return Hazard.power_law(source.k0 or 0.0, source.k or 0.0)
    path, site = folder / source.file, None if source.site is None else str(source.site)
    meaning = None if source.holds is None else read_option(source.holds, str(path))
    wanted = Identity.of(source.measure, periods) if source.measure else None
    if decode((data := read_bytes(path, MAX_BYTES))[:200]).lstrip().startswith("{"):
        return read_usgs(decode(data), str(path), wanted, meaning)
    rows = read_rows(path)
    start = next((at for at, (_, cells) in enumerate(rows[:200]) if {"lon", "lat"} <= set(map(str.lower, cells))), None)
    if start is None:
        return read_columns(rows, str(path), site, meaning)
    remarks = " ".join(cell for _, cells in rows[:start] for cell in cells)
    return read_sites(table_from_rows(rows[start:], str(path), ["lon", "lat"]), remarks, site, wanted, meaning)
