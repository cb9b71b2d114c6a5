"""The measures of a campaign's motions at any scale. Motions are loaded a few at a time, in parallel."""

import copy
from collections.abc import Sequence

import numpy as np

from fragilis.measures.gauge import Gauge, scales_for
from fragilis.measures.registry import Measure
from fragilis.motions.record import MotionSource
from fragilis.motions.rotation import PERCENTILES
from fragilis.runtime.calls import desk
from fragilis.runtime.packing import hash_of
from fragilis.runtime.threads import in_threads
from fragilis.runtime.workers import parallel_map

_MOTIONS_PER_TASK = 200
_MOTIONS_FOR_THREADS = 2000
_ROTATED_PER_TASK = 30


def _read(measures: Sequence[Measure], combine: str, motions: Sequence[MotionSource]) -> np.ndarray:
    gauge = Gauge(measures, combine)
    return np.array([gauge.read(motion.load()) for motion in motions])


def _measure(measures: Sequence[Measure], combine: str, motions: Sequence[MotionSource], jobs: int) -> np.ndarray:
    """A few thousand motions are done before workers could have loaded the kernels."""
    is_rotated = motions[0].paired and any((item.component or combine) in PERCENTILES for item in measures)
    size = _ROTATED_PER_TASK if is_rotated else _MOTIONS_PER_TASK
    if len(motions) <= size or (len(motions) <= _MOTIONS_FOR_THREADS and not is_rotated):
        return np.concatenate(in_threads(lambda part: _read(measures, combine, part), motions, jobs))
    tasks = [(measures, combine, motions[start : start + size]) for start in range(0, len(motions), size)]
    return np.concatenate(parallel_map(_read, tasks, jobs, desk().workers))


class Intensities:
    """Every measure of every motion, computed once and scaled as needed."""

    def __init__(self, motions: Sequence[MotionSource], measures: Sequence[Measure], combine: str, jobs: int) -> None:
        self.motions, self.measures, self.combine = motions, list(measures), combine
        # A manifest may bring one motion back at many scales.
        marks, first, place = np.unique([own.fingerprint for own in motions], return_index=True, return_inverse=True)
        self.distinct, self.source = [motions[at] for at in first], place
        """Each motion once; and for each of `motions`, its place among those."""
        self.mark = hash_of(marks)
        """It stands for the samples of the distinct motions, in their order."""
        inputs = ("measures", self.measures, combine, self.mark)
        self.unscaled = desk().remembered(inputs, lambda: _measure(measures, combine, self.distinct, jobs))[place]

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
            measures, sources = [self.measures[column] for column in rough], self.source[motions[scaled]]
            inputs = ("scaled measures", measures, self.combine, self.mark, sources, scales[scaled])
            values[scaled[:, None], rough] = desk().remembered(
                inputs, lambda: self._anew(measures, sources, scales[scaled])
            )
        return values

    def _anew(self, measures: list[Measure], sources: np.ndarray, scales: np.ndarray) -> np.ndarray:
        gauge, order = Gauge(measures, self.combine), np.argsort(sources, kind="stable")
        values = np.empty((sources.size, len(measures)))
        for rows in np.split(order, np.flatnonzero(np.diff(sources[order])) + 1):
            values[rows] = gauge.read_scaled(self.distinct[sources[rows[0]]].load(), scales[rows])
        return values

    def scales_for(self, motion: int, measure: Measure, levels: np.ndarray) -> np.ndarray:
        """The factors that bring a motion to these levels; infinite if none does."""
        if not measure.definition.homogeneous:
            return scales_for(self.motions[motion].load(), measure, self.combine, levels)
        with np.errstate(divide="ignore"):
            return (levels / self.unscaled[motion, self.measures.index(measure)]) ** (1 / measure.degree)
