"""Sorting a batch's runs into groups of `WIDTH` that step together, and reading their outcomes."""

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
from fragilis.engines.compiled.arrays import (
    COLLAPSED,
    END_STEP,
    FINISHED,
    FREE_STEPS,
    LAST_STEP,
    OSCILLATOR_ROWS,
    OSCILLATOR_STATE,
    STATUS,
    TIME_STEP,
    TOLERANCE,
    UNCONVERGED,
    WINDOW_SUM,
    Arrays,
)
from fragilis.engines.compiled.lane_laws.base import known_stiffness
from fragilis.engines.compiled.packing import pack
from fragilis.engines.compiled.system import System, make_system
from fragilis.engines.opensees.strength import collapse_limits
from fragilis.engines.runs import UNBALANCE_TOLERANCE, Batch, Outcome, Run, check_steps, free_vibration_steps, substeps
from fragilis.inputs.errors import InputError
from fragilis.motions.record import Motion
from fragilis.runtime.lanes import WIDTH, table
from fragilis.runtime.watchdog import restart_clock
from fragilis.structures.models import Parametric

_ENDINGS = {
    FINISHED: ("ok", ""),
    COLLAPSED: ("collapsed", "reached the collapse limit at {:.4g} s"),
    UNCONVERGED: ("unconverged", "no convergence at {:.4g} s"),
}
"""For each of the kernel's endings, the outcome's status and its message."""


@dataclass(frozen=True, eq=False)
class _Setup:
    """What the runs of one model under records of one time step share."""

    system: System
    substeps: int
    step: float
    free_steps: int
    tolerance: float
    catalogue: Catalogue
    limits: np.ndarray
    bank: Bank


@dataclass(frozen=True)
class _Lane:
    """One run, ready to step."""

    index: int
    """Of the run in its batch."""
    setup: _Setup
    motion: Motion
    scale: float
    samples: int
    """Of the motion's longest component."""

    @property
    def steps(self) -> int:
        return self.samples * self.setup.substeps + self.setup.free_steps


def analyse_all(batch: Batch, solver: str) -> list[Outcome]:
    """The outcomes of a batch, in any mix of motions and sampled models. Each names this `solver`."""
    lane_maker = _LaneMaker()
    lanes_by_layout = defaultdict(list)
    outcomes = {}
    for index, run in enumerate(batch):
        restart_clock()
        motion = lane_maker.motion_of(run)
        try:
            lane = lane_maker.lane_of(index, run, motion)
        except InputError as error:
            outcomes[index] = Outcome("crashed", message=str(error), solver=solver)
        else:
            lanes_by_layout[lane.setup.substeps, lane.setup.system.layout].append(lane)
    for lanes in lanes_by_layout.values():
        lanes.sort(key=lambda lane: lane.samples)  # a group lasts as long as its longest run
        for start in range(0, len(lanes), WIDTH):
            restart_clock()
            group = lanes[start : start + WIDTH]
            arrays = _arrays_at_rest(group)
            kernel.integrate(arrays, _ground(group), group[0].setup.substeps)
            for place, lane in enumerate(group):
                outcomes[lane.index] = _outcome(arrays, place, lane.setup, solver)
    return [outcomes[index] for index in range(len(batch))]


class _LaneMaker:
    """Makes the lanes of one batch. A motion, an assembly or a setup that several runs share is made only once."""

    def __init__(self) -> None:
        self._motions: dict[int, Motion] = {}
        self._assemblies: dict[str, Assembly] = {}
        self._setups: dict[tuple[str, float], _Setup] = {}

    def motion_of(self, run: Run) -> Motion:
        if id(run.motion) not in self._motions:
            self._motions[id(run.motion)] = run.motion.load()
        return self._motions[id(run.motion)]

    def lane_of(self, index: int, run: Run, motion: Motion) -> _Lane:
        assert isinstance(run.model, Parametric)
        model = run.model.fingerprint
        if model not in self._assemblies:
            self._assemblies[model] = Assembly(run.model, known_stiffness)
        if (model, motion.dt) not in self._setups:
            self._setups[model, motion.dt] = _set_up(run, self._assemblies[model], motion.dt)
        samples = max(record.acceleration.size for record in motion.components)
        lane = _Lane(index, self._setups[model, motion.dt], motion, run.scale, samples)
        check_steps(lane.steps, lane.setup.step)
        return lane


