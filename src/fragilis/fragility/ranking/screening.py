"""Telling quickly which of thousands of candidate measures predicts a limit state best.

Every candidate grows in proportion to a record's scale. The score is the scatter that it leaves: of the capacities in
an IDA, and otherwise 1 − r² with ln demand, or with the outcome where there is no demand. Only the runs whose demand
is nearest to the threshold count. Choosing them so lowers every candidate's r² alike, and keeps the order.
"""

import numpy as np

from fragilis.fragility.observations import Problem

NEAREST_SHARE = 2 / 3
"""The share of the runs that count, those nearest to the threshold; but at least `LEAST_ROWS`."""
LEAST_ROWS = 30


def _predicted_values(problem: Problem) -> np.ndarray:
    """What the candidates are to predict, for each row; NaN where a row does not count.

    That is ln(D / threshold), or else the outcome. Capacities are scored by their scatter alone, and get 0.
    """
    if problem.capacities is not None:
        has_crossed = problem.capacities.exceeded(np.nan) == 1
        return np.where(has_crossed, 0.0, np.nan)
    runs = problem.points
    if runs.demand is None:
        return runs.exceeded(problem.threshold)
    with np.errstate(all="ignore"):
        y = np.log(np.where(runs.ok, runs.demand, np.nan) / problem.threshold)
    distances = np.sort(np.abs(y[np.isfinite(y)]))
    count = max(LEAST_ROWS, round(NEAREST_SHARE * distances.size))
    furthest = distances[:count].max(initial=0)
    return np.where(np.abs(y) <= furthest, y, np.nan)


@np.errstate(all="ignore")
def evidence_over_listed(problem: Problem, column: int) -> float:
    """Twice the log-likelihood ratio, by this score, of one predictor over the best of those before it.

    For n records that is n·ln(the best one's scatter / this one's). Unlike a `Screen`'s candidates, the listed measures
    may have any degree, so they are read run by run.
    """
    data = problem.capacities or problem.points
    y = _predicted_values(problem)
    rows = np.isfinite(y)
    x = np.log(data.values[rows, : column + 1])
    x = x - x.mean(axis=0)
    y = y[rows] - y[rows].mean()
    if problem.capacities:
        degrees = np.array([predictor.degree or np.nan for predictor in problem.predictors[: column + 1]])
        scatter = x.var(axis=0) / degrees**2
    else:
        scatter = 1 - (y @ x) ** 2 / ((x**2).sum(axis=0) * (y @ y))
    least_listed = np.fmin.reduce(scatter[:column], initial=np.inf)
    records = np.unique(data.records[rows]).size
    return float(records * np.log(least_listed / max(scatter[column], 1e-300)))


class Screen:
    """One limit state's rows, summed by motion, so that scoring costs the same however often each was run.

    In a run, a candidate's logarithm is x = m + s, where m is that of the unscaled motion and s is ln scale factor. So
    the sums of x, x² and x·y over the runs follow from m and each motion's sums of 1, s, y, s², s·y and y².
    """

    def __init__(self, problem: Problem) -> None:
        data = problem.capacities or problem.points
        assert data.sources is not None
        y = _predicted_values(problem)
        rows = np.isfinite(y + data.covariates["scale"])
        y = y[rows]
        s = data.covariates["scale"][rows]
        source_and_record = np.column_stack([data.sources, data.records])[rows]
        motions, motion_of_row = np.unique(source_and_record, axis=0, return_inverse=True)
        self.sources, self.records = motions.T
        terms = (np.ones(y.size), s, y, s**2, s * y, y**2)
        self._sums = np.array([np.bincount(motion_of_row.ravel(), term, len(motions)) for term in terms])
        self._of_capacities = problem.capacities is not None

    @np.errstate(all="ignore")
    def scatter(self, logs: np.ndarray, counts: np.ndarray) -> np.ndarray:
        """The score, (weighting, candidate); infinite where there is none.

        `logs` are the candidates' logarithms for the unscaled motions, (source, candidate).
        """
        m = logs[self.sources]
        m = m - m.mean(axis=0)
        weights = counts[:, self.records].astype(float)
        n, sum_s, sum_y, sum_ss, sum_sy, sum_yy = (weights @ self._sums.T).T[:, :, None]
        runs_by_motion, s_by_motion, y_by_motion = self._sums[:3]
        weighted_runs = weights * runs_by_motion
        sum_m = weighted_runs @ m
        sum_mm = weighted_runs @ m**2
        sum_ms = (weights * s_by_motion) @ m
        sum_my = (weights * y_by_motion) @ m

        mean_x = (sum_m + sum_s) / n
        variance_x = (sum_mm + 2 * sum_ms + sum_ss) / n - mean_x**2
        if self._of_capacities:
            return np.where(np.isfinite(variance_x), variance_x, np.inf)
        variance_y = sum_yy / n - (sum_y / n) ** 2
        covariance = (sum_my + sum_sy) / n - mean_x * sum_y / n
        # r² keeps the sign of r, so that a candidate which falls with the demand scores worst.
        score = 1 - covariance * np.abs(covariance) / (variance_x * variance_y)
        return np.where(np.isfinite(score) & (variance_x > 1e-14), score, np.inf)
