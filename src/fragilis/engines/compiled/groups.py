"""Sorting a batch's runs into groups that share a layout, running each group, and reading the outcomes."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from fragilis.demands.catalogue import Catalogue
from fragilis.demands.oscillators import Bank
from fragilis.demands.summaries import Peak, Residual
from fragilis.engines.compiled import arrays, kernel
from fragilis.engines.compiled.frames.obstacles import CannotCompile
from fragilis.engines.compiled.layout import Plan, plan_for
from fragilis.engines.compiled.packing import column_at_rest, part
from fragilis.engines.compiled.structures import Structure, structure_of
from fragilis.engines.runs import Batch, Outcome, check_steps, free_vibration_steps, substeps
from fragilis.inputs.errors import InputError
from fragilis.motions.record import Motion
from fragilis.runtime.lanes import NARROW_WIDTH, table
from fragilis.runtime.watchdog import clock_stopped, restart_clock

_ENDINGS = {
    arrays.FINISHED: ("ok", ""),
    arrays.COLLAPSED: ("collapsed", "reached the collapse limit at {:.4g} s"),
    arrays.UNCONVERGED: ("unconverged", "no convergence at {:.4g} s"),
    arrays.DRIFTED: ("unconverged", "rounding had spoilt the factors by {:.4g} s"),
    arrays.OFF_THE_LAW: ("unconverged", "a spring left what its compiled law covers at {:.4g} s"),
}
"""For each of the kernel's endings, the outcome's status and its message."""
_MOST_NUMBERS = 10_000_000
"""The columns of the structures that wait for the kernel may hold so many numbers in all."""


@dataclass(frozen=True, eq=False)
class _Setup:
    """What the runs of one structure under records of one time step share."""

    plan: Plan
    column: np.ndarray
    springs: np.ndarray
    """The arrays of all its springs, one after another."""
    catalogue: Catalogue
    bank: Bank


@dataclass(frozen=True)
class _Job:
    """One run, ready to step."""

    index: int
    """Of the run in its batch."""
    setup: _Setup
    motion: Motion
    scale: float
    samples: int
    """Of the motion's longest component."""
    steps: int


def analyse_all(batch: Batch, solver: str) -> list[Outcome]:
    """The outcomes of a batch, in any mix of motions and sampled models. Each names this `solver`."""
    outcomes: dict[int, Outcome] = {}
    motions: dict[int, Motion] = {}
    setups: dict[tuple[str, float], _Setup] = {}
    jobs: list[_Job] = []
    numbers = 0
    for index, run in enumerate(batch):
        restart_clock()
        if id(run.motion) not in motions:
            motions[id(run.motion)] = run.motion.load()
        motion = motions[id(run.motion)]
        key = (run.model.fingerprint, motion.dt)
        try:
            if key not in setups:
                setups[key] = _set_up(structure_of(run), motion.dt, run.settings.time_step)
                numbers += setups[key].column.size
            jobs.append(_job(index, setups[key], motion, run.scale))
        except CannotCompile as error:  # a sampled structure may be of another make than the one that was admitted
            outcomes[index] = Outcome("unconverged", message=str(error), solver=solver)
        except InputError as error:
            outcomes[index] = Outcome("crashed", message=str(error), solver=solver)
        if numbers > _MOST_NUMBERS or index == len(batch) - 1:
            outcomes |= _run_by_layout(jobs, solver)
            setups = {}
            jobs = []
            numbers = 0
    return [outcomes[index] for index in range(len(batch))]


def _set_up(structure: Structure, record_step: float, time_step: float | None) -> _Setup:
    equations = structure.equations
    catalogue = structure.catalogue
    steps_per_sample = substeps(record_step, structure.main_period, time_step, structure.has_bouc_wen)
    step = record_step / steps_per_sample
    plan = plan_for(equations, catalogue.sources)
    column = column_at_rest(equations, plan, step)
    column[arrays.SUBSTEPS] = steps_per_sample
    column[arrays.FREE_STEPS] = free_vibration_steps(step, structure.longest_period)
    _gauges(column, plan.layout)[arrays.LIMIT] = structure.limits
    bank = _bank(catalogue, step)
    coefficients = [bank.decay.real, bank.decay.imag, bank.feed.real, bank.feed.imag, bank.direct]
    _oscillators(column, plan.layout)[: arrays.OSCILLATOR_STATE] = coefficients
    springs = np.concatenate([np.empty(0), *(spring.state for spring in equations.springs)])
    return _Setup(plan, column, springs, catalogue, bank)


