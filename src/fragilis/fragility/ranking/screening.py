"""Telling quickly which of thousands of candidate measures predicts a limit state best.

Every candidate grows in proportion to a record's scale. The score is the scatter that it leaves: of the capacities in
an IDA, and otherwise 1 − r² with ln demand, or with the outcome where there is no demand. Only the runs whose demand
is nearest to the threshold count. Choosing them so lowers every candidate's r² alike, and keeps the order.
"""

import numpy as np

from fragilis.fragility.observations import Problem

NEAREST_SHARE, LEAST_ROWS = 2 / 3, 30


def _response(problem: Problem) -> np.ndarray:
    """What the candidates are to predict, for each row; NaN where a row does not count."""
    if problem.capacities is not None:
        return np.where(problem.capacities.exceeded(np.nan) == 1, 0.0, np.nan)
    data = problem.points
    if data.demand is None:
        return data.exceeded(problem.threshold)
    with np.errstate(all="ignore"):
        y = np.log(np.where(data.ok, data.demand, np.nan) / problem.threshold)
    distances = np.sort(np.abs(y[np.isfinite(y)]))
    reach = distances[: max(LEAST_ROWS, round(NEAREST_SHARE * distances.size))].max(initial=0)
    return np.where(np.abs(y) <= reach, y, np.nan)


def evidence_for_last(problem: Problem, count: int) -> float:
    """Twice the log-likelihood ratio, by this score, of predictor number `count` over the best of those before it."""
    data, y = problem.capacities or problem.points, _response(problem)
    rows, degrees = np.isfinite(y), np.array([item.degree or np.nan for item in problem.predictors[: count + 1]])
    with np.errstate(all="ignore"):
        x = np.log(data.values[rows, : count + 1])
        x, y = x - x.mean(axis=0), y[rows] - y[rows].mean()
        scores = x.var(axis=0) / degrees**2 if problem.capacities else 1 - (y @ x) ** 2 / ((x**2).sum(axis=0) * (y @ y))
        ratio = np.fmin.reduce(scores[:count], initial=np.inf) / max(scores[count], 1e-300)
        return float(np.unique(data.records[rows]).size * np.log(ratio))


class Screen:
    """One limit state's rows, summed by motion, so that scoring costs the same however often each was run."""

    def __init__(self, problem: Problem) -> None:
        data, y = problem.capacities or problem.points, _response(problem)
        assert data.sources is not None
        rows = np.isfinite(y + data.covariates["scale"])
        y, scale = y[rows], data.covariates["scale"][rows]
        groups, group = np.unique(np.column_stack([data.sources, data.records])[rows], axis=0, return_inverse=True)
        self.sources, self.records = groups.T
        terms = (np.ones(y.size), scale, y, scale**2, scale * y, y**2)
        self._sums = np.array([np.bincount(group.ravel(), own, len(groups)) for own in terms])
        self._of_capacities = problem.capacities is not None

    def scatter(self, logs: np.ndarray, counts: np.ndarray) -> np.ndarray:
        """The score (weighting, candidate). `logs` are the candidates' of the unscaled motions, (source, candidate)."""
        x, weights = logs[self.sources], counts[:, self.records].astype(float)
        x = x - x.mean(axis=0)
        n, s, y, ss, sy, yy = (weights @ self._sums.T).T[:, :, None]
        first, with_scale, with_y = ((weights * own) @ x for own in self._sums[:3])
        with np.errstate(all="ignore"):
            mean = (first + s) / n
            xx = ((weights * self._sums[0]) @ x**2 + 2 * with_scale + ss) / n - mean**2
            xy = (with_y + sy) / n - mean * y / n
            score = xx if self._of_capacities else 1 - xy * np.abs(xy) / (xx * (yy / n - (y / n) ** 2))
        return np.asarray(np.where(np.isfinite(score) & ((xx > 1e-14) | self._of_capacities), score, np.inf))
