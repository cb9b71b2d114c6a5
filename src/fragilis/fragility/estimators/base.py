"""What every estimator is: a function from weights on the records to a probit line.

The point estimate, the bootstrap and cross-validation are then the same call with other weights. Throughout:

- `x` is ln IM, (row, predictor), and `columns` are the numbers of those one or two predictors in the problem.
- `counts` is (weighting, record): how often each weighting counts each record.
- `near` is the fit with all records, from which those of other weightings start. It is None for that fit itself.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from itertools import product
from typing import ClassVar, get_args

import numpy as np

from fragilis.fragility.cautions import Cause, Caution, Unfinished, UnfinishedRuns
from fragilis.fragility.curves import MIXTURE_COLUMNS
from fragilis.fragility.estimators import kernels
from fragilis.fragility.observations import Observations, Problem

# Two more ways in which a fit can end: with too few rows, or with a slope that is not clearly positive.
TOO_FEW = kernels.SINGULAR + 1
UNCLEAR = kernels.SINGULAR + 2
CLEAR_RATIO = 3.84
"""A slope is clear if it adds more than this to twice the log-likelihood: the 95 % point of χ² with one degree."""
CAUSES: dict[int, Cause] = {
    kernels.NO_FAILURES: "no_failures",
    kernels.NO_SURVIVORS: "no_survivals",
    kernels.SEPARATED: "separation",
    kernels.SINGULAR: "singular",
    TOO_FEW: "too_few_rows",
    UNCLEAR: "unclear_slope",
}
"""Why there is no curve, for each state of a fit that gives none."""


@dataclass(frozen=True)
class Estimates:
    """Fitted curves or surfaces, P = Φ(intercept + slopes·ln IM), one for each weighting of the records."""

    intercept: np.ndarray
    slopes: np.ndarray
    """(weighting, predictor)."""
    log_likelihood: np.ndarray
    state: np.ndarray
    """How each fit ended: `kernels.FITTED`, or one of the `CAUSES`."""
    details: dict[str, np.ndarray] = field(default_factory=dict)
    """Further columns for the tables."""

    @cached_property
    def beta(self) -> np.ndarray:
        """The dispersion; NaN where no rising curve results. Separated data give their limit, 0."""
        total_slope = self.slopes.sum(axis=1)
        has_line = (self.state == kernels.FITTED) | (self.state == UNCLEAR) | (self.state == kernels.SEPARATED)
        rises = has_line & (total_slope > 0)
        return np.where(rises, 1 / np.where(rises, total_slope, 1), np.nan)

    @property
    def log_median(self) -> np.ndarray:
        return -self.intercept * self.beta

    @property
    def exponents(self) -> np.ndarray:
        """Those of the combined measure IM₁^w·IM₂^(1−w), (weighting, predictor). A single measure's is 1."""
        return self.slopes * self.beta[:, None]

    @property
    def is_mixture(self) -> bool:
        """Whether the curve has a part for collapse beside that of the runs that stand."""
        return "collapse_median" in self.details

    @property
    def mixture_parts(self) -> list[np.ndarray]:
        """The `MIXTURE_COLUMNS`; NaN for an estimator that has none."""
        return [self.details.get(name, np.full(self.intercept.size, np.nan)) for name in MIXTURE_COLUMNS]

    @classmethod
    def of_curves(
        cls, log_median: np.ndarray, beta: np.ndarray, log_likelihood: np.ndarray, state: np.ndarray
    ) -> "Estimates":
        """The probit lines of these lognormal curves."""
        slope = 1 / np.maximum(beta, 1e-12)
        return cls(-log_median * slope, slope[:, None], log_likelihood, state)


ESTIMATORS: dict[str, type["Estimator"]] = {}


