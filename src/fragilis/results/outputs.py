"""What the smaller jobs return and write."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from fragilis.inputs.saving import csv_text, save_files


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


def deliver(
    tables: dict[str, pd.DataFrame], warnings: list[str], out: str | Path | None, others: Mapping[str, str | bytes]
) -> Outputs:
    """Write the tables and the `others` to the folder `out`, if there is one, and return them."""
    if out is None:
        return Outputs(tables, warnings)
    files = {f"{name}.csv": csv_text(table) for name, table in tables.items()} | dict(others)
    save_files({Path(out) / name: content for name, content in files.items()})
    return Outputs(tables, warnings, Path(out))
