"""Seeded random materials and histories, on which the compiled laws are compared with the installed OpenSees.

Yield forces and deformations are near 1, so that gaps in force can be judged as they are.
"""

import numpy as np

from fragilis.solver.library import opensees


def history(random, reach=8.0):
    """Deformations that grow to about `reach`: jumps, or cycles in small steps, which may drift and tremble."""
    kind = random.integers(4)
    if kind == 0:
        return random.normal(size=200) * np.linspace(0.02, 0.5, 200) * reach
    turns = random.normal(size=30) * np.linspace(0.02, 0.5, 30) * reach * random.choice([1, 1, 0.2], 30)
    if kind == 2:
        turns = np.cumsum(turns) / 2
    steps = np.interp(np.linspace(0, 30, 601)[1:], np.arange(31), np.append(0, turns))
    if kind == 3:
        steps += random.normal(size=600) * 0.01 * reach
    return steps


def _growth(random):
    return [random.uniform(0, 0.1), random.uniform(1, 5), random.uniform(0, 0.1), random.uniform(1, 5)]


def _backbones(random, count, least_last_force):
    """Pairs of force and deformation for both sides, which are equal in a third of the cases."""
    sides = []
    for _ in range(2):
        deformations = np.cumsum(random.uniform(0.5, 3, count))
        forces = random.uniform(0.7, 1.4) * np.append(1, random.uniform(0.8, 1.8, count - 1))
        forces[-1] *= random.choice([least_last_force, 0.3, 1, 1.5])
        sides.append(np.column_stack([forces, deformations]).ravel())
    if random.random() < 1 / 3:
        sides[1] = sides[0]
    return [*sides[0], *-sides[1]]


def elastic(random):
    return [random.uniform(0.5, 2), 0.0, random.uniform(0, 2)][: random.integers(1, 4)]


def elastic_pp(random):
    return [random.uniform(0.5, 2), random.uniform(0.5, 2), -random.uniform(0, 2), 0.0][: random.integers(2, 5)]


def elastic_pp_gap(random):
    sign = random.choice([-1, 1])
    gap = random.choice([0, *random.uniform(0, 1, 2)])
    options = [random.uniform(0, 0.2), str(random.choice(["damage", "damage", "noDamage"]))]
    return [random.uniform(0.5, 2), sign * random.uniform(0.5, 2), sign * gap, *options][: random.choice([3, 4, 5, 5])]


def steel01(random):
    return [*random.uniform(0.5, 2, 2), random.uniform(-0.03, 0.2), *_growth(random)][: random.choice([3, 7])]


def steel02(random):
    bend = [random.uniform(10, 25), random.uniform(0.8, 0.95), random.uniform(0.1, 0.3)]
    arguments = [*random.uniform(0.5, 2, 2), random.uniform(0, 0.2), *bend, *_growth(random), 0.0]
    return arguments[: random.choice([3, 6, 10, 11])]


def bouc_wen(random):
    shape = [random.uniform(-0.2, 0.5), random.uniform(0.5, 1)]
    return [random.uniform(0, 0.2), random.uniform(0.5, 2), 1.0, *shape, 1.0, 0.0, 0.0, 0.0]


def hysteretic(random):
    pinching = [random.choice([0, 1, *random.uniform(0, 1, 4)]) for _ in range(2)]
    damage = random.uniform(0, [0.02, 0.2]) * random.integers(2, size=2)
    degradation = random.uniform(0, 0.7, size=random.integers(2))
    return [*_backbones(random, random.choice([2, 3, 3]), least_last_force=0), *pinching, *damage, *degradation]


def pinching4(random):
    backbones = _backbones(random, 4, least_last_force=0.01)
    pinching = random.uniform([-0.2, 0, -0.4] * 2, [0.9, 0.9, 0.3] * 2)
    damage = []
    for _ in range(3):
        factors = random.uniform(0, 0.6, 2) * random.integers(2, size=2)
        damage += [*factors, random.choice([0, random.uniform(0.1, 1.5)]), *random.uniform([0.7, 0], [1.5, 0.95])]
    capacity_and_wear = [random.choice([1, 3, 10]), str(random.choice(["energy", "cycle"]))]
    if random.random() < 0.25:
        return [*backbones[:8], *pinching[:3], *damage, *capacity_and_wear]
    return [*backbones, *pinching, *damage, *capacity_and_wear]


MATERIALS = {
    "Elastic": elastic,
    "ElasticPP": elastic_pp,
    "ElasticPPGap": elastic_pp_gap,
    "Steel01": steel01,
    "Steel02": steel02,
    "BoucWen": bouc_wen,
    "Hysteretic": hysteretic,
    "Pinching4": pinching4,
}


def random_case(material, seed):
    """The arguments of a material, and a history for it."""
    random = np.random.default_rng(seed)
    arguments = [value if isinstance(value, str) else float(value) for value in MATERIALS[material](random)]
    return arguments, history(random, reach=random.choice([2, 8, 8, 16]))


def installed_forces(material, arguments, deformations):
    """The forces of OpenSees' material, with one trial for each step. It must run in a worker."""
    ops = opensees()
    ops.wipe()
    ops.uniaxialMaterial(material, 1, *arguments)
    ops.testUniaxialMaterial(1)
    forces = []
    for deformation in deformations:
        ops.setStrain(float(deformation))
        forces.append(ops.getStress())
    return np.array(forces)


def shaken_spring(material, arguments, seed, algorithm="Newton", peak=1.0):
    """The deformations and forces of OpenSees' material in an oscillator, where several trials precede each step.

    A soft spring beside it keeps the oscillator from drifting away. It must run in a worker.
    """
    ops = opensees()
    ops.wipe()
    ops.model("basic", "-ndm", 1, "-ndf", 1)
    ops.node(1, 0.0)
    ops.node(2, 0.0, "-mass", 0.02)
    ops.fix(1, 1)
    ops.uniaxialMaterial(material, 1, *arguments)
    ops.uniaxialMaterial("Elastic", 2, 0.1)
    ops.element("zeroLength", 1, 1, 2, "-mat", 1, "-dir", 1)
    ops.element("zeroLength", 2, 1, 2, "-mat", 2, "-dir", 1)
    loads = np.random.default_rng(seed).normal(size=200) * np.linspace(0, peak, 200)
    ops.timeSeries("Path", 1, "-dt", 0.1, "-values", *loads.tolist())
    ops.pattern("Plain", 1, 1)
    ops.load(2, 1.0)
    ops.rayleigh(0.5, 0.0, 0.0, 0.0)
    ops.constraints("Plain")
    ops.numberer("Plain")
    ops.system("FullGeneral")
    ops.test("NormDispIncr", 1e-11, 50)
    ops.algorithm(algorithm)
    ops.integrator("Newmark", 0.5, 0.25)
    ops.analysis("Transient")
    steps = []
    while len(steps) < 1000 and ops.analyze(1, 0.02) == 0:
        steps.append((ops.nodeDisp(2, 1), ops.eleForce(1, 2)))
    return np.array(steps).T
