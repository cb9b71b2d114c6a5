"""Where the selected records are: as a manifest for a later study, or as the motions of this one."""

import os
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from fragilis.hazard.selection.candidates import RecordPool, log_spectrum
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


def manifest(selection: Selection, folder: Path) -> tuple[pd.DataFrame, dict[str, str | bytes]]:
    """The manifest of a selection, with paths from this folder, and the other files that it needs there.

    Those are the list of what to download, or copies of the records that no file holds as they were matched.
    """
    pool = selection.pool
    files: dict[str, str | bytes] = {}
    if isinstance(pool, Flatfile):
        file_columns = _download_columns(selection, pool, folder)
        files["downloads.txt"] = pool.search_text(selection.rows)
    else:
        file_columns, copies = _record_columns(selection, pool, folder)
        files.update(copies)
    table = record_table(selection)
    return pd.concat([table[["name"]], file_columns, table.drop(columns="name")], axis=1), files


def _path_from(folder: Path, path: Path | str) -> str:
    """A path as a manifest in this folder gives it: relative if it can be."""
    try:
        return Path(os.path.relpath(Path(path).resolve(), folder.resolve())).as_posix()
    except ValueError:  # on another drive
        return Path(path).resolve().as_posix()


def _download_columns(selection: Selection, pool: Flatfile, folder: Path) -> pd.DataFrame:
    """The manifest's columns `x`, `y` and `z`: where a flatfile's records will be, once they are downloaded."""
    names = pool.facts.iloc[selection.rows][["x", "y", "z"]].reset_index(drop=True)
    downloads = selection.site.candidates.downloads
    if not downloads:
        return names
    place = _path_from(folder, selection.path.parent / downloads)
    return names.map(lambda name: f"{place}/{name}" if name else "")


def _record_columns(selection: Selection, pool: RecordPool, folder: Path) -> tuple[pd.DataFrame, dict[str, str]]:
    """The manifest's columns that tell where each record is and how to read it, and the text of each copy by path."""
    rules = selection.site.candidates
    title = "SYNTHETIC RECORD FROM FRAGILIS" if rules.suite else "A RECORD AS FRAGILIS READ IT"
    cells_by_row = {}
    copies = {}
    for row, motion in _loaded_motions(selection, pool).items():
        cells: dict[str, object] = {}
        for axis, record in zip("xy", motion.components, strict=False):
            reading = _cells_that_reread(record, rules.units)
            if reading is None:
                path = f"records/{row + 1}-{file_stem(record.name)}.AT2"
                copies[path] = peer_text(replace(record, station=f"{row + 1} {file_stem(motion.name)}"), title)
                cells[axis] = path
            else:
                cells[axis] = _path_from(folder, origin_of(record).file)
                cells.update(reading)
        cells_by_row[row] = cells
    return pd.DataFrame([cells_by_row[row] for row in selection.rows]), copies


def _cells_that_reread(record: Record, units: str | None) -> dict[str, object] | None:
    """The cells, beside its path, with which a manifest would read this very record from its file.

    None if no cells would, as for a record that was generated or processed.
    """
    if not origin_of(record).file:
        return None
    if _file_gives(record, None, None):
        return {}
    if _file_gives(record, units, record.dt):
        return {"dt": record.dt, "units": units}
    return None


def _file_gives(record: Record, units: str | None, dt: float | None) -> bool:
    """Whether a record's file, read with these units and this step, gives exactly its samples."""
    try:
        with collect_warnings():  # They were given when it was first read.
            again = read_component(Path(), origin_of(record).file, units, dt, False)
    except InputError:
        return False
    return again.dt == record.dt and np.array_equal(again.acceleration, record.acceleration)


def selected_motions(selection: Selection, takes_pairs: bool, vertical: bool) -> list[Motion]:
    """Each stripe's motions, at the factors that bring their own spectra to its level.

    Of a flatfile's pair, a model with one direction takes the first component.
    """
    if isinstance(selection.pool, Flatfile):
        motions = _downloaded_motions(selection, selection.pool, vertical)
    else:
        motions = _loaded_motions(selection, selection.pool)
    if not takes_pairs:
        motions = {row: replace(motion, components=motion.components[:1]) for row, motion in motions.items()}
    conditioning_periods = selection.grid.periods[selection.grid.shares > 0]
    intensities = {
        row: float(np.exp(log_spectrum(motion, conditioning_periods, selection.component).mean()))
        for row, motion in motions.items()
    }
    return [
        replace(motions[row], stripe=suite.target.level, scale=suite.target.level / intensities[row])
        for suite in selection.suites
        for row in suite.rows.tolist()
    ]


def _loaded_motions(selection: Selection, pool: RecordPool) -> dict[int, Motion]:
    """The selected motions by their rows in the pool. Real ones get the checks of their quality."""
    motions = {row: pool.motions[row].load() for row in np.unique(selection.rows).tolist()}
    if not selection.site.candidates.suite:
        check_motions(list(motions.values()))
    return motions


def _downloaded_motions(selection: Selection, pool: Flatfile, vertical: bool) -> dict[int, Motion]:
    """The selected motions by their rows in the flatfile, read from the folder of downloads and checked."""
    folder = selection.path.parent / (selection.site.candidates.downloads or "")
    rows = np.unique(selection.rows)
    facts = pool.facts.iloc[rows]
    file_names = facts[["x", "y", "z"] if vertical else ["x", "y"]].to_numpy()
    is_complete = np.array([all(locate(folder, name).is_file() for name in names) for names in file_names])
    absent = rows[~is_complete]
    if absent.size:
        raise InputError(
            f"{selection.path}: {folder} lacks {counted(absent.size, 'selected record')}. Download them from "
            f"{pool.provider} and unpack them there, or name their folder as candidates.downloads. Put any that cannot "
            f"be had in candidates.exclude. Search for:\n{pool.search_text(absent).rstrip()}"
        )
    motions = {}
    for row, candidate in zip(rows.tolist(), facts.itertuples(), strict=True):
        x = read_component(folder, candidate.x, None, None, False)
        y = read_component(folder, candidate.y, None, None, False)
        z = read_component(folder, candidate.z, None, None, True) if vertical else None
        motion = Motion.of(candidate.name, x, y).with_vertical(z)
        motions[row] = replace(motion, magnitude=candidate.magnitude, distance=candidate.distance)

    periods = selection.grid.periods
    of_files = np.array([log_spectrum(motion, periods, selection.component) for motion in motions.values()])
    of_flatfile = pool.spectra(rows, periods, selection.component)
    departures = np.sqrt(np.mean(np.square(of_files - of_flatfile), axis=1))
    mismatched = facts["name"][departures > OTHER_RECORD]
    if mismatched.size:
        warn(f"the files of {listing(mismatched)} do not have the flatfile's spectra; check them, or exclude them")
    check_motions(list(motions.values()))
    return motions
