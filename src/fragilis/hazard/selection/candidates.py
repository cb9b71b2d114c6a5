"""Candidates whose samples are at hand, and the spectra computed from those."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from fragilis.inputs.units import GRAVITY
from fragilis.motions.oscillator import spectrum
from fragilis.motions.record import Motion, MotionSource, Origin, origin_of
from fragilis.motions.rotation import PERCENTILES, respond_rotated, rotated_peak
from fragilis.runtime.parallel import in_chunks

_MOTIONS_PER_TASK = 1000


def log_spectrum(motion: Motion, periods: np.ndarray, component: str) -> np.ndarray:
    """ln Sa in g of a motion; at the period 0, ln PGA. `component` tells how to combine a pair."""
    accelerations = np.empty(periods.size)
    is_spectral = periods > 0
    is_peak = ~is_spectral
    if motion.paired and component in PERCENTILES:
        accelerations[is_spectral] = respond_rotated(motion, periods[is_spectral], component).pseudo_acceleration
        if is_peak.any():
            accelerations[is_peak] = rotated_peak(motion, component)
    else:  # the geometric mean of its one or two components
        spectra = [spectrum(record, periods[is_spectral]) for record in motion.components]
        peaks = np.abs(motion.samples()).max(axis=1)
        accelerations[is_spectral] = np.prod(spectra, axis=0)
        accelerations[is_peak] = peaks.prod()
        accelerations **= 1 / len(spectra)
    with np.errstate(divide="ignore"):
        return np.log(accelerations / GRAVITY)


def _log_spectra(motions: Sequence[MotionSource], periods: np.ndarray, component: str) -> np.ndarray:
    return np.array([log_spectrum(motion.load(), periods, component) for motion in motions])


def _facts_of(motion: MotionSource) -> dict[str, object]:
    """A motion's row of `RecordPool.facts`. A pair is usable only as far as both its components are."""
    origins = [origin_of(record) for record in motion.components] if isinstance(motion, Motion) else [Origin()]
    usable_periods = [origin.usable_period for origin in origins if origin.usable_period > 0]
    return {
        "name": motion.name,
        "magnitude": motion.magnitude,
        "distance": motion.distance,
        "vs30": origins[0].vs30,
        "usable_period": min(usable_periods, default=math.nan),
        "earthquake": origins[0].earthquake,
    }


@dataclass(frozen=True)
class RecordPool:
    """Candidates that are read from files or generated. The other kind of pool is a `Flatfile`."""

    motions: Sequence[MotionSource]
    jobs: int
    periods = None
    """Its spectra are not tabulated, and can be computed at any period."""

    def hashed(self) -> Sequence[MotionSource]:
        """For the cache. The number of jobs changes no result."""
        return self.motions

    @property
    def paired(self) -> bool:
        return self.motions[0].paired

    @property
    def facts(self) -> pd.DataFrame:
        """A row per candidate: `name`, `magnitude`, `distance`, `vs30`, `usable_period` and `earthquake`."""
        return pd.DataFrame([_facts_of(motion) for motion in self.motions])

    def spectra(self, rows: np.ndarray, periods: np.ndarray, component: str) -> np.ndarray:
        """ln Sa in g of the candidates in these rows, unscaled, by candidate and period."""
        log_spectra = partial(_log_spectra, periods=periods, component=component)
        return in_chunks(log_spectra, [self.motions[row] for row in rows], _MOTIONS_PER_TASK, self.jobs, "processes")
