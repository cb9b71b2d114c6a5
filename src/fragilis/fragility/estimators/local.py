"""Local regression: a straight line near the threshold only, so that a demand which bends elsewhere cannot bias it.

With y = ln(D / threshold), a run inside the window |y| < w enters by its Gaussian density. One outside enters only by
the probability of lying on its side. As w shrinks this becomes the probit, and as w grows the plain regression.
"""

from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy import special

from fragilis.fragility.cautions import Caution
from fragilis.fragility.estimators import kernels
from fragilis.fragility.estimators.base import CLEAR_RATIO, UNCLEAR, Estimates, two_columns
from fragilis.fragility.estimators.censored import tobit
from fragilis.fragility.estimators.collapse import with_collapse
from fragilis.fragility.estimators.regression import Regression
from fragilis.fragility.trust.resampling import MIN_RECORDS

NEAREST = 6
"""The least number of records with a run in the window."""
THIN_SIDE = 5
"""For each record that one side of the threshold has fewer than this, the window takes three more."""
CAPACITY_REACH = 2.0
"""The least half-width, in dispersions of the threshold."""
_COLLAPSE_PARAMETERS = 2
_TAIL = float(special.ndtri(0.01))


class Local(Regression):
    """Censored regression near the threshold (Tobin 1958).

    A collapse lies above the window. Where collapses also strike runs whose demand would have stayed low, one line
    cannot describe both; the curve is then a mixture with their own probability. It is taken if it has the lower AIC,
    or if the line would leave the limit state rarer than collapse.
    """

    name = "local"
    suits = {"cloud": 1, "stripes": 3}
    mirrors_beta = True

    @cached_property
    def used(self) -> np.ndarray:
        return ~np.isnan(self.exceeded)

    @cached_property
    def cautions(self) -> list[Caution]:
        # A zero, such as the residual drift of an elastic run, is simply a run below the window.
        return self.rows_left_out()

    @cached_property
    def _y(self) -> np.ndarray:
        assert self.data.demand is not None
        with np.errstate(divide="ignore", invalid="ignore"):
            y = np.log(self.data.demand / self.problem.threshold)
        return np.where(self.data.collapsed, np.inf, np.where(self.used, y, np.nan))

    @cached_property
    def window(self) -> float:
        """The half-width w. No measure enters its choice, so AICs compare between measures.

        It holds runs of √m records, m being the records that fail or those that survive, whichever are fewer. So its
        bias falls as fast as the intervals narrow, and further runs far on the other side do not widen it.
        """
        records = self.data.record_numbers
        distances = np.abs(self._y[self.regressed])
        thin = min(np.unique(records[self.exceeded == outcome]).size for outcome in (0, 1))
        count = max(NEAREST, round(np.sqrt(thin))) + 3 * max(0, THIN_SIDE - thin)
        order = np.argsort(distances, kind="stable")
        firsts = np.sort(np.unique(records[self.regressed][order], return_index=True)[1])
        last = distances[order[firsts[count - 1] if count <= firsts.size else -1]]
        last = max(last, self._second_stripe(distances))
        beyond = distances[distances > last]
        edge = (last + beyond.min()) / 2 if beyond.size else 1.01 * last
        return float(max(edge, CAPACITY_REACH * self.problem.capacity_beta))

    def _second_stripe(self, distances: np.ndarray) -> float:
        """In stripes, the half-width that holds a few runs of two of them. One alone would leave the slope unknown."""
        if not self.problem.scaled or self.data.levels is None:
            return 0.0
        levels = self.data.levels[self.regressed]
        reaches = [np.sort(distances[levels == level])[:NEAREST][-1] for level in np.unique(levels[levels > 0])]
        return float(sorted(reaches)[1]) if len(reaches) > 1 else 0.0

    @cached_property
    def _censored(self) -> tuple[np.ndarray, np.ndarray]:
        """Each row's value and side, as `tobit` takes them. An unconverged run lies above the peak that it reached."""
        above = (self._y >= self.window) | ~self.data.ok
        return self._y.clip(-self.window, self.window), np.where(above, 1.0, np.where(self._y <= -self.window, -1, 0))

    @cached_property
    def _constant_likelihood(self) -> dict[bool, float]:
        """Of a fit with no measure: to all runs, and to the standing ones."""
        everyone, nothing = np.ones((1, self.problem.record_count), np.int32), np.zeros((self.used.size, 1))
        sets = [False, True] if self.data.collapsed.any() else [False]
        return {standing: self._line(nothing, everyone, None, standing).log_likelihood[0] for standing in sets}

    def _line(self, x: np.ndarray, counts: np.ndarray, near: Estimates | None, standing: bool) -> Estimates:
        """The censored regression on all rows, or on the `standing` ones alone."""
        (padded, centre), (value, side), width = two_columns(x), self._censored, x.shape[1]
        value = np.where(self.data.collapsed, np.nan, value) if standing else value
        log_threshold, guess, spread = np.log(self.problem.threshold), np.zeros(3), self.window
        if near:
            guess[1 : 1 + width] = [near.details[name][0] for name in "bc"[:width]]
            guess[0] = near.details["a"][0] - log_threshold + guess[1 : 1 + width] @ centre
            spread = max(near.details["sigma"][0], 1e-5 * self.window)
        residuals = (value - guess[0] - padded @ guess[1:]) / spread
        out = tobit(padded, residuals, side, self.data.records, counts, 1e-3 if near else 1e-7)
        line, sigma = guess + spread * out[:, :3], spread * out[:, 3]
        slopes, total = line[:, 1 : 1 + width], np.hypot(sigma, self.problem.capacity_beta)
        intercept = line[:, 0] - slopes @ centre
        inside = counts[:, self.data.records[side == 0]].sum(axis=1)
        details = {"sigma": sigma, "a": intercept + log_threshold, **dict(zip("bc", slopes.T, strict=False))}
        details["window"] = np.full(len(counts), self.window)
        log_likelihood = out[:, 4] - inside * np.log(spread)
        return Estimates(intercept / total, slopes / total[:, None], log_likelihood, out[:, 5].astype(int), details)

    def _judged(self, fit: Estimates, standing: bool) -> Estimates:
        gain = 2 * (fit.log_likelihood - self._constant_likelihood[standing])
        clear = (fit.slopes.sum(axis=1) > 0) & (gain > CLEAR_RATIO)
        return replace(fit, state=np.where((fit.state == kernels.FITTED) & ~clear, UNCLEAR, fit.state))

    @cached_property
    def _variance_under_one_record(self) -> float:
        """The variance of y among the structures that ran under one record at one scale, near the threshold."""
        if self.data.samples is None:
            return 0.0
        rows = self.regressed
        shakings = np.column_stack([self.data.record_numbers[rows], self.data.values[rows, 0]])
        shaking = np.unique(shakings, axis=0, return_inverse=True)[1].ravel()
        y = self._y[rows]
        sizes = np.bincount(shaking)
        squares = np.bincount(shaking, (y - (np.bincount(shaking, y) / sizes)[shaking]) ** 2)
        is_near = np.bincount(shaking, np.abs(y) < self.window) > 0
        freedom = (sizes[is_near] - 1).sum()
        return float(squares[is_near].sum() / freedom) if freedom else 0.0

    def _unbiased(self, line: Estimates, records: float | None) -> Estimates:
        """The line with the σ of least squares, for a curve that rests on so many `records`; as it is for None.

        The likelihood's σ is too small, as the line was drawn through those same few records. Only the records' part
        of σ² is enlarged: the scatter among structures under one record is not changed by where the line lies.
        """
        if records is None:
            return line
        parameters = 1 + line.slopes.shape[1]
        variance = line.details["sigma"] ** 2
        between_records = np.maximum(variance - self._variance_under_one_record, 0)
        sigma = np.sqrt(variance + between_records * parameters / (records - parameters))
        threshold_beta = self.problem.capacity_beta
        flattening = np.hypot(line.details["sigma"], threshold_beta) / np.hypot(sigma, threshold_beta)
        details = line.details | {"sigma": sigma, "effective_records": np.full(sigma.size, records)}
        return replace(
            line, intercept=line.intercept * flattening, slopes=line.slopes * flattening[:, None], details=details
        )

    def _mixture(self, x: np.ndarray, counts: np.ndarray, near: Estimates | None, records: float | None) -> Estimates:
        """Its likelihood is that of the same data as the single line's: which side, or where inside the window."""
        standing = self._judged(self._line(x, counts, near, standing=True), standing=True)
        fit = with_collapse(self._unbiased(standing, records), self, x, counts, near)
        if "collapse_median" not in fit.details:
            return replace(fit, log_likelihood=np.full(len(counts), -np.inf))
        (value, side), details, rows = self._censored, fit.details, self.used
        slopes = np.column_stack([details[name] for name in "bc"[: x.shape[1]]])
        mean = (details["a"] - np.log(self.problem.threshold))[:, None] + slopes @ x[rows].T
        sigma = standing.details["sigma"][:, None]  # the likelihood's own, so that AIC is that of its maximum
        z = (value[rows] - mean) / sigma
        side = side[rows]
        combined = (fit.slopes * fit.beta[:, None]) @ x[rows].T
        collapse_median, collapse_beta = details["collapse_median"][:, None], details["collapse_beta"][:, None]
        stands = special.log_ndtr((np.log(collapse_median) - combined) / collapse_beta)
        below = stands + special.log_ndtr(z)
        density = stands - z**2 / 2 - np.log(np.sqrt(2 * np.pi) * sigma)
        terms = np.where(side == 0, density, np.where(side < 0, below, np.log(1e-300 - np.expm1(below))))
        return replace(fit, log_likelihood=(terms * counts[:, self.data.records[rows]]).sum(axis=1))

    def estimate(
        self, x: np.ndarray, columns: tuple[int, ...], counts: np.ndarray, near: Estimates | None
    ) -> Estimates:
        if near:  # a resample takes the form and the correction of the fit with all records
            records = self.effective_records(x, near)
            if "collapse_median" in near.details:
                return self._mixture(x, counts, near, records)
            return self._unbiased(self._judged(self._line(x, counts, near, standing=False), standing=False), records)
        single = self._judged(self._line(x, counts, None, standing=False), standing=False)
        if self.data.collapsed.any():
            mixture = self._mixture(x, counts, None, None)
            if self._prefers_mixture(single, mixture):
                return self._mixture(x, counts, None, self._records_near(x, mixture))
        return self._unbiased(single, self._records_near(x, single))

    def _prefers_mixture(self, single: Estimates, mixture: Estimates) -> bool:
        if mixture.state[0] != kernels.FITTED or "collapse_median" not in mixture.details:
            return False
        has_lower_aic = mixture.log_likelihood[0] > single.log_likelihood[0] + _COLLAPSE_PARAMETERS
        return has_lower_aic or self._misses_collapses(single, mixture)

    def _misses_collapses(self, single: Estimates, mixture: Estimates) -> bool:
        """Whether the single line makes the limit state, in its lower tail, rarer than collapse alone.

        That is only noise if every collapse is known to have passed the threshold on its way.
        """
        assert self.data.demand is not None
        if (self.data.demand[self.data.collapsed] > self.problem.threshold).all():
            return False
        collapse = np.log(mixture.details["collapse_median"]) + _TAIL * mixture.details["collapse_beta"]
        return bool(collapse[0] < single.log_median[0] + _TAIL * single.beta[0])

    def parameter_count(self, fit: Estimates) -> int:
        return super().parameter_count(fit) + _COLLAPSE_PARAMETERS * ("collapse_median" in fit.details)

    def effective_records(self, x: np.ndarray, fit: Estimates) -> float:
        return float(fit.details["effective_records"][0])

    def _records_near(self, x: np.ndarray, fit: Estimates) -> float:
        """A run in the window counts as one, any other by its share of that information; a record as one at most."""
        z = (fit.intercept[0] + x @ fit.slopes[0]).clip(-30, 30)
        share = np.exp(-(z**2) - special.log_ndtr(z) - special.log_ndtr(-z)) / (2 * np.pi)
        share = np.where(self._censored[1] == 0, 1.0, share) * self.used
        return max(MIN_RECORDS, float(np.bincount(self.data.record_numbers, share).clip(max=1).sum()))
