"""The measures of a campaign's motions at any scale. Motions are loaded a few at a time, in parallel."""

import copy
from collections.abc import Sequence

import numpy as np

from fragilis.measures.gauge import Gauge, scales_for
from fragilis.measures.registry import Measure
from fragilis.motions.record import MotionSource
from fragilis.motions.rotation import PERCENTILES
from fragilis.runtime.workers import parallel_map

_MOTIONS_PER_TASK = 1000
_ROTATED_PER_TASK = 30


def _read(gauge: Gauge, motions: Sequence[MotionSource]) -> np.ndarray:
    return np.array([gauge.read(motion.load()) for motion in motions])


class Intensities:
    """Every measure of every motion, computed once and scaled as needed."""

    def __init__(self, motions: Sequence[MotionSource], measures: Sequence[Measure], combine: str, jobs: int) -> None:
        self.motions, self.measures, self.combine = motions, list(measures), combine
        is_rotated = any((item.component or combine) in PERCENTILES for item in measures)
        size = _ROTATED_PER_TASK if is_rotated and motions[0].paired else _MOTIONS_PER_TASK
        gauge = Gauge(measures, combine)
        # A manifest may bring one motion back at many scales.
        _, first, place = np.unique([motion.fingerprint for motion in motions], return_index=True, return_inverse=True)
        tasks = [(gauge, [motions[at] for at in first[start : start + size]]) for start in range(0, first.size, size)]
        self.distinct, self.source = [motions[at] for at in first], place
        """Each motion once; and for each of `motions`, its place among those."""
        self.unscaled = np.concatenate(parallel_map(_read, tasks, jobs))[place]

    def first(self, count: int) -> "Intensities":
        part = copy.copy(self)
        part.motions, part.unscaled = self.motions[:count], self.unscaled[:count]
        return part

    def at(self, motions: np.ndarray, scales: np.ndarray) -> np.ndarray:
        """A row of measures for each motion (by index) at its scale."""
        values = self.unscaled[motions] * scales[:, None] ** np.array([item.degree for item in self.measures])
        rough = [column for column, item in enumerate(self.measures) if not item.definition.homogeneous]
        scaled = np.flatnonzero((scales != 1) & np.isfinite(scales))
        if rough and scaled.size:
            gauge = Gauge([self.measures[column] for column in rough], self.combine)
            scaled = scaled[np.argsort(motions[scaled], kind="stable")]
            for rows in np.split(scaled, np.flatnonzero(np.diff(motions[scaled])) + 1):
                values[rows[:, None], rough] = gauge.read_scaled(self.motions[motions[rows[0]]].load(), scales[rows])
        return values

    def scales_for(self, motion: int, measure: Measure, levels: np.ndarray) -> np.ndarray:
        """The factors that bring a motion to these levels; infinite if none does."""
        if not measure.definition.homogeneous:
            return scales_for(self.motions[motion].load(), measure, self.combine, levels)
        with np.errstate(divide="ignore"):
            return (levels / self.unscaled[motion, self.measures.index(measure)]) ** (1 / measure.degree)
