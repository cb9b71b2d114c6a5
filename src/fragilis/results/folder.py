"""The results folder: writing it whole, and reading it back."""

import io
import json
import zipfile
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from fragilis.fragility.cautions import Cautions
from fragilis.fragility.fits import Key
from fragilis.inputs.errors import InputError
from fragilis.inputs.saving import csv_text
from fragilis.inputs.tables import read_table
from fragilis.inputs.text import MEGABYTE, read_bytes
from fragilis.results.destination import Destination
from fragilis.results.earlier import FACTS_FILE, RESULTS_COMMAND, earlier_results
from fragilis.results.facts import Facts
from fragilis.results.results import Results
from fragilis.runtime.packing import restored

FORMAT_VERSION = 1

DRAWS_FILE = "resamples.npz"
_USUAL_TABLES = ("answer", "fragility", "vector_fragility", "failing_shares")

_TEXT_COLUMNS = {
    "limit_state",
    "method",
    "measure",
    "measure_1",
    "measure_2",
    "unit",
    "note",
    "main_parameter",
    "record",
    "status",
    "demand",
    "engine",
    "verdict",
    "message",
    "read_as",
    "direction",
    "family",
    "rival",
}
"""These are text even where they look like numbers, as a record named 101 does."""
_TRUTH_COLUMNS = {"censored", "interpolated", "level_dependent", "better", "searched", "pivotal"}
_NEEDED_COLUMNS = ("limit_state", "method", "measure", "unit", "rank", "median", "beta", "note")
"""Of `fragility.csv`. Every release has written these."""
_CURE = "move the file away and run the study again"


def listed_files(folder: Path) -> list[str]:
    """The files of the results in this folder; none if it holds no results."""
    return [name for name, entry in earlier_results(folder).items() if entry.command == RESULTS_COMMAND]


def _facts_text(results: Results, names: list[str]) -> str:
    """The content of `results.json`. `names` are the other files of the folder."""
    facts = {"format": FORMAT_VERSION, **results.facts.model_dump(), "warnings": results.warnings, "files": names}
    facts["cautions"] = [
        {"curve": key, "cautions": [caution.stored() for caution in cautions]}
        for key, cautions in results.cautions.items()
    ]
    return json.dumps(facts, indent=1)


def _stored_cautions(facts: dict[str, Any]) -> dict[Key, Cautions]:
    """The cautions of each curve, from the content of `results.json`.

    A curve whose cautions cannot be read, as those of a later release, is left out, and keeps the words of its note.
    """
    cautions = {}
    for entry in facts.get("cautions") or []:
        with suppress(LookupError, TypeError, ValueError):
            limit_state, method, measure = entry["curve"]
            cautions[limit_state, method, measure] = tuple(map(restored, entry["cautions"]))
    return cautions


def claim_results(folder: Path, tables: Iterable[str] = (), others: Iterable[str] = ()) -> Destination:
    """The folder, once it is known that results with these further tables and files may be written to it."""
    if (folder / FACTS_FILE).exists():
        _read_facts(folder)  # which refuses a damaged file, and one of a later release
    names = [f"{table}.csv" for table in (*_USUAL_TABLES, *tables)]
    destination = Destination(folder, RESULTS_COMMAND, (*names, DRAWS_FILE, FACTS_FILE, *others))
    destination.check()
    return destination


def save_results(results: Results, destination: Destination, others: dict[str, str | bytes]) -> Results:
    """Write the tables and `others` in place of the folder's last results. Returns the results with their folder."""
    files: dict[str, str | bytes] = {f"{name}.csv": csv_text(table) for name, table in results.tables.items()}
    if results.resamples:
        files[DRAWS_FILE] = _pack(results.resamples)
    files |= others
    files[FACTS_FILE] = _facts_text(results, list(files))
    warnings = destination.save(files)
    return replace(results, folder=destination.folder, warnings=[*results.warnings, *warnings])


def _pack(draws: dict[Key, np.ndarray]) -> bytes:
    """The bootstrap's draws as the content of `resamples.npz`.

    Its array `draws` has each curve's two rows of medians and βs. The curves that are mixtures have further rows, which
    are in `parts`; `mixed` has the places of those curves.
    """
    curves = list(draws.values())
    packed = io.BytesIO()
    np.savez(
        packed,
        keys=np.array(list(draws)),
        draws=np.array([curve[:2] for curve in curves]),
        mixed=np.flatnonzero([len(curve) > 2 for curve in curves]),
        parts=np.array([curve[2:] for curve in curves if len(curve) > 2]),
    )
    return packed.getvalue()


