"""One time-history analysis: Newmark's average acceleration, in long calls to `analyze`, read from recorders."""

import errno
import os
from dataclasses import dataclass

import numpy as np

from fragilis.engines.assembly import SWAY
from fragilis.engines.opensees.building import build
from fragilis.engines.opensees.domain import Domain
from fragilis.engines.opensees.library import opensees, solver_name
from fragilis.engines.opensees.stepping import rescue, use_newton
from fragilis.engines.runs import (
    MAX_STEPS,
    Outcome,
    Run,
    collapse_limits,
    demands_from,
    free_vibration_steps,
    residual_weights,
    substeps,
)
from fragilis.inputs.errors import InputError
from fragilis.inputs.saving import CannotWrite, writing
from fragilis.inputs.units import GRAVITY
from fragilis.runtime.workers import clear_output, scratch_folder, solver_output

STEPS_PER_CALL = 500
_FIRST_TAG = 900_001  # for series and patterns, clear of a user's own


@dataclass(frozen=True)
class History:
    time: np.ndarray
    gauges: np.ndarray
    """(step, direction, gauge), as `fragilis.engines.runs` orders them."""
    outcome: Outcome


class _Recorder:
    """A binary recorder, read while it is written."""

    def __init__(self, name: str, kind: str, arguments: list[object], rows_of: int) -> None:
        self.path, self.rows, self.multiple = scratch_folder() / name, 0, rows_of
        self.columns = 0
        opensees().recorder(kind, "-binary", str(self.path), *arguments)

    def read(self, rows: int) -> np.ndarray:
        """The next rows. Each is its numbers and a newline."""
        with writing(self.path):
            self.columns = self.columns or (self.path.stat().st_size // rows - 1) // 8
            layout = np.dtype([("values", "f8", (max(self.columns, 0),)), ("end", "u1")])
            data = np.fromfile(self.path, layout, offset=self.rows * layout.itemsize)
            if len(data) != rows or self.columns % self.multiple or np.any(data["end"] != ord("\n")):
                raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))  # OpenSees does not notice a full disk
        self.rows += rows
        return data["values"]


class _Analysis:
    def __init__(self, run: Run) -> None:
        ops, motion, directions = opensees(), run.motion.load(), run.settings.directions
        self.domain = domain = build(run.model, directions)
        self.heights = domain.modes.heights
        period = min(domain.modes.main_periods(directions))
        cuts = substeps(motion.dt, period, run.settings.time_step, domain.bouc_wen)
        self.step = motion.dt / cuts
        # The ground comes to rest over one more sample.
        self.ground = np.pad(motion.samples() * run.scale, ((0, 0), (0, 1)))
        self.ground_time = np.arange(self.ground.shape[1]) * motion.dt
        self.free_steps = free_vibration_steps(self.step, domain.modes.periods[0])
        self.steps = (self.ground.shape[1] - 1) * cuts + self.free_steps
        if self.steps > MAX_STEPS:
            raise InputError(f"{self.steps:,} steps of {self.step:g} s are too many; set a larger time_step")
        freedoms = [SWAY[direction] + 1 for direction in directions]
        for tag, (freedom, values) in enumerate(zip(freedoms, self.ground, strict=True), _FIRST_TAG):
            ops.timeSeries("Path", tag, "-dt", motion.dt, "-values", *values.tolist())
            ops.pattern("UniformExcitation", tag, freedom, "-accel", tag)
        self.rest = np.array([[ops.nodeDisp(node, freedom) for freedom in freedoms] for node in domain.nodes])
        self.recorders = [
            _Recorder("u", "Node", ["-node", *domain.nodes, "-dof", *freedoms, "disp"], self.rest.size),
            _Recorder("a", "Node", ["-node", *domain.nodes[1:], "-dof", *freedoms, "accel"], len(freedoms)),
            _Recorder("v", *domain.shear_recorder(freedoms), len(freedoms)),
        ]
        self.done, self.linear = 0, domain.test[0] == "NormUnbalance"
        _start(domain, self.linear)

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

    def gauges(self, times: np.ndarray) -> np.ndarray:
        count = self.ground.shape[0]
        moved, shaken, forces = (item.read(times.size).reshape(times.size, -1, count) for item in self.recorders)
        moved = moved - self.rest
        ground = np.stack([np.interp(times, self.ground_time, values) for values in self.ground], axis=-1)
        parts = [
            np.diff(moved, axis=1) / self.heights[:, None],
            (shaken + ground[:, None]) / GRAVITY,  # recorded accelerations are relative to the ground
            moved[:, -1:] - moved[:, :1],
            -forces.sum(axis=1, keepdims=True),
        ]
        return np.concatenate(parts, axis=1).swapaxes(1, 2)


