"""Admitting a user's model to the compiled engine: by its commands, and then by trial against OpenSees."""

from dataclasses import replace

import numpy as np

from fragilis.demands.catalogue import catalogue_of
from fragilis.engines.agreement import TOLERANCE, compared_demands, largest_difference
from fragilis.engines.compiled.frames import matrices
from fragilis.engines.compiled.frames.obstacles import CannotCompile
from fragilis.engines.compiled.frames.standing import Frame, standing_frame
from fragilis.engines.compiled.groups import analyse_all
from fragilis.engines.compiled.laws.base import TANGENT
from fragilis.engines.modes import Modes
from fragilis.engines.opensees.transient import analyse
from fragilis.engines.opensees.user import eigenvalues, recipe_of
from fragilis.engines.runs import Batch, Outcome, Run, Settings
from fragilis.inputs.units import GRAVITY
from fragilis.motions.record import Motion, Record
from fragilis.structures.user import UserModel

COMPARED_MODES = 3
PERIOD_TOLERANCE = 0.002
TRIAL_PEAKS = np.geomspace(0.02, 4.0, 16)
"""In g. The trial takes the strongest of these under which no storey drifts past `TRIAL_DRIFT`."""
TRIAL_DRIFT = 0.03
TRIAL_PERIODS = 3
STEPS_PER_PERIOD = 100
OPENSEES_TRIES = 3
"""If OpenSees itself does not converge, the next weaker shaking is tried, up to so many in all."""


def obstacles_at_rest(model: UserModel) -> list[str]:
    """What its commands, its demands, its state under gravity and its periods show to stand in a model's way."""
    try:
        frame = standing_frame(model)
        catalogue = catalogue_of(model, frame.domain.modes.heights, model.directions)
        matrices.equations_of(frame, model.directions, catalogue.gauges)
    except CannotCompile as error:
        return error.obstacles
    theirs = 2 * np.pi / np.sqrt(eigenvalues(model, recipe_of(model))[:COMPARED_MODES])
    for mode, period in enumerate(theirs):
        compiled = _period_of_shape(frame, mode)
        if not abs(compiled / period - 1) <= PERIOD_TOLERANCE:
            return [f"a period of {compiled:.4g} s in mode {mode + 1}, where OpenSees has {period:.4g} s"]
    return []


def _period_of_shape(frame: Frame, mode: int) -> float:
    """The period that the frame's own masses and stiffnesses give to a mode shape of OpenSees (Rayleigh's quotient)."""
    freedoms = [(tag, number + 1) for tag, node in frame.nodes.items() for number in range(len(node.displacements))]
    shape = frame.mode_shape(mode, freedoms)
    mass = sum(mass * shape[freedom] ** 2 for freedom, mass in frame.masses.items())
    stiffness = 0.0
    for element in frame.elements.values():
        for part in element.parts:
            tangent = part.stiffness + sum(spring.factor * spring.state[TANGENT] for spring in part.springs)
            stiffness += tangent * sum(factor * shape[freedom] for freedom, factor in part.row.items()) ** 2
    return float(2 * np.pi * np.sqrt(mass / stiffness)) if stiffness > 0 else np.inf


def obstacles_in_trial(model: UserModel, modes: Modes, solver: str) -> list[str]:
    """How a short, strong history differs between the two engines; nothing if they agree in every peak."""
    period = max(modes.main_periods(model.directions))
    vertical = modes.vertical_period is not None
    settings = Settings(directions=model.directions, time_step=period / STEPS_PER_PERIOD, vertical=vertical)
    motion = _trial_motion(period, len(model.directions), vertical)
    runs = [Run(model, motion, peak, settings) for peak in TRIAL_PEAKS.tolist()]
    outcomes = analyse_all(Batch(runs), solver)
    finished = [(run, outcome) for run, outcome in zip(runs, outcomes, strict=True) if outcome.status == "ok"]
    if not finished:
        return [f"a trial run that it cannot finish ({outcomes[0].message})"]
    candidates = [(run, outcome) for run, outcome in finished if _is_moderate(outcome)]
    if not candidates:
        candidates = finished[:1]

    names = compared_demands(catalogue_of(model, modes.heights, model.directions, vertical))
    for run, outcome in reversed(candidates[-OPENSEES_TRIES:]):
        reference = analyse(run)
        if reference.status == "ok":
            name, difference = largest_difference(outcome, reference, names)
            if difference <= TOLERANCE:
                return []
            return [f"a trial run whose {name} differs by {100 * difference:.2g} % from that in OpenSees"]
    return ["a trial run that OpenSees cannot finish, so that there is nothing to compare with"]


def _is_moderate(outcome: Outcome) -> bool:
    return outcome.demands is not None and outcome.demands["storey_drift"] <= TRIAL_DRIFT


def _trial_motion(period: float, horizontals: int, vertical: bool) -> Motion:
    """A few cycles at the main period, with some at those of higher modes, and a peak of about 1 g."""
    cycles = np.arange(TRIAL_PERIODS * STEPS_PER_PERIOD) / STEPS_PER_PERIOD
    envelope = np.sin(np.pi * cycles / TRIAL_PERIODS)

    def component(phase: float, size: float) -> Record:
        waves = sum(np.sin(2 * np.pi * multiple * cycles + phase) / 3 for multiple in (0.9, 3.1, 6.7))
        return Record("trial", period / STEPS_PER_PERIOD, size * GRAVITY * envelope * waves)

    motion = Motion("trial", tuple(component(phase, 1.0) for phase in range(horizontals)))
    return replace(motion, vertical=component(2.0, 0.3)) if vertical else motion
