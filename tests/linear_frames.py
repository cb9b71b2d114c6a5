"""Seeded linear frames with many kinds of element, mass, tie and damping, and their response by plain mechanics.

Each is a plane frame of columns on one axis each, whose floors are tied along x. The reference assembles its own
matrices and solves them by scipy, so it shares nothing with OpenSees.
"""

import numpy as np
from scipy import linalg, signal

from fragilis import InputError, model_history
from support import shaking, write_at2, write_toml

E, AREA, HEIGHT = 3e10, 0.2, 3.0
ELEMENTS = (
    "elasticBeamColumn", "ElasticTimoshenkoBeam", "forceBeamColumn", "dispBeamColumn", "mixedBeamColumn",
    "elasticForceBeamColumn",
)  # fmt: skip
CONSISTENT = ELEMENTS[:2] + ELEMENTS[3:4]
BRACES = (None, None, "Truss", "corotTruss", "zeroLength", "twoNodeLink", "yielding")
TIES = ("star", "chain", "backward", "doubled", "links")
DAMPINGS = (
    {"ratio": 0.05},
    {"ratio": 0.03, "stiffness": "committed"},
    {"mass_factor": 0.8},
    {"kind": "modal", "ratio": 0.04},
)


class Frame:
    def __init__(self, seed):
        random = np.random.default_rng(seed)
        pick = lambda options: options[random.integers(len(options))]  # noqa: E731
        self.storeys, self.lines = int(random.integers(1, 4)), 3
        self.element, self.brace, self.tie, self.damping = map(pick, (ELEMENTS, BRACES, TIES, DAMPINGS))
        self.inertias, self.masses = random.uniform(4e-3, 2e-2, 3).tolist(), random.uniform(5e3, 2e4, 3).tolist()
        self.density = pick((0.0, 3e3))
        self.consistent = bool(self.density and self.element in CONSISTENT and pick((True, False)))
        self.own_damping = pick(("", "", "rayleigh", "element" if self.element == "elasticBeamColumn" else ""))
        self.spring = 3 * E * sum(self.inertias) / (HEIGHT * self.storeys) ** 3 * random.uniform(0.3, 3)

    def __str__(self):
        keys = ("storeys", "element", "density", "consistent", "brace", "tie", "damping", "own_damping")
        return ", ".join(f"{key} {getattr(self, key)}" for key in keys)

    @property
    def floors(self):
        return [10 * floor for floor in range(1, self.storeys + 1)]

    def script(self):
        calls = [("model", "basic", "-ndm", 2, "-ndf", 3), ("geomTransf", "Linear", 1)]
        calls += [("damping", "Uniform", 1, 0.05, 0.5, 20.0)] * (self.own_damping == "element")
        for line, (inertia, mass) in enumerate(zip(self.inertias, self.masses, strict=True)):
            calls += [("section", "Elastic", line + 1, E, AREA, inertia), ("node", line, 5.0 * line, 0.0)]
            calls += [("beamIntegration", "Lobatto", line + 1, line + 1, 4), ("fix", line, 1, 1, 1)]
            for top in self.floors:
                calls += [("node", top + line, 5.0 * line, HEIGHT * top / 10, "-mass", mass, 0.0, 0.0)]
                calls += [self._column(top + line, line, inertia)]
        for top in self.floors:
            calls += self._ties(top)
        calls += self._brace() + [("rayleigh", 1.0, 0.0, 0.002, 0.0)] * (self.own_damping == "rayleigh")
        return "import openseespy.opensees as ops\n" + "".join(f"ops.{name}(*{words!r})\n" for name, *words in calls)

    def _column(self, top, line, inertia):
        own = {"elasticBeamColumn": (AREA, E, inertia, 1), "ElasticTimoshenkoBeam": (E, 1e16, AREA, inertia, AREA, 1)}
        options = ["-mass", self.density] * bool(self.density) + ["-cMass"] * self.consistent
        options += ["-damp", 1] * (self.own_damping == "element")
        return ("element", self.element, top, top - 10, top, *own.get(self.element, (1, line + 1)), *options)

    def _ties(self, top):
        pairs = {"star": [(0, 1), (0, 2)], "chain": [(0, 1), (1, 2)], "backward": [(2, 1), (1, 0)]}
        if self.tie == "links":  # the third column carries its mass on a node beside it, so the ties are not all equal
            beside = [("node", top + 5, 11.0, HEIGHT * top / 10), ("rigidLink", "beam", top + 2, top + 5)]
            return [*beside, ("equalDOF", top, top + 1, 1), ("equalDOF", top + 1, top + 2, 1)]
        return [("equalDOF", top + a, top + b, 1) for a, b in pairs.get(self.tie, [(0, 1), (2, 1)])]

    def _brace(self):
        """A horizontal spring from a fixed node to the roof."""
        if not self.brace:
            return []
        length = 0.0 if self.brace in ("zeroLength", "yielding") else 2.0
        law = ("Steel01", 9, 1e12, self.spring, 0.1) if self.brace == "yielding" else ("Elastic", 9, self.spring)
        words = (length, 9) if "russ" in self.brace else ("-mat", 9, "-dir", 1)
        return [
            ("node", 99, -length, HEIGHT * self.storeys),
            ("fix", 99, 1, 1, 1),
            ("uniaxialMaterial", *law),
            ("element", self.brace.replace("yielding", "zeroLength"), 99, 99, self.floors[-1], *words),
        ]

    def matrices(self):
        """Stiffness, mass and the inertia of a unit ground acceleration, for the sways and then the rotations."""
        count, h = self.storeys, HEIGHT
        size = count * 4
        stiffness, mass = np.zeros((2, size + 2, size + 2))  # the last two are the ground's sway and rotation
        bending = np.array([[12, 6, -12, 6], [6, 4, -6, 2], [-12, -6, 12, -6], [6, 2, -6, 4]]) / h**3
        spread = np.array([[156, 22, 54, -13], [22, 4, 13, -3], [54, 13, 156, -22], [-13, -3, -22, 4]]) / 420
        arms = np.outer([1, h, 1, h], [1, h, 1, h])
        for line, floor in np.ndindex(3, count):
            turn = count * (line + 1) + floor
            ends = [floor - 1, turn - 1] if floor else [size, size + 1]
            block = np.ix_(*[[*ends, floor, turn]] * 2)
            stiffness[block] += E * self.inertias[line] * bending * arms
            mass[block] += self.density * h * (spread * arms if self.consistent else np.diag([0.5, 0, 0.5, 0]))
            mass[floor, floor] += self.masses[line]
        stiffness[count - 1, count - 1] += self.spring * bool(self.brace)
        load = mass[:, [*range(count), size]].sum(axis=1)
        return stiffness[:size, :size], mass[:size, :size], load[:size]

    def periods(self):
        """With those of the columns' vertical vibration, which Rayleigh's second mode may be."""
        stiffness, mass, _ = self.matrices()
        squares = linalg.eigh(mass, stiffness, eigvals_only=True)
        squares = list(squares[squares > 1e-9 * squares.max()])
        if self.density:
            share = np.array([[2, 1], [1, 2]]) / 6 if self.consistent else np.eye(2) / 2
            axial, along = np.zeros((2, self.storeys + 1, self.storeys + 1))
            for floor in range(self.storeys):
                axial[floor : floor + 2, floor : floor + 2] += E * AREA / HEIGHT * np.array([[1, -1], [-1, 1]])
                along[floor : floor + 2, floor : floor + 2] += self.density * HEIGHT * share
            squares += list(linalg.eigh(along[1:, 1:], axial[1:, 1:], eigvals_only=True))
        return 2 * np.pi * np.sqrt(sorted(squares, reverse=True))

    def peak_roof(self, ground, dt):
        stiffness, mass, load = self.matrices()
        squares, shapes = linalg.eigh(mass, stiffness)
        first, second = 2 * np.pi / self.periods()[[0, min(1, self.periods().size - 1)]]
        fine = np.arange(0, (ground.size + 200) * dt, dt / 10)
        ground, roof = np.interp(fine, np.arange(ground.size) * dt, ground, right=0), 0.0
        for square, shape in zip(squares, shapes.T, strict=True):
            if square > 1e-6 * squares.max():
                omega, ratio = square**-0.5, self.damping.get("ratio")
                if "mass_factor" in self.damping:
                    ratio = self.damping["mass_factor"] / (2 * omega)
                elif "kind" not in self.damping:
                    ratio *= (first * second / omega + omega) / (first + second)
                mode = signal.lsim(([-1.0], [1, 2 * ratio * omega, omega**2]), ground, fine)[1]
                roof = roof + shape[self.storeys - 1] * (shape @ load) / square * mode
        return np.abs(roof).max()


def outcome(folder, seed):
    """The error of the peak roof displacement, or the check that refuses the model."""
    frame, ground = Frame(seed), shaking(seed, seconds=3.0)
    (folder / "frame.py").write_text(frame.script(), encoding="utf-8")
    keys = {"kind": "python", "file": "frame.py", "floors": frame.floors, "damping": frame.damping}
    try:
        run = model_history(write_toml(folder / "m.toml", keys), write_at2(folder / "a.AT2", ground))
    except InputError as error:
        assert "fails the check" in str(error), frame
        # Only these two have a cause that Fragilis cannot mend.
        assert frame.brace == "yielding" or "kind" in frame.damping, f"{frame}: {error}"
        return str(error).split("'")[1]
    error = run.table["roof_displacement [m]"].abs().max() / frame.peak_roof(ground, 0.01) - 1
    assert abs(error) < 0.02, frame
    assert not [line for line in run.warnings if "velocity" not in line], frame
    return error
