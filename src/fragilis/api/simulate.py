"""Writing a suite of synthetic records."""

from pathlib import Path

import pandas as pd

from fragilis.inputs.errors import collect_warnings, listing, warn
from fragilis.inputs.saving import csv_text, save_files, writing
from fragilis.motions.formats.peer import peer_text
from fragilis.motions.record import Record
from fragilis.motions.suite import load_suite
from fragilis.results.outputs import Outputs


def simulate_suite(suite: str | Path, *, out: str | Path) -> Outputs:
    """Write a suite's synthetic motions as AT2 files in g, with `manifest.csv`.

    Parameters
    ----------
    suite
        The suite file (TOML).
    out
        The folder for the records.

    Returns
    -------
    Outputs
        The table `manifest`, with a row per motion.

    Examples
    --------
    In a folder made by `fragilis init`:

    >>> import fragilis
    >>> len(fragilis.simulate_suite("records/site_30.toml", out="synthetic").table)
    30
    """
    path = Path(suite)
    folder = Path(out)
    rows = []
    written: set[str] = set()
    with collect_warnings() as warnings:
        recipe = load_suite(path)
        for source in recipe.motions(path.parent):
            title = (
                f"SYNTHETIC RECORD FROM FRAGILIS: {recipe.generator} generator, "
                f"M {source.magnitude:g} at {source.distance:g} km, seed {recipe.seed}"
            )
            files = {record.component: _write_record(record, title, folder) for record in source.load().components}
            written.update(files.values())
            rows.append({"name": source.name, **files, "magnitude": source.magnitude, "distance": source.distance})
        table = pd.DataFrame(rows)
        save_files({folder / "manifest.csv": csv_text(table)})
        stale = sorted(file.name for file in folder.glob("synthetic_*.AT2") if file.name not in written)
        if stale:
            warn(f"{folder} also holds records of another suite ({listing(stale, 3)}); use the manifest, not a pattern")
    return Outputs({"manifest": table}, warnings, folder)


def _write_record(record: Record, title: str, folder: Path) -> str:
    """Write a record as an AT2 file, and return the file's name."""
    file = folder / f"{record.name}.AT2"
    with writing(file):
        folder.mkdir(parents=True, exist_ok=True)
        file.write_text(peer_text(record, title), encoding="ascii")
    return file.name
