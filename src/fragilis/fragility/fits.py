"""The tables of fitted curves and surfaces, and finding a row in them."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from fragilis.fragility.curves import MIXTURE_COLUMNS
from fragilis.fragility.trust.resampling import PLAIN
from fragilis.inputs.errors import InputError, suggestion
from fragilis.inputs.tables import bare_key

SCALAR_COLUMNS = [
    "limit_state", "method", "measure", "unit", "rank", "median", "beta", "beta_amplitude", "sigma", "slope", "aic",
    "auc", "median_low", "median_high", "beta_low", "beta_high", "first_share", "cv_log_loss", "intercept", "rows",
    "records", "failures", "p_magnitude", "p_distance", "p_scale", "cautions", "observed_failures",
    "expected_failures", "p_fit", "level_dependent", "window", "effective_records", "alternative_median",
    "alternative_beta", *MIXTURE_COLUMNS, "p_duration", "aic_gap_error", "searched", "weakest_run", "strongest_run",
    "floor", "stations", "pivotal",
]  # fmt: skip
VECTOR_COLUMNS = [
    "limit_state", "method", "measure_1", "measure_2", "rank", "a", "b", "c", "c1", "c2", "c3", "weight", "median",
    "beta", "beta_amplitude", "sigma", "aic", "auc", "cv_log_loss", "aic_gain", "beta_gain", "cv_gain", "rows",
    "failures", "cautions", "level_dependent", "choice_gain", "choice_error",
]  # fmt: skip
SHARE_COLUMNS = ["limit_state", "measure", "level", "level_from", "level_to", "runs", "failures", "design_effect"]

Key = tuple[str, str, str]
"""A limit state, a method and a measure."""


@dataclass(frozen=True)
class Fits:
    """The rows of `fragility.csv` and `vector_fragility.csv`, and the resampled curves behind their intervals.

    Each limit state's rows are in the order of its methods, the leading one first, and then of their ranks.
    """

    scalar: pd.DataFrame
    vector: pd.DataFrame
    draws: dict[Key, np.ndarray]
    """The curves behind the intervals, (parameter, resample): the median and β, and for a mixture its parts too.

    Those of a row that is `pivotal` are drawn from pivots, and the others are fitted to resamples.
    """
    shares: pd.DataFrame = field(default_factory=lambda: pd.DataFrame(columns=SHARE_COLUMNS))
    """The rows of `failing_shares.csv`, for the curves that have a floor."""

    @property
    def limit_states(self) -> list[str]:
        return list(dict.fromkeys(self.scalar["limit_state"]))

    @property
    def measures(self) -> list[str]:
        return list(dict.fromkeys(self.scalar["measure"]))

    def rows_of(self, limit_state: str) -> pd.DataFrame:
        return self.scalar[self.scalar["limit_state"] == limit_state]

    def methods(self, limit_state: str) -> list[str]:
        """The leading one first."""
        return list(dict.fromkeys(self.rows_of(limit_state)["method"]))

    def ranked(self, limit_state: str, method: str, pairs: bool = False) -> pd.DataFrame:
        """A limit state's measures or pairs that this method ranks, best first."""
        table = self.vector if pairs else self.scalar
        return table[(table["limit_state"] == limit_state) & (table["method"] == method) & table["rank"].notna()]

    def ranking(self, limit_state: str, pairs: bool = False) -> pd.DataFrame:
        """A limit state's measures or pairs, best first, by the first method that ranks any.

        Those whose curves depend on the levels chosen for stripes or an IDA are left out.
        """
        table = self.vector if pairs else self.scalar
        rows = level_free(table[(table["limit_state"] == limit_state) & table["rank"].notna()])
        if rows.empty:
            return rows
        return rows[rows["method"] == rows["method"].iloc[0]]

    def best(self, limit_state: str) -> "pd.Series | None":
        """The first row of a limit state's `ranking`."""
        ranking = self.ranking(limit_state)
        return ranking.iloc[0] if len(ranking) else None

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        """By the names of their files, without those that are empty."""
        tables = {"fragility": self.scalar, "vector_fragility": self.vector, "failing_shares": self.shares}
        return {name: table for name, table in tables.items() if len(table)}

    def only(self, limit_state: str) -> "Fits":
        """The fits of this one limit state."""
        pairs = self.vector[self.vector["limit_state"] == limit_state]
        draws = {key: curves for key, curves in self.draws.items() if key[0] == limit_state}
        return Fits(self.rows_of(limit_state), pairs, draws, self.shares[self.shares["limit_state"] == limit_state])


def key_of(row: pd.Series) -> Key:
    """The key of a row's curves in `Fits.draws`."""
    return row["limit_state"], row["method"], row["measure"]


def interval_records(row: pd.Series) -> float:
    """The number of records for which the intervals from a row's draws are widened, as `interval` takes it."""
    return PLAIN if row["pivotal"] else float(row["effective_records"])


def level_free(rows: pd.DataFrame) -> pd.DataFrame:
    """The rows whose curves do not depend on the levels chosen. Tables of release 1.0 do not mark the others."""
    if "level_dependent" not in rows:
        return rows
    return rows[~rows["level_dependent"].astype(bool)]


def first_measure(rows: pd.DataFrame) -> str:
    """The listed measure of the first of these rows that has a curve, if possible one that is free of the levels.

    For one limit state that is its best. Release 1.1 took it wherever no measure was named.
    """
    listed = rows[~rows["searched"]]
    fitted = listed.dropna(subset="median")
    return str(pd.concat([level_free(fitted), level_free(listed), listed])["measure"].iloc[0])


def spelled_as(wanted: str, names: list[str], what: str) -> str:
    """The name among these that the user means, whatever its letter case, spaces and unit."""
    if wanted in names:
        return wanted
    for name in names:
        if bare_key(name) == bare_key(wanted):
            return name
    raise InputError(f"the results have no {what} '{wanted}'; {suggestion(wanted, names)}")


def matching_rows(table: pd.DataFrame, column: str, wanted: str | None) -> pd.DataFrame:
    """The rows with this value in a column, however it is spelled; all rows if none is wanted."""
    if wanted is None:
        return table
    return table[table[column] == spelled_as(wanted, list(dict.fromkeys(table[column])), column.replace("_", " "))]
