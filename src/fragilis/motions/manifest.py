"""A table with a row per motion: our own manifest, or the SearchResults.csv of a PEER download."""

import math
import re
from collections import Counter
from functools import cache, partial
from pathlib import Path
from typing import get_args

import numpy as np

from fragilis.inputs.errors import InputError, counted, listing, suggestion, under, warn
from fragilis.inputs.rows import read_rows
from fragilis.inputs.tables import Table, table_from_rows
from fragilis.motions.formats.headers import to_float
from fragilis.motions.pairing import pair_name
from fragilis.motions.reading import open_file, read_file
from fragilis.motions.record import Combination, Motion, Record, relabelled, with_origin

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
_PEER_USABLE = "Lowest Useable Frequency (Hz)"
_ESM_NAME = re.compile(r"(\w+\.\w+)\.\w*\.(\w{3})\.D\.([\w-]+)\.ACC\.MP\.ASC", re.IGNORECASE)


def read_manifest(
    path: Path, units: str | None = None, dt: float | None = None, vertical: bool = False, with_z: bool = False
) -> list[Motion]:
    """`vertical` lets a vertical component act as a horizontal; `with_z` gives each motion that of its column z."""
    table, from_peer = _table(path)
    headers = {key: table.find(*names) for key, names in _COLUMNS.items()}
    if headers["x"] is None:
        raise InputError(f"{path}: no column 'x'; a manifest names each motion's file in a column headed x")
    if with_z and headers["z"] is None:
        raise InputError(f"{path}: no column 'z'; with components = 3, name each vertical's file in a column headed z")
    for header in table.headers:
        if header and header not in headers.values() and not from_peer:
            warn(f"{path}: the column '{header}' is not used; {suggestion(header, _COLUMNS)}")
    text = {key: table.text(header) if header else [""] * len(table) for key, header in headers.items()}
    numbers = {key: _numbers(table, key, headers[key]) for key in ("scale", "stripe", "dt", "magnitude", "distance")}
    if 0 < (blank := np.flatnonzero(np.isnan(numbers["scale"]))).size < len(table):
        warn(
            f"{table.place(blank[0])}: no scale in {counted(blank.size, 'row')}; "
            "such a motion is taken as recorded, or scaled to its stripe"
        )
    origins = _origins(table, headers, text["earthquake"])
    read = cache(partial(read_component, path.parent))  # many rows may scale one file
    known: dict[str, Motion] = {}
    motions, absent = [], []
    for row in range(len(table)):
        cells = [cell for cell in (text["x"][row], text["y"][row]) if cell.strip("- ")]
        if not text["x"][row].strip("- "):
            raise InputError(f"{table.place(row)}: column x is empty; name a file or remove the row")
        if with_z and not from_peer and not text["z"][row].strip("- "):
            raise InputError(f"{table.place(row)}: column z is empty; name the vertical's file or remove the row")
        if from_peer and not all(locate(path.parent, cell).is_file() for cell in cells + [text["z"][row]] * with_z):
            absent.append(cells[0])  # PEER lists records that it does not hand out
            continue
        step = dt if math.isnan(numbers["dt"][row]) else float(numbers["dt"][row])
        own_units = text["units"][row] or units
        if (key := repr((cells, text["z"][row], own_units, step, origins[row]))) not in known:
            with under(table.place(row)):
                records = [with_origin(read(cell, own_units, step, vertical), **origins[row]) for cell in cells]
                motion = Motion.of(
                    pair_name(*(own.name for own in records)) if cells[1:] else records[0].name, *records
                )
                if with_z:
                    motion = motion.with_vertical(_vertical(path.parent, text["z"][row], own_units, step, records))
            known[key] = relabelled(motion, fingerprint=motion.fingerprint)
        stated = {key: float(own[row]) for key, own in numbers.items() if key != "dt" and not math.isnan(own[row])}
        motions.append(relabelled(known[key], name=text["name"][row] or known[key].name, **stated))
    if not motions:
        raise InputError(f"{path}: none of the files that it lists is beside it; unpack the download into its folder")
    if absent:
        warn(f"{path}: left out {counted(len(absent), 'motion')} whose files are not beside it: {listing(absent)}")
    return _with_distinct_names(motions, path)


def stated_combination(path: Path) -> str:
    """How the manifest's stripes combine the components of a pair; empty if it does not say."""
    table, _ = _table(path)
    words = {cell.lower() for cell in table.text(header)} - {""} if (header := table.find("combine")) else set()
    if len(words) > 1 or not words <= set(get_args(Combination)):
        raise InputError(f"{path}: its column combine must hold one of {listing(get_args(Combination))} in all rows")
    return "".join(words)


