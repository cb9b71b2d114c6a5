"""Populations of thousands of nonlinear runs: the truth that clouds drawn from them are judged by.

All model values are assumed. They were fixed before any estimator was tried on them.
"""

import numpy as np
import pandas as pd

from fragilis import read_records
from fragilis.engines.dispatch import execute, find_modes
from fragilis.engines.runs import Run, Settings
from fragilis.measures.gauge import Gauge
from fragilis.measures.registry import parse_measures
from fragilis.motions.record import Motion
from fragilis.motions.suite import Suite
from fragilis.structures.files import parse_model
from support import DATA, MODELS, G, read_toml

MEASURES = ("Sa(T1)", "PGA", "PGV")
DEMANDS = ("storey_drift", "floor_acceleration", "residual_drift")
COLLAPSE = ("storey_drift", 0.1)


def _oscillator(spring, height=3.0, **keys):
    return {"kind": "oscillator", "height": height, "damping": {"ratio": 0.05}, "spring": spring, **keys}


def _bilinear(period, strength, hardening):
    stiffness = (2 * np.pi / period) ** 2
    return {"law": "bilinear", "stiffness": stiffness, "strength": strength * G, "hardening": hardening}


def _backbone(deformations, forces, **rules):
    return {"law": "hysteretic", "deformations": deformations, "forces": forces, **rules}


STRUCTURES = {
    "hardening": _oscillator(_bilinear(0.5, 0.2, 0.05)),
    "softening": _oscillator(_backbone([0.006, 0.02, 0.07], [5.0, 5.5, 2.5]), height=5.0),
    "pinched": _oscillator(
        _backbone([0.03, 0.1, 0.3], [1.9, 2.3, 2.4], pinch_deformation=0.8, pinch_force=0.2, unloading_degradation=0.3),
        height=6.0,
    ),
    "P-delta": _oscillator(_bilinear(1.0, 0.15, 0.02), p_delta=True),
    "eight storeys": read_toml(MODELS / "frame8.toml"),
    "three storeys, P-delta": {
        "kind": "shear",
        "p_delta": True,
        "damping": {"ratio": 0.04, "modes": [1, 3]},
        "storeys": [
            {"height": 3.2, "mass": 1e5, "spring": _backbone([0.012, 0.05, 0.2], [force, 1.15 * force, 0.5 * force])}
            for force in (9e5, 7.5e5, 5e5)
        ],
    },
}


def real_motions():
    """The 346 Northridge and FEMA P695 components, each at 16 scale factors."""
    records = read_records([str(DATA / "records/northridge"), str(DATA / "records/p695")])
    return [Motion.of(record.name, record) for record in records], np.geomspace(0.5, 6, 16)


def synthetic_motions(count=1000):
    """Synthetic motions of magnitude 5.5 to 7.5 within 40 km, each at five scale factors."""
    suite = Suite(count=count, magnitude=[5.5, 7.5], distance=[2.0, 40.0], dt=0.01)
    return [motion.load() for motion in suite.motions(MODELS)], np.geomspace(0.7, 4, 5)


def population(worker, structure, motions, scales):
    """A row per run, with its status, `MEASURES` and `DEMANDS`."""
    return _runs(worker, structure, motions, lambda unscaled: scales)


def stripes(worker, structure, motions, levels):
    """The same with every motion scaled to each of these levels of Sa(T1), and with its `record` and `stripe`."""
    table = _runs(worker, structure, motions, lambda unscaled: levels / unscaled[0])
    record, stripe = np.divmod(np.arange(len(table)), len(levels))
    return table.assign(record=record, stripe=stripe)


def _runs(worker, structure, motions, scales_for):
    """`scales_for` gives a motion's scale factors from its unscaled measures."""
    model = parse_model(STRUCTURES[structure], structure)
    settings = Settings("compiled", "x", None, COLLAPSE if model.p_delta else None)
    gauge = Gauge(parse_measures(MEASURES, float(find_modes(model, structure).periods[0])))
    scaled = [(motion, scales_for(gauge.read(motion))) for motion in motions]
    runs = [Run(model, motion, float(scale), settings) for motion, scales in scaled for scale in scales]
    outcomes = [item for start in range(0, len(runs), 800) for item in worker.call(execute, runs[start : start + 800])]
    demands = pd.DataFrame([[item.demands[name] for name in DEMANDS] for item in outcomes], columns=DEMANDS)
    values = np.concatenate([gauge.read_scaled(motion, scales) for motion, scales in scaled])
    table = pd.DataFrame(values, columns=MEASURES).assign(status=[item.status for item in outcomes])
    return table.join(demands)
