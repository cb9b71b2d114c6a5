"""The way in to the engines: which there are, how runs reach them, and the modes and time step that they will use."""

import math
import time
from collections import deque
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from fragilis.demands.catalogue import Catalogue
from fragilis.demands.equipment import Watch
from fragilis.engines.assembly import Assembly, assembly_of
from fragilis.engines.compiled.engine import COMPILED
from fragilis.engines.interface import Engine
from fragilis.engines.modes import Modes
from fragilis.engines.opensees.building import modes_in_opensees
from fragilis.engines.opensees.engine import OPENSEES
from fragilis.engines.runs import Batch, Outcome, Run, Settings, substeps, usual_step
from fragilis.inputs.errors import InputError, suggestion
from fragilis.runtime.watchdog import clock_stopped
from fragilis.runtime.workers import isolated
from fragilis.structures.models import Model, Parametric
from fragilis.structures.user import UserModel

ENGINES: dict[str, Engine] = {engine.name: engine for engine in (OPENSEES, COMPILED)}
"""By name, from the slowest to the fastest."""
AUTO = "auto"
"""In place of an engine's name: the fastest that takes the study."""
LIGHT_DAMPING = 0.02
"""Below this ratio, a mode's resonance is too narrow for the usual time step."""
HIGHEST_FREQUENCY = 50.0
"""In Hz. Records hold little above it, so stiffer equipment only follows its floor and needs no finer step."""
_warm_engines: set[Engine] = set()
"""Those that this worker has loaded."""


class EngineChoice(NamedTuple):
    """The engine for a study."""

    engine: Engine
    obstacles: list[str]
    """What stood in the way of the faster ones that the study allowed."""


def engines_named(name: str) -> list[Engine]:
    """The engines that a user's word allows, in any letter case, with the one to prefer first."""
    if name.lower() == AUTO:
        return list(reversed(ENGINES.values()))
    if name.lower() not in ENGINES:
        raise InputError(f"unknown engine '{name}'; {suggestion(name, [*ENGINES, AUTO])}")
    return [ENGINES[name.lower()]]


def choose_engine(engines: Sequence[Engine], model: Model, demands: Catalogue, vertical: bool) -> EngineChoice:
    """The first of these engines that takes a model and its demands. It is an error if none does."""
    obstacles: list[str] = []
    for engine in engines:
        found = engine.demand_obstacles(model, demands, vertical) + engine.model_obstacles(model)
        if not found:
            return EngineChoice(engine, obstacles)
        obstacles += found
    raise InputError(
        f"the {engines[0].name} engine cannot run this model; use --engine {OPENSEES.name}. "
        f"In its way: {'; '.join(obstacles)}"
    )


def with_trial(model: UserModel, modes: Modes) -> UserModel:
    """A user's model with the findings of its trial in the compiled engine. Call it inside a worker."""
    return COMPILED.admit(model, modes)


def compile_obstacles(model: Model) -> list[str]:
    """All that keeps a model from the compiled engine."""
    return COMPILED.model_obstacles(model)


def engine_that_made(outcome: Outcome, asked: Engine) -> Engine:
    """The engine that made a run: the one that was `asked`, or its auditor if the run was handed over."""
    if asked.auditor and outcome.solver not in ("", asked.solver_name()):
        return asked.auditor
    return asked


def engine_of(settings: Settings) -> Engine:
    """The engine that computes the runs with these settings."""
    return ENGINES[settings.engine]


def faster_engine(model: Model, settings: Settings, demands: Catalogue) -> Engine | None:
    """An engine that could make these runs too, and faster than the one in the settings. None if there is none."""
    engines = list(ENGINES.values())
    for engine in engines[engines.index(engine_of(settings)) + 1 :]:
        if not engine.demand_obstacles(model, demands, settings.vertical) and not engine.model_obstacles(model):
            return engine
    return None


def installed_solvers() -> list[str]:
    """What `Outcome.solver` can say of a run that is made here and now."""
    return [engine.solver_name() for engine in ENGINES.values()]


def take_batch(queue: deque[Run], free_workers: int) -> Batch:
    """Remove the next batch from the front of a queue.

    It is one worker's share of the queue, up to the engine's batch size, and ends before any run with other settings.
    """
    settings = queue[0].settings
    size = min(engine_of(settings).batch_size, math.ceil(len(queue) / free_workers))
    runs: list[Run] = []
    while len(runs) < size and queue[0].settings == settings:
        runs.append(queue.popleft())
    return Batch(runs)


