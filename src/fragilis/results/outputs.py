"""What the smaller jobs return and write."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from fragilis.inputs.saving import csv_text, save_files


@dataclass(frozen=True)
class Outputs:
    """Tables by name, each also a CSV file in `folder` if one was given."""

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
    if out is None:
        return Outputs(tables, warnings)
    files = {f"{name}.csv": csv_text(table) for name, table in tables.items()} | dict(others)
    save_files({Path(out) / name: content for name, content in files.items()})
    return Outputs(tables, warnings, Path(out))
