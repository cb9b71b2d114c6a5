"""A table with a row per motion: our own manifest, or the SearchResults.csv of a PEER download."""

import math
import re
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, partial
from itertools import takewhile
from pathlib import Path

import numpy as np

from fragilis.inputs.accounts import Entry, give_account
from fragilis.inputs.errors import InputError, counted, listing, suggestion, under, warn
from fragilis.inputs.rows import read_rows
from fragilis.inputs.tables import Table, table_from_rows
from fragilis.inputs.units import find_unit, split_header
from fragilis.motions.files import open_file
from fragilis.motions.formats.directions import is_horizontal
from fragilis.motions.formats.headers import to_float
from fragilis.motions.pairing import pair_name
from fragilis.motions.reading import read_file
from fragilis.motions.record import COMBINATIONS, Motion, Record, relabelled, with_origin

_COLUMNS = {
    "x": ("x", "Horizontal-1 Acc. Filename"),
    "y": ("y", "Horizontal-2 Acc. Filename"),
    "z": ("z", "Vertical Acc. Filename"),
    "name": ("name",),
    "scale": ("scale", "Scale Factor"),
    "stripe": ("stripe",),
    "dt": ("dt",),
    "units": ("units",),
    "magnitude": ("magnitude",),
    "distance": ("distance", "Rrup (km)"),
    "earthquake": ("earthquake", "Earthquake Name"),
    "vs30": ("vs30", "Vs30 (m/sec)"),
    "usable_period": ("usable_period",),
    "combine": ("combine",),
}
"""The headers that each column may have: ours, and then PEER's."""
_PEER_USABLE = "Lowest Useable Frequency (Hz)"
_UNITS = {"scale": "-", "dt": "s", "distance": "km", "vs30": "m/s", "usable_period": "s"}
"""Those of the columns of numbers. A column that states another is turned into it."""
_STRIPE_UNITS = {"acceleration": "g", "velocity": "m/s", "length": "m", "time": "s"}
"""Those of the measures, by their kind."""
_POSITIVE_COLUMNS = ("scale", "stripe", "dt")
_MOTION_FACTS = ("scale", "stripe", "magnitude", "distance")
"""The columns that are fields of `Motion`."""
_ESM_NAME = re.compile(
    r"(?P<station>\w+\.\w+)\.\w*\.(?P<channel>\w{3})\.D\.(?P<event>[\w-]+)\.ACC\.MP\.ASC", re.IGNORECASE
)


@dataclass(frozen=True)
class _ManifestRow:
    """What one row says of its motion."""

    place: str
    """Its file and line, for messages."""
    name: str
    x: str
    y: str
    z: str
    units: str | None
    dt: float | None
    motion_facts: dict[str, float]
    """The fields of `Motion` that it states."""
    origin: dict[str, object]
    """The fields of `Origin` that it states."""

    @property
    def horizontals(self) -> list[str]:
        return [cell for cell in (self.x, self.y) if _names_a_file(cell)]

    @property
    def reading_key(self) -> str:
        """The same for rows that give the same records."""
        return repr((self.horizontals, self.z, self.units, self.dt, self.origin))


def _names_a_file(cell: str) -> bool:
    """Whether a cell is filled. Dashes stand for a component that there is not."""
    return bool(cell.strip("- "))


def read_manifest(
    path: Path, units: str | None = None, dt: float | None = None, vertical: bool = False, with_z: bool = False
) -> list[Motion]:
    """A motion for each row of a manifest. `units` and `dt` are for the rows and files that state none.

    `vertical` lets a vertical component act as a horizontal; `with_z` gives each motion the vertical in its column z.
    """
    table, from_peer = _read_table(path)
    headers = _find_headers(table, with_z, from_peer)
    read = cache(partial(read_component, path.parent, vertical=vertical))  # many rows may name one file
    already_read: dict[str, Motion] = {}
    motions = []
    absent = []
    for row in _manifest_rows(table, headers, units, dt):
        if not _names_a_file(row.x):
            raise InputError(f"{row.place}: column x is empty; name a file or remove the row")
        if with_z and not from_peer and not _names_a_file(row.z):
            raise InputError(f"{row.place}: column z is empty; name the vertical's file or remove the row")
        cells = [*row.horizontals, row.z] if with_z else row.horizontals
        if from_peer and not all(locate(path.parent, cell).is_file() for cell in cells):
            absent.append(row.x)  # PEER lists records that it does not hand out
            continue
        key = row.reading_key
        if key not in already_read:
            already_read[key] = _read_motion(row, read, path.parent, with_z)
        motion = already_read[key]
        motions.append(relabelled(motion, name=row.name or motion.name, **row.motion_facts))
    if not motions:
        raise InputError(f"{path}: none of the files that it lists is beside it; unpack the download into its folder")
    if absent:
        warn(f"{path}: left out {counted(len(absent), 'motion')} whose files are not beside it: {listing(absent)}")
    return _with_distinct_names(motions, path)


