"""One yielding portal frame under its weight, written in many ways. Each way must give the one response.

Three columns stand on hinges, with a beam over the first bay. The third is tied to the others along x. The beam's load
gives the hinges a moment under gravity.
"""

from dataclasses import dataclass

from hypothesis import strategies as st

UNITS = {
    "N-m": (1.0, 1.0),
    "N-mm": (1e3, 1.0),
    "kN-m": (1.0, 1e-3),
    "kN-mm": (1e3, 1e-3),
    "kip-in": (1 / 0.0254, 1 / 4448.2216152605),
    "lbf-in": (1 / 0.0254, 1 / 4.4482216152605),
}
"""A metre and a newton in each."""
TIES = {
    "star": "ops.equalDOF(11, 12, 1); ops.equalDOF(11, 13, 1)",
    "chain": "ops.equalDOF(11, 12, 1); ops.equalDOF(12, 13, 1)",
    "backward": "ops.equalDOF(13, 12, 1); ops.equalDOF(12, 11, 1)",
    "doubled": "ops.equalDOF(11, 12, 1); ops.equalDOF(13, 12, 1)",
    "diaphragm": "ops.rigidDiaphragm(1, 11, 12, 13)",
    "master": "ops.node(50, span / 2, h); ops.fix(50, 0, 1, 1); ops.rigidDiaphragm(1, 50, 11, 12, 13)",
    "mixed": "ops.equalDOF_Mixed(11, 12, 1, 1, 1); ops.equalDOF_Mixed(11, 13, 1, 1, 1)",
    "links": "ops.node(51, 2.5 * span, h); ops.rigidLink('beam', 13, 51)\n"
    "ops.equalDOF(11, 12, 1); ops.equalDOF(12, 13, 1)",
}
FORCES = (
    "ops.load(11, 0.0, -w * span / 2, {0}); ops.load(12, 0.0, -w * span / 2, {1}); ops.load(13, 0.0, -w * span, 0.0)"
)
MOMENTS = ("-w * span**2 / 12", "w * span**2 / 12")
LOADS = {
    "beam": "ops.eleLoad('-ele', 4, '-type', '-beamUniform', -w); ops.load(13, 0.0, -w * span, 0.0)",
    "joints": FORCES.format(*MOMENTS),
    "moments apart": FORCES.format(0.0, 0.0)
    + f"\nops.pattern('Plain', 5, 1); ops.load(11, 0.0, 0.0, {MOMENTS[0]}); ops.load(12, 0.0, 0.0, {MOMENTS[1]})",
    "squeezed": FORCES.format(*MOMENTS)
    + "\nops.pattern('Plain', 5, 1); ops.load(11, w * span, 0.0, 0.0); ops.load(13, -w * span, 0.0, 0.0)",
}
STATIC = "ops.constraints('Transformation'); ops.system('BandGeneral'); ops.test('NormDispIncr', 1e-9 * m, 30)\n"
STATIC += "ops.algorithm('Newton'); ops.integrator('LoadControl', 0.25); ops.analysis('Static')\n"
GRAVITIES = {
    "left to Fragilis": "",
    "analysed": "ops.analyze(4)\n",
    "held": "ops.analyze(4); ops.loadConst('-time', 0.0)\n",
}
PUSH = "ops.pattern('Plain', 9, 1); ops.load(11, 1e5 * n, 0.0, 0.0)\n"
TRIALS = {
    "none": "",
    "pushover": PUSH + "ops.integrator('DisplacementControl', master, 1, 0.01 * m); ops.analyze(8)\n",
    "by loads": PUSH + "ops.analyze(3)\n",
    "undone": PUSH + "ops.analyze(3); ops.remove('loadPattern', 9); ops.reset()\n",
    "released": "ops.setNodeVel(11, 1, 0.1 * m, '-commit'); ops.wipeAnalysis(); ops.constraints('Transformation')\n"
    "ops.analysis('Transient'); ops.analyze(5, 0.01)\n",
}
SHAKING = """ops.timeSeries('Path', 2, '-dt', 0.01, '-values', 0.0, m, 0.0)
ops.pattern('UniformExcitation', 2, 1, '-accel', 2)
ops.wipeAnalysis(); ops.analysis('Transient'); ops.analyze(3, 0.01)
"""
NODES = """for line in (1, 2, 3):
    ops.node(line, (line - 1) * span, 0.0); ops.node(20 + line, (line - 1) * span, 0.0)
    ops.node(10 + line, (line - 1) * span, h)
"""
PARTS = (
    "for line in (1, 2, 3): ops.fix(line, 1, 1, 1); ops.fix(20 + line, 1, 1, 0)",
    "for line in (1, 2, 3): ops.mass(10 + line, 3e4 * n / m, 0.0, 0.0)",
    """ops.uniaxialMaterial('Steel01', 1, 1.5e5 * n * m, 5e8 * n * m, 0.01)
for line in (1, 2, 3): ops.element('zeroLength', 20 + line, line, 20 + line, '-mat', 1, '-dir', 3)""",
    """ops.geomTransf('PDelta', 1)
for line in (1, 2, 3): ops.element('elasticBeamColumn', line, 20 + line, 10 + line, 0.2 * m**2, e, 2e-3 * m**4, 1)""",
    "ops.geomTransf('Linear', 2); ops.element('elasticBeamColumn', 4, 11, 12, 0.2 * m**2, e, 3e-3 * m**4, 2)",
)
DAMPINGS = {
    "factor": "ops.rayleigh(1.0, 0.0, 0.0, 0.0)\n",
    "by node": "ops.rayleigh(1.0, 0.0, 0.0, 0.0, '-node', 11, 12, 13)\n",
    "region": "ops.region(1, '-nodeOnly', 11, 12, 13, '-rayleigh', 1.0, 0.0, 0.0, 0.0)\n",
}


