"""Where the selected records are: as a manifest for a later study, or as the motions of this one."""

import os
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from fragilis.hazard.selection.candidates import OwnRecords, log_spectrum
from fragilis.hazard.selection.flatfiles import Flatfile
from fragilis.hazard.selection.selecting import Selection
from fragilis.hazard.selection.tables import record_table
from fragilis.inputs.errors import InputError, collect_warnings, counted, listing, warn
from fragilis.inputs.saving import file_stem
from fragilis.motions.formats.peer import peer_text
from fragilis.motions.manifest import locate, read_component
from fragilis.motions.quality import check_motions
from fragilis.motions.record import Motion, Record, origin_of

OTHER_RECORD = 0.25
"""A download whose spectrum departs from the flatfile's by this root mean square of ln Sa is not the same record."""


def _path_from(folder: Path, path: Path | str) -> str:
    try:
        return Path(os.path.relpath(Path(path).resolve(), folder.resolve())).as_posix()
    except ValueError:  # on another drive
        return Path(path).resolve().as_posix()


def _reading(record: Record, units: str | None) -> dict[str, object] | None:
    """The cells with which a manifest would read this very record from its file; None if none would."""
    for unit, dt in ((None, None), (units, record.dt)) if origin_of(record).file else ():
        with suppress(InputError), collect_warnings():
            again = read_component(Path(), origin_of(record).file, unit, dt, False)
            if again.dt == record.dt and np.array_equal(again.acceleration, record.acceleration):
                return {"dt": dt, "units": unit} if dt else {}
    return None


def manifest(selection: Selection, folder: Path) -> tuple[pd.DataFrame, dict[str, str | bytes]]:
    """The manifest for this folder, and the other files that it needs there.

    Those are the list of what to download, or copies of the records that no file holds as they were matched.
    """
    pool, rules, table = selection.pool, selection.site.candidates, record_table(selection)
    files: dict[str, str | bytes] = {}
    if isinstance(pool, Flatfile):
        place = _path_from(folder, selection.path.parent / rules.downloads) + "/" if rules.downloads else ""
        cells = pool.facts.iloc[selection.rows][["x", "y", "z"]].map(lambda name: name and place + name)
        files["downloads.txt"] = pool.search_text(selection.rows)
    else:
        found: dict[int, dict[str, object]] = {}
        motions = _own_motions(selection, pool)
        for row, motion in motions.items():
            found[row] = {}
            for axis, record in zip("xy", motion.components, strict=False):
                if (reading := _reading(record, rules.units)) is not None:
                    found[row] |= {axis: _path_from(folder, origin_of(record).file)} | reading
                    continue
                found[row][axis] = name = f"records/{row + 1}-{file_stem(record.name)}.AT2"
                title = "SYNTHETIC RECORD FROM FRAGILIS" if rules.suite else "A RECORD AS FRAGILIS READ IT"
                files[name] = peer_text(replace(record, station=f"{row + 1} {file_stem(motion.name)}"), title)
        cells = pd.DataFrame([found[row] for row in selection.rows])
    return pd.concat([table[["name"]], cells.reset_index(drop=True), table.drop(columns="name")], axis=1), files


def _own_motions(selection: Selection, pool: OwnRecords) -> dict[int, Motion]:
    motions = {row: pool.motions[row].load() for row in np.unique(selection.rows).tolist()}
    if not selection.site.candidates.suite:
        check_motions(list(motions.values()))
    return motions


def _downloaded(selection: Selection, pool: Flatfile, vertical: bool) -> dict[int, Motion]:
    folder, rows = selection.path.parent / (selection.site.candidates.downloads or ""), np.unique(selection.rows)
    facts, axes = pool.facts.iloc[rows], ["x", "y", "z"][: 2 + vertical]
    absent = rows[[not all(locate(folder, name).is_file() for name in names) for names in facts[axes].to_numpy()]]
    if absent.size:
        raise InputError(
            f"{selection.path}: {folder} lacks {counted(absent.size, 'selected record')}. Download them from "
            f"{pool.provider} and unpack them there, or name their folder as candidates.downloads. Put any that cannot "
            f"be had in candidates.exclude. Search for:\n{pool.search_text(absent).rstrip()}"
        )
    motions = {}
    for row, own in zip(rows.tolist(), facts.itertuples(), strict=True):
        x, y, *z = (read_component(folder, getattr(own, axis), None, None, axis == "z") for axis in axes)
        motion = Motion.of(own.name, x, y).with_vertical(z[0] if z else None)
        motions[row] = replace(motion, magnitude=own.magnitude, distance=own.distance)
    periods = selection.grid.periods
    gaps = [log_spectrum(motion, periods, selection.component) for motion in motions.values()]
    gaps -= pool.spectra(rows, periods, selection.component)
    if (other := facts["name"][np.sqrt(np.mean(np.square(gaps), axis=1)) > OTHER_RECORD]).size:
        warn(f"the files of {listing(other)} do not have the flatfile's spectra; check them, or exclude them")
    check_motions(list(motions.values()))
    return motions


def selected_motions(selection: Selection, takes_pairs: bool, vertical: bool) -> list[Motion]:
    """Each stripe's motions, at the factors that bring their own spectra to its level.

    Of a flatfile's pair, a model with one direction takes the first component.
    """
    pool, grid = selection.pool, selection.grid
    found = _downloaded(selection, pool, vertical) if isinstance(pool, Flatfile) else _own_motions(selection, pool)
    if not takes_pairs:
        found = {row: replace(motion, components=motion.components[:1]) for row, motion in found.items()}
    own = grid.periods[grid.shares > 0]
    sizes = {row: float(np.exp(log_spectrum(motion, own, selection.component).mean())) for row, motion in found.items()}
    return [
        replace(found[row], stripe=suite.target.level, scale=suite.target.level / sizes[row])
        for suite in selection.suites
        for row in suite.rows.tolist()
    ]
