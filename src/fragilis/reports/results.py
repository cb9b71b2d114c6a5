"""A study's results: in memory, and as the tables of a results folder."""

import io
import json
import zipfile
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from fragilis.fragility.curves import Curve, Surface, curve_of
from fragilis.fragility.lookup import curve_row, first_with, level_free, level_trouble, matching_rows
from fragilis.fragility.ranking import Key
from fragilis.hazard.curves import Hazard
from fragilis.inputs.errors import InputError, suggestion, warn
from fragilis.inputs.saving import check_writable, csv_text, save_files
from fragilis.inputs.tables import bare_key, read_table
from fragilis.inputs.text import MEGABYTE, read_bytes
from fragilis.risk.assessment import Fitted, Risk, fitted_risk

FORMAT_VERSION = 1
FACTS_FILE, DRAWS_FILE = "results.json", "resamples.npz"
_TEXT_COLUMNS = {
    "limit_state",
    "method",
    "measure",
    "measure_1",
    "measure_2",
    "unit",
    "note",
    "record",
    "status",
    "message",
}


@dataclass(repr=False)
class Results:
    """What `run_study`, `fit_table` and `load_results` return. Each table is also a CSV file of the same name."""

    tables: dict[str, pd.DataFrame]
    warnings: list[str]
    folder: Path | None = None
    computed: int = 0
    """Runs made by this call."""
    reused: int = 0
    """Runs that it found in the store."""
    _facts: dict[str, Any] = field(default_factory=dict)
    _draws: dict[Key, np.ndarray] = field(default_factory=dict)

    def __repr__(self) -> str:
        return f"Results({', '.join(self.tables)}; {len(self.warnings)} warnings)"

    @property
    def demands(self) -> pd.DataFrame:
        return self._table("demands")

    @property
    def fragility(self) -> pd.DataFrame:
        return self._table("fragility")

    @property
    def vector_fragility(self) -> pd.DataFrame:
        return self._table("vector_fragility")

    @property
    def capacities(self) -> pd.DataFrame:
        return self._table("capacities")

    @property
    def best(self) -> pd.DataFrame:
        """For each limit state that has a curve, the best-ranked row of its leading method.

        A curve that depends on the levels chosen for stripes or an IDA is never among them.
        """
        ranked = level_free(self.fragility[self.fragility["rank"].notna()])
        return ranked.drop_duplicates("limit_state").reset_index(drop=True)

    @property
    def reading(self) -> list[str]:
        """For results of `fit_table`, how the table was understood, in sentences."""
        return list(self._facts.get("reading", []))

    def curve(self, limit_state: str, measure: str | None = None, method: str | None = None) -> Curve:
        """By default the first-ranked measure, by the leading method."""
        row = curve_row(self.fragility, limit_state, measure, method)
        if words := level_trouble(row):
            warn(words)
        return curve_of(row)

    def surface(
        self, limit_state: str, first: str | None = None, second: str | None = None, method: str | None = None
    ) -> Surface:
        """By default the first-ranked pair. Its `probability` takes the measures in the order named here."""
        rows = matching_rows(matching_rows(self.vector_fragility, "limit_state", limit_state), "method", method)
        for name in filter(None, (first, second)):
            holds = [rows[column].map(bare_key) == bare_key(name) for column in ("measure_1", "measure_2")]
            if not (holds[0] | holds[1]).any():
                raise InputError(f"no pair with '{name}'; {suggestion(name, [*rows['measure_1'], *rows['measure_2']])}")
            rows = rows[holds[0] | holds[1]]
        row = first_with(rows, "c1", f"no surface for {limit_state}")
        slopes = [float(row["c2"]), float(row["c3"])]
        return Surface(
            float(row["c1"]), *(slopes[::-1] if first and bare_key(first) == bare_key(row["measure_2"]) else slopes)
        )

    def _table(self, name: str) -> pd.DataFrame:
        if name not in self.tables:
            raise InputError(f"these results have no table '{name}'; they have {', '.join(self.tables)}")
        return self.tables[name]


def _former_files(folder: Path) -> list[Path]:
    names = _read_facts(folder).get("files", []) if (folder / FACTS_FILE).exists() else []
    return [folder / name for name in names if (folder / name).resolve().is_relative_to(folder.resolve())]


def check_folder(folder: Path) -> None:
    """Say now, not after a night's runs, that a table cannot be replaced."""
    for path in {folder / "demands.csv", folder / "fragility.csv", *_former_files(folder)}:
        check_writable(path)


