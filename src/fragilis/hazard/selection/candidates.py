"""The records to choose from: their facts and their spectra."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Protocol

import numpy as np
import pandas as pd

from fragilis.inputs.units import GRAVITY
from fragilis.motions.oscillator import spectrum
from fragilis.motions.record import Motion, MotionSource, Origin, origin_of
from fragilis.motions.rotation import PERCENTILES, respond_rotated, rotated_peak
from fragilis.runtime.parallel import in_chunks

_MOTIONS_PER_TASK = 1000


class Pool(Protocol):
    @property
    def facts(self) -> pd.DataFrame:
        """A row per candidate: `name`, `magnitude`, `distance`, `vs30`, `usable_period` and `earthquake`."""

    @property
    def paired(self) -> bool: ...

    @property
    def periods(self) -> np.ndarray | None:
        """Those at which its spectra are tabulated; None if they can be computed at any."""

    def spectra(self, rows: np.ndarray, periods: np.ndarray, component: str) -> np.ndarray:
        """ln Sa in g of these candidates, unscaled; not finite where it is unknown. The period 0 is PGA."""


def log_spectrum(motion: Motion, periods: np.ndarray, component: str) -> np.ndarray:
    values, positive = np.empty(periods.size), periods > 0
    if motion.paired and component in PERCENTILES:
        values[positive] = respond_rotated(motion, periods[positive], component).pseudo_acceleration
        values[~positive] = 0 if positive.all() else rotated_peak(motion, component)
    else:
        each = [spectrum(record, periods[positive]) for record in motion.components]
        values[positive] = np.prod(each, axis=0)
        values[~positive] = np.abs(motion.samples()).max(axis=1).prod()
        values **= 1 / len(each)
    with np.errstate(divide="ignore"):
        return np.log(values / GRAVITY)


def _log_spectra(motions: Sequence[MotionSource], periods: np.ndarray, component: str) -> np.ndarray:
    return np.array([log_spectrum(motion.load(), periods, component) for motion in motions])


@dataclass(frozen=True)
class OwnRecords:
    """Candidates whose samples are at hand."""

    motions: Sequence[MotionSource]
    jobs: int
    periods = None

    def hashed(self) -> Sequence[MotionSource]:
        """For the cache. The number of jobs changes no result."""
        return self.motions

    @property
    def paired(self) -> bool:
        return self.motions[0].paired

    @property
    def facts(self) -> pd.DataFrame:
        rows = []
        for motion in self.motions:
            origins = [origin_of(own) for own in motion.components] if isinstance(motion, Motion) else [Origin()]
            usable = min((own.usable_period for own in origins if own.usable_period > 0), default=math.nan)
            rows.append(
                (motion.name, motion.magnitude, motion.distance, origins[0].vs30, usable, origins[0].earthquake)
            )
        return pd.DataFrame(rows, columns=["name", "magnitude", "distance", "vs30", "usable_period", "earthquake"])

    def spectra(self, rows: np.ndarray, periods: np.ndarray, component: str) -> np.ndarray:
        log_spectra = partial(_log_spectra, periods=periods, component=component)
        return in_chunks(log_spectra, [self.motions[row] for row in rows], _MOTIONS_PER_TASK, self.jobs, "processes")
