"""A user's model: a frame with many hinges beside a plain script with UmfPack, and the cost of the checks."""

import tempfile
from pathlib import Path

from common import ROOT, finish, report, runs_of, side_by_side
from fragilis.engines.dispatch import execute
from fragilis.engines.runs import Run, Settings, free_vibration_steps
from fragilis.runtime.workers import isolated, scratch_folder
from fragilis.solver.library import opensees
from fragilis.workbench.examination import examine

STEP = 0.005
FRAME = """
def frame(ops):
    ops.model("basic", "-ndm", 2, "-ndf", 3)
    ops.geomTransf("Linear", 1)
    ops.uniaxialMaterial("Elastic", 1, 1e12)
    ops.uniaxialMaterial("Steel01", 2, 8e5, 2e9, 0.002)
    members = []
    for floor in range(7):
        for line in range(5):
            joint = 10 * floor + line
            ops.node(joint, 6.0 * line, 3.6 * floor)
            if floor == 0:
                ops.fix(joint, 1, 1, 1)
                continue
            ops.mass(joint, 4e4, 0.0, 0.0)
            members += [(joint - 10, joint)] + [(joint - 1, joint)] * (line > 0)
            if line:
                ops.equalDOF(10 * floor, joint, 1)
    for number, joints in enumerate(members, 100):
        for end, joint in enumerate(joints, 10 * number + 1):
            ops.node(end, *ops.nodeCoord(joint))
            ops.element("zeroLength", end, joint, end, "-mat", 1, 1, 2, "-dir", 1, 2, 3)
        ops.element("elasticBeamColumn", 10 * number, 10 * number + 1, 10 * number + 2, 0.02, 2e11, 1e-3, 1)

def build(parameters):
    import openseespy.opensees as ops
    frame(ops)
"""
MODEL = 'kind = "python"\nfile = "frame.py"\nfloors = [10, 20, 30, 40, 50, 60]\ndamping = { ratio = 0.05 }\n'


def plain(run, periods):
    ops, names, motion = opensees(), {}, run.motion
    exec(FRAME, names)
    ops.wipe()
    names["frame"](ops)
    on_mass, on_stiffness = run.model.damping.rayleigh_factors(periods)
    ops.rayleigh(on_mass, 0.0, on_stiffness, 0.0)
    ops.timeSeries("Path", 1, "-dt", motion.dt, "-values", *motion.samples()[0].tolist())
    ops.pattern("UniformExcitation", 1, 1, "-accel", 1)
    ops.recorder("EnvelopeNode", "-file", str(scratch_folder() / "roof"), "-node", 60, "-dof", 1, "disp")
    ops.constraints("Transformation")
    ops.numberer("RCM")
    ops.system("UmfPack")
    ops.test("NormDispIncr", 1e-8, 20)
    ops.algorithm("Newton")
    ops.integrator("Newmark", 0.5, 0.25)
    ops.analysis("Transient")
    assert ops.analyze(motion.samples().shape[1] + free_vibration_steps(STEP, periods[0]), STEP) == 0


def both(run, periods):
    return side_by_side(lambda: plain(run, periods), lambda: execute([run]), rounds=2)


if __name__ == "__main__":
    motion, folder = runs_of("frame8", 1)[0].motion, Path(tempfile.mkdtemp())
    (folder / "frame.py").write_text(FRAME)
    (folder / "hinges.toml").write_text(MODEL)
    for path in (folder / "hinges.toml", ROOT / "models" / "steel_frame.toml", ROOT / "models" / "rc_frame.toml"):
        model, modes, _ = examine(path, checked=True)
        run = Run(model, motion, 1.0, Settings(time_step=STEP))
        if path.stem == "hinges":
            theirs, ours = isolated(path, both, run, modes.periods.tolist())
            report("many hinges, over a plain script with UmfPack", ours / theirs, most=1.3)
        check, one = side_by_side(
            lambda path=path: examine(path, checked=True), lambda run=run: isolated("", execute, [run]), rounds=2
        )
        report(f"{path.stem}: the checks ({check:.2g} s), over one run", check / one, most=3)
    finish()
