"""Seeded random scripts of plane frames, with all that the compiled engine claims to understand."""

import numpy as np
import pytest

from fragilis.engines.compiled.groups import analyse_all
from fragilis.engines.opensees.transient import analyse
from fragilis.engines.runs import Batch, Run, Settings
from fragilis.structures.files import load_model
from support import motion, shaking, write_toml

E = 30e9
HINGES = ("IMKBilin", "IMKPeakOriented", "IMKPinching", "Steel01", "Steel02", "Hysteretic", "ElasticPP", "Parallel")


class Script:
    """The text of a script, command by command. Nodes, elements and materials draw their tags from one count."""

    def __init__(self):
        self.lines = ["import openseespy.opensees as ops"]
        self.last_tag = 0

    def add(self, name, *words):
        plain = [word.item() if isinstance(word, np.generic) else word for word in words]
        self.lines.append(f"ops.{name}{tuple(plain)!r}")

    def tagged(self, name, kind, *words):
        self.last_tag += 1
        self.add(name, *([kind] if kind else []), self.last_tag, *words)
        return self.last_tag

    def node(self, x, y):
        return self.tagged("node", "", float(x), float(y))

    def material(self, kind, *words):
        return self.tagged("uniaxialMaterial", kind, *words)

    def element(self, kind, *words):
        return self.tagged("element", kind, *words)


def hinge_material(script, kind, stiffness, moment):
    yielding = moment / stiffness
    sides = (0.02, 0.12, 0.3, moment, 1.12, 0.3, 0.025, 0.1, 0.3, 1.2 * moment, 1.1, 0.2)
    if kind == "IMKBilin":
        return script.material(kind, stiffness, *sides, 1.0, 0.9, 0.9, *[1.0] * 5)
    if kind == "IMKPeakOriented":
        return script.material(kind, stiffness, *sides, 1.5, 1.5, 2.0, 2.0, *[1.0] * 6)
    if kind == "IMKPinching":
        return script.material(kind, stiffness, *sides, 1.5, 1.5, 2.0, 2.0, *[1.0] * 6, 0.5, 0.5)
    if kind == "Steel01":
        return script.material(kind, moment, stiffness, 0.005)
    if kind == "Steel02":
        return script.material(kind, moment, stiffness, 0.005, 18.0, 0.925, 0.15)
    if kind == "ElasticPP":
        return script.material(kind, stiffness, yielding)
    if kind == "Parallel":
        parts = [script.material("ElasticPP", stiffness, yielding), script.material("Elastic", stiffness)]
        return script.material(kind, *parts, "-factors", 0.99, 0.01)
    points = np.array([moment, yielding, 1.15 * moment, yielding + 0.015, 1.2 * moment, yielding + 0.1])
    inner = script.material(kind, *points, *-points, 0.4, 0.7, 0.0, 0.0, 0.0)
    return script.material("MinMax", inner, "-min", -0.3, "-max", 0.3)


def strut_material(script):
    points = np.array([1.0e6, 0.0005, 1.6e6, 0.002, 1.2e6, 0.006, 0.4e6, 0.02])
    pinching = (0.4, 0.25, 0.05) * 2
    return script.material("Pinching4", *points, *-points, *pinching, *[0.0] * 15, 10.0, "energy")


def write_frame(folder, seed, **fixed):
    """Write a random frame's script and model file. Returns the file's path, and the choices, which can be `fixed`."""
    random = np.random.default_rng(seed)
    options = {
        "storeys": [1, 2, 3],
        "bays": [1, 2],
        "hinge": HINGES,
        "geometry": ["Linear", "PDelta", "PDelta", "Corotational"],
        "member": ["elasticBeamColumn", "ModElasticBeam2d", "section"],
        "joints": ["equalDOF", "springs"],
        "damping": ["table", "committed", "current", "regions", "modal", "springs"],
        "struts": [False, False, True],
        "leaning": ["none", "released", "corotTruss", "linked"],
        "member_mass": [False, False, True],
        "vertical_mass": [False, True],
        "offsets": [False, False, True],
    }
    choices = {name: values[random.integers(len(values))] for name, values in options.items()} | fixed
    if "Corotational" in choices.values() or "corotTruss" in choices.values():
        choices["damping"] = fixed.get("damping", str(random.choice(["committed", "current", "modal"])))
    frame = _Frame(random, **choices)
    (folder / f"frame{seed}.py").write_text("\n".join(frame.script.lines), encoding="utf-8")
    model = {"kind": "python", "file": f"frame{seed}.py", "floors": frame.floors, "demands": frame.demands}
    if choices["damping"] in ("table", "modal"):
        model["damping"] = {"ratio": 0.04, "kind": "modal" if choices["damping"] == "modal" else "rayleigh"}
    write_toml(folder / f"frame{seed}.toml", model)
    return folder / f"frame{seed}.toml", choices


