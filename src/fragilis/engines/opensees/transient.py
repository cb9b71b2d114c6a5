"""One time-history analysis: Newmark's average acceleration, in long calls to `analyze`, read from recorders."""

from dataclasses import dataclass

import numpy as np

from fragilis.demands.catalogue import catalogue_of
from fragilis.demands.oscillators import Bank, Swinging
from fragilis.demands.summaries import Piece
from fragilis.engines.opensees.building import build
from fragilis.engines.opensees.domain import Domain
from fragilis.engines.opensees.recording import Recording
from fragilis.engines.opensees.stepping import rescue, use_newton
from fragilis.engines.opensees.strength import collapse_limits, loss_drifts
from fragilis.engines.runs import (
    MAX_STEPS,
    STRENGTH_LOSS,
    Outcome,
    Run,
    free_vibration_steps,
    substeps,
)
from fragilis.inputs.errors import InputError
from fragilis.inputs.saving import CannotWrite
from fragilis.runtime.workers import clear_output, solver_output
from fragilis.scripts.recipe import OWN_TAGS
from fragilis.solver.library import opensees, solver_name
from fragilis.structures.models import Parametric

STEPS_PER_CALL = 500


@dataclass(frozen=True)
class History:
    """One run with its histories."""

    time: np.ndarray
    demands: dict[str, np.ndarray]
    """The signed history of each demand that is traced."""
    outcome: Outcome


class _Analysis:
    def __init__(self, run: Run) -> None:
        ops, motion, directions = opensees(), run.motion.load(), run.settings.all_directions
        self.domain = domain = build(run.model, directions)
        self.directions = directions
        asked = run.settings
        self.catalogue = catalogue_of(run.model, domain.modes.heights, asked.directions, asked.vertical, asked.watches)
        period = min(domain.modes.main_periods(directions))
        cuts = substeps(motion.dt, period, run.settings.time_step, domain.bouc_wen)
        self.step = motion.dt / cuts
        # The ground comes to rest over one more sample.
        self.ground = np.pad(motion.samples(vertical=True) * run.scale, ((0, 0), (0, 1)))
        self.ground_time = np.arange(self.ground.shape[1]) * motion.dt
        self.free_steps = free_vibration_steps(self.step, domain.modes.periods[0])
        self.steps = (self.ground.shape[1] - 1) * cuts + self.free_steps
        if self.steps > MAX_STEPS:
            raise InputError(f"{self.steps:,} steps of {self.step:g} s are too many; set a larger time_step")
        for tag, (direction, values) in enumerate(zip(directions, self.ground, strict=True), OWN_TAGS):
            ops.timeSeries("Path", tag, "-dt", motion.dt, "-values", *(values / domain.units.length).tolist())
            domain.shake(direction, tag)
        self.recording = Recording(domain, self.catalogue.gauges)
        self.done, self.linear = 0, isinstance(run.model, Parametric)
        start_transient(domain, self.linear)

    def advance(self) -> tuple[np.ndarray, bool]:
        """Take some steps. Returns their times, and whether the analysis can go on."""
        ops, wanted = opensees(), min(STEPS_PER_CALL, self.steps - self.done)
        start = ops.getTime()
        failed = _analyze(wanted, self.step) != 0
        taken = round((ops.getTime() - start) / self.step)
        times = ((self.done + np.arange(1, taken + 1)) * self.step).tolist()
        self.done += taken
        if failed and self.linear:
            self.linear = False
            use_newton(self.domain)
        elif failed:

            def one_step(size: float) -> int:
                code = _analyze(1, size)
                times.extend([ops.getTime()] * (code == 0))
                return code

            clear_output()
            if not rescue(self.domain, one_step, self.step):
                return np.array(times), False
            self.done += 1
        return np.array(times), True

    def readings(self, times: np.ndarray) -> np.ndarray:
        """The readings (step, gauge) at the steps just taken."""
        ground = [np.interp(times, self.ground_time, values) for values in self.ground]
        return self.recording.read(dict(zip(self.directions, ground, strict=True)), times.size)