def _set_up(run: Run, assembly: Assembly, record_step: float) -> _Setup:
    settings = run.settings
    period = min(assembly.modes.main_periods(settings.directions))
    steps_per_sample = substeps(record_step, period, settings.time_step, assembly.has_bouc_wen)
    step = record_step / steps_per_sample
    catalogue = catalogue_of(run.model, assembly.heights, settings.directions, watches=settings.watches)
    return _Setup(
        system=make_system(assembly, settings.directions, step, catalogue.gauges),
        substeps=steps_per_sample,
        step=step,
        free_steps=free_vibration_steps(step, assembly.modes.periods[0]),
        tolerance=UNBALANCE_TOLERANCE * assembly.weight,
        catalogue=catalogue,
        limits=collapse_limits(run, catalogue),
        bank=_bank(catalogue, step),
    )


@lru_cache(maxsize=16)
def _bank(catalogue: Catalogue, step: float) -> Bank:
    return Bank(catalogue.oscillators, step)


def _arrays_at_rest(group: Sequence[_Lane]) -> Arrays:
    """The kernel's arrays for up to `WIDTH` runs. Spare lanes repeat the first setup, and are finished at the start."""
    setups = [lane.setup for lane in group]
    setups += [setups[0]] * (WIDTH - len(group))
    systems = [setup.system for setup in setups]
    if len(set(setups)) == 1:
        systems = systems[:1]
    arrays = pack(systems, setups[0].catalogue.sources)

    arrays.control[TIME_STEP] = [setup.step for setup in setups]
    arrays.control[TOLERANCE] = [setup.tolerance for setup in setups]
    arrays.control[FREE_STEPS] = [setup.free_steps for setup in setups]
    arrays.control[LAST_STEP, : len(group)] = [lane.steps for lane in group]
    arrays.control[STATUS, len(group) :] = FINISHED
    arrays.limits[:] = np.transpose([setup.limits for setup in setups])
    if arrays.sources.size:
        for place, setup in enumerate(setups):
            bank = setup.bank
            coefficients = [bank.decay.real, bank.decay.imag, bank.feed.real, bank.feed.imag, bank.direct]
            _oscillators(arrays, place)[:OSCILLATOR_STATE] = coefficients
    return arrays


def _oscillators(arrays: Arrays, place: int) -> np.ndarray:
    """A view of the oscillators in one lane, as (row, oscillator)."""
    return arrays.oscillators[:, place].reshape(-1, OSCILLATOR_ROWS).T


def _ground(group: Sequence[_Lane]) -> np.ndarray:
    """The scaled accelerations (sample, direction, lane). The ground comes to rest over one more sample."""
    samples = max(lane.samples for lane in group) + 1
    directions = len(group[0].motion.components)
    ground = table(samples * directions).reshape(samples, directions, WIDTH)
    for place, lane in enumerate(group):
        for direction, record in enumerate(lane.motion.components):
            kernel.interleave(ground, place, direction, record.acceleration, lane.scale)
    return ground


def _outcome(arrays: Arrays, place: int, setup: _Setup, solver: str) -> Outcome:
    """The outcome of the run in one lane, once the kernel has returned."""
    control = arrays.control[:, place].tolist()
    status, message = _ENDINGS[int(control[STATUS])]
    window_sum = control[WINDOW_SUM] if status == "ok" else np.nan  # only a run that finishes has residuals
    summaries = {Peak: arrays.peaks[:, place], Residual: np.abs(arrays.residuals[:, place] / window_sum)}
    oscillator_peaks = np.empty(0)
    if arrays.sources.size:
        real, imaginary, oscillator_peaks = _oscillators(arrays, place)[OSCILLATOR_STATE:]
        if status == "ok":
            oscillator_peaks = np.maximum(oscillator_peaks, setup.bank.next_peak(real + 1j * imaginary))
    demands = setup.catalogue.combine(summaries, oscillator_peaks)
    return Outcome(status, demands, message.format(control[END_STEP] * setup.step), solver=solver)
