"""What the smaller jobs return and write."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from fragilis.inputs.saving import csv_text
from fragilis.results.destination import Destination, is_same_folder


@dataclass(frozen=True)
class Outputs:
    """What the functions other than `run_study` and `fit_table` return.

    Attributes
    ----------
    tables
        Data frames by name, with units in their headers. The first is also `table`.
    warnings
        Sentences to read before quoting any number.
    folder
        Where the tables were written as CSV files; None if they were not.

    Examples
    --------
    In a folder made by `fragilis init`:

    >>> import fragilis
    >>> list(fragilis.model_modes("models/frame8.toml").tables)
    ['modes']
    """

    tables: dict[str, pd.DataFrame]
    warnings: list[str]
    folder: Path | None = None

    @property
    def table(self) -> pd.DataFrame:
        """The main one."""
        return next(iter(self.tables.values()))


def claim(
    out: str | Path | None, command: str, tables: Iterable[str], others: Iterable[str] = (), source: Path | None = None
) -> Destination | None:
    """The folder `out`, once it is known that these tables and other files may be written to it; None without one.

    `source` is the results folder that they are made from, if there is one.
    """
    if out is None:
        return None
    names = (*(f"{table}.csv" for table in tables), *others)
    destination = Destination(Path(out), command, names, from_results=is_same_folder(source, Path(out)))
    destination.check()
    return destination


def deliver(
    tables: dict[str, pd.DataFrame],
    warnings: list[str],
    destination: Destination | None,
    others: Mapping[str, str | bytes],
) -> Outputs:
    """Write the tables and the `others`, if there is a destination, and return them."""
    if destination is None:
        return Outputs(tables, warnings)
    files = {f"{name}.csv": csv_text(table) for name, table in tables.items()} | dict(others)
    destination.save(files)
    return Outputs(tables, warnings, destination.folder)
