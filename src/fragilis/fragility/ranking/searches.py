"""A searched measure against the listed ones, on records that neither the search nor the fits have seen."""

from dataclasses import replace
from typing import Any

import numpy as np

from fragilis.fragility.estimators.fitting import Fitter
from fragilis.fragility.estimators.regression import Regression
from fragilis.fragility.observations import Observations, Predictor, Problem
from fragilis.fragility.ranking.choice import Choice
from fragilis.fragility.ranking.screening import evidence_over_listed
from fragilis.fragility.trust import resampling

CLEAR_GAIN = 1.28
"""In standard errors: luck alone gives so much one time in ten, even to a measure that is just as good."""
LEAST_GAIN = 0.005
"""In the mean log-loss. Less is of no use, however certain."""
SEARCH_PRICE = 7.81
"""The 95 % point of χ² for the three things that are searched: two periods and a component. With a few dozen records,
so few outcomes are in doubt that their log-loss alone is too often lucky; the demands themselves must agree."""
SAME = 0.03
"""A measure whose ratio to a listed one scatters by less is that measure again."""


def _with_values(data: Observations, logs: np.ndarray) -> Observations:
    """These rows with further measures, from their logarithms for the unscaled motions, (source, measure)."""
    values = np.exp(logs[data.sources] + data.covariates["scale"][:, None])
    return replace(data, values=np.hstack([data.values, values]))


def _with_measures(problem: Problem, logs: np.ndarray) -> Problem:
    """The problem with further spectral accelerations as its last predictors. `logs` is as in `_with_values`."""
    further = [Predictor("the measure", "g", 1)] * logs.shape[1]
    return replace(
        problem,
        predictors=[*problem.predictors, *further],
        points=_with_values(problem.points, logs),
        capacities=problem.capacities and _with_values(problem.capacities, logs),
        shared_points=problem.shared_points and _with_values(problem.shared_points, logs),
        alternative=None,
    )


def _comparing_method(problem: Problem) -> str:
    """The method by which measures are compared.

    The likelihood is the last resort, as it cannot rank a measure that parts failures from survivals perfectly.
    """
    if problem.capacities:
        return "capacity-likelihood"
    return "local" if problem.demand else "likelihood"


class Baseline:
    """One limit state's listed measures, cross-validated, for searched ones to beat."""

    def __init__(self, problem: Problem, seed: int) -> None:
        self.problem = problem
        self.folds = resampling.folds(problem.record_count, seed)
        self.method = _comparing_method(problem)
        fitter = Fitter(problem, self.method)
        fits = [fitter.fit((column,)) for column in range(len(problem.predictors))]
        # A measure that lacks some rows has an AIC that does not compare.
        most_rows = max((fit.rows.count for fit in fits), default=0)
        self._best_by_fold = Choice(self.folds.of_record)  # of the fits offered, each fold keeps its lowest AIC
        scores: list[dict[str, Any]] = []
        for fit in fits:
            if fit.has_curve and fit.rows.count == most_rows:
                self._best_by_fold.offer(fitter.cross_validate(fit, *self.folds))
                scores.append(fitter.scores(fit) | {"measure": problem.predictors[fit.columns[0]].name})
        self._best_listed: dict[str, Any] = min(scores, key=lambda row: round(row["aic"], 6), default={"measure": ""})

    def judge(self, found: np.ndarray, by_fold: np.ndarray) -> dict[str, Any]:
        """A searched measure's columns of `tuned_measures.csv`, which say whether it is `better` than the listed ones.

        `found` has its logarithm for each unscaled motion. `by_fold` has the same for the measure that the search found
        without each fold, (source, fold).
        """
        # Several folds often find the same measure, which is then fitted once.
        distinct, choice_of_fold = np.unique(by_fold, axis=1, return_inverse=True)
        problem = _with_measures(self.problem, np.column_stack([found, distinct]))
        column = len(self.problem.predictors)
        fitter = Fitter(problem, self.method)
        gain, error = self._held_out(fitter, column + 1 + choice_of_fold.ravel()).gain_over(self._best_by_fold)

        fit = fitter.fit((column,))
        scores = fitter.scores(fit)
        aic_gain = self._best_listed.get("aic", np.nan) - scores.get("aic", np.nan)
        is_new = fit.has_curve and not _repeats_a_listed_measure(problem, column)
        fits_closer = aic_gain > 0 and evidence_over_listed(problem, column) > SEARCH_PRICE
        predicts_better = gain > max(CLEAR_GAIN * error, LEAST_GAIN)
        return {
            "method": self.method,
            "median": scores.get("median", np.nan),
            "beta": scores.get("beta", np.nan),
            "aic_gain": aic_gain,
            "cv_gain": gain,
            "cv_error": error,
            "rival": self._best_listed["measure"],
            "rival_beta": self._best_listed.get("beta", np.nan),
            "better": bool(is_new and fits_closer and predicts_better),
            "level_dependent": fit.depends_on_levels,
            "cautions": () if fit.has_curve else (fit.cautions[0],),
            **_sufficiency(problem, column),
        }

    def _held_out(self, fitter: Fitter, column_of_fold: np.ndarray) -> Choice:
        """The losses of each fold's records under the predictor that the search found without them."""
        choice = Choice(self.folds.of_record)
        for column in np.unique(column_of_fold).tolist():
            fit = fitter.fit((column,))
            if fit.estimates:
                # The search has already chosen. These AICs let a measure win exactly the folds that found it.
                aic = np.where(column_of_fold == column, 0.0, np.inf)
                choice.offer(replace(fitter.cross_validate(fit, *self.folds), aic=aic))
        return choice


def _repeats_a_listed_measure(problem: Problem, column: int) -> bool:
    """Whether this predictor is in nearly constant proportion to one of those before it."""
    values = problem.points.values
    with np.errstate(all="ignore"):
        log_ratios = np.log(values[:, :column] / values[:, [column]])
        return bool((log_ratios.std(axis=0) < SAME).any())


def _sufficiency(problem: Problem, column: int) -> dict[str, float]:
    """The p-values of the covariates beside this predictor, in the plain regression."""
    fit = Fitter(problem, Regression.name).fit((column,))
    estimator = fit.rows.estimator
    return estimator.sufficiency(fit.x) if fit.has_curve and isinstance(estimator, Regression) else {}
