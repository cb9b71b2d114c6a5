"""Seeded models of every kind and law, shaken far past yield, for comparing the two engines."""

import numpy as np

from fragilis.engines.dispatch import execute
from support import G, make_run, motion, shaking

PEAKS = ("roof_drift", "storey_drift", "roof_displacement", "roof_acceleration", "floor_acceleration", "base_shear")

KINDS = ("oscillator", "shear", "stick")
LAWS = ("elastic", "bilinear", "hysteretic", "bouc-wen", "coulomb")


def spring(random, law, stiffness, strength):
    reach, share = strength / stiffness, random.uniform
    if law == "hysteretic":
        points = random.integers(2, 4)
        content = {
            "deformations": (reach * np.array([1, share(2, 6), share(8, 25)]))[:points].tolist(),
            "forces": (strength * np.array([1, share(1.05, 1.5), share(0.6, 1.7)]))[:points].tolist(),
            "pinch_deformation": share(0.2, 1),
            "pinch_force": share(0.2, 1),
            "unloading_degradation": share(0, 0.4),
        }
        if random.random() < 0.4:
            content |= {"ductility_damage": share(0, 0.02), "energy_damage": share(0, 0.05)}
        if random.random() < 0.4:
            factor = share(0.6, 1.4)
            content |= {f"negative_{key}": [factor * x for x in content[key]] for key in ("forces", "deformations")}
        return {"law": law} | content
    own = {
        "elastic": {"dashpot": stiffness * share(0, 0.002)},
        "bilinear": {"strength": strength, "hardening": share(0, 0.2)},
        "bouc-wen": {"hardening": share(0.02, 0.2), "beta": share(0.5, 1) / reach, "gamma": share(-0.2, 0.5) / reach},
        "coulomb": {"friction": strength * share(0.05, 0.4)},
    }
    return {"law": law, "stiffness": stiffness} | own[law]


def random_run(seed):
    """Seeds 0 to 14 cover each kind with each law."""
    random, kind, law = np.random.default_rng(seed), KINDS[seed % 3], LAWS[seed % 5]
    share, count = random.uniform, 1 if kind == "oscillator" else int(random.integers(2, 5))
    mass, omega = 1e5, 2 * np.pi / share(0.3, 1.0)
    stiffness, strength = mass * omega**2 * count**2, mass * count * G * share(0.05, 0.15)

    def one():
        return spring(random, law, stiffness * share(0.7, 1.3), strength * share(0.7, 1.3))

    damping = {"ratio": share(0.01, 0.07)} | ({"kind": "modal"} if random.random() < 0.2 else {})
    model = {"kind": kind, "damping": damping, "p_delta": bool(random.random() < 0.3)}
    if kind == "oscillator":
        model |= {"mass": mass, "height": 6.0, "spring": one()}
    elif kind == "shear":
        model["storeys"] = [{"height": 3.0, "mass": mass * share(0.7, 1.3), "spring": one()} for _ in range(count)]
    else:
        section = {"youngs_modulus": 3e10, "shear_modulus": 1.2e10, "area": 2.0, "torsion_constant": 0.5}
        section |= {"inertia_x": share(3, 9), "inertia_y": share(3, 9), "shear_area_y": 1.0}
        storey = {"height": 3.0, "mass": mass, "torsional_inertia": 8 * mass, "section": section}
        storey |= {"eccentricity_x": 0.7, "eccentricity_y": -0.4} if random.random() < 0.5 else {}
        model["storeys"] = [storey | {"spring_x": one()} for _ in range(count)]
        model["base"] = {"rocking_y": spring(random, law, stiffness * 20, strength * 2 * count)}
        if random.random() < 0.5:
            model["base"] |= {"mass": mass, "sway_x": spring(random, "elastic", 9 * stiffness, strength)}
    shaken = motion(*(shaking(seed + part, seconds=5, peak=share(0.6, 2)) for part in range(1 + (kind == "stick"))))
    return model, shaken


def compare_engines(worker, seed):
    """Both statuses, the solver that finished the compiled run, and the largest relative gap in a peak demand."""
    runs = [
        make_run(*random_run(seed), engine=name, collapse=("storey_drift", 0.1)) for name in ("opensees", "compiled")
    ]
    theirs, ours = (worker.call(execute, [run])[0] for run in runs)
    gap = np.nan
    if theirs.status == ours.status == "ok":
        first, second = dict(theirs.demands), dict(ours.demands)
        gap = max(abs(second[name] / first[name] - 1) for name in PEAKS)
    return theirs.status, ours.status, ours.solver, gap