class _Frame:
    def __init__(self, random, **choices):
        self.random = random
        self.__dict__.update(choices)
        self.script = script = Script()
        self.members, self.hinges, self.floors, self.demands = [], [], [], {}
        script.add("model", "basic", "-ndm", 2, "-ndf", 3)
        script.add("geomTransf", self.geometry, 1)
        script.add("geomTransf", "Linear", 2, *(["-jntOffset", 0.2, 0.05, -0.3, 0.0] if self.offsets else []))
        script.add("geomTransf", "PDelta", 3)
        script.add("timeSeries", "Linear", 1)
        script.add("pattern", "Plain", 1, 1)
        self.rigid = script.material("Elastic", 1e15)
        lines = np.cumsum([0, *random.uniform(4, 7, self.bays + 1)])
        self.places = {}
        below = [self.node(x, 0.0) for x in lines[: self.bays + 1 + (self.leaning != "none")]]
        for node in below:
            script.add("fix", node, 1, 1, 1)
        for level in np.cumsum(random.uniform(3, 4, self.storeys)):
            below = self.storey(below, [self.node(x, level) for x in lines[: len(below)]])
        self.damp()

    def node(self, x, y):
        tag = self.script.node(x, y)
        self.places[tag] = (x, y)
        return tag

    def storey(self, below, above):
        script = self.script
        self.floors.append(above[0])
        for line in range(self.bays + 1):
            mass = self.random.uniform(2e4, 3e4)
            script.add("mass", above[line], mass, mass if self.vertical_mass else 0.0, 0.0)
            script.add("load", above[line], 0.0, -6 * mass, 0.0)
            column = self.hinged_member(below[line], above[line], 3e-3, 4e5, 1)
            if line:
                beam = self.hinged_member(above[line - 1], above[line], 2e-3, 2.5e5, 2)
                script.add("eleLoad", "-ele", beam, "-type", "-beamUniform", -2e4)
        self.demands["column_force"] = {"elements": [column], "response": ["force"], "component": 2, "unit": "N"}
        self.demands["beam_moment"] = {"elements": [beam], "response": ["localForce"], "component": 6, "unit": "N·m"}
        rotation = {"response": ["deformation"], "component": 3 if self.joints == "springs" else 1, "unit": "rad"}
        self.demands["rotation"] = {"elements": [self.hinges[-1]], **rotation}
        if self.struts:
            strut = script.element("truss", below[0], above[1], 0.15, strut_material(script), "-rho", 50.0)
            self.demands["strut"] = {"elements": [strut], "response": ["axialForce"], "unit": "N"}
        if self.leaning != "none":
            self.lean(below[-1], above[-1], above[-2])
        return above

    def lean(self, below, above, joint):
        script = self.script
        script.add("fix", above, 0, 0, 1)
        script.add("load", above, 0.0, -3e5, 0.0)
        if self.leaning == "corotTruss":
            script.element("corotTruss", below, above, 1.0, script.material("Elastic", E))
        else:
            script.element("elasticBeamColumn", below, above, 1.0, E, 1e-3, 3, "-release", 3)
        if self.leaning == "linked":
            script.element("truss", joint, above, 1.0, self.rigid)
        else:
            script.add("equalDOF", joint, above, 1)

    def hinged_member(self, first, second, inertia, moment, transformation):
        script = self.script
        inertia *= self.random.uniform(0.8, 1.2)
        ends = []
        for joint in (first, second):
            ends.append(self.node(*self.places[joint]))
            hinge = hinge_material(script, self.hinge, 15 * E * inertia, moment * self.random.uniform(0.8, 1.2))
            words = ["-mat", self.rigid, self.rigid, hinge, "-dir", 1, 2, 6]
            if transformation == 1:  # along the column, with a second vector that would turn its z axis over
                words += ["-orient", 0.0, 1.0, 0.0, 1.0, 0.0, 0.0]
            if self.joints == "equalDOF":
                script.add("equalDOF", joint, ends[-1], 1, 2)
                words = ["-mat", hinge, "-dir", 3]
            words += ["-doRayleigh", int(self.damping == "springs")]
            self.hinges.append(script.element("zeroLength", joint, ends[-1], *words))
        properties = [0.2, E, inertia]
        if self.member == "section":
            properties = [script.tagged("section", "Elastic", E, 0.2, inertia)]
        kind = "elasticBeamColumn"
        if self.member == "ModElasticBeam2d":
            kind = self.member
            properties += [4.2, 3.9, 2.1]
        mass = ["-mass", 400.0] if self.member_mass and kind == "elasticBeamColumn" else []
        self.members.append(script.element(kind, *ends, *properties, transformation, *mass))
        return self.members[-1]

    def damp(self):
        factors = {"committed": (0.0, 0.0, 0.003), "current": (0.003, 0.0, 0.0), "springs": (0.0, 0.0005, 0.002)}
        if self.damping in factors:
            self.script.add("rayleigh", 0.4, *factors[self.damping])
        if self.damping == "regions":
            self.script.add("region", 1, "-node", *self.places, "-rayleigh", 0.6, 0.0, 0.001, 0.0)
            self.script.add("region", 2, "-ele", *self.members[::2], "-rayleigh", 0.0, 0.0, 0.004, 0.0)
            self.script.add("region", 3, "-eleRange", 1, self.hinges[3], "-rayleigh", 0.1, 0.0, 0.002, 0.0)
            self.script.add("region", 4, "-eleOnly", self.hinges[-1], "-rayleigh", 2.0, 0.0, 0.0, 0.0)
            self.script.add("region", 5, "-nodeOnly", *self.floors[1:], 1, "-rayleigh", 1.0, 0.0, 0.0, 0.0)


