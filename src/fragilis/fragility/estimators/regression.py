"""The cloud method: ln D = a + b·ln IM (+ c·ln IM₂) + σε (Cornell et al. 2002), aware of collapse."""

from functools import cached_property

import numpy as np
from scipy import special

from fragilis.fragility.cautions import Cause, Caution, CollapsesModelled
from fragilis.fragility.estimators import kernels
from fragilis.fragility.estimators.base import TOO_FEW, UNCLEAR, Estimates, Estimator, two_columns
from fragilis.fragility.estimators.collapse import with_collapse


class Regression(Estimator):
    """One straight line through all the runs that stand."""

    name = "regression"
    suits = {"cloud": 2, "stripes": 4, "ida": 4}
    needs_demand = True
    takes_pairs = True

    @cached_property
    def regressed(self) -> np.ndarray:
        demand = self.data.demand
        return np.zeros(self.data.ok.size, bool) if demand is None else self.data.ok & (demand > 0) & (demand < np.inf)

    @cached_property
    def used(self) -> np.ndarray:
        return self.regressed | self.data.collapsed

    @cached_property
    def _response(self) -> tuple[np.ndarray, float, np.ndarray]:
        """Centred ln D, its centre, and the rows' weights."""
        assert self.data.demand is not None
        y = np.log(np.where(self.regressed, self.data.demand, 1.0))
        centre = float(y[self.regressed].mean())
        return y - centre, centre, self.regressed.astype(float)

    def refusal(self, columns: tuple[int, ...]) -> Cause | None:
        if self.data.demand is None:
            return "no_demand"
        if self.regressed.sum() < len(columns) + 2:
            return "too_few_standing"
        return "constant_demand" if self._constant else None

    @cached_property
    def _constant(self) -> bool:
        return bool(np.ptp(self._response[0][self.regressed]) < 1e-12)

    def estimate(
        self, x: np.ndarray, columns: tuple[int, ...], counts: np.ndarray, near: Estimates | None
    ) -> Estimates:
        (padded, centre), (y, y_centre, weight), width = two_columns(x), self._response, len(columns)
        sums = kernels.moments(padded, y, weight, self.data.records, counts)
        n = sums[:, 0, 0]
        mean = sums[:, 0, 1:] / n[:, None]
        scatter = sums[:, 1:, 1:] - mean[:, :, None] * sums[:, None, 0, 1:]
        uu, uv, uy, vy, yy = (scatter[:, i, j] for i, j in ((0, 0), (0, 1), (0, 2), (1, 2), (2, 2)))
        vv = scatter[:, 1, 1] if width == 2 else 1.0
        slopes = np.column_stack([vv * uy - uv * vy, uu * vy - uv * uy]) / (uu * vv - uv * uv)[:, None]
        residual = np.maximum(yy - slopes[:, 0] * uy - slopes[:, 1] * vy, 1e-15 * yy)
        freedom, slopes = n - 1 - width, slopes[:, :width]
        sigma = np.sqrt(residual / freedom)
        intercept = y_centre + mean[:, 2] - (slopes * (mean[:, :width] + centre)).sum(axis=1)
        clear = (slopes.sum(axis=1) > 0) & (special.fdtrc(width, freedom, (yy - residual) / width / sigma**2) < 0.05)
        solvable = (uu > 1e-14 * n) & (uu * vv - uv * uv > 1e-12 * uu * vv)
        state = np.where(
            freedom < 1, TOO_FEW, np.where(solvable, np.where(clear, kernels.FITTED, UNCLEAR), kernels.SINGULAR)
        )
        total = np.hypot(sigma, self.problem.capacity_beta)
        details = {"sigma": sigma, "a": intercept, **dict(zip("bc", slopes.T, strict=False))}
        log_likelihood = -n / 2 * (np.log(2 * np.pi * residual / n) + 1)
        line = (intercept - np.log(self.problem.threshold)) / total, slopes / total[:, None]
        fit = Estimates(*line, log_likelihood, state, details)
        return with_collapse(fit, self, x, counts, near) if self.data.collapsed.any() else fit

    @cached_property
    def cautions(self) -> list[Caution]:
        if collapses := int(self.data.collapsed.sum()):
            return [CollapsesModelled(count=collapses), *super().cautions]
        return super().cautions

    def sufficiency(self, x: np.ndarray) -> dict[str, float]:
        """The p-value of each covariate, were it added to the regression, with errors clustered by record."""
        values = {}
        for name, covariate in self.data.covariates.items():
            rows = self.regressed & np.isfinite(covariate)
            records = self.data.records[rows]
            clusters = np.count_nonzero(np.bincount(records))
            if clusters < 10:
                continue
            design, both = (
                np.column_stack([np.ones(records.size), x[rows]]),
                np.column_stack([covariate, self._response[0]])[rows],
            )
            z, y = (both - design @ np.linalg.lstsq(design, both, rcond=None)[0]).T
            if z.std() > 1e-6 and y.std() > 1e-6:
                effect = z @ y / (z @ z)
                correction = clusters / (clusters - 1) * (z.size - 1) / (z.size - 3)
                error = np.sqrt(correction * (np.bincount(records, z * (y - effect * z)) ** 2).sum()) / (z @ z)
                values[f"p_{name}"] = float(2 * special.stdtr(clusters - 1, -abs(effect) / error))
        return values