def _origins(table: Table, headers: dict[str, str | None], earthquakes: list[str]) -> list[dict[str, object]]:
    """What each row states of its records' origin."""
    vs30, usable = (_numbers(table, key, headers[key]) for key in ("vs30", "usable_period"))
    if _PEER_USABLE in table.headers:
        usable = 1 / np.array([max(to_float(cell), 1e-3) for cell in table.text(_PEER_USABLE)])
    return [
        {key: float(values[row]) for key, values in (("vs30", vs30), ("usable_period", usable)) if values[row] > 0}
        | ({"earthquake": earthquakes[row]} if earthquakes[row] else {})
        for row in range(len(table))
    ]


def _table(path: Path) -> tuple[Table, bool]:
    rows = read_rows(path)
    start = next((index for index, (_, cells) in enumerate(rows) if _COLUMNS["x"][1] in cells), None)
    if start is not None:  # PEER puts the search criteria above the motions, and spectra below
        stop = next((index for index in range(start + 1, len(rows)) if not rows[index][1][0].isdigit()), len(rows))
        rows = rows[start:stop]
    return table_from_rows(rows, str(path), list(_COLUMNS)), start is not None


def _numbers(table: Table, key: str, header: str | None) -> np.ndarray:
    if header is None:
        return np.full(len(table), math.nan)
    values = table.numbers(header)
    bad = np.isinf(values) | ((values <= 0) & (key in ("scale", "stripe", "dt")))
    if bad.any():
        raise InputError(f"{table.place(int(bad.argmax()))}: {key} must be a positive number; correct it")
    return values


def locate(folder: Path, cell: str) -> Path:
    """The file that a cell names, as Windows would find it: with either slash, in any letter case."""
    path = folder / cell.replace("\\", "/")
    if not path.exists() and path.parent.is_dir():
        matches = [other for other in path.parent.iterdir() if other.name.casefold() == path.name.casefold()]
        if len(matches) == 1:
            return matches[0]
        return _esm_file(path)
    return path


def _esm_file(path: Path) -> Path:
    """ESM has named its files in several ways, so one of them is known by its station, channel and header."""
    if named := _ESM_NAME.fullmatch(path.name):
        for other in sorted(path.parent.glob(f"{named[1]}.*.{named[2]}.*ACC*")):
            with other.open("rb") as file:
                if re.search(rb"(?m)^EVENT_ID: *" + named[3].encode() + rb"\s*$", file.read(500)):
                    return other
    return path


def read_component(folder: Path, cell: str, units: str | None, dt: float | None, vertical: bool) -> Record:
    """The record that a cell names: a file, or `file#channel` by the channel's number or name."""
    name, channel = cell, ""
    if "#" in cell and not locate(folder, cell).exists():
        name, _, channel = cell.rpartition("#")
    path = locate(folder, name)
    records = read_file(open_file(path, units, dt))
    labels = [record.component for record in records]
    if channel:
        chosen = [record for record in records if record.component.lower() == channel.lower()]
        records = chosen or [record for number, record in enumerate(records, 1) if str(number) == channel]
    if len(records) != 1:
        raise InputError(f"{path} has the channels {listing(labels)}; choose one, as in {name}#{labels[0] or 1}")
    if records[0].vertical and not vertical:
        raise InputError(f"{cell} is a vertical component; name a horizontal one, or set [records] vertical = true")
    return relabelled(records[0], name=f"{path.stem}_{channel}" if channel else path.stem)


def _vertical(folder: Path, cell: str, units: str | None, dt: float | None, horizontals: list[Record]) -> Record:
    record = read_component(folder, cell, units, dt, True)
    is_known = re.fullmatch(r"\d{3}|[NSEW]{1,2}|[NS]\d+[EW]|[BHE][HNL][NE12]", record.component.upper())
    if (is_known and not record.vertical) or any(record.name == other.name for other in horizontals):
        raise InputError(f"{cell} is a horizontal component; name the vertical in column z")
    return record


def _with_distinct_names(motions: list[Motion], path: Path) -> list[Motion]:
    """One motion may come back under its name, at another scale or stripe; two motions may not share a name."""
    owners: dict[str, str] = {}
    named = []
    for number, motion in enumerate(motions, 1):
        if owners.setdefault(motion.name, motion.fingerprint) != motion.fingerprint:
            motion = relabelled(motion, name=f"{motion.name} ({number})")
        named.append(motion)
    rows = Counter((motion.name, motion.scale, str(motion.stripe)) for motion in named)
    if repeated := [name for (name, _, _), count in rows.items() if count > 1]:
        warn(f"{path}: duplicate rows, which count twice in every fit: {listing(repeated)}")
    return named
