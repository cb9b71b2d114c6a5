"""One run of the diesel generator stick: the OpenSees engine against a plain OpenSeesPy script at the same step."""

import math

import numpy as np

from common import finish, report, runs_of, side_by_side
from fragilis.engines.dispatch import execute, find_modes
from fragilis.engines.runs import free_vibration_steps, substeps
from fragilis.runtime.workers import Worker, scratch_folder
from fragilis.solver.library import opensees


def plain(run, step, steps):
    """BandGeneral, NormDispIncr and Newton, in one call to `analyze` with an envelope recorder."""
    ops, model, file = opensees(), run.model, str(scratch_folder() / "roof.txt")
    ops.wipe()
    ops.model("basic", "-ndm", 3, "-ndf", 6)
    ops.node(100, 0.0, 0.0, 0.0)
    ops.fix(100, 1, 1, 1, 1, 1, 1)
    ops.node(0, 0.0, 0.0, 0.0)
    ops.fix(0, 1, 1, 1, 0, 0, 1)
    for tag, spring in enumerate((model.base.rocking_y, model.base.rocking_x), 1):
        ops.uniaxialMaterial("Hysteretic", tag, *spring.materials()[0].arguments)
    ops.element("zeroLength", 100, 100, 0, "-mat", 1, 2, "-dir", 4, 5, "-doRayleigh", 1)
    ops.geomTransf("Linear", 1, 0.0, 1.0, 0.0)
    for floor, storey in enumerate(model.storeys, 1):
        s, level = storey.section, sum(below.height for below in model.storeys[:floor])
        ops.node(floor, 0.0, 0.0, level, "-mass", *[storey.mass] * 3, 0.0, 0.0, storey.torsional_inertia)
        section = (s.area, s.youngs_modulus, s.shear_modulus, s.torsion_constant, s.inertia_y, s.inertia_x)
        ops.element("elasticBeamColumn", floor, floor - 1, floor, *section, 1)
    first, second = map(math.sqrt, ops.eigen(2))
    ops.rayleigh(0.1 * first * second / (first + second), 0.0, 0.1 / (first + second), 0.0)
    for tag, record in enumerate(run.motion.components, 1):
        ops.timeSeries("Path", tag, "-dt", record.dt, "-values", *record.acceleration.tolist(), "-factor", run.scale)
        ops.pattern("UniformExcitation", tag, tag, "-accel", tag)
    ops.recorder("EnvelopeNode", "-file", file, "-node", 4, "-dof", 1, 2, "disp")
    ops.wipeAnalysis()
    ops.constraints("Plain")
    ops.numberer("RCM")
    ops.system("BandGeneral")
    ops.test("NormDispIncr", 1e-8, 20)
    ops.algorithm("Newton")
    ops.integrator("Newmark", 0.5, 0.25)
    ops.analysis("Transient")
    while ops.analyze(steps - round(ops.getTime() / step), step):
        ops.test("NormDispIncr", 1e-8, 500)
        ops.algorithm("ModifiedNewton", "-initial")
        assert ops.analyze(1, step) == 0
        ops.test("NormDispIncr", 1e-8, 20)
        ops.algorithm("Newton")
    ops.wipe()
    return np.loadtxt(file)[-1].max()


def measure(run):
    modes, motion = find_modes(run.model, "dgb"), run.motion
    cuts = substeps(motion.dt, min(modes.main_periods(run.settings.directions)), None)
    step = motion.dt / cuts
    steps = motion.samples().shape[1] * cuts + free_vibration_steps(step, modes.periods[0])
    drift = execute([run])[0].demands["roof_drift"]
    assert math.isclose(plain(run, step, steps) / 16, drift, rel_tol=0.005), "the two must give one answer"
    return drift, *np.array(side_by_side(lambda: plain(run, step, steps), lambda: execute([run]), rounds=3)) / steps


if __name__ == "__main__":
    with Worker() as worker:
        for pairs in (False, True):
            for scale in (1.0, 4.0):
                drift, theirs, ours = worker.call(measure, *runs_of("dgb", 1, scale, pairs=pairs))
                case = f"{'pair' if pairs else 'one component'}, roof drift {drift:.2g}"
                report(
                    f"{case}: plain {1e6 * theirs:.0f} µs a step, ours {1e6 * ours:.0f}; ratio", theirs / ours, least=2
                )
    finish()
