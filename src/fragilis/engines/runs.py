"""What an engine is asked, what it answers, and the rules that both engines share."""

import math
from dataclasses import dataclass
from functools import cache

import numpy as np

from fragilis.inputs.units import with_unit
from fragilis.motions.record import MotionSource, digest
from fragilis.structures.models import Model

VERSION = 1
"""Raise it whenever the same run would give other demands, so that stored runs are computed again."""

STATUSES = ("ok", "collapsed", "unconverged", "crashed")
DEMAND_UNITS = {
    "roof_drift": "",
    "storey_drift": "",
    "roof_displacement": "m",
    "roof_acceleration": "g",
    "floor_acceleration": "g",
    "base_shear": "N",
    "residual_drift": "",
}
MAX_STEPS = 20_000_000
FREE_VIBRATION_PERIODS = 5
"""Each run goes on for this many of the longest period after the record ends, to find the residual drift."""
UNBALANCE_TOLERANCE = 1e-9
"""Of the structure's weight."""


@dataclass(frozen=True, slots=True)
class Settings:
    engine: str = "opensees"
    directions: str = "x"
    """Where the components act: `x`, `y`, or `xy` for a pair."""
    time_step: float | None = None
    collapse: tuple[str, float] | None = None
    """A demand, and the value at which the run ends."""


@dataclass(frozen=True, slots=True)
class Run:
    model: Model
    motion: MotionSource
    scale: float
    settings: Settings

    @property
    def key(self) -> str:
        settings = self.settings
        choices = (settings.engine, settings.directions, settings.time_step, settings.collapse)
        return digest(f"{VERSION} {self.model.fingerprint} {self.motion.fingerprint} {self.scale:.10g} {choices}")


@dataclass(frozen=True, slots=True)
class Outcome:
    status: str
    demands: np.ndarray | None = None
    """In the order of `demand_names`: peaks up to where the run ended. None if it crashed."""
    message: str = ""
    seconds: float = 0.0
    solver: str = ""


def substeps(record_step: float, period: float, time_step: float | None, bouc_wen: bool = False) -> int:
    """Into how many steps each of the record's is cut. `period` is the shortest T1 of the directions shaken.

    T1/100 keeps Newmark's period error from showing in a resonant response. A stiff structure mostly follows the
    ground, and T1/40 is enough. 0.005 s resolves higher modes. Bouc-Wen is integrated to first order only.
    """
    if time_step is None:
        time_step = min(period / 40, max(period / 100, 0.002), 0.005, period / 600 if bouc_wen else math.inf)
    return max(1, math.ceil(record_step / time_step - 1e-6))


def free_vibration_steps(step: float, longest_period: float) -> int:
    return math.ceil(FREE_VIBRATION_PERIODS * longest_period / step - 1e-6)


def residual_weights(progress: np.ndarray) -> np.ndarray:
    """A window over the last four fifths of the free vibration (`progress` 0 to 1) that averages the swinging out."""
    inside = np.clip((progress - 0.2) / 0.8, 0, 1)
    return (inside * (1 - inside)) ** 2


# Both engines watch the same gauges in each direction: a drift and a floor acceleration per storey, then these.
ROOF_DISPLACEMENT, BASE_SHEAR = -2, -1


@cache
def demand_names(storeys: int, directions: str) -> tuple[str, ...]:
    per_storey = [f"{name}_{n}" for name in ("storey_drift", "floor_acceleration") for n in range(1, storeys + 1)]
    sides = [f"_{direction}" for direction in directions] if len(directions) > 1 else []
    return tuple(name + side for name in (*DEMAND_UNITS, *per_storey) for side in ("", *sides))


def demand_header(name: str) -> str:
    return with_unit(name, next(unit for stem, unit in DEMAND_UNITS.items() if name.startswith(stem)))


def demands_from(peaks: np.ndarray, residual: np.ndarray, height: np.ndarray | float) -> np.ndarray:
    """Demands from gauge peaks (..., direction, gauge) and residual drifts (..., direction, storey)."""
    storeys = residual.shape[-1]
    drifts, accelerations = peaks[..., :storeys], peaks[..., storeys : 2 * storeys]
    roof = peaks[..., ROOF_DISPLACEMENT]
    main = [
        roof / height, drifts.max(axis=-1), roof, accelerations[..., -1], accelerations.max(axis=-1),
        peaks[..., BASE_SHEAR], np.abs(residual).max(axis=-1),
    ]  # fmt: skip
    values = np.concatenate([np.stack(main, axis=-1), drifts, accelerations], axis=-1)
    if values.shape[-2] > 1:
        values = np.concatenate([values.max(axis=-2, keepdims=True), values], axis=-2)
    return values.swapaxes(-1, -2).reshape(*values.shape[:-2], -1)


def collapse_limits(settings: Settings, storeys: int, height: float) -> np.ndarray:
    """The reading (direction, gauge) at which each gauge ends the run."""
    shape = (len(settings.directions), 2 * storeys + 2)
    if settings.collapse is None:
        return np.full(shape, np.inf)
    name, threshold = settings.collapse
    alone = np.eye(shape[0] * shape[1]).reshape(-1, *shape)
    column = demand_names(storeys, settings.directions).index(name)
    with np.errstate(divide="ignore"):
        return threshold / demands_from(alone, np.zeros((len(alone), shape[0], storeys)), height)[:, column].reshape(
            shape
        )