def save_results(results: Results, folder: Path, others: dict[str, str | bytes]) -> None:
    """Write the tables and `others`, and remove what an earlier call wrote that these do not replace."""
    files: dict[str, str | bytes] = {f"{name}.csv": csv_text(table) for name, table in results.tables.items()}
    if results._draws:
        files[DRAWS_FILE] = _pack(results._draws)
    files |= others
    stale = set(_former_files(folder)) - {folder / name for name in files}
    facts = {"format": FORMAT_VERSION, **results._facts, "warnings": results.warnings, "files": list(files)}
    files[FACTS_FILE] = json.dumps(facts, indent=1)
    for path in stale:
        check_writable(path)
    save_files({folder / name: content for name, content in files.items()})
    for path in stale:
        with suppress(FileNotFoundError):
            path.unlink()
    results.folder = folder


def _pack(draws: dict[Key, np.ndarray]) -> bytes:
    """Every curve's medians and βs in `draws`; and in `parts` the further rows of those that are `mixed`."""
    packed, curves = io.BytesIO(), list(draws.values())
    np.savez(
        packed,
        keys=np.array(list(draws)),
        draws=np.array([curve[:2] for curve in curves]),
        mixed=np.flatnonzero([len(curve) > 2 for curve in curves]),
        parts=np.array([curve[2:] for curve in curves if len(curve) > 2]),
    )
    return packed.getvalue()


def _unpack(path: Path) -> dict[Key, np.ndarray]:
    with np.load(path, allow_pickle=False) as packed:
        curves = list(packed["draws"])
        for index, parts in zip(packed.get("mixed", ()), packed.get("parts", ()), strict=True):
            curves[index] = np.concatenate([curves[index], parts])
        return dict(zip(map(tuple, packed["keys"].tolist()), curves, strict=True))


def _read_facts(folder: Path) -> dict[str, Any]:
    path = folder / FACTS_FILE
    try:
        facts: dict[str, Any] = json.loads(read_bytes(path, 64 * MEGABYTE))
        newer = facts["format"] > FORMAT_VERSION
    except (ValueError, KeyError, TypeError, RecursionError):
        raise InputError(f"{path}: damaged, or not written by Fragilis; move it away and run the study again") from None
    if newer:
        raise InputError(f"{path}: written by a newer Fragilis (format {facts['format']}); upgrade Fragilis")
    return facts


def _read_frame(path: Path) -> pd.DataFrame:
    """Through the tolerant reader: a table may have been saved again by a spreadsheet."""
    table, columns = read_table(path, sorted(_TEXT_COLUMNS)), {}
    for header in table.headers:
        cells = table.text(header)
        if header in ("censored", "interpolated", "level_dependent"):
            columns[header] = np.array([cell.lower() == "true" for cell in cells])
        else:
            textual = header in _TEXT_COLUMNS or (any(cells) and not table.holds_numbers(header))
            columns[header] = np.array(cells, dtype=object) if textual else table.numbers(header)
    return pd.DataFrame(columns)


def load_results(folder: str | Path, only: tuple[str, ...] | None = None) -> Results:
    """The results that `run_study` or `fit_table` wrote to a folder; `only` names the tables to read."""
    folder = Path(folder).parent if Path(folder).name == "fragility.csv" else Path(folder)
    if not (folder / "fragility.csv").is_file():
        raise InputError(f"{folder}: holds no fragility.csv; name a folder that `fragilis run` or `fit --out` wrote")
    facts = _read_facts(folder) if (folder / FACTS_FILE).exists() else {"files": ["fragility.csv"]}
    paths = [folder / name for name in facts["files"] if name.endswith(".csv") and (folder / name).exists()]
    tables = {path.stem: _read_frame(path) for path in paths if only is None or path.stem in only}
    for column in ("limit_state", "method", "measure", "unit", "rank", "median", "beta", "note"):
        if column not in tables.get("fragility", [column]):
            raise InputError(f"{folder / 'fragility.csv'}: the column '{column}' is missing; run the study again")
    draws = {}
    if DRAWS_FILE in facts["files"] and (folder / DRAWS_FILE).exists():
        try:
            draws = _unpack(folder / DRAWS_FILE)
        except (ValueError, LookupError, OSError, EOFError, zipfile.BadZipFile):
            raise InputError(f"{folder / DRAWS_FILE}: damaged; run the study again to write it anew") from None
    return Results(tables, facts.get("warnings", []), folder, _facts=facts, _draws=draws)


def results_risk(results: Results, hazard: Hazard, measure: str | None, method: str | None) -> Risk:
    ratios = {item["name"]: item.get("loss_ratio") for item in results._facts.get("limit_states", [])}
    fitted = Fitted(results.fragility, results._draws, results._facts.get("period"), ratios)
    return fitted_risk(fitted, hazard, measure, method)
