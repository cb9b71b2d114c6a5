"""The way in to both engines."""

import math
import time
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from fragilis.demands.equipment import Watch
from fragilis.engines.assembly import Assembly
from fragilis.engines.modes import Modes
from fragilis.engines.opensees.building import modes_in_opensees
from fragilis.engines.opensees.transient import analyse
from fragilis.engines.runs import Outcome, Run, Settings, substeps, usual_step
from fragilis.inputs.errors import InputError
from fragilis.motions.record import Motion, Record
from fragilis.runtime.workers import isolated
from fragilis.structures.files import parse_model
from fragilis.structures.models import Model, Parametric
from fragilis.structures.user import UserModel

ENGINES = ("opensees", "compiled")
LIGHT_DAMPING = 0.02
HIGHEST_FREQUENCY = 50.0
"""In Hz. Records hold little above it, so stiffer equipment only follows its floor and needs no finer step."""


def execute(runs: Sequence[Run]) -> list[Outcome]:
    """The outcomes of runs that share their settings, by their engine. Call it inside a worker."""
    started = time.perf_counter()
    if runs[0].settings.engine == "compiled":
        from fragilis.engines.compiled.batches import analyse_all

        # The hysteretic law can jump, and a step that lands in the jump has no equilibrium. Lanes in step cannot
        # split a step to get past it, so such a run, about one in a thousand, goes to OpenSees and its fallbacks.
        found = zip(runs, analyse_all(runs), strict=True)
        outcomes = [analyse(run) if outcome.status == "unconverged" else outcome for run, outcome in found]
    else:
        outcomes = [analyse(run) for run in runs]
    seconds = (time.perf_counter() - started) / len(runs)
    return [replace(outcome, seconds=seconds) for outcome in outcomes]


def assembly_of(model: Model) -> Assembly | None:
    """A model's masses and links; None if only OpenSees knows its stiffness."""
    if not isinstance(model, Parametric):
        return None
    assembly = Assembly(model)
    return None if any(link.material and link.material.stiffness is None for link in assembly.links) else assembly


def why_not_compiled(model: Model) -> str:
    """Why the compiled engine cannot run the model; empty if it can."""
    if not isinstance(model, Parametric):
        return f"it is a {'Tcl' if model.kind == 'tcl' else 'Python'} model"
    assembly = assembly_of(model)
    if assembly is None:
        return "a spring has the law 'opensees'"
    names = {link.material.name for link in assembly.links if link.material}
    if others := names - {"Elastic", "Steel01", "BoucWen", "Hysteretic"}:
        return f"it has no kernel for the material {min(others)}"
    return "it is damped on the committed stiffness" if model.damping.stiffness == "committed" else ""


def analysis_step(model: Model, modes: Modes, settings: Settings, record_step: float) -> float:
    """The time step in s that either engine takes for this model under a record of that step."""
    bouc_wen = isinstance(model, Parametric) and Assembly(model).has_bouc_wen
    period = min(modes.main_periods(settings.all_directions))
    return record_step / substeps(record_step, period, settings.time_step, bouc_wen)


def _main_damping(model: Model, modes: Modes, directions: str) -> float:
    """The least damping ratio of the main modes, as far as it is known."""
    if isinstance(model, UserModel):
        return model.found.main_damping
    assert isinstance(model, Parametric)
    if model.damping.kind == "modal":
        return model.damping.ratio or 0.0
    on_mass, on_stiffness = model.damping.rayleigh_factors(modes.periods.tolist())
    periods = modes.main_periods(directions)
    return min(on_mass * period / (4 * math.pi) + on_stiffness * math.pi / period for period in periods)


def with_fine_step(model: Model, modes: Modes, settings: Settings) -> Settings:
    """The settings with a finer time step, if the structure or its equipment needs one.

    Newmark's rule lengthens a period by (ωΔt)²/12. That must stay well inside a lightly damped mode's resonance, unless
    the user has set a step. For equipment it must stay inside the joint resonance, whatever step is set.
    """
    period = min(modes.main_periods(settings.all_directions))
    damping = _main_damping(model, modes, settings.directions)
    steps = [_watching_step(watch, damping) for watch in settings.watches]
    if damping < LIGHT_DAMPING and settings.time_step is None:
        steps.append(period * max(math.sqrt(0.8 * damping) / (2 * math.pi), 0.01))
    usual = settings.time_step or usual_step(period, isinstance(model, Parametric) and Assembly(model).has_bouc_wen)
    step = min(steps, default=math.inf)
    return replace(settings, time_step=float(f"{step:.2g}")) if step < 0.999 * usual else settings


def _watching_step(watch: Watch, structural_damping: float) -> float:
    error = 0.03 * (min(watch.damping, 0.05) + min(structural_damping, 0.05))
    return math.sqrt(12 * error) / (2 * math.pi * min(watch.frequencies[-1], HIGHEST_FREQUENCY))


def find_modes(model: Model, where: object, time_limit: float | None = None) -> Modes:
    """The modes, after checking that the model can be built and damped."""
    assembly = assembly_of(model)
    if assembly is None:
        return isolated(where, modes_in_opensees, model, time_limit=time_limit)
    try:
        assembly.model.damping.rayleigh_factors(assembly.modes.periods.tolist())
    except InputError as error:
        raise InputError(f"{where}: {error}") from None
    return assembly.modes


def warm_compiled() -> None:
    """Compile or load the compiled engine, by a run of a few steps."""
    model = parse_model({"kind": "oscillator", "period": 0.1, "damping": {"ratio": 0.05}}, "")
    execute([Run(model, Motion("", (Record("", 0.01, np.zeros(2)),)), 1.0, Settings("compiled"))])