def _analyze(steps: int, size: float) -> int:
    ops = opensees()
    code: int = ops.analyze(steps, size)
    if code != 0 and ops.getConstrainedNodes():
        # The Transformation handler remembers the failed trial, and tied nodes would slip apart by that much.
        ops.domainChange()
    return code


def _start(domain: Domain, linear: bool) -> None:
    ops = opensees()
    domain.set_up()
    if linear:
        # While every spring is elastic, one solution with the first matrix is exact. The test tells when that ends.
        ops.test(*domain.test, 1)
        ops.algorithm("ModifiedNewton", "-factoronce")
    else:
        use_newton(domain)
    ops.integrator("Newmark", 0.5, 0.25)
    ops.analysis("Transient")


def time_history(run: Run, keep: bool = True) -> History:
    """Unless `keep`, only the outcome is filled in, and memory does not grow with the record."""
    analysis = _Analysis(run)
    storeys, height = len(analysis.heights), float(analysis.heights.sum())
    limits = collapse_limits(run.settings, storeys, height)
    peaks, residual, weight = np.zeros(limits.shape), np.zeros((len(limits), storeys)), 0.0
    kept_times, kept_gauges = [np.zeros(1)], [np.zeros((1, *limits.shape))]
    status, message = "ok", ""
    while status == "ok" and analysis.done < analysis.steps:
        times, going = analysis.advance()
        if not going:
            status, message = "unconverged", f"no convergence at {opensees().getTime():.4g} s: {solver_output()[-300:]}"
        if not times.size:
            continue
        gauges = analysis.gauges(times)
        if (ended := np.flatnonzero(~(np.abs(gauges) < limits).all(axis=(1, 2)))).size:
            sound = bool(np.isfinite(gauges[ended[0]]).all())
            status = "collapsed" if sound else "unconverged"
            message = f"{'reached the collapse limit' if sound else 'diverged'} at {times[ended[0]]:.4g} s"
            times, gauges = times[: ended[0] + sound], gauges[: ended[0] + sound]
        peaks = np.maximum(peaks, np.abs(gauges).max(axis=0, initial=0))
        progress = (times / analysis.step - (analysis.steps - analysis.free_steps)) / analysis.free_steps
        weights = residual_weights(progress) * np.diff(times, prepend=times[:1] - analysis.step)
        residual += np.tensordot(weights, gauges[:, :, :storeys], 1)
        weight += weights.sum()
        if keep:
            kept_times.append(times)
            kept_gauges.append(gauges)
    opensees().wipe()
    demands = demands_from(peaks, residual / weight if status == "ok" else residual * np.nan, height)
    outcome = Outcome(status, demands, message, solver=solver_name())
    return History(np.concatenate(kept_times), np.concatenate(kept_gauges), outcome)


def analyse(run: Run) -> Outcome:
    ops = opensees()
    try:
        return time_history(run, keep=False).outcome
    except CannotWrite:
        raise  # the machine's fault, not the run's
    except ops.OpenSeesError:
        return Outcome("crashed", message=f"OpenSees refused: {solver_output()}", solver=solver_name())
    except InputError as error:
        return Outcome("crashed", message=str(error), solver=solver_name())