@dataclass(frozen=True)
class Way:
    units: str = "N-m"
    order: tuple = (0, 1, 2, 3, 4, 5)
    tie: str = "star"
    load: str = "beam"
    gravity: str = "held"
    trial: str = "none"
    damping: str = "factor"
    damps_last: bool = False
    shakes: bool = False

    def script(self):
        metre, newton = UNITS[self.units]
        master = {"backward": 13, "master": 50}.get(self.tie, 11)
        parts = (*PARTS, TIES[self.tie])
        lines = [
            "import openseespy.opensees as ops",
            f"m, n, master = {metre!r}, {newton!r}, {master}",
            "span, h, e, w = 6.0 * m, 3.6 * m, 3e10 * n / m**2, 7e4 * n / m",
            "ops.model('basic', '-ndm', 2, '-ndf', 3)",
            NODES,
            *(parts[index] for index in self.order),
            "" if self.damps_last else DAMPINGS[self.damping],
            "ops.timeSeries('Linear', 1); ops.pattern('Plain', 1, 1)",
            LOADS[self.load],
            STATIC + GRAVITIES[self.gravity] + TRIALS[self.trial],
            DAMPINGS[self.damping] if self.damps_last else "",
            SHAKING if self.shakes else "",
        ]
        return "\n".join(lines)

    @property
    def is_sound(self):
        """Whether the script itself keeps gravity as it is. A trial raises any loads that are not held."""
        return (
            self.gravity == "held"
            or self.trial == "none"
            or (self.gravity, self.trial) == ("left to Fragilis", "pushover")
        )


def _any(options):
    return st.sampled_from(list(options))


WAYS = st.builds(
    Way,
    units=_any(UNITS),
    order=st.permutations(range(6)).map(tuple),
    tie=_any(TIES),
    load=_any(LOADS),
    gravity=_any(GRAVITIES),
    trial=_any(TRIALS),
    damping=_any(DAMPINGS),
    damps_last=st.booleans(),
    shakes=st.booleans(),
)