def _read_motion(row: _ManifestRow, read: Callable[..., Record], folder: Path, with_z: bool) -> Motion:
    """The motion of a row's files, as recorded. `read` gives the horizontal that a cell names."""
    with under(row.place):
        records = [with_origin(read(cell, row.units, row.dt), **row.origin) for cell in row.horizontals]
        name = pair_name(records[0].name, records[1].name) if len(records) == 2 else records[0].name
        motion = Motion.of(name, *records)
        if with_z:
            motion = motion.with_vertical(_read_vertical(folder, row.z, row.units, row.dt, records))
    return relabelled(motion, fingerprint=motion.fingerprint)  # hashed once, for all the rows that scale it


def stated_combination(path: Path) -> str:
    """How the manifest's stripes combine the components of a pair; empty if it does not say."""
    table, _ = _read_table(path)
    header = table.find("combine")
    if header is None:
        return ""
    words = {cell.lower() for cell in table.text(header) if cell}
    if len(words) > 1 or not words.issubset(COMBINATIONS):
        raise InputError(f"{path}: its column combine must hold one of {listing(COMBINATIONS)} in all rows")
    return words.pop() if words else ""


def _read_table(path: Path) -> tuple[Table, bool]:
    """The table of motions in a file, and whether that is PEER's."""
    rows = read_rows(path)
    _, peer_header = _COLUMNS["x"]
    start = next((index for index, (_, cells) in enumerate(rows) if peer_header in cells), None)
    if start is not None:  # PEER puts the search criteria above the motions, which are numbered, and spectra below
        numbered = takewhile(lambda row: row[1][0].isdigit(), rows[start + 1 :])
        rows = [rows[start], *numbered]
    return table_from_rows(rows, str(path), list(_COLUMNS)), start is not None


def _find_headers(table: Table, with_z: bool, from_peer: bool) -> dict[str, str | None]:
    """The table's header for each of our columns, or None. A column that is none of ours is warned of."""
    path = table.source
    headers = {key: table.find(*names) for key, names in _COLUMNS.items()}
    if headers["x"] is None:
        raise InputError(f"{path}: no column 'x'; a manifest names each motion's file in a column headed x")
    if with_z and headers["z"] is None:
        raise InputError(f"{path}: no column 'z'; with components = 3, name each vertical's file in a column headed z")
    for header in table.headers:
        if header and header not in headers.values() and not from_peer:
            warn(f"{path}: the column '{header}' is not used; {suggestion(header, _COLUMNS)}")
    uses = {header: f"the column {key}" for key, header in headers.items()} | {_PEER_USABLE: "the usable period"}
    entries = (Entry(header, uses.get(header, "")) for header in table.headers)
    give_account(path, f"a manifest of {counted(len(table), 'row')}", entries)
    return headers


def _manifest_rows(
    table: Table, headers: dict[str, str | None], units: str | None, dt: float | None
) -> list[_ManifestRow]:
    """The table's rows, with the user's `units` and `dt` where they state none."""
    text = {key: table.text(header) if header else [""] * len(table) for key, header in headers.items()}
    numbers = {key: _numbers(table, key, headers[key]) for key in ("scale", "stripe", "dt", "magnitude", "distance")}
    unscaled = np.flatnonzero(np.isnan(numbers["scale"]))
    if 0 < unscaled.size < len(table):
        warn(
            f"{table.place(unscaled[0])}: no scale in {counted(unscaled.size, 'row')}; "
            "such a motion is taken as recorded, or scaled to its stripe"
        )
    rows = []
    for index, origin in enumerate(_origins(table, headers, text["earthquake"])):
        stated = {key: float(column[index]) for key, column in numbers.items() if not math.isnan(column[index])}
        row = _ManifestRow(
            place=table.place(index),
            name=text["name"][index],
            x=text["x"][index],
            y=text["y"][index],
            z=text["z"][index],
            units=text["units"][index] or units,
            dt=stated.get("dt", dt),
            motion_facts={key: stated[key] for key in _MOTION_FACTS if key in stated},
            origin=origin,
        )
        rows.append(row)
    return rows


