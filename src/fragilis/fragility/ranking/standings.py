"""The second question: which measures predict each limit state best, and whether the runs can tell them apart."""

import math
from dataclasses import dataclass
from typing import Literal

import pandas as pd

from fragilis.fragility.answer import Answer
from fragilis.fragility.cautions import NoCurve, UnusableValues
from fragilis.fragility.fits import Fits, level_free

LEAST_RECORDS = 5
"""With fewer, the best of many measures is the luckiest one."""
TIED_AIC = 2.0
CLEAR_GAP = 1.645
"""In standard errors of the gap in AIC. A measure that is nearer to the best is as good within the noise."""
SETTLED_GAP = 2.0
"""The gap, in its standard errors, that more records are to reach."""
HOPELESS = 20
"""A close call that would take this many times the records is a tie."""
FEW_FOR_A_PAIR = 40
"""With fewer independent records, a pair must gain two standard errors, not one: that error is itself uncertain."""
USEFUL_GAIN = 0.05
"""A measure must lower β by this share to be worth a change of the answer's."""

PairVerdict = Literal["no_lower_aic", "untested", "not_shown", "better"]


@dataclass(frozen=True)
class Gain:
    """A measure that predicts a limit state clearly better than the answer's."""

    limit_state: str
    measure: str
    beta_gain: float
    """The share by which it lowers β, in terms of the records' amplitude."""


@dataclass(frozen=True)
class CloseCall:
    """The runner-up that the runs cannot tell from the best."""

    rival: str
    more_records: float
    """How many would settle it, if the gap holds; infinite if no likely number would."""


@dataclass(frozen=True)
class Standing:
    """One limit state's ranking, and what follows from it."""

    limit_state: str
    ranking: pd.DataFrame
    """The listed measures, best first; empty if the runs can rank none."""
    ties: list[str]
    """The measures after the first that are as good within the noise."""
    close_call: CloseCall | None
    answers_row: "pd.Series | None"
    """The row of the answer's measure, by the ranking's method."""
    search: pd.DataFrame
    """Its rows of `tuned_measures.csv`."""
    announced: "pd.Series | None"
    """The one among those that beats the listed measures."""
    searched_row: "pd.Series | None"
    """That measure's row of `fragility.csv`."""
    pair: "pd.Series | None"
    pair_verdict: PairVerdict | None
    has_unscaled: bool
    """Whether measures were left out, as their curves depend on the levels."""
    separating: list[str]
    """Measures that the likelihood cannot rank, as they part failures from survivals perfectly."""
    incomplete: list[str]
    """Measures that are not ranked for their zero, negative or empty values."""

    @property
    def leaders(self) -> pd.DataFrame:
        """The ranking, under the searched measure if that beats it."""
        if self.searched_row is None or self.ranking.empty:
            return self.ranking
        return pd.concat([self.searched_row.to_frame().T, self.ranking])

    def beta_gain(self, row: pd.Series) -> float:
        """The share by which this row's measure lowers the β of the answer's."""
        if self.answers_row is None:
            return math.nan
        return float(1 - row["beta_amplitude"] / self.answers_row["beta_amplitude"])

    @property
    def gain(self) -> Gain | None:
        """The best measure, if it predicts this limit state clearly better than the answer's."""
        if self.answers_row is None or self.ranking.empty:
            return None
        best = self.leaders.iloc[0]
        as_good = [best["measure"]] if best["searched"] else [best["measure"], *self.ties]
        # Without their degrees, the βs of a table's measures do not compare; the gain is then NaN, and AIC alone tells.
        if self.answers_row["measure"] in as_good or self.beta_gain(best) < USEFUL_GAIN:
            return None
        return Gain(self.limit_state, best["measure"], self.beta_gain(best))


def standings(fits: Fits, answer: Answer, tuned: pd.DataFrame | None) -> list[Standing]:
    """For each limit state of the answer. `tuned` is the table of the search for better measures, if there was one."""
    if tuned is None:
        tuned = pd.DataFrame(columns=["limit_state", "measure", "better", "cv_gain"]).astype({"better": bool})
    return [_standing(fits, state.name, answer.measure, tuned) for state in answer.states]


def announced(search: pd.DataFrame) -> "pd.Series | None":
    """Of one limit state's searched measures, the one to announce. A band must clearly beat the simpler Sa."""
    better = search[search["better"]]
    if better.empty:
        return None
    simplest = better.iloc[0]
    best = better.loc[better["cv_gain"].idxmax()]
    return best if best["cv_gain"] > simplest["cv_gain"] + best["cv_error"] / 2 else simplest