def _analyze(steps: int, size: float) -> int:
    ops = opensees()
    code: int = ops.analyze(steps, size)
    if code != 0 and ops.getConstrainedNodes():
        # The Transformation handler remembers the failed trial, and tied nodes would slip apart by that much.
        ops.domainChange()
    return code


def start_transient(domain: Domain, linear: bool = False) -> None:
    ops = opensees()
    domain.set_up()
    if linear:
        # While every spring is elastic, one solution with the first matrix is exact. The test tells when that ends.
        ops.test(*domain.test, 1)
        ops.algorithm("ModifiedNewton", "-factoronce")
    else:
        use_newton(domain)
    ops.integrator(*domain.solver.integrator or ["Newmark", 0.5, 0.25])
    ops.analysis("Transient")


def time_history(run: Run, keep: bool = True) -> History:
    """Make one run in OpenSees.

    Unless `keep`, only the outcome is filled in, and memory does not grow with the record.
    """
    if (collapse := run.settings.collapse) and collapse[0] == STRENGTH_LOSS:
        loss_drifts(run.model, run.settings.directions, collapse[1])  # its pushovers must come before the build
    analysis = _Analysis(run)
    catalogue, limits = analysis.catalogue, collapse_limits(run, analysis.catalogue)
    summaries = {kind: kind(len(catalogue.gauges)) for kind in catalogue.summaries}
    swinging = Swinging(Bank(catalogue.oscillators, analysis.step), STEPS_PER_CALL)
    kept_times, kept_readings = [np.zeros(1)], [analysis.recording.at_rest[None]]
    status, message = "ok", ""
    while status == "ok" and analysis.done < analysis.steps:
        times, going = analysis.advance()
        if not going:
            status, message = "unconverged", f"no convergence at {opensees().getTime():.4g} s: {solver_output()[-300:]}"
        if not times.size:
            continue
        readings = analysis.readings(times)
        if (ended := np.flatnonzero(~(np.abs(readings) < limits).all(axis=1))).size:
            sound = bool(np.isfinite(readings[ended[0]]).all())
            status = "collapsed" if sound else "unconverged"
            message = f"{'reached the collapse limit' if sound else 'diverged'} at {times[ended[0]]:.4g} s"
            times, readings = times[: ended[0] + sound], readings[: ended[0] + sound]
        settling = (times / analysis.step - (analysis.steps - analysis.free_steps)) / analysis.free_steps
        piece = Piece(readings, np.diff(times, prepend=times[:1] - analysis.step), settling)
        for summary in summaries.values():
            summary.add(piece)
        if catalogue.oscillators:  # they take whole steps, so not the parts of one that had to be split
            whole_steps = np.abs(times / analysis.step - np.rint(times / analysis.step)) < 1e-3
            swinging.add(readings[whole_steps].T[catalogue.sources])
        if keep:
            kept_times.append(times)
            kept_readings.append(readings)
    opensees().wipe()
    values = {kind: summary.values(status == "ok") for kind, summary in summaries.items()}
    demands = catalogue.combine(values, swinging.peaks(status == "ok"))
    whole = np.concatenate(kept_readings)
    histories = {item.name: catalogue.history(item.name, whole) for item in catalogue if keep and item.traced}
    return History(np.concatenate(kept_times), histories, Outcome(status, demands, message, solver=solver_name()))


def analyse(run: Run) -> Outcome:
    """The outcome of one run in OpenSees. Whatever is wrong with the model makes it `crashed`."""
    ops = opensees()
    try:
        return time_history(run, keep=False).outcome
    except CannotWrite:
        raise  # the machine's fault, not the run's
    except ops.OpenSeesError:
        return Outcome("crashed", message=f"OpenSees refused: {solver_output()}", solver=solver_name())
    except InputError as error:
        return Outcome("crashed", message=str(error), solver=solver_name())
