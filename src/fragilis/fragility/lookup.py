"""Finding a curve or a surface in the tables of fits."""

import pandas as pd

from fragilis.inputs.errors import InputError, suggestion
from fragilis.inputs.tables import bare_key


def matching_rows(table: pd.DataFrame, column: str, wanted: str | None) -> pd.DataFrame:
    """The rows with this value in a column, however it is spelled; all rows if none is wanted."""
    if wanted is None:
        return table
    rows = table[table[column] == wanted]
    rows = rows if len(rows) else table[table[column].map(bare_key) == bare_key(wanted)]
    if rows.empty:
        raise InputError(
            f"the results have no {column.replace('_', ' ')} '{wanted}'; {suggestion(wanted, table[column])}"
        )
    return rows


def first_with(rows: pd.DataFrame, column: str, failure: str) -> pd.Series:
    """The first row that has a value in the column, preferring one that does not depend on the levels."""
    fitted = rows[rows[column].notna()]
    if fitted.empty:
        raise InputError(f"{failure}: {rows['note'].iloc[0]}")
    return (free if len(free := level_free(fitted)) else fitted).iloc[0]


def level_trouble(row: pd.Series) -> str:
    """Why this row's curve must not be relied on, and the cure; empty if it does not depend on the levels."""
    if not row.get("level_dependent", False):
        return ""
    return (
        f"{row['limit_state']}: the {row['method']} curve in {row['measure']} depends on the levels to which another "
        f"measure was scaled. For a curve that does not, scale the records by {row['measure']} (campaign.measure), "
        "or take the capacities of an IDA that brings every record to failure"
    )


def curve_row(fragility: pd.DataFrame, limit_state: str, measure: str | None, method: str | None) -> pd.Series:
    """The row of `fragility.csv` for a limit state; by default the best.

    The table is in order of method, leading one first, and of rank.
    """
    rows = matching_rows(matching_rows(fragility, "method", method), "limit_state", limit_state)
    rows = level_free(rows) if measure is None and len(level_free(rows)) else matching_rows(rows, "measure", measure)
    return first_with(rows, "median", f"no curve for {limit_state}")


def level_free(rows: pd.DataFrame) -> pd.DataFrame:
    """The rows that may be a headline or an export. Tables of release 1.0 do not mark the others."""
    return rows[~rows["level_dependent"].astype(bool)] if "level_dependent" in rows else rows
