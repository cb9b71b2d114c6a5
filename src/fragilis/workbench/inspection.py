"""A model's modes, capacity curve and loops as tables."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from fragilis.engines.modes import Modes
from fragilis.engines.opensees.static import PATTERNS, push
from fragilis.inputs.errors import InputError, listing, suggestion, warn
from fragilis.inputs.units import GRAVITY
from fragilis.runtime.workers import isolated
from fragilis.structures.models import Model
from fragilis.workbench.checks.verdicts import Check

DEFAULT_DRIFT = 0.02
PUSHOVER_STEPS = 400
STEPS_PER_QUARTER_CYCLE = 40


def mode_table(modes: Modes) -> pd.DataFrame:
    """A row for each mode: its period, its frequency and its share of the mass along each direction."""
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
    if not model.can_move_vertically:
        raise InputError(f"{where}: this kind of model cannot move vertically; use a stick, or leave the vertical out")
    if model.has_script and not modes.vertical_period:
        raise InputError(
            f"{where}: no mass is free to move vertically; give the nodes a vertical mass, or leave the vertical out"
        )
    if nodes := model.vertically_fixed_floors:
        warn(
            f"{where}: the floor node {listing(nodes)} is fixed vertically, so its vertical acceleration is only the "
            "ground's; under `floors`, name nodes that are free to rise, such as the tops of columns"
        )


def default_drift(model: Model, modes: Modes) -> float:
    """The roof drift to push to.

    It is 2 %. An oscillator's height is arbitrary, so that is instead pushed to its elastic displacement under 0.5 g.
    """
    if model.has_true_heights:
        return DEFAULT_DRIFT
    displacement = 0.5 * GRAVITY * (modes.periods[0] / (2 * np.pi)) ** 2
    return float(displacement / modes.heights.sum())


def pushover_drifts(drift: float) -> np.ndarray:
    """The roof drifts of a pushover's steps, which are fine at first, where a stiff structure cracks."""
    return drift * np.linspace(0, 1, PUSHOVER_STEPS + 1)[1:] ** 2


def cyclic_drifts(amplitudes: list[float], cycles: int) -> np.ndarray:
    """The roof drifts of the steps of a cyclic test: this many full cycles at each amplitude in turn."""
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
    steps_reached = displacement.size - 1  # the first row is the model at rest
    if steps_reached < drifts.size:
        warn(
            f"{where}: the static analysis along {direction} stopped converging at a roof drift of "
            f"{displacement[-1] / height:.3g}"
        )
    return pd.DataFrame(
        {"roof_displacement [m]": displacement, "base_shear [N]": shear, "roof_drift": displacement / height}
    )


def check_table(checks: Sequence[Check]) -> pd.DataFrame:
    """A row for each check of a user's model."""
    rows = [(check.name, check.expected, check.found, check.verdict, check.note) for check in checks]
    return pd.DataFrame(rows, columns=["check", "expected", "found", "verdict", "note"])
