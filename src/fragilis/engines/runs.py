"""What an engine is asked, what it answers, and the rules that both engines share."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Self

from fragilis.demands.equipment import Watch
from fragilis.demands.named import named_demands
from fragilis.demands.summaries import FREE_VIBRATION_PERIODS
from fragilis.inputs.errors import InputError
from fragilis.motions.record import MotionSource, digest
from fragilis.structures.models import Model

VERSION = 1
"""Raise it whenever the same run would give other demands, so that stored runs are computed again."""

STATUSES = ("ok", "collapsed", "unconverged", "crashed")
STRENGTH_LOSS = "strength_loss"
"""In place of a demand's name: collapse is the loss of a share of the strength."""
MAX_STEPS = 20_000_000
UNBALANCE_TOLERANCE = 1e-9
"""The unbalanced force at which a step has converged, as a share of the structure's weight."""
_ROUNDING = 1e-6
"""A quotient that is a whole number but for its last bits must not be rounded up to the next."""


@dataclass(frozen=True, slots=True)
class Settings:
    """How a model is run, apart from its motion and scale."""

    engine: str = "opensees"
    directions: str = "x"
    """Where the components act: `x`, `y`, or `xy` for a pair."""
    time_step: float | None = None
    """The longest step in s; None for the `usual_step`."""
    collapse: tuple[str, float] | None = None
    """A demand, or `STRENGTH_LOSS`, and the value at which the run ends."""
    vertical: bool = False
    """Whether the motions have a vertical component. Their fingerprints tell so too."""
    watches: tuple[Watch, ...] = ()
    """The study's equipment and floor spectra."""

    @property
    def all_directions(self) -> str:
        """The horizontal directions, and z if the ground moves vertically too."""
        return f"{self.directions}z" if self.vertical else self.directions


@dataclass(frozen=True, slots=True)
class Run:
    """One analysis that is asked for."""

    model: Model
    motion: MotionSource
    scale: float
    settings: Settings

    @property
    def key(self) -> str:
        """A hash of all that determines the run's motion. Which demands are watched is no part of it."""
        settings = self.settings
        collapse = self._collapse_in_key()
        choices: tuple[object, ...] = (settings.engine, settings.directions, settings.time_step, collapse)
        if (settings.engine, settings.directions) == ("opensees", "y") and not self.model.has_script:
            choices += ("base shear",)  # earlier releases stored such runs with a base shear of zero
        return digest(f"{VERSION} {self.model.fingerprint} {self.motion.fingerprint} {self.scale:.10g} {choices}")

    def _collapse_in_key(self) -> tuple[str, float] | None:
        """The collapse rule, with a user's demand given by its definition, so that it can be renamed."""
        if self.settings.collapse is None:
            return None
        name, threshold = self.settings.collapse
        for demand in named_demands(self.model):
            if demand.name == name:
                return demand.signature, threshold
        return name, threshold


class Batch(tuple[Run, ...]):
    """Runs that one worker computes in one call. They share their settings, and with those their engine."""

    __slots__ = ()

    def __new__(cls, runs: Iterable[Run]) -> Self:
        batch = super().__new__(cls, runs)
        if not batch or any(run.settings != batch.settings for run in batch):
            raise ValueError("a batch holds one run or more, all of one engine and with the same settings")
        return batch

    @property
    def settings(self) -> Settings:
        return self[0].settings


@dataclass(frozen=True, slots=True)
class Outcome:
    """How a run ended, and its demands."""

    status: str
    """One of `STATUSES`."""
    demands: Mapping[str, float] | None = None
    """By name, up to where the run ended. None if it crashed."""
    message: str = ""
    seconds: float = 0.0
    solver: str = ""
    """What solved it. That may be another engine than the one that was asked, if the run was handed over."""
    collapse_time: float | None = None
    """In s, if it collapsed."""


def usual_step(period: float, bouc_wen: bool = False) -> float:
    """The longest time step in s, unless a study sets one. `period` is the shortest T1 of the directions shaken.

    T1/100 keeps Newmark's period error from showing in a resonant response. A stiff structure mostly follows the
    ground, and T1/40 is enough. 0.005 s resolves higher modes. Bouc-Wen is integrated to first order only.
    """
    step = min(period / 40, max(period / 100, 0.002), 0.005)
    if bouc_wen:
        return min(step, period / 600)
    return step


def substeps(record_step: float, period: float, time_step: float | None, bouc_wen: bool = False) -> int:
    """Into how many steps each of the record's is cut."""
    longest_step = time_step or usual_step(period, bouc_wen)
    return max(1, math.ceil(record_step / longest_step - _ROUNDING))


def check_steps(steps: int, step: float) -> None:
    """Refuse a run of so many steps, each of `step` seconds, if it would take too long."""
    if steps > MAX_STEPS:
        raise InputError(f"{steps:,} steps of {step:g} s are too many; set a larger time_step")


def free_vibration_steps(step: float, longest_period: float) -> int:
    """How many steps a run goes on after its record has ended."""
    return math.ceil(FREE_VIBRATION_PERIODS * longest_period / step - _ROUNDING)
