"""A measure, a demand, an estimator, an export and a compiled law are each one definition in one place.

They are added to a copy of the package, as a developer would, and then have to show in a whole campaign.
"""

import os
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import fragilis
from support import G, command, shaking, write_study

ADDITIONS = {
    "measures/history.py": """
@measure("RMSA", unit="g", degree=1)
def rms_acceleration(record):
    return float(np.sqrt(np.mean(record.acceleration**2)) / GRAVITY)
""",
    "demands/standard.py": """
@demand("residual_displacement", unit="mm", summary=Residual)
def residual_displacement(heights, direction):
    return [(Sway(0, len(heights), direction), 1000.0)]
""",
    "fragility/estimators/moments.py": '''
import numpy as np
from fragilis.fragility.estimators.base import Estimates, Estimator

class Proportional(Estimator):
    """Each run's capacity, were its demand in proportion to the measure."""

    name, suits, needs_demand = "proportional", {"cloud": 9}, True

    def estimate(self, x, columns, counts, near):
        capacity, weights = x[:, 0] - np.log(self.data.demand / self.problem.threshold), counts[:, self.data.records]
        mean = weights @ capacity / weights.sum(axis=1)
        beta = np.sqrt(weights @ capacity**2 / weights.sum(axis=1) - mean**2)
        return Estimates.of_curves(mean, beta, -weights.sum(axis=1) * np.log(beta), np.zeros(len(counts), int))
''',
    "exports/plain.py": """
from fragilis.exports.targets import target

@target("plain", lambda measure: ("PGA", "cm/s2") if measure.kind == "pga" else None)
def plain_files(export, path):
    return {path: " ".join(str(curve.median) for curve in export.curves.values())}
""",
}


def test_one_definition_each_reaches_both_engines_the_store_the_tables_and_the_commands(tmp_path):
    copy = shutil.copytree(Path(fragilis.__file__).parent, tmp_path / "copy/fragilis")
    for name, definition in ADDITIONS.items():
        with (copy / name).open("a", encoding="utf-8") as file:
            file.write(definition)
    study = write_study(tmp_path, measures={"names": ["PGA", "RMSA"]}, fit={"bootstrap": 50, "pairs": False})

    def run(*words):
        done = command(*words, cwd=tmp_path, env=os.environ | {"PYTHONPATH": str(copy.parent)})
        assert done.returncode == 0, done.stderr
        return done.stdout

    for engine in ("opensees", "compiled"):
        run("run", study, "--engine", engine)
        runs = pd.read_csv(tmp_path / "results/study/demands.csv")
        np.testing.assert_allclose(runs["residual_displacement [mm]"], 1000 * runs["residual_drift"])  # it is 1 m high
    assert runs["RMSA [g]"][0] == pytest.approx(np.sqrt(np.mean(shaking(0, peak=0.1) ** 2)) / G)
    row = pd.read_csv(tmp_path / "results/study/fragility.csv").query("method == 'proportional' and measure == 'PGA'")
    expected = np.exp(np.log(0.02 * runs["PGA [g]"] / runs["roof_displacement [m]"]).mean())
    assert row["median_low"].item() < row["median"].item() == pytest.approx(expected)
    assert row[["cv_log_loss", "p_fit"]].notna().all(axis=None)
    run("export", "results/study", "--to", "plain", "--method", "proportional", "--out", "medians.txt")
    assert float((tmp_path / "medians.txt").read_text()) == pytest.approx(100 * G * expected)


ELASTIC_PLASTIC = """
import numpy as np
from fragilis.engines.compiled.laws.base import (
    DEFORMATION, FORCE, INITIAL_STIFFNESS, LAW_ENTRIES, TANGENT, NotMatched, define_law
)

STRENGTH = LAW_ENTRIES + 200  # further on than any other law's entries reach

def at_rest(arguments):
    if len(arguments) != 4:
        raise NotMatched("viscosity")
    stiffness, strength, isotropic, kinematic = arguments
    if isotropic or kinematic:
        raise NotMatched("hardening")
    spring = np.zeros(STRENGTH + 1)
    spring[INITIAL_STIFFNESS] = stiffness
    spring[STRENGTH] = strength
    return spring

def move(spring, deformation):
    elastic = spring[FORCE] + spring[INITIAL_STIFFNESS] * (deformation - spring[DEFORMATION])
    spring[FORCE] = max(min(elastic, spring[STRENGTH]), -spring[STRENGTH])
    spring[TANGENT] = spring[INITIAL_STIFFNESS] if spring[FORCE] == elastic else 0.0

define_law("Hardening", at_rest, move)
"""


def test_a_compiled_law_is_one_new_module_and_agrees_with_opensees(tmp_path):
    # The copy has numba's cache of the kernel, which serves a new law too, if the original has one.
    copy = shutil.copytree(Path(fragilis.__file__).parent, tmp_path / "copy/fragilis")
    (copy / "engines/compiled/laws/elastic_plastic.py").write_text(ELASTIC_PLASTIC, encoding="utf-8")

    def run(*arguments):
        added = {"law": "opensees", "material": "Hardening", "arguments": list(arguments)}
        shipped = {"law": "bilinear", "stiffness": 900.0, "strength": 2.5, "hardening": 0.05}
        storeys = [{"height": 3.0, "mass": 1.0, "spring": spring} for spring in (added, shipped, added)]
        study = write_study(tmp_path, {"kind": "shear", "damping": {"ratio": 0.05}, "storeys": storeys}, count=6)
        environment = os.environ | {"PYTHONPATH": str(copy.parent)}
        return command("run", study, "--engine", "compiled", "--jobs", 1, cwd=tmp_path, env=environment)

    done = run(1000.0, 3.0, 0.0, 0.0)
    assert done.returncode == 0, done.stderr
    audit = pd.read_csv(tmp_path / "results/study/audit.csv")  # the same runs in OpenSees
    assert len(audit) >= 3 and audit["difference"].max(skipna=False) < 1e-5
    runs = pd.read_csv(tmp_path / "results/study/demands.csv")
    assert runs["base_shear [N]"].max() == pytest.approx(3.0)
    assert 3.0 * runs["storey_drift_1"].max() > 3 * 0.003  # well past yield
    assert "the material Hardening with hardening" in run(1000.0, 3.0, 0.0, 50.0).stderr
