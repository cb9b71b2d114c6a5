"""Measuring motions: one pass of the oscillator kernel serves all the spectral measures of a record."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from fragilis.measures.registry import Measure
from fragilis.motions.oscillator import Response, respond
from fragilis.motions.record import Motion, Record
from fragilis.motions.rotation import PERCENTILES, ROTATIONS, respond_rotated


class Gauge:
    """A set of measures, and how the two components of a pair are combined: geomean, max, rotd50 or rotd100."""

    def __init__(self, measures: Sequence[Measure], combine: str = "geomean") -> None:
        self.measures, self.combine = list(measures), combine
        needs = [
            np.round(item.definition.periods(*item.arguments), 12) if item.definition.periods else np.empty(0)
            for item in measures
        ]
        self._periods = np.unique(np.concatenate([np.empty(0), *needs]))
        self._places = [np.searchsorted(self._periods, periods) for periods in needs]
        self._degrees = np.array([item.degree for item in measures])

    def read(self, motion: Motion) -> np.ndarray:
        """A value per measure, for the motion as recorded."""
        if motion.paired and self.combine in PERCENTILES:
            return self._rotated(motion)
        values = np.array([self._values(record, self._respond(record)) for record in motion.components])
        if len(values) == 1 or self.combine == "max":
            return values.max(axis=0)
        return np.sqrt(np.abs(values[0] * values[1]))

    def read_scaled(self, motion: Motion, scales: np.ndarray) -> np.ndarray:
        """A row per scale factor."""
        values = self.read(motion) * scales[:, None] ** self._degrees
        for column, item in enumerate(self.measures):
            if not item.definition.homogeneous and np.any(scales != 1):
                alone = Gauge([item], self.combine)
                known = {scale: alone.read(_scaled(motion, scale))[0] for scale in set(scales.tolist())}
                values[:, column] = [known[scale] for scale in scales.tolist()]
        return values

    def _respond(self, record: Record) -> Response | None:
        return respond(record, self._periods) if self._periods.size else None

    def _values(self, record: Record, response: Response | None) -> list[float]:
        return [
            item.definition.function(response.select(places))
            if response and item.definition.periods
            else item.definition.function(record, *item.arguments)
            for item, places in zip(self.measures, self._places, strict=True)
        ]

    def _rotated(self, motion: Motion) -> np.ndarray:
        """A percentile over horizontal directions. Spectral measures come from the RotD50 or RotD100 spectrum."""
        x, y = motion.samples()
        spectral = np.array([item.definition.periods is not None for item in self.measures])
        others = Gauge([item for item in self.measures if item.definition.periods is None])
        rows = [
            others._values(Record(motion.name, motion.dt, np.cos(angle) * x + np.sin(angle) * y), None)
            for angle in ROTATIONS
        ]
        response = respond_rotated(motion, self._periods, self.combine) if self._periods.size else None
        values = np.array(self._values(motion.components[0], response))
        values[~spectral] = np.percentile(rows, PERCENTILES[self.combine], axis=0)
        return values


def _scaled(motion: Motion, scale: float) -> Motion:
    records = tuple(replace(record, acceleration=scale * record.acceleration) for record in motion.components)
    return replace(motion, components=records)


def scales_for(motion: Motion, item: Measure, combine: str, levels: np.ndarray) -> np.ndarray:
    """For a measure that grows with amplitude in jumps: the least factors that reach these levels, or infinity."""
    gauge = Gauge([item], combine)
    low, high = np.full(levels.size, -14.0), np.full(levels.size, 14.0)
    for _ in range(36):
        middle = (low + high) / 2
        reached = gauge.read_scaled(motion, np.exp(middle))[:, 0] >= levels
        low, high = np.where(reached, low, middle), np.where(reached, middle, high)
    return np.where(high < 14, np.exp(high + 1e-8), np.inf)
