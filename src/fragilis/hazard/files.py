"""Reading a hazard curve, whatever its layout."""

from pathlib import Path

from fragilis.hazard.columns import read_columns
from fragilis.hazard.curves import Hazard, HazardSource
from fragilis.hazard.headings import read_option
from fragilis.hazard.sites import read_sites
from fragilis.hazard.usgs import read_usgs
from fragilis.inputs.rows import MAX_BYTES, Row, read_rows
from fragilis.inputs.tables import table_from_rows
from fragilis.inputs.text import decode, read_bytes
from fragilis.measures.identity import Identity
from fragilis.measures.periods import Periods


def load_hazard(source: HazardSource, folder: Path, periods: Periods = None) -> Hazard:
    """The hazard curve of a file, relative to `folder`, or of a power law. `periods` are the structure's."""
    if not source.file:
        return Hazard.power_law(source.k0 or 0.0, source.k or 0.0)
    path = folder / source.file
    where = str(path)
    site = None if source.site is None else str(source.site)
    meaning = None if source.holds is None else read_option(source.holds, where)
    wanted = Identity.of(source.measure, periods) if source.measure else None

    content = read_bytes(path, MAX_BYTES)
    is_json = decode(content[:200]).lstrip().startswith("{")
    if is_json:
        return read_usgs(decode(content), where, wanted, meaning)
    rows = read_rows(path)
    header = _header_of_sites(rows)
    if header is None:
        return read_columns(rows, where, site, meaning)
    remarks = " ".join(cell for _, cells in rows[:header] for cell in cells)
    table = table_from_rows(rows[header:], where, ["lon", "lat"])
    return read_sites(table, remarks, site, wanted, meaning)


def _header_of_sites(rows: list[Row]) -> int | None:
    """The index of the row that names `lon` and `lat`, as in a table with a row per site; None if none does."""
    for index, (_, cells) in enumerate(rows[:200]):
        names = {cell.lower() for cell in cells}
        if "lon" in names and "lat" in names:
            return index
    return None