class Estimator:
    """A method of fitting, applied to one limit state and one set of rows. A subclass with a `name` is registered."""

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
        self.problem = problem
        self.data = data

    @classmethod
    def source(cls, problem: Problem) -> Observations:
        """The rows that it is fitted to: the runs, unless it takes capacities."""
        return problem.points

    @classmethod
    def columns(cls, problem: Problem) -> list[int]:
        """The predictors in which it gives a curve."""
        return list(range(len(problem.predictors)))

    @cached_property
    def exceeded(self) -> np.ndarray:
        """For each row, 1 if it passed the threshold, 0 if not, and NaN if it cannot tell."""
        return self.data.exceeded(self.problem.threshold)

    @cached_property
    def used(self) -> np.ndarray:
        """The rows that enter the fit."""
        return ~np.isnan(self.exceeded)

    def refusal(self, columns: tuple[int, ...]) -> Cause | None:
        """Why it cannot be applied to these predictors at all, if so."""
        return None

    def depends_on_levels(self, columns: tuple[int, ...]) -> bool:
        """Whether other stripes or IDA levels would give another curve in these predictors, however many the records.

        Among runs with one PGV, those scaled to a high Sa fail more often. So the choice of the Sa levels shapes the
        curve in PGV, unless Sa is in the fit too.
        """
        return self.problem.unscaled.issuperset(columns)

    def estimate(
        self, x: np.ndarray, columns: tuple[int, ...], counts: np.ndarray, near: Estimates | None
    ) -> Estimates:
        """Fit a line for each weighting of the records."""
        raise NotImplementedError

    def for_prediction(self, x: np.ndarray, columns: tuple[int, ...], counts: np.ndarray, near: Estimates) -> Estimates:
        """The lines by which cross-validation predicts the records that each weighting leaves out."""
        return self.estimate(x, columns, counts, near)

    def parameter_count(self, fit: Estimates) -> int:
        """The k of AIC. As in statsmodels, a regression's σ does not count."""
        return 1 + fit.slopes.shape[1]

    def effective_records(self, x: np.ndarray, fit: Estimates) -> float:
        """How many records the curve rests on, if fewer than all: its intervals are widened for that number."""
        return np.inf

    def curve_cautions(self, x: np.ndarray, columns: tuple[int, ...]) -> list[Caution]:
        """The cautions that only the curve in this measure carries."""
        return []

    @cached_property
    def cautions(self) -> list[Caution]:
        """The cautions that every fit to these rows carries."""
        return [*self.rows_left_out(), *self.zero_demands_kept()]

    def rows_left_out(self) -> list[Caution]:
        """How the unfinished runs, and those without a usable demand, were treated."""
        data = self.data
        cautions: list[Caution] = []
        for status, is_used in product(get_args(Unfinished), (False, True)):
            rows = (data.status == status) & (self.used == is_used)
            if rows.any():
                records = data.first_labels(rows)
                cautions.append(
                    UnfinishedRuns(count=rows.sum(), records=records, status=status, counted_as_failed=is_used)
                )
        if data.demand is not None:
            cautions += data.unusable(data.demand, "demand", data.ok & ~self.used)
        elif data.outcome is not None:
            cautions += data.unusable(data.outcome, "outcome", data.ok & ~self.used)
        return cautions

    def zero_demands_kept(self) -> list[Caution]:
        """The caution for demands that have no logarithm, but still enter the fit as outcomes."""
        if self.data.demand is None:
            return []
        return self.data.unusable(self.data.demand, "demand", self.data.ok & self.used, kept=True)


def methods_for(kind: str, has_demand: bool = True) -> list[str]:
    """The methods of a cloud, stripes, an IDA or a table of counts, the leading one first."""
    # `vars` leaves out what is inherited: Firth's fit is a kind of likelihood, but is made only on request.
    suited = [estimator for estimator in ESTIMATORS.values() if kind in vars(estimator).get("suits", ())]
    suited.sort(key=lambda estimator: estimator.suits[kind])
    return [estimator.name for estimator in suited if has_demand or not estimator.needs_demand]


def two_columns(x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The predictors as the kernels take them, centred and padded with zeros to two columns; and their means."""
    columns = np.ascontiguousarray(x.T)
    centre = columns.mean(axis=1)
    padded = np.zeros((len(x), 2))
    for index, column in enumerate(columns):
        padded[:, index] = column - centre[index]
    return padded, centre
