"""What every estimator is: a function from weights on the records to a probit line.

The point estimate, the bootstrap and cross-validation are then the same call with other weights.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import ClassVar

import numpy as np

from fragilis.fragility.curves import MIXTURE_COLUMNS
from fragilis.fragility.estimators import kernels
from fragilis.fragility.observations import Observations, Problem

TOO_FEW, UNCLEAR = kernels.SINGULAR + 1, kernels.SINGULAR + 2
REASONS = {
    kernels.NO_FAILURES: "no failures, so the data cannot place a curve",
    kernels.NO_SURVIVORS: "no survivals, so the data cannot place a curve",
    kernels.SEPARATED: "separation: failures and survivals do not overlap, so β has no estimate "
    "(Firth's penalised fit gives one)",
    kernels.SINGULAR: "the fit has no unique solution",
    TOO_FEW: "too few usable rows for a fit",
    UNCLEAR: "the slope is not clearly positive, so there is no curve",
}


@dataclass(frozen=True)
class Estimates:
    """Fitted curves or surfaces, P = Φ(intercept + slopes·ln IM), one for each weighting of the records."""

    intercept: np.ndarray
    slopes: np.ndarray
    log_likelihood: np.ndarray
    state: np.ndarray
    details: dict[str, np.ndarray] = field(default_factory=dict)
    """Further columns for the tables."""

    @cached_property
    def beta(self) -> np.ndarray:
        """The dispersion; NaN where no rising curve results. Separated data give their limit, 0."""
        total = self.slopes.sum(axis=1)
        usable = (total > 0) & (
            (self.state == kernels.FITTED) | (self.state == UNCLEAR) | (self.state == kernels.SEPARATED)
        )
        return np.where(usable, 1 / np.where(usable, total, 1), np.nan)

    @property
    def log_median(self) -> np.ndarray:
        return -self.intercept * self.beta

    @property
    def parts(self) -> list[np.ndarray]:
        """The `MIXTURE_COLUMNS`; NaN for an estimator that has none."""
        return [self.details.get(name, np.full(self.intercept.size, np.nan)) for name in MIXTURE_COLUMNS]

    @classmethod
    def of_curves(
        cls, log_median: np.ndarray, beta: np.ndarray, log_likelihood: np.ndarray, state: np.ndarray
    ) -> "Estimates":
        slope = 1 / np.maximum(beta, 1e-12)
        return cls(-log_median * slope, slope[:, None], log_likelihood, state)


ESTIMATORS: dict[str, type["Estimator"]] = {}


class Estimator:
    """Subclass it with a `name` to register an estimator. An instance serves one limit state and one set of rows."""

    name: ClassVar[str]
    suits: ClassVar[Mapping[str, float]] = {}
    """The kinds of campaign that it is fitted to, each with its place among their methods. The first leads."""
    needs_demand: ClassVar[bool] = False
    takes_pairs: ClassVar[bool] = False
    mirrors_beta: ClassVar[bool] = False
    """Whether β's interval reaches at least as far above the estimate as the resamples spread below it."""

    def __init_subclass__(cls) -> None:
        if "name" in cls.__dict__:
            ESTIMATORS[cls.name] = cls

    def __init__(self, problem: Problem, data: Observations) -> None:
        self.problem, self.data = problem, data

    @classmethod
    def source(cls, problem: Problem) -> Observations:
        return problem.points

    @classmethod
    def columns(cls, problem: Problem) -> list[int]:
        """The predictors that get a row."""
        return list(range(len(problem.predictors)))

    @cached_property
    def exceeded(self) -> np.ndarray:
        return self.data.exceeded(self.problem.threshold)

    @cached_property
    def used(self) -> np.ndarray:
        """The rows that enter the fit."""
        return ~np.isnan(self.exceeded)

    def refusal(self, columns: tuple[int, ...]) -> str:
        """Why it cannot be applied to these predictors at all."""
        return ""

    def depends_on_levels(self, columns: tuple[int, ...]) -> bool:
        """Whether other stripes or IDA levels would give another curve in these predictors, however many the records.

        Among runs with one PGV, those scaled to a high Sa fail more often. So the choice of the Sa levels shapes the
        curve in PGV, unless Sa is in the fit too.
        """
        return self.problem.unscaled.issuperset(columns)

    def estimate(
        self, x: np.ndarray, columns: tuple[int, ...], counts: np.ndarray, near: Estimates | None
    ) -> Estimates:
        """Fit a line for each weighting of the records.

        `x` is ln IM, (row, predictor); `counts` is (weighting, record); `near` is the fit with all records.
        """
        raise NotImplementedError

    def for_prediction(self, x: np.ndarray, columns: tuple[int, ...], counts: np.ndarray, near: Estimates) -> Estimates:
        return self.estimate(x, columns, counts, near)

    def parameter_count(self, fit: Estimates) -> int:
        """The k of AIC. As in statsmodels, a regression's σ does not count."""
        return 1 + fit.slopes.shape[1]

    def effective_records(self, x: np.ndarray, fit: Estimates) -> float:
        """How many records the curve rests on, if fewer than all: its intervals are widened for that number."""
        return np.inf

    @cached_property
    def remarks(self) -> list[str]:
        """The notes that every fit to these rows carries."""
        return self.treatments()

    def treatments(self) -> list[str]:
        """How the rows that are not plain runs were treated."""
        data, counted_in = self.data, self.used
        remarks = [
            data.name_rows(rows, f"{status}, {treatment}")
            for status in ("unconverged", "crashed")
            for treatment, rows in (
                ("left out", (data.status == status) & ~counted_in),
                ("past the threshold by then, counted as failed", (data.status == status) & counted_in),
            )
            if rows.any()
        ]
        values, name = (data.outcome, "outcome") if data.demand is None else (data.demand, "demand")
        if values is not None:
            remarks += [f"{text} left out" for text in data.unusable(values, name, data.ok & ~counted_in)]
        if data.demand is not None:
            remarks += [f"{text} kept" for text in data.unusable(data.demand, name, data.ok & counted_in)]
        return remarks


def methods_for(kind: str, has_demand: bool = True) -> list[str]:
    """The methods of a cloud, stripes, an IDA or a table of counts, the leading one first."""
    suited = [item for item in ESTIMATORS.values() if kind in vars(item).get("suits", ())]
    return [
        item.name for item in sorted(suited, key=lambda item: item.suits[kind]) if has_demand or not item.needs_demand
    ]


def two_columns(x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Centred predictors as the kernels take them, and their centre."""
    columns = np.ascontiguousarray(x.T)
    centre, padded = columns.mean(axis=1), np.zeros((len(x), 2))
    for index, column in enumerate(columns):
        padded[:, index] = column - centre[index]
    return padded, centre
