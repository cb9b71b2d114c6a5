"""A table's runs as the traces of an IDA: where each ends, where it crosses a threshold, and its value between runs."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from fragilis.campaigns.ida import Limit, common_levels, crossings_by_threshold, first_crossing, read_trace
from fragilis.campaigns.runner import Trace
from fragilis.engines.runs import Outcome
from fragilis.fragility.estimators.capacities import bracket_logs, shifts_of_crossings
from fragilis.fragility.estimators.thresholds import threshold_factors
from fragilis.fragility.observations import Observations
from fragilis.tables.layout import Levels, powers_along

JUST_ABOVE = 1.01
DEMAND = "demand"
"""What a `Limit` on these traces calls the table's demand."""


class Traces:
    """The rows of a table, sorted into a trace for each record and structure."""

    def __init__(self, runs: Observations, numbers: np.ndarray, scaling: int) -> None:
        """`numbers` gives each row's trace, and `scaling` the predictor that rises along it."""
        self.runs, self.numbers, self.scaling = runs, numbers, scaling
        self.scaled = runs.values[:, scaling]
        usable = np.flatnonzero((self.scaled > 0) & (self.scaled < np.inf))
        order = usable[np.lexsort((self.scaled[usable], numbers[usable]))]
        self.rows = np.split(order, np.flatnonzero(np.diff(numbers[order])) + 1)
        """For each trace, its rows from the weakest up."""

    @cached_property
    def powers(self) -> np.ndarray:
        return powers_along(self.runs.values, self.scaled, self.numbers)[0]

    def _at(self, rows: np.ndarray, levels: np.ndarray) -> Observations:
        """Copies of these rows, with their records scaled to these levels."""
        copies, ratios = self.runs.take(rows), levels / self.scaled[rows]
        covariates = dict(copies.covariates)
        if "scale" in covariates:
            covariates["scale"] = covariates["scale"] + np.log(ratios) * self._scale_power
        values = copies.values * ratios[:, None] ** self.powers
        return replace(copies, values=values, levels=levels, covariates=covariates)

    @cached_property
    def _scale_power(self) -> float:
        return float(powers_along(np.exp(self.runs.covariates["scale"])[:, None], self.scaled, self.numbers)[0][0])

    def blank_ends(self) -> np.ndarray:
        """The rows above each trace's last result. Their cells are empty, or all hold one filler such as 0 or −1."""
        demands, blank = self.runs.demand, np.zeros(self.scaled.size, bool)
        fillers = np.zeros(0) if demands is None else np.unique(demands[demands <= 0])
        empty = np.isnan(self._results) | (self._results == fillers[0] if fillers.size == 1 else False)
        for rows in self.rows:
            blank[rows] = np.logical_and.accumulate(empty[rows][::-1])[::-1] & ~empty[rows].all()
        return blank

    @property
    def start_alike(self) -> bool:
        """Whether most traces take the same first step, as they do under a rule and not under random scale factors."""
        steps = np.log([self.scaled[rows[1]] / self.scaled[rows[0]] for rows in self.rows if rows.size > 1])
        return bool(steps.size and np.mean(np.abs(steps - np.median(steps)) < 0.01) > 0.6)

    @cached_property
    def _results(self) -> np.ndarray:
        results = self.runs.demand if self.runs.outcome is None else self.runs.outcome
        assert results is not None
        return results

    def missing_levels(self, levels: Levels | None, ending: str) -> tuple[Observations, np.ndarray]:
        """The runs that were not made, above the last of each trace. Leaving them out would leave only survivors.

        Each has the status of its trace's last run, or `ending` if that was sound, and the largest result by then.
        Their traces' numbers come second. Without common `levels`, each trace gets one, just above its last.
        """
        above = [
            levels.values[levels.stripe[rows[-1]] + 1 :] if levels else JUST_ABOVE * self.scaled[rows[-1:]]
            for rows in self.rows
        ]
        sizes = [part.size for part in above]
        last = np.repeat([rows[-1] for rows in self.rows], sizes)
        added = self._at(last, np.concatenate(above))
        peaks = np.repeat([np.fmax.reduce(self._results[rows]) for rows in self.rows], sizes)
        if added.outcome is None:
            added = replace(added, demand=peaks, status=np.where(added.ok, ending, added.status))
        else:
            added = replace(added, outcome=peaks, status=np.where(added.ok & (peaks != 1), ending, added.status))
        return added, self.numbers[last]

    @cached_property
    def _traces(self) -> list[Trace]:
        """A failure in a column of outcomes is taken as a collapse, as nothing says how far it was past its limit."""
        status = np.where(self.runs.ok & ~(self._results >= 0), "crashed", self.runs.status)
        if self.runs.outcome is not None:
            status = np.where(self.runs.outcome == 1, "collapsed", status)
        peaks = [{DEMAND: peak} for peak in (self._results * (self.runs.outcome is None)).tolist()]
        return [
            Trace(number, 0, {float(self.scaled[row]): Outcome(str(status[row]), peaks[row]) for row in rows})
            for number, rows in enumerate(self.rows)
        ]

    def failed_at_once(self, limit: Limit) -> float:
        """The share of the traces whose weakest run is already past the limit, which leaves their capacity unknown."""
        crossings = [first_crossing(trace, limit) for trace in self._traces]
        return float(np.mean([crossing.lower == 0 and not crossing.censored for crossing in crossings]))

    def capacities(self, limit: Limit, degree: int = 1, beta: float = 0.0) -> Observations:
        """A row per trace, at its first crossing. `degree` is that of the scaled measure, `beta` the threshold's."""
        crossings = [first_crossing(trace, limit) for trace in self._traces]
        levels = np.array([crossing.estimate for crossing in crossings])
        found = self._at(np.array([self._nearest(*pair) for pair in zip(self.rows, levels, strict=True)]), levels)
        crossed = np.array([float(not crossing.censored) for crossing in crossings])
        ratios = np.array([(crossing.lower, crossing.upper) for crossing in crossings]) / levels[:, None]
        exact = np.array([crossing.interpolated or crossing.censored for crossing in crossings])
        found = replace(found, status=np.full(crossed.size, "ok"), demand=None, outcome=crossed, levels=None)
        if beta:
            by_threshold = crossings_by_threshold(self._traces, limit, threshold_factors(beta))
            found = replace(found, threshold_shifts=shifts_of_crossings(by_threshold, degree))
        return replace(found, brackets=bracket_logs(ratios ** (1 / degree), exact))

    def _nearest(self, rows: np.ndarray, level: np.ndarray) -> np.ndarray:
        return rows[np.searchsorted(self.scaled[rows], level).clip(max=rows.size - 1)]

    def at_common_levels(self, limit: Limit) -> Observations:
        """Every trace read at the same levels.

        Runs that hunt for a threshold are chosen by their outcome, and would bias a fit to points.
        """
        capacities = self.capacities(limit).values[:, self.scaling]
        levels = common_levels(capacities[capacities > 0]) if (capacities > 0).any() else np.empty(0)
        read = [read_trace(trace, limit, levels, None) for trace in self._traces]
        demands, statuses = (np.concatenate(parts) for parts in zip(*read, strict=True))
        rows = np.concatenate([self._nearest(rows, levels) for rows in self.rows])
        points = replace(self._at(rows, np.tile(levels, len(self.rows))), status=statuses)
        points = replace(points, demand=demands) if points.outcome is None else replace(points, outcome=0 * demands)
        return points.take(statuses != "")
