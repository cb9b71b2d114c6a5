"""Corrections that are applied only on request: baseline, band-pass filter, trimming."""

import math
from dataclasses import replace
from functools import partial
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from fragilis.inputs.errors import InputError
from fragilis.inputs.schema import Positive, Schema, Share
from fragilis.motions.record import Motion, Record

FILTER_ORDER = 4


class Processing(Schema):
    """The corrections to make to every record, in the order in which they stand here."""

    baseline: Annotated[int, Field(ge=0, le=3)] | None = None
    """The degree of the polynomial taken off the acceleration."""
    bandpass: Annotated[list[Annotated[Positive, Field(ge=0.005)]], Field(min_length=2, max_length=2)] | None = None
    """The corner frequencies in Hz."""
    trim: Annotated[list[Share], Field(min_length=2, max_length=2)] | None = None
    """The shares of Arias intensity between which the motion is kept."""

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        for key, ends in (("bandpass", self.bandpass), ("trim", self.trim)):
            if ends and ends[0] >= ends[1]:
                raise ValueError(f"has {key} = {ends}; put the lower value first")
        return self

    def describe(self) -> str:
        """The corrections in words, for the account of where a study's records came from."""
        steps = []
        if self.baseline is not None:
            steps.append(f"baseline of degree {self.baseline} removed")
        if self.bandpass:
            steps.append(f"band-pass filtered from {self.bandpass[0]:g} to {self.bandpass[1]:g} Hz")
        if self.trim:
            steps.append(f"trimmed to Arias shares {self.trim[0]:g} to {self.trim[1]:g}")
        return ", ".join(steps)

    def apply(self, motion: Motion) -> Motion:
        """The motion with these corrections made."""
        if self.baseline is not None:
            motion = motion.changed(partial(remove_baseline, degree=self.baseline))
        if self.bandpass:
            motion = motion.changed(partial(bandpass, low=self.bandpass[0], high=self.bandpass[1]))
        return trim(motion, *self.trim) if self.trim else motion


def remove_baseline(record: Record, degree: int) -> Record:
    """The record less the polynomial whose integral fits its velocity best, so that the velocity no longer drifts.

    With s = t / D over the duration D, the acceleration Σ cₙ·sⁿ has the velocity D · Σ cₙ·sⁿ⁺¹ / (n + 1).
    """
    position = np.linspace(0, 1, record.acceleration.size)[:, None]
    powers = np.arange(degree + 1)
    integrals = position ** (powers + 1) / (powers + 1)
    coefficients, *_ = np.linalg.lstsq(integrals, record.velocity / record.time[-1], rcond=None)
    baseline = position**powers @ coefficients
    return replace(record, acceleration=record.acceleration - baseline)


def bandpass(record: Record, low: float, high: float) -> Record:
    """The record through a zero-phase Butterworth filter with these corners in Hz.

    It is first padded with zeros at both ends. The pads are kept, or the velocity would drift (Boore 2005).
    """
    from scipy import signal

    if high >= 0.5 / record.dt:
        raise InputError(
            f"{record.name}: the band-pass corner of {high:g} Hz must be below the record's "
            f"Nyquist frequency, {0.5 / record.dt:g} Hz; lower it"
        )
    pad_seconds = 0.75 * FILTER_ORDER / low
    padded = np.pad(record.acceleration, math.ceil(pad_seconds / record.dt))
    sections = signal.butter(FILTER_ORDER, [low, high], "bandpass", fs=1 / record.dt, output="sos")
    return replace(record, acceleration=signal.sosfiltfilt(sections, padded, padtype=None))


def trim(motion: Motion, start: float, stop: float) -> Motion:
    """The motion between two shares of its Arias intensity.

    A pair is cut at the same instants, found from its summed energy, so that it stays in step.
    """
    samples = motion.samples()
    energy = np.cumsum((samples**2).sum(axis=0))
    first, last = np.searchsorted(energy, [start * energy[-1], stop * energy[-1]])
    last = max(last, first + 1)  # a record has at least two samples
    return motion.excerpt(int(first), int(last) + 1)
