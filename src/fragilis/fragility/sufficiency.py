"""What follows for the user when the demand still depends on something other than the measure."""

import pandas as pd

LEVEL = 0.01
"""Four covariates are tested for each limit state, so 5 % would cry wolf in most studies."""
_CURES = {
    "p_magnitude": ("magnitude", "select records of your site's magnitudes"),
    "p_distance": ("distance", "select records from your site's distances"),
    "p_duration": ("duration", "select records of your site's durations, or pair the measure with D5-95"),
    "p_scale": ("the scale factor", "scale the records less, or select records for each stripe"),
}
COLUMNS = list(_CURES)


def dependence(row: pd.Series) -> str:
    """A sentence on the covariates that this row's measure leaves out; empty if it is sufficient."""
    found = sorted((row[name], *words) for name, words in _CURES.items() if row.get(name, 1.0) < LEVEL)
    if not found:
        return ""
    what = " and on ".join(f"{words} (p = {chance:.1g})" for chance, words, _ in found)
    return (
        f"at a given {row['measure']}, the demand still depends on {what}. The measure is not sufficient: the curve "
        f"holds for records like these only. For a site with others, {found[0][2]}"
    )


def insufficiency(rows: pd.DataFrame, measure: str) -> str:
    """The same for a measure among one limit state's rows of `fragility.csv`. The regression has the tests."""
    rows = rows[(rows["method"] == "regression") & (rows["measure"] == measure)]
    return dependence(rows.iloc[0]) if len(rows) else ""
