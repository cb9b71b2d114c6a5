"""Measuring motions: one pass of the oscillator kernel serves all the spectral measures of a record."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from fragilis.measures.registry import Measure
from fragilis.motions.oscillator import Response, respond
from fragilis.motions.record import Motion, Record
from fragilis.motions.rotation import PERCENTILES, ROTATIONS, respond_rotated


class Gauge:
    """A set of measures. Those that name no component of their own combine a pair by `combine`."""

    def __init__(self, measures: Sequence[Measure], combine: str = "geomean") -> None:
        self.measures, self.combine = list(measures), combine
        self._components = np.array([item.component or combine for item in measures])
        self._degrees = np.array([item.degree for item in measures])
        self._readers: dict[tuple[str, ...], tuple[np.ndarray, _Reader]] = {}

    def _reader(self, *components: str) -> tuple[np.ndarray, "_Reader"]:
        """The places of the measures that have one of these components, and their reader."""
        if components not in self._readers:
            places = np.flatnonzero(np.isin(self._components, components))
            self._readers[components] = places, _Reader([self.measures[place] for place in places])
        return self._readers[components]

    def read(self, motion: Motion) -> np.ndarray:
        """A value per measure, for the motion as recorded."""
        values = np.full(len(self.measures), np.nan)
        if motion.vertical:
            places, reader = self._reader("z")
            values[places] = reader.of_record(motion.vertical)
        places, reader = self._reader("geomean", "max", "x", *(["y"] if motion.paired else PERCENTILES))
        each = np.array([reader.of_record(record) for record in motion.components])
        values[places] = each[0]
        if motion.paired:
            ways = {"geomean": np.sqrt(np.abs(each[0] * each[1])), "max": each.max(axis=0), "y": each[1]}
            values[places] = np.select([self._components[places] == way for way in ways], [*ways.values()], each[0])
            for way in PERCENTILES:
                if (found := self._reader(way))[0].size:
                    values[found[0]] = found[1].rotated(motion, way)
        return values

    def read_scaled(self, motion: Motion, scales: np.ndarray) -> np.ndarray:
        """A row per scale factor."""
        values = self.read(motion) * scales[:, None] ** self._degrees
        for column, item in enumerate(self.measures):
            if not item.definition.homogeneous and np.any(scales != 1):
                alone = Gauge([item], self.combine)
                known = {scale: alone.read(_scaled(motion, scale))[0] for scale in set(scales.tolist())}
                values[:, column] = [known[scale] for scale in scales.tolist()]
        return values


class _Reader:
    """Measures that are taken of the same records."""

    def __init__(self, measures: Sequence[Measure]) -> None:
        self.measures = measures
        needs = [
            np.round(item.definition.periods(*item.arguments), 12) if item.definition.periods else np.empty(0)
            for item in measures
        ]
        self._periods = np.unique(np.concatenate([np.empty(0), *needs]))
        self._places = [np.searchsorted(self._periods, periods) for periods in needs]

    def of_record(self, record: Record, response: Response | None = None) -> list[float]:
        response = response or (respond(record, self._periods) if self._periods.size else None)
        return [
            item.definition.function(response.select(places))
            if response and item.definition.periods
            else item.definition.function(record, *item.arguments)
            for item, places in zip(self.measures, self._places, strict=True)
        ]

    def rotated(self, motion: Motion, combine: str) -> np.ndarray:
        """A percentile over horizontal directions. Spectral measures come from the RotD50 or RotD100 spectrum."""
        x, y = motion.samples()
        spectral = np.array([item.definition.periods is not None for item in self.measures])
        others = _Reader([item for item in self.measures if item.definition.periods is None])
        rows = [
            others.of_record(Record(motion.name, motion.dt, np.cos(angle) * x + np.sin(angle) * y))
            for angle in (ROTATIONS if others.measures else ROTATIONS[:1])
        ]
        response = respond_rotated(motion, self._periods, combine) if self._periods.size else None
        values = np.array(self.of_record(motion.components[0], response))
        values[~spectral] = np.percentile(rows, PERCENTILES[combine], axis=0)
        return values


def _scaled(motion: Motion, scale: float) -> Motion:
    return motion.changed(lambda record: replace(record, acceleration=scale * record.acceleration))


def scales_for(motion: Motion, item: Measure, combine: str, levels: np.ndarray) -> np.ndarray:
    """For a measure that grows with amplitude in jumps: the least factors that reach these levels, or infinity."""
    gauge = Gauge([item], combine)
    low, high = np.full(levels.size, -14.0), np.full(levels.size, 14.0)
    for _ in range(36):
        middle = (low + high) / 2
        reached = gauge.read_scaled(motion, np.exp(middle))[:, 0] >= levels
        low, high = np.where(reached, low, middle), np.where(reached, middle, high)
    return np.where(high < 14, np.exp(high + 1e-8), np.inf)
