"""Reading a hazard curve, whatever its layout."""

from pathlib import Path

from fragilis.hazard.choosing import Request
from fragilis.hazard.columns import read_columns
from fragilis.hazard.curves import Hazard, HazardSource
from fragilis.hazard.headings import read_option
from fragilis.hazard.levels import read_intensity_option
from fragilis.hazard.sites import is_header_of_sites, read_sites
from fragilis.hazard.usgs import read_usgs
from fragilis.inputs.rows import MAX_BYTES, read_sheet, without_footnotes
from fragilis.inputs.tables import table_from_rows
from fragilis.inputs.text import decode, read_bytes
from fragilis.inputs.vocabulary import HAZARD
from fragilis.measures.identity import Identity
from fragilis.measures.periods import Periods


def load_hazard(source: HazardSource, folder: Path, periods: Periods = None) -> Hazard:
    """The hazard curve of a file, relative to `folder`, or of a power law. `periods` are the structure's."""
    if not source.file:
        return Hazard.power_law(source.k0 or 0.0, source.k or 0.0)
    path = folder / source.file
    where = str(path)
    request = Request(
        site=None if source.site is None else str(source.site),
        measure=Identity.of(source.measure, periods) if source.measure else None,
        meaning=None if source.holds is None else read_option(source.holds, where),
        intensity=None if source.intensity is None else read_intensity_option(source.intensity, where),
    )

    content = read_bytes(path, MAX_BYTES)
    is_json = decode(content[:200]).lstrip().startswith("{")
    if is_json:
        return read_usgs(decode(content), where, request)
    rows, footnotes = without_footnotes(read_sheet(path, HAZARD).rows)
    header = next((index for index, (_, cells) in enumerate(rows[:200]) if is_header_of_sites(cells)), None)
    if header is None:
        return read_columns(rows, footnotes, where, request)
    remarks = [*(" ".join(cells) for _, cells in rows[:header]), *footnotes]
    _, names = rows[header]
    return read_sites(table_from_rows(rows[header:], where, names[:3]), remarks, request)
