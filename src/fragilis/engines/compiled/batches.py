"""Sorting runs into batches that step together, and reading their outcomes."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from fragilis.demands.catalogue import Catalogue, catalogue_of
from fragilis.demands.oscillators import Bank
from fragilis.demands.summaries import Peak, Residual
from fragilis.engines.assembly import Assembly
from fragilis.engines.compiled import kernel
from fragilis.engines.compiled.system import System, make_batch, make_system
from fragilis.engines.opensees.strength import collapse_limits
from fragilis.engines.runs import (
    MAX_STEPS,
    UNBALANCE_TOLERANCE,
    Outcome,
    Run,
    free_vibration_steps,
    substeps,
)
from fragilis.inputs.errors import InputError
from fragilis.motions.record import Motion
from fragilis.runtime.lanes import WIDTH, table
from fragilis.structures.models import Parametric


@dataclass(frozen=True, eq=False)
class _Setup:
    """What the runs of one model under records of one time step share."""

    system: System
    cuts: int
    step: float
    free_steps: int
    tolerance: float
    catalogue: Catalogue
    limits: np.ndarray
    bank: Bank


@dataclass(frozen=True)
class _Lane:
    index: int
    setup: _Setup
    motion: Motion
    scale: float
    samples: int

    @property
    def steps(self) -> int:
        return self.samples * self.setup.cuts + self.setup.free_steps


def _set_up(run: Run, assembly: Assembly, record_step: float) -> _Setup:
    settings, modes = run.settings, assembly.modes
    cuts = substeps(
        record_step, min(modes.main_periods(settings.directions)), settings.time_step, assembly.has_bouc_wen
    )
    step = record_step / cuts
    catalogue = catalogue_of(run.model, assembly.heights, settings.directions, watches=settings.watches)
    return _Setup(
        make_system(assembly, settings.directions, step, catalogue.gauges),
        cuts,
        step,
        free_vibration_steps(step, modes.periods[0]),
        UNBALANCE_TOLERANCE * assembly.weight,
        catalogue,
        collapse_limits(run, catalogue),
        _bank(catalogue, step),
    )


@lru_cache(maxsize=16)
def _bank(catalogue: Catalogue, step: float) -> Bank:
    return Bank(catalogue.oscillators, step)


def analyse_all(runs: Sequence[Run], solver: str) -> list[Outcome]:
    """The outcomes of runs that share their settings, in any mix of motions and samples."""
    assemblies: dict[str, Assembly] = {}
    setups: dict[tuple[str, float], _Setup] = {}
    motions: dict[int, Motion] = {}
    groups, outcomes = defaultdict(list), {}
    for index, run in enumerate(runs):
        assert isinstance(run.model, Parametric)
        if id(run.motion) not in motions:
            motions[id(run.motion)] = run.motion.load()
        motion, model = motions[id(run.motion)], run.model.fingerprint
        try:
            if (model, motion.dt) not in setups:
                assemblies[model] = assemblies.get(model) or Assembly(run.model)
                setups[model, motion.dt] = _set_up(run, assemblies[model], motion.dt)
            setup = setups[model, motion.dt]
            lane = _Lane(index, setup, motion, run.scale, max(item.acceleration.size for item in motion.components))
            if lane.steps > MAX_STEPS:
                raise InputError(f"{lane.steps:,} steps of {setup.step:g} s are too many; set a larger time_step")
        except InputError as error:
            outcomes[index] = Outcome("crashed", message=str(error), solver=solver)
        else:
            groups[setup.cuts, setup.system.codes.tobytes(), setup.system.gauges.shape].append(lane)
    for lanes in groups.values():
        lanes.sort(key=lambda lane: lane.samples)  # a batch lasts as long as its longest run
        for start in range(0, len(lanes), WIDTH):
            outcomes.update(_run_batch(lanes[start : start + WIDTH], solver))
    return [outcomes[index] for index in range(len(runs))]


def _run_batch(lanes: list[_Lane], solver: str) -> dict[int, Outcome]:
    count, first = len(lanes), lanes[0].setup
    setups = [lane.setup for lane in lanes] + [first] * (WIDTH - count)
    systems = [first.system] if len(set(setups)) == 1 else [setup.system for setup in setups]
    batch = make_batch(systems, first.catalogue.sources)
    oscillators = batch.oscillators.reshape(-1, kernel.OSCILLATOR_ROWS, WIDTH)
    for place, bank in enumerate(setup.bank for setup in setups if oscillators.size):
        coefficients = [bank.decay.real, bank.decay.imag, bank.feed.real, bank.feed.imag, bank.direct]
        oscillators[:, : kernel.SWING, place] = np.transpose(coefficients)
    directions = len(lanes[0].motion.components)
    control = batch.control
    control[[kernel.STEP, kernel.TOLERANCE, kernel.FREE_STEPS]] = np.transpose(
        [(setup.step, setup.tolerance, setup.free_steps) for setup in setups]
    )
    control[kernel.LAST_STEP, :count] = [lane.steps for lane in lanes]
    control[kernel.STATUS, count:] = kernel.FINISHED
    batch.limits[:] = np.transpose([setup.limits for setup in setups])
    ground = table((lanes[-1].samples + 1) * directions).reshape(-1, directions, WIDTH)
    for place, lane in enumerate(lanes):
        for direction, record in enumerate(lane.motion.components):
            kernel.interleave(ground, place, direction, record.acceleration, lane.scale)
    kernel.integrate(batch, ground, first.cuts)
    weights = np.where(control[kernel.STATUS] == kernel.FINISHED, control[kernel.WEIGHT], np.nan)[:count]
    residuals = np.abs(batch.residuals[:, :count] / weights)
    endings = {
        kernel.FINISHED: ("ok", ""),
        kernel.COLLAPSED: ("collapsed", "reached the collapse limit at {:.4g} s"),
        kernel.UNCONVERGED: ("unconverged", "no convergence at {:.4g} s"),
    }
    outcomes = {}
    for place, (lane, code, end) in enumerate(zip(lanes, control[kernel.STATUS], control[kernel.END], strict=False)):
        status, message = endings[int(code)]
        real, imaginary, swings = oscillators[:, kernel.SWING :, place].T
        if swings.size and status == "ok":
            swings = np.maximum(swings, lane.setup.bank.next_swing(real + 1j * imaginary))
        values = lane.setup.catalogue.combine({Peak: batch.peaks[:, place], Residual: residuals[:, place]}, swings)
        outcomes[lane.index] = Outcome(status, values, message.format(end * lane.setup.step), solver=solver)
    return outcomes