def both_outcomes(path, shaken, symmetric_system="", **settings):
    """A run of this model file in OpenSees, and compiled. Call it inside a worker."""
    # An examination would find that the members' mass must be shaken by loads.
    model = load_model(path).with_findings(shaken_by_loads=True, symmetric_system=symmetric_system)
    run = Run(model, shaken, 1.0, Settings(**settings))
    return analyse(run), analyse_all(Batch([run]), "compiled")[0]  # with no falling back on OpenSees


def compare_frame(folder, seed, symmetric_system="", **fixed):
    """A random frame's choices, and the outcomes of a strong run in both engines. Call it inside a worker."""
    path, choices = write_frame(folder, seed, **fixed)
    shaken = motion(shaking(seed, seconds=2, peak=0.4) + 7 * np.sin(np.linspace(0, 4 * np.pi, 200)))
    return choices, *both_outcomes(path, shaken, symmetric_system, collapse=("storey_drift", 0.1), time_step=0.005)


def assert_agree(ours, theirs):
    """Two outcomes end alike and at one time, their drifts agree to 0.2 %, and their other peaks to 1 %."""
    assert ours.status == theirs.status, ours.message
    assert ours.collapse_time == pytest.approx(theirs.collapse_time, abs=0.006)
    for name, expected in theirs.demands.items():
        tolerance = {"rel": 0.002 if "drift" in name else 0.01}
        if theirs.status == "collapsed":  # its peaks are those of its last step, which may be the next in the other
            tolerance = {"rel": 0.01}
        if name == "residual_drift":
            tolerance = {"abs": 0.002 * theirs.demands["storey_drift"], "nan_ok": True}
        assert ours.demands[name] == pytest.approx(expected, **tolerance), name