def _origins(table: Table, headers: dict[str, str | None], earthquakes: list[str]) -> list[dict[str, object]]:
    """What each row states of its records' origin."""
    vs30s = _numbers(table, "vs30", headers["vs30"])
    usable_periods = _numbers(table, "usable_period", headers["usable_period"])
    if _PEER_USABLE in table.headers:
        lowest_frequencies = [max(to_float(cell), 1e-3) for cell in table.text(_PEER_USABLE)]
        usable_periods = 1 / np.array(lowest_frequencies)
    origins = []
    for vs30, usable_period, earthquake in zip(vs30s, usable_periods, earthquakes, strict=True):
        origin: dict[str, object] = {}
        if vs30 > 0:
            origin["vs30"] = float(vs30)
        if usable_period > 0:
            origin["usable_period"] = float(usable_period)
        if earthquake:
            origin["earthquake"] = earthquake
        origins.append(origin)
    return origins


def _factor(table: Table, key: str, header: str) -> float:
    """What turns a column into our unit, from any that its header states."""
    stated = find_unit(split_header(header)[1])
    if key == "stripe":
        return table.factor_into(header, _STRIPE_UNITS.get(stated.kind, "g") if stated else "g")
    if key == "magnitude":  # its bracket may hold its scale, such as Mw
        return 1.0
    return table.factor_into(header, _UNITS[key])


def _numbers(table: Table, key: str, header: str | None) -> np.ndarray:
    """One of our columns as numbers, with NaN for an empty cell or an absent column."""
    if header is None:
        return np.full(len(table), math.nan)
    values = table.numbers(header) * _factor(table, key, header)
    bad = np.isinf(values)
    if key in _POSITIVE_COLUMNS:
        bad |= values <= 0
    if bad.any():
        raise InputError(f"{table.place(int(bad.argmax()))}: {key} must be a positive number; correct it")
    return values


def locate(folder: Path, cell: str) -> Path:
    """The file that a cell names, as Windows would find it: with either slash, in any letter case."""
    path = folder / cell.replace("\\", "/")
    if path.exists() or not path.parent.is_dir():
        return path
    matches = [other for other in path.parent.iterdir() if other.name.casefold() == path.name.casefold()]
    if len(matches) == 1:
        return matches[0]
    return _esm_file(path) or path


def _esm_file(path: Path) -> Path | None:
    """The file of the same station, channel and event as this absent one. ESM has named its files in several ways."""
    name = _ESM_NAME.fullmatch(path.name)
    if name is None:
        return None
    event_line = rb"(?m)^EVENT_ID: *" + name["event"].encode() + rb"\s*$"
    for other in sorted(path.parent.glob(f"{name['station']}.*.{name['channel']}.*ACC*")):
        with other.open("rb") as file:
            if re.search(event_line, file.read(500)):
                return other
    return None


def read_component(folder: Path, cell: str, units: str | None, dt: float | None, vertical: bool) -> Record:
    """The record that a cell names: a file, or `file#channel` by the channel's number or name."""
    name = cell
    channel = ""
    if "#" in cell and not locate(folder, cell).exists():
        name, _, channel = cell.rpartition("#")
    path = locate(folder, name)
    records = read_file(open_file(path, units, dt))
    labels = [record.component for record in records]
    if channel:
        by_name = [record for record in records if record.component.lower() == channel.lower()]
        by_number = [record for number, record in enumerate(records, 1) if str(number) == channel]
        records = by_name or by_number
    if len(records) != 1:
        raise InputError(f"{path} has the channels {listing(labels)}; choose one, as in {name}#{labels[0] or 1}")
    if records[0].vertical and not vertical:
        raise InputError(f"{cell} is a vertical component; name a horizontal one, or set [records] vertical = true")
    return relabelled(records[0], name=f"{path.stem}_{channel}" if channel else path.stem)


def _read_vertical(folder: Path, cell: str, units: str | None, dt: float | None, horizontals: list[Record]) -> Record:
    """The record in a row's column z, unless it is plainly a horizontal."""
    record = read_component(folder, cell, units, dt, vertical=True)
    is_named_horizontal = is_horizontal(record.component) and not record.vertical
    if is_named_horizontal or any(record.name == other.name for other in horizontals):
        raise InputError(f"{cell} is a horizontal component; name the vertical in column z")
    return record


def _with_distinct_names(motions: list[Motion], path: Path) -> list[Motion]:
    """The motions, with a number after the name of any that shares it with another.

    One motion may come back under its name, at another scale or stripe.
    """
    first_fingerprints: dict[str, str] = {}
    named = []
    for number, motion in enumerate(motions, 1):
        if first_fingerprints.setdefault(motion.name, motion.fingerprint) != motion.fingerprint:
            motion = relabelled(motion, name=f"{motion.name} ({number})")
        named.append(motion)
    rows = Counter((motion.name, motion.scale, str(motion.stripe)) for motion in named)  # as text, NaN equals NaN
    if repeated := [name for (name, _, _), count in rows.items() if count > 1]:
        warn(f"{path}: duplicate rows, which count twice in every fit: {listing(repeated)}")
    return named
