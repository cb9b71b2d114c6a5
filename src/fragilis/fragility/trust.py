"""Which curve to trust, when the leading one fails the test against its runs or the methods disagree."""

import numpy as np
import pandas as pd

from fragilis.fragility.goodness import FIT_LEVEL


def doubt(leading: pd.Series, others: pd.DataFrame) -> str:
    """What to say of the leading curve, given the other methods' rows for its measure; empty if all is well."""
    if leading["p_fit"] < FIT_LEVEL:
        fitting = others[others["p_fit"] >= FIT_LEVEL].sort_values("p_fit", ascending=False, kind="stable")
        failure = f"the leading curve, by {leading['method']}, does not fit its own runs: it {_evidence(leading)}"
        if fitting.empty:
            return (
                f"{failure}. No other method's curve fits them either. Trust the observed shares of failures, which "
                "the report draws beside the curve, and above all do not rely on the curve's tails"
            )
        better = fitting.iloc[0]
        choice = f"risk and export take it with --method {better['method']}"
        return f"{failure}. Trust {_quoted(better)}, which {_evidence(better)}; {choice}"
    rivals = [row for _, row in others.iterrows() if _disagree(leading, row)]
    if not rivals:
        return ""
    gap = f"the methods disagree by more than their intervals allow: {'; '.join(map(_quoted, [leading, *rivals]))}"
    worst = min(rivals, key=lambda row: row["p_fit"])
    if leading["failures"] == 0:
        return f"{gap}. No run failed, so the runs cannot decide: trust none of them, and run stronger motions"
    if worst["p_fit"] < FIT_LEVEL:
        return f"{gap}. Trust {leading['method']}, which {_evidence(leading)}; {worst['method']} {_evidence(worst)}"
    return f"{gap}. The runs reject none of them. Trust {leading['method']}, which assumes the least about the demand"


def _quoted(row: pd.Series) -> str:
    return f"{row['method']} (median {row['median']:.3g}, β {row['beta']:.2g})"


def _evidence(row: pd.Series) -> str:
    expected, observed = row["expected_failures"], row["observed_failures"]
    misplaced = row["p_fit"] < FIT_LEVEL and abs(expected - observed) < np.sqrt(observed)
    chance = f"p = {row['p_fit']:.1g}" if row["p_fit"] > 1e-9 else "p < 1e-9"
    where = ", but at other intensities" if misplaced else ""
    return f"expects {expected:,.1f} failures where {observed:,.0f} occurred{where} ({chance})"


def _disagree(first: pd.Series, second: pd.Series) -> bool:
    """Medians further apart than their two intervals' half-widths in quadrature, or βs whose intervals do not meet."""
    lower, upper = sorted([first, second], key=lambda row: row["median"])
    allowed = np.hypot(np.log(lower["median_high"] / lower["median"]), np.log(upper["median"] / upper["median_low"]))
    # A gap that no engineer would act on is no disagreement, however many runs make it certain.
    medians = np.log(upper["median"] / lower["median"]) > np.maximum(allowed, 0.03)
    lower, upper = sorted([first, second], key=lambda row: row["beta"])
    return bool(medians or (lower["beta_high"] < upper["beta_low"] and upper["beta"] - lower["beta"] > 0.03))