def pair_verdict(pair: pd.Series, stations: int) -> PairVerdict | None:
    """Whether a limit state's best pair is worth having; None if no single measure compares with it."""
    if pd.isna(pair["aic_gain"]):
        return None
    if pair["aic_gain"] <= 0.05:
        return "no_lower_aic"
    if pd.isna(pair["choice_gain"]):
        return "untested"
    errors = 2 if stations < FEW_FOR_A_PAIR else 1
    return "better" if pair["choice_gain"] > errors * pair["choice_error"] else "not_shown"


def _standing(fits: Fits, limit_state: str, answers_measure: str, tuned: pd.DataFrame) -> Standing:
    rows = fits.rows_of(limit_state)
    ranking = fits.ranking(limit_state)
    method = ranking["method"].iloc[0] if len(ranking) else rows["method"].iloc[0]
    by_method = rows[rows["method"] == method]
    with_curves = level_free(by_method).dropna(subset="median")
    ranking = ranking[ranking["records"] >= LEAST_RECORDS]
    ties = _ties(ranking)
    search = tuned[tuned["limit_state"] == limit_state]
    found = announced(search)
    searched_row = None if found is None else _row(with_curves[with_curves["searched"]], found["measure"])
    pairs = fits.ranking(limit_state, pairs=True)
    pair = pairs.iloc[0] if len(pairs) and len(ranking) else None
    unranked = by_method[by_method["rank"].isna() & (by_method["measure"] != answers_measure)]
    return Standing(
        limit_state=limit_state,
        ranking=ranking,
        ties=ties["measure"].tolist(),
        close_call=_close_call(ties),
        answers_row=_row(with_curves, answers_measure),
        search=search,
        announced=found,
        searched_row=searched_row,
        pair=pair,
        pair_verdict=None if pair is None else pair_verdict(pair, ranking["stations"].iloc[0]),
        has_unscaled=bool((by_method["level_dependent"] & by_method["rank"].notna()).any()),
        separating=_separating(rows[rows["measure"] != answers_measure]),
        incomplete=[row.measure for row in unranked.itertuples() if _lacks_values(row.measure, row.cautions)],
    )


def _row(rows: pd.DataFrame, measure: str) -> "pd.Series | None":
    rows = rows[rows["measure"] == measure]
    return rows.iloc[0] if len(rows) else None


def _ties(ranking: pd.DataFrame) -> pd.DataFrame:
    """The rows after the first that the runs cannot tell from it, with the `gap` in its standard errors."""
    gaps = ranking["aic"] - ranking["aic"].min()
    errors = ranking["aic_gap_error"].where(ranking["aic_gap_error"] > 1e-3)
    rows = ranking.assign(gap=gaps / errors)
    is_tied = (gaps < TIED_AIC) | (rows["gap"] < CLEAR_GAP)
    return rows.iloc[1:][is_tied.iloc[1:]]


def _close_call(ties: pd.DataFrame) -> CloseCall | None:
    """The first of these ties whose gap has a known error, with the further records that would settle it."""
    rivals = ties.dropna(subset="gap")
    if rivals.empty:
        return None
    rival = rivals.iloc[0]
    # A gap grows with the number of records, and its error only with the root of that.
    records_factor = (SETTLED_GAP / max(rival["gap"], 1e-9)) ** 2
    if records_factor > HOPELESS:
        return CloseCall(rival["measure"], math.inf)
    return CloseCall(rival["measure"], (records_factor - 1) * rival["records"])


def _separating(rows: pd.DataFrame) -> list[str]:
    """The measures that part failures from survivals perfectly, and have no rank for that reason.

    That happens only where the likelihood leads: the other leading methods, and Firth's, rank such a measure.
    """
    if rows.empty or rows["method"].iloc[0] != "likelihood" or "firth" in set(rows["method"]):
        return []
    likelihood = level_free(rows[rows["method"] == "likelihood"])
    return [row.measure for row in likelihood.itertuples() if NoCurve(cause="separation") in row.cautions]


def _lacks_values(measure: str, cautions: tuple[object, ...]) -> bool:
    return any(isinstance(caution, UnusableValues) and caution.column == measure for caution in cautions)
