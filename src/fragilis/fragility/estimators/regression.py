"""The cloud method: ln D = a + b·ln IM (+ c·ln IM₂) + σε (Cornell et al. 2002), aware of collapse."""

from functools import cached_property

import numpy as np
from scipy import special

from fragilis.fragility.cautions import Cause, Caution, CollapsesModelled
from fragilis.fragility.estimators import kernels
from fragilis.fragility.estimators.base import TOO_FEW, UNCLEAR, Estimates, Estimator, two_columns
from fragilis.fragility.estimators.collapse import with_collapse

_SLOPE_LEVEL = 0.05
"""Of the F test by which a slope is clear."""
_RECORDS_FOR_SUFFICIENCY = 10


class Regression(Estimator):
    """One straight line through all the runs that stand."""

    name = "regression"
    suits = {"cloud": 2, "stripes": 4, "ida": 4}
    needs_demand = True
    takes_pairs = True

    @cached_property
    def regressed(self) -> np.ndarray:
        """The rows that the line goes through: runs that ended well, with a demand that has a logarithm."""
        demand = self.data.demand
        if demand is None:
            return np.zeros(self.data.ok.size, bool)
        return self.data.ok & (demand > 0) & (demand < np.inf)

    @cached_property
    def used(self) -> np.ndarray:
        return self.regressed | self.data.collapsed

    @cached_property
    def _log_demand(self) -> np.ndarray:
        """ln D, and 0 in the rows that are not regressed."""
        assert self.data.demand is not None
        return np.log(np.where(self.regressed, self.data.demand, 1.0))

    @cached_property
    def _mean_log_demand(self) -> float:
        return float(self._log_demand[self.regressed].mean())

    @cached_property
    def _centred_log_demand(self) -> np.ndarray:
        return self._log_demand - self._mean_log_demand

    @cached_property
    def _weights(self) -> np.ndarray:
        return self.regressed.astype(float)

    def refusal(self, columns: tuple[int, ...]) -> Cause | None:
        if self.data.demand is None:
            return "no_demand"
        if self.regressed.sum() < len(columns) + 2:
            return "too_few_standing"
        return "constant_demand" if self._is_constant else None

    @cached_property
    def _is_constant(self) -> bool:
        return bool(np.ptp(self._centred_log_demand[self.regressed]) < 1e-12)

    def estimate(
        self, x: np.ndarray, columns: tuple[int, ...], counts: np.ndarray, near: Estimates | None
    ) -> Estimates:
        line = self._least_squares(x, counts)
        if self.data.collapsed.any():
            return with_collapse(line, self, x, counts, near)
        return line

    def _least_squares(self, x: np.ndarray, counts: np.ndarray) -> Estimates:
        """The line through the standing runs, as the probit P = Φ((a + b·x − ln threshold) / √(σ² + β_C²)).

        With u and v for the two predictors and y for ln D, a name such as `uy` is Σ (u − ū)·(y − ȳ). The slopes solve
        uu·b + uv·c = uy and uv·b + vv·c = vy.
        """
        padded, centre = two_columns(x)
        width = x.shape[1]
        sums = kernels.moments(padded, self._centred_log_demand, self._weights, self.data.records, counts)
        n = sums[:, 0, 0]
        means = sums[:, 0, 1:] / n[:, None]  # of u, v and y
        products = sums[:, 1:, 1:] - means[:, :, None] * sums[:, None, 0, 1:]
        uu, uv, uy = products[:, 0].T
        vv = products[:, 1, 1] if width == 2 else 1.0
        vy = products[:, 1, 2]
        yy = products[:, 2, 2]

        determinant = uu * vv - uv * uv
        b = (vv * uy - uv * vy) / determinant
        c = (uu * vy - uv * uy) / determinant
        slopes = np.column_stack([b, c])[:, :width]
        intercept = self._mean_log_demand + means[:, 2] - (slopes * (means[:, :width] + centre)).sum(axis=1)
        # Rounding can take the sum of a perfect line below zero.
        squared_residuals = np.maximum(yy - b * uy - c * vy, 1e-15 * yy)
        freedom = n - 1 - width
        sigma = np.sqrt(squared_residuals / freedom)
        log_likelihood = -n / 2 * (np.log(2 * np.pi * squared_residuals / n) + 1)

        f_statistic = (yy - squared_residuals) / width / sigma**2
        is_clear = (slopes.sum(axis=1) > 0) & (special.fdtrc(width, freedom, f_statistic) < _SLOPE_LEVEL)
        is_solvable = (uu > 1e-14 * n) & (determinant > 1e-12 * uu * vv)
        state = np.where(is_clear, kernels.FITTED, UNCLEAR)
        state[~is_solvable] = kernels.SINGULAR
        state[freedom < 1] = TOO_FEW

        details = {"sigma": sigma, "a": intercept, **dict(zip("bc", slopes.T, strict=False))}
        total_sigma = np.hypot(sigma, self.problem.capacity_beta)
        probit_intercept = (intercept - np.log(self.problem.threshold)) / total_sigma
        return Estimates(probit_intercept, slopes / total_sigma[:, None], log_likelihood, state, details)

    @cached_property
    def cautions(self) -> list[Caution]:
        if collapses := int(self.data.collapsed.sum()):
            return [CollapsesModelled(count=collapses), *super().cautions]
        return super().cautions

    def sufficiency(self, x: np.ndarray) -> dict[str, float]:
        """The p-value of each covariate, were it added to the regression, with errors clustered by record."""
        p_values = {}
        for name, covariate in self.data.covariates.items():
            rows = self.regressed & np.isfinite(covariate)
            p_value = _added_p_value(x[rows], covariate[rows], self._centred_log_demand[rows], self.data.records[rows])
            if p_value is not None:
                p_values[f"p_{name}"] = p_value
        return p_values


def _added_p_value(x: np.ndarray, covariate: np.ndarray, log_demand: np.ndarray, records: np.ndarray) -> float | None:
    """The two-sided p-value of a covariate's coefficient beside `x`; None if these rows cannot test it.

    That coefficient is the slope between what `x` leaves unexplained of ln D and of the covariate (the theorem of
    Frisch, Waugh and Lovell). Its error is the sandwich estimate by records.
    """
    record_count = np.count_nonzero(np.bincount(records))
    if record_count < _RECORDS_FOR_SUFFICIENCY:
        return None
    design = np.column_stack([np.ones(records.size), x])
    both = np.column_stack([covariate, log_demand])
    explained = design @ np.linalg.lstsq(design, both, rcond=None)[0]
    covariate_left, demand_left = (both - explained).T
    if not (covariate_left.std() > 1e-6 and demand_left.std() > 1e-6):
        return None

    squares = covariate_left @ covariate_left
    coefficient = covariate_left @ demand_left / squares
    residuals = demand_left - coefficient * covariate_left
    score_by_record = np.bincount(records, covariate_left * residuals)
    small_sample_factor = record_count / (record_count - 1) * (records.size - 1) / (records.size - 3)
    error = np.sqrt(small_sample_factor * (score_by_record**2).sum()) / squares
    return float(2 * special.stdtr(record_count - 1, -abs(coefficient) / error))
