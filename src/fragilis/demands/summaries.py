"""How a history becomes a number. A summary takes the history piece by piece, so that no run has to keep it."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

FREE_VIBRATION_PERIODS = 5
"""Each run goes on for this many of the longest period after the record ends, to find what remains."""


@dataclass(frozen=True)
class Piece:
    """Some steps of a run."""

    readings: np.ndarray
    """(step, gauge)."""
    durations: np.ndarray
    """Of each step, in s."""
    settling: np.ndarray
    """How far each step is into the free vibration after the record, from 0 to 1; negative during the record."""


class Summary:
    """A way to make one number of a history. An instance serves one run, and gives a number for each gauge."""

    ends_runs: ClassVar[bool] = False
    """Whether it is known at every step, so that a collapse limit can be set on it."""

    def __init__(self, gauges: int) -> None:
        self.total = np.zeros(gauges)

    def add(self, piece: Piece) -> None:
        """Take in the next steps of the run."""
        raise NotImplementedError

    def values(self, finished: bool) -> np.ndarray:
        """The number for each gauge. `finished` is false if the run collapsed or did not converge."""
        return self.total


class Peak(Summary):
    """The largest absolute value, up to where the run ended."""

    ends_runs = True

    def add(self, piece: Piece) -> None:
        self.total = np.maximum(self.total, np.abs(piece.readings).max(axis=0, initial=0))


class Residual(Summary):
    """What remains after the shaking: a mean over the last four fifths of the free vibration.

    Its window falls smoothly to zero at both ends, which averages the oscillation out: the weight is (t·(1 − t))²,
    where t goes from 0 to 1 over those four fifths.
    """

    def __init__(self, gauges: int) -> None:
        super().__init__(gauges)
        self.total_weight = 0.0

    def add(self, piece: Piece) -> None:
        t = np.clip((piece.settling - 0.2) / 0.8, 0, 1)
        weights = (t * (1 - t)) ** 2 * piece.durations
        self.total = self.total + weights @ piece.readings
        self.total_weight += weights.sum()

    def values(self, finished: bool) -> np.ndarray:
        if not finished:
            return np.full_like(self.total, np.nan)
        return np.abs(self.total / self.total_weight)


class SpectralPeak(Summary):
    """The peak of a `FloorOscillator`, which `oscillators.py` finds. It marks such demands, and has no instances."""