@lru_cache(maxsize=16)
def _bank(catalogue: Catalogue, step: float) -> Bank:
    return Bank(catalogue.oscillators, step)


def _gauges(column: np.ndarray, layout: arrays.Layout) -> np.ndarray:
    """A view of the gauges in a column, as (row, gauge)."""
    rows = part(column, layout.gauge_states, layout.second_rows.size * arrays.GAUGE_ROWS)
    return rows.reshape(-1, arrays.GAUGE_ROWS).T


def _oscillators(column: np.ndarray, layout: arrays.Layout) -> np.ndarray:
    """A view of the oscillators in a column, as (row, oscillator)."""
    rows = part(column, layout.oscillators, layout.sources.size * arrays.OSCILLATOR_ROWS)
    return rows.reshape(-1, arrays.OSCILLATOR_ROWS).T


def _job(index: int, setup: _Setup, motion: Motion, scale: float) -> _Job:
    samples = max(record.acceleration.size for record in motion.records)
    steps = int(samples * setup.column[arrays.SUBSTEPS] + setup.column[arrays.FREE_STEPS])
    check_steps(steps, setup.column[arrays.TIME_STEP])
    return _Job(index, setup, motion, scale, samples, steps)


def _run_by_layout(jobs: Sequence[_Job], solver: str) -> dict[int, Outcome]:
    """The outcome of each run, by its index."""
    groups = defaultdict(list)
    for job in sorted(jobs, key=lambda job: -job.steps):  # the short runs come last, to fill the gaps at the end
        groups[id(job.setup.plan)].append(job)
    outcomes = {}
    for group in groups.values():
        for job, result in zip(group, _integrate(group), strict=True):
            outcomes[job.index] = _outcome(result, job.setup, solver)
    return outcomes


def _integrate(group: Sequence[_Job]) -> np.ndarray:
    """The first rows of each run's column, once it has ended."""
    layout = group[0].setup.plan.layout
    setups = {setup: number for number, setup in enumerate(dict.fromkeys(job.setup for job in group))}
    first_samples = {}
    sample_count = 0
    for job in group:
        if id(job.motion) not in first_samples:
            first_samples[id(job.motion)] = sample_count
            sample_count += layout.directions * (job.samples + 2)
    samples = np.zeros(sample_count)
    for job in {id(job.motion): job for job in group}.values():
        for direction, record in enumerate(job.motion.records):
            first = first_samples[id(job.motion)] + direction * (job.samples + 2)
            part(samples, first, record.acceleration.size)[:] = record.acceleration

    results = np.empty((len(group), layout.result_rows))
    with clock_stopped():  # the kernel counts its steps and iterations, so it cannot hang
        kernel.integrate(
            layout,
            np.array([setup.column for setup in setups]),
            np.array([setup.springs for setup in setups]),
            np.array([setups[job.setup] for job in group]),
            np.array([(job.scale, first_samples[id(job.motion)], job.samples, job.steps) for job in group], float),
            samples,
            table(layout.table_rows, NARROW_WIDTH),
            np.zeros((NARROW_WIDTH, 2, group[0].setup.springs.size)),
            results,
        )
    return results


def _outcome(result: np.ndarray, setup: _Setup, solver: str) -> Outcome:
    """The outcome of a run, from the first rows of its column."""
    layout = setup.plan.layout
    status, message = _ENDINGS[int(result[arrays.STATUS])]
    window_sum = result[arrays.WINDOW_SUM] if status == "ok" else np.nan  # only a run that finishes has residuals
    gauges = _gauges(result, layout)
    summaries = {Peak: gauges[arrays.PEAK], Residual: np.abs(gauges[arrays.RESIDUAL] / window_sum)}
    oscillator_peaks = np.empty(0)
    if layout.sources.size:
        real, imaginary, oscillator_peaks = _oscillators(result, layout)[arrays.OSCILLATOR_STATE :]
        if status == "ok":
            oscillator_peaks = np.maximum(oscillator_peaks, setup.bank.next_peak(real + 1j * imaginary))
    demands = setup.catalogue.combine(summaries, oscillator_peaks)
    end = float(result[arrays.STEP] * result[arrays.TIME_STEP])
    collapse_time = end if status == "collapsed" else None
    return Outcome(status, demands, message.format(end), solver=solver, collapse_time=collapse_time)
