"""A model's modes, capacity curve and loops as tables."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from fragilis.engines.modes import Modes
from fragilis.engines.opensees.static import PATTERNS, push
from fragilis.inputs.errors import InputError, listing, suggestion, warn
from fragilis.inputs.units import GRAVITY
from fragilis.runtime.workers import isolated
from fragilis.structures.models import Model, Oscillator, Stick
from fragilis.structures.user import UserModel
from fragilis.workbench.checks.verdicts import Check

PUSHOVER_STEPS = 400
STEPS_PER_QUARTER_CYCLE = 40


def mode_table(modes: Modes) -> pd.DataFrame:
    shares = {f"mass_share_{name}": values.round(12) for name, values in modes.shares.items()}
    numbers = np.arange(1, modes.periods.size + 1)
    return pd.DataFrame({"mode": numbers, "period [s]": modes.periods, "frequency [Hz]": 1 / modes.periods, **shares})


def check_push(model: Model, direction: str, pattern: str) -> None:
    """Refuse a direction that the model lacks, or an unknown load pattern."""
    if direction not in list(model.directions):
        raise InputError(f"the model has no direction '{direction}'; use {' or '.join(model.directions)}")
    if pattern not in PATTERNS:
        raise InputError(f"unknown load pattern '{pattern}'; {suggestion(pattern, PATTERNS)}")


def check_vertical(model: Model, modes: Modes, where: object) -> None:
    """Refuse a model that a vertical component cannot move."""
    if isinstance(model, UserModel) and not modes.vertical_period:
        raise InputError(
            f"{where}: no mass is free to move vertically; give the nodes a vertical mass, or leave the vertical out"
        )
    if isinstance(model, UserModel) and (nodes := model.found.level_floors):
        warn(
            f"{where}: the floor node {listing(nodes)} is fixed vertically, so its vertical acceleration is only the "
            "ground's; under `floors`, name nodes that are free to rise, such as the tops of columns"
        )
    if not isinstance(model, UserModel | Stick):
        raise InputError(f"{where}: this kind of model cannot move vertically; use a stick, or leave the vertical out")


def default_drift(model: Model, modes: Modes) -> float:
    """The roof drift to push to.

    2 %; an oscillator's height is arbitrary, so for it the elastic displacement under 0.5 g.
    """
    if isinstance(model, Oscillator):
        return float(0.5 * GRAVITY * (modes.periods[0] / (2 * np.pi)) ** 2 / model.height)
    return 0.02


def pushover_drifts(drift: float) -> np.ndarray:
    """The roof drifts of a pushover's steps, which are fine at first, where a stiff structure cracks."""
    return drift * np.linspace(0, 1, PUSHOVER_STEPS + 1)[1:] ** 2


def cyclic_drifts(amplitudes: list[float], cycles: int) -> np.ndarray:
    quarter = np.linspace(0, 1, STEPS_PER_QUARTER_CYCLE + 1)[1:]
    cycle = np.concatenate([quarter, 1 - quarter, -quarter, quarter - 1])
    return np.concatenate([amplitude * cycle for amplitude in amplitudes for _ in range(cycles)])


def force_table(
    model: Model, modes: Modes, where: object, direction: str, pattern: str, drifts: np.ndarray
) -> pd.DataFrame:
    """Base shear and roof displacement as the roof is taken through these drifts."""
    check_push(model, direction, pattern)
    height = modes.heights.sum()
    displacement, shear = isolated(where, push, model, direction, pattern, drifts * height).T
    if displacement.size <= drifts.size:
        warn(
            f"{where}: the static analysis along {direction} stopped converging at a roof drift of "
            f"{displacement[-1] / height:.3g}"
        )
    return pd.DataFrame(
        {"roof_displacement [m]": displacement, "base_shear [N]": shear, "roof_drift": displacement / height}
    )


def check_table(checks: Sequence[Check]) -> pd.DataFrame:
    rows = [(item.name, item.expected, item.found, item.verdict, item.note) for item in checks]
    return pd.DataFrame(rows, columns=["check", "expected", "found", "verdict", "note"])