def execute(runs: Sequence[Run]) -> list[Outcome]:
    """The outcomes of runs that share their settings, each with its share of the time. Call it inside a worker."""
    batch = Batch(runs)
    engine = engine_of(batch.settings)
    if engine not in _warm_engines:
        with clock_stopped():
            engine.warm_up()
            batch[0].motion.load()  # a generator of motions has its own imports
        _warm_engines.add(engine)
    started = time.perf_counter()
    outcomes = engine.outcomes(batch)
    seconds = (time.perf_counter() - started) / len(batch)
    return [replace(outcome, seconds=seconds) for outcome in outcomes]


def analysis_step(model: Model, modes: Modes, settings: Settings, record_step: float) -> float:
    """The time step in s that either engine takes for this model under a record of that step."""
    period = min(modes.main_periods(settings.all_directions))
    return record_step / substeps(record_step, period, settings.time_step, _has_bouc_wen(model))


def with_fine_step(model: Model, modes: Modes, settings: Settings) -> Settings:
    """The settings with a finer time step, if the structure or its equipment needs one.

    Newmark's rule lengthens a period by (ωΔt)²/12. That must stay well inside a lightly damped mode's resonance, unless
    the user has set a step. For equipment it must stay inside the joint resonance, whatever step is set.
    """
    period = min(modes.main_periods(settings.all_directions))
    damping = _main_damping(model, modes, settings.directions)
    needed_steps = [_equipment_step(watch, damping) for watch in settings.watches]
    if damping < LIGHT_DAMPING and settings.time_step is None:
        # (ωΔt)² = 0.8·ξ makes the period's error a fifteenth of the damping ratio. T/100 is the finest that this asks.
        needed_steps.append(period * max(math.sqrt(0.8 * damping) / (2 * math.pi), 0.01))
    needed = min(needed_steps, default=math.inf)
    usual = settings.time_step or usual_step(period, _has_bouc_wen(model))
    if needed < 0.999 * usual:
        # The step is part of a run's key. At two digits, the last bits of a period do not change it.
        return replace(settings, time_step=float(f"{needed:.2g}"))
    return settings


def _has_bouc_wen(model: Model) -> bool:
    return isinstance(model, Parametric) and Assembly(model).has_bouc_wen


def _main_damping(model: Model, modes: Modes, directions: str) -> float:
    """The least damping ratio of the main modes, as far as it is known."""
    if isinstance(model, UserModel):
        return model.found.main_damping
    assert isinstance(model, Parametric)
    if model.damping.kind == "modal":
        return model.damping.ratio or 0.0
    on_mass, on_stiffness = model.damping.rayleigh_factors(modes.periods.tolist())
    periods = modes.main_periods(directions)
    # Rayleigh's ξ = a₀/2ω + a₁·ω/2, with ω = 2π/T.
    return min(on_mass * period / (4 * math.pi) + on_stiffness * math.pi / period for period in periods)


def _equipment_step(watch: Watch, structural_damping: float) -> float:
    """The step in s at which the period's error, at the watch's highest frequency, is 3 % of the two damping ratios.

    Each ratio counts up to 0.05.
    """
    period_error = 0.03 * (min(watch.damping, 0.05) + min(structural_damping, 0.05))
    omega = 2 * math.pi * min(watch.frequencies[-1], HIGHEST_FREQUENCY)
    return math.sqrt(12 * period_error) / omega


def find_modes(model: Model, where: object, time_limit: float | None = None) -> Modes:
    """The modes, after checking that the model can be built and damped. An error names `where`."""
    assembly = assembly_of(model)
    if assembly is None:
        return isolated(where, modes_in_opensees, model, time_limit=time_limit)
    try:
        # This raises if the model cannot stand, or if its damping names a mode that it does not have.
        assembly.model.damping.rayleigh_factors(assembly.modes.periods.tolist())
    except InputError as error:
        raise InputError(f"{where}: {error}") from None
    return assembly.modes


def check_stands(model: Model) -> None:
    """Refuse a model whose P-delta outweighs its stiffness, as far as that is known without OpenSees."""
    if model.has_p_delta and (assembly := assembly_of(model)):
        assembly.eigenpairs  # noqa: B018 (raises if it cannot stand)
