"""Measuring motions: one pass of the oscillator kernel serves all the spectral measures of a record."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from fragilis.measures.registry import Measure
from fragilis.motions.oscillator import SpectralResponse, respond
from fragilis.motions.record import Motion, Record
from fragilis.motions.rotation import PERCENTILES, ROTATIONS, respond_rotated

_LOG_SCALE_LIMIT = 14.0
"""Scale factors are sought from e⁻¹⁴ to e¹⁴, which is about a millionth to a million."""
_BISECTIONS = 36
"""They leave a bracket 4e-10 wide in ln scale."""


class Gauge:
    """Takes a set of measures of motions. Those that name no component combine a pair by `combine`."""

    def __init__(self, measures: Sequence[Measure], combine: str = "geomean") -> None:
        self.measures = list(measures)
        self.combine = combine
        self._components = np.array([measure.component or combine for measure in measures])
        self._degrees = np.array([measure.degree for measure in measures])
        self._groups: dict[tuple[str, ...], tuple[np.ndarray, _MeasureGroup]] = {}

    def _group(self, *components: str) -> tuple[np.ndarray, "_MeasureGroup"]:
        """The places of the measures that have one of these components, and those measures as a group."""
        if components not in self._groups:
            places = np.flatnonzero(np.isin(self._components, components))
            group = _MeasureGroup([self.measures[place] for place in places])
            self._groups[components] = (places, group)
        return self._groups[components]

    def read(self, motion: Motion) -> np.ndarray:
        """A value per measure, for the motion as recorded; NaN for a measure of a component that it lacks."""
        values = np.full(len(self.measures), np.nan)
        if motion.vertical:
            places, group = self._group("z")
            values[places] = group.of_record(motion.vertical)
        if not motion.paired:  # a lone horizontal stands for every combination
            places, group = self._group("geomean", "max", "x", *PERCENTILES)
            values[places] = group.of_record(motion.components[0])
            return values
        places, group = self._group("geomean", "max", "x", "y")
        along_x, along_y = np.array([group.of_record(record) for record in motion.components])
        values[places] = _combined(along_x, along_y, self._components[places])
        for combination in PERCENTILES:
            places, group = self._group(combination)
            if places.size:
                values[places] = group.of_rotated_pair(motion, combination)
        return values

    def read_scaled(self, motion: Motion, scales: np.ndarray) -> np.ndarray:
        """A row of values per scale factor. Most follow from the recorded ones by the measure's degree."""
        values = self.read(motion) * scales[:, None] ** self._degrees
        for column, measure in enumerate(self.measures):
            if not measure.definition.homogeneous and np.any(scales != 1):
                alone = Gauge([measure], self.combine)
                by_scale = {scale: alone.read(_scaled(motion, scale))[0] for scale in set(scales.tolist())}
                values[:, column] = [by_scale[scale] for scale in scales.tolist()]
        return values


def _combined(along_x: np.ndarray, along_y: np.ndarray, components: np.ndarray) -> np.ndarray:
    """Each measure's value for a pair, from its two values and its component: `geomean`, `max`, `y` or else `x`."""
    return np.select(
        [components == "geomean", components == "max", components == "y"],
        [np.sqrt(np.abs(along_x * along_y)), np.maximum(along_x, along_y), along_y],
        default=along_x,
    )


class _MeasureGroup:
    """Measures that are taken of the same records, and so can share their oscillators."""

    def __init__(self, measures: Sequence[Measure]) -> None:
        self.measures = measures
        needed = [_oscillator_periods(measure) for measure in measures]
        self._periods = np.unique(np.concatenate([np.empty(0), *needed]))
        self._oscillators = [np.searchsorted(self._periods, periods) for periods in needed]
        """For each measure, the places of its periods among those of all."""

    def of_record(self, record: Record) -> list[float]:
        """A value per measure, for one component."""
        response = respond(record, self._periods) if self._periods.size else None
        return self._evaluate(record, response)

    def of_rotated_pair(self, motion: Motion, combination: str) -> np.ndarray:
        """A value per measure, as RotD50 or RotD100.

        A spectral measure is taken of the RotD spectrum. Any other is taken of the record in each direction, and then
        has its percentile over the directions.
        """
        response = respond_rotated(motion, self._periods, combination) if self._periods.size else None
        values = np.array(self._evaluate(motion.components[0], response))
        places = [place for place, measure in enumerate(self.measures) if not measure.definition.is_spectral]
        if places:
            of_history = _MeasureGroup([self.measures[place] for place in places])
            x, y = motion.samples()
            rotated = (Record(motion.name, motion.dt, np.cos(angle) * x + np.sin(angle) * y) for angle in ROTATIONS)
            by_direction = [of_history.of_record(record) for record in rotated]
            values[places] = np.percentile(by_direction, PERCENTILES[combination], axis=0)
        return values

    def _evaluate(self, record: Record, response: SpectralResponse | None) -> list[float]:
        """A value per measure: the spectral ones from the response, and the others from the record."""
        values = []
        for measure, oscillators in zip(self.measures, self._oscillators, strict=True):
            if response and measure.definition.is_spectral:
                values.append(measure.definition.function(response.select(oscillators)))
            else:
                values.append(measure.definition.function(record, *measure.arguments))
        return values


def _oscillator_periods(measure: Measure) -> np.ndarray:
    """The periods that a measure needs, rounded so that those of two measures are one if only round-off parts them."""
    if measure.definition.periods is None:
        return np.empty(0)
    return np.round(measure.definition.periods(*measure.arguments), 12)


def _scaled(motion: Motion, scale: float) -> Motion:
    return motion.changed(lambda record: replace(record, acceleration=scale * record.acceleration))


def scales_for(motion: Motion, measure: Measure, combine: str, levels: np.ndarray) -> np.ndarray:
    """The least scale factors at which a motion reaches these levels of a measure; infinity where none does.

    They are found by bisection in ln scale, for a measure that grows with amplitude in jumps, as SCAV does.
    """
    gauge = Gauge([measure], combine)
    low = np.full(levels.size, -_LOG_SCALE_LIMIT)
    high = np.full(levels.size, _LOG_SCALE_LIMIT)
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        reached = gauge.read_scaled(motion, np.exp(middle))[:, 0] >= levels
        low = np.where(reached, low, middle)
        high = np.where(reached, middle, high)
    just_above = np.exp(high + 1e-8)  # so that rounding cannot bring the factor back under the jump
    return np.where(high < _LOG_SCALE_LIMIT, just_above, np.inf)
