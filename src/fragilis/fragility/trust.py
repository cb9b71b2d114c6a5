"""Whether to trust a curve: its test against the runs, the other methods' curves, and its measure's sufficiency."""

import numpy as np
import pandas as pd

from fragilis.fragility.cautions import Caution, Insufficient, MethodsDisagree, Misfit, Rival
from fragilis.fragility.fits import level_free

FIT_LEVEL = 0.01
"""A curve whose `p_fit` is lower fails the test against its runs."""
SUFFICIENCY_LEVEL = 0.01
"""Four covariates are tested for each limit state, so 5 % would cry wolf in most studies."""
COVARIATES = ("magnitude", "distance", "duration", "scale")
LEAST_GAP = 0.03
"""In ln median, or in β. A gap that no engineer would act on is no disagreement, however many runs make it certain."""


def doubts(row: pd.Series, every_method: pd.DataFrame, selected: bool) -> list[Caution]:
    """What speaks against the curve of this row. `every_method` has the rows of its limit state and measure.

    Records that were `selected` for the site need no sufficient measure.
    """
    others = level_free(every_method[every_method["method"] != row["method"]]).dropna(subset="median")
    found: list[Caution | None] = [_misfit(row, others) or _disagreement(row, others)]
    regression = every_method[every_method["method"] == "regression"]  # it has the tests of sufficiency
    if len(regression) and not selected:
        found.append(insufficiency(regression.iloc[0]))
    return [caution for caution in found if caution]


def insufficiency(row: pd.Series) -> Insufficient | None:
    """The covariates on which the demand still depends at a given value of this row's measure, if any."""
    p_values = {name: row[f"p_{name}"] for name in COVARIATES if row[f"p_{name}"] < SUFFICIENCY_LEVEL}
    if not p_values:
        return None
    return Insufficient(covariates=tuple(sorted(p_values, key=p_values.__getitem__)))


def _rival(row: pd.Series) -> Rival:
    return Rival(**row[list(Rival.model_fields)])


def _misfit(row: pd.Series, others: pd.DataFrame) -> Misfit | None:
    if not row["p_fit"] < FIT_LEVEL:
        return None
    passing = others[others["p_fit"] >= FIT_LEVEL]
    better = _rival(passing.loc[passing["p_fit"].idxmax()]) if len(passing) else None
    return Misfit(curve=_rival(row), better=better)


def _disagreement(row: pd.Series, others: pd.DataFrame) -> MethodsDisagree | None:
    rivals = [_rival(other) for _, other in others.iterrows() if _disagree(row, other)]
    if not rivals:
        return None
    return MethodsDisagree(curve=_rival(row), others=tuple(rivals), no_failures=row["failures"] == 0)


def _disagree(first: pd.Series, second: pd.Series) -> bool:
    """Medians further apart than their two intervals' half-widths in quadrature, or βs whose intervals do not meet."""
    lower, upper = sorted([first, second], key=lambda row: row["median"])
    allowed = np.hypot(np.log(lower["median_high"] / lower["median"]), np.log(upper["median"] / upper["median_low"]))
    if np.log(upper["median"] / lower["median"]) > np.maximum(allowed, LEAST_GAP):
        return True
    lower, upper = sorted([first, second], key=lambda row: row["beta"])
    return bool(lower["beta_high"] < upper["beta_low"] and upper["beta"] - lower["beta"] > LEAST_GAP)