def _unpack(path: Path) -> dict[Key, np.ndarray]:
    """The draws of a file that `_pack` wrote, by limit state, method and measure."""
    with np.load(path, allow_pickle=False) as packed:
        curves = list(packed["draws"])
        for index, parts in zip(packed.get("mixed", ()), packed.get("parts", ()), strict=True):
            curves[index] = np.concatenate([curves[index], parts])
        return dict(zip(map(tuple, packed["keys"].tolist()), curves, strict=True))


def _read_facts(folder: Path) -> dict[str, Any]:
    """The content of a folder's `results.json`, once it is known to be sound and of a format that we read."""
    path = folder / FACTS_FILE
    try:
        facts: dict[str, Any] = json.loads(read_bytes(path, 64 * MEGABYTE, is_input=False))
        newer = facts["format"] > FORMAT_VERSION
        if not newer:
            Facts.model_validate(facts)  # only to check them
    except (ValueError, KeyError, TypeError, RecursionError):
        raise InputError(f"{path}: damaged, or not written by Fragilis; move it away and run the study again") from None
    if newer:
        raise InputError(f"{path}: written by a newer Fragilis (format {facts['format']}); upgrade Fragilis")
    return facts


def _read_frame(path: Path) -> pd.DataFrame:
    """One of the results' tables. It goes through the tolerant reader, as a spreadsheet may have saved it again."""
    table = read_table(path, sorted(_TEXT_COLUMNS))
    columns = {}
    for header in table.headers:
        cells = table.text(header)
        if header in _TRUTH_COLUMNS:
            columns[header] = np.array([cell.lower() == "true" for cell in cells])
        elif header in _TEXT_COLUMNS or (any(cells) and not table.holds_numbers(header)):
            columns[header] = np.array(cells, dtype=object)
        else:
            columns[header] = table.numbers(header)
    return pd.DataFrame(columns)


def _read_tables(folder: Path, files: list[str], only: tuple[str, ...] | None) -> dict[str, pd.DataFrame]:
    """The tables among these files by name, passing over any that is gone."""
    paths = [folder / name for name in files if name.endswith(".csv") and (folder / name).exists()]
    tables = {path.stem: _read_frame(path) for path in paths if only is None or path.stem in only}
    if "fragility" in tables:
        for column in _NEEDED_COLUMNS:
            if column not in tables["fragility"]:
                raise InputError(f"{folder / 'fragility.csv'}: the column '{column}' is missing; {_CURE}")
    return tables


def _read_draws(folder: Path, files: list[str]) -> dict[Key, np.ndarray]:
    """The bootstrap's draws, if their file is among these."""
    path = folder / DRAWS_FILE
    if DRAWS_FILE not in files or not path.exists():
        return {}
    try:
        return _unpack(path)
    except (ValueError, LookupError, OSError, EOFError, zipfile.BadZipFile):
        raise InputError(f"{path}: damaged; run the study again to write it anew") from None


def load_results(folder: str | Path, only: tuple[str, ...] | None = None) -> Results:
    """Read the results that `run_study` or `fit_table` wrote, with any release of Fragilis up to this one.

    Parameters
    ----------
    folder
        The results folder.
    only
        The names of the tables to read, such as ("fragility",); by default all.

    Returns
    -------
    Results
        As they were when they were written.

    Examples
    --------
    >>> import fragilis, pandas
    >>> stripes = pandas.DataFrame({"PGA [g]": [0.2, 0.4, 0.8], "runs": 40, "collapse": [4, 20, 36]})
    >>> results = fragilis.fit_table(stripes, failures="collapse", trials="runs", out="fitted")
    >>> fragilis.load_results("fitted").curve("collapse") == results.curve("collapse")
    True
    """
    folder = Path(folder).parent if Path(folder).name == "fragility.csv" else Path(folder)
    if not (folder / "fragility.csv").is_file():
        raise InputError(f"{folder}: holds no fragility.csv; name a folder that `fragilis run` or `fit --out` wrote")
    facts = _read_facts(folder) if (folder / FACTS_FILE).exists() else {"files": ["fragility.csv"]}
    tables = _read_tables(folder, facts["files"], only)
    draws = _read_draws(folder, facts["files"])
    return Results(
        tables,
        facts.get("warnings", []),
        folder,
        facts=Facts.model_validate(facts),
        resamples=draws,
        cautions=_stored_cautions(facts),
    )


def as_results(results: Results | str | Path, *tables: str) -> Results:
    """Results as they are; or those of a folder, with only `fragility` and these tables read."""
    if isinstance(results, Results):
        return results
    return load_results(results, only=("fragility", *tables))
