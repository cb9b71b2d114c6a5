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
from fragilis.engines.compiled.lane_laws.base import (
    DEFORMATION, FORCE, INITIAL_STIFFNESS, LAW_ROWS, TANGENT, CompiledLaw, define_law, law_kernel
)
from fragilis.runtime.lanes import larger, smaller, where

STRENGTH = LAW_ROWS
PLASTIC_DEFORMATION = LAW_ROWS + 60  # further on than any other law's rows reach

def at_rest(arguments):
    stiffness, yield_deformation = arguments
    spring = np.zeros(PLASTIC_DEFORMATION + 1)
    spring[STRENGTH] = stiffness * yield_deformation
    return spring

def initial_stiffness(arguments):
    return arguments[0] if len(arguments) == 2 else None

@law_kernel
def trial(spring):
    elastic = spring[INITIAL_STIFFNESS] * (spring[DEFORMATION] - spring[PLASTIC_DEFORMATION])
    spring[FORCE] = larger(smaller(elastic, spring[STRENGTH]), -spring[STRENGTH])
    spring[TANGENT] = where(spring[FORCE] == elastic, spring[INITIAL_STIFFNESS], 0.0)

@law_kernel
def commit(spring):
    spring[PLASTIC_DEFORMATION] = spring[DEFORMATION] - spring[FORCE] / spring[INITIAL_STIFFNESS]

define_law(CompiledLaw("ElasticPP", at_rest, trial, commit, initial_stiffness))
"""


def test_a_compiled_law_is_one_new_module_and_agrees_with_opensees(tmp_path):
    # The copy has numba's cache of the kernel without that law, if the original has one.
    copy = shutil.copytree(Path(fragilis.__file__).parent, tmp_path / "copy/fragilis")
    (copy / "engines/compiled/lane_laws/elastic_plastic.py").write_text(ELASTIC_PLASTIC, encoding="utf-8")

    def run(*arguments):
        added = {"law": "opensees", "material": "ElasticPP", "arguments": list(arguments)}
        shipped = {"law": "bilinear", "stiffness": 900.0, "strength": 2.5, "hardening": 0.05}
        storeys = [{"height": 3.0, "mass": 1.0, "spring": spring} for spring in (added, shipped, added)]
        study = write_study(tmp_path, {"kind": "shear", "damping": {"ratio": 0.05}, "storeys": storeys}, count=6)
        environment = os.environ | {"PYTHONPATH": str(copy.parent)}
        return command("run", study, "--engine", "compiled", "--jobs", 1, cwd=tmp_path, env=environment)

    done = run(1000.0, 0.003)
    assert done.returncode == 0, done.stderr
    audit = pd.read_csv(tmp_path / "results/study/audit.csv")  # the same runs in OpenSees
    assert len(audit) >= 3 and audit["difference"].max(skipna=False) < 1e-5
    runs = pd.read_csv(tmp_path / "results/study/demands.csv")
    assert runs["base_shear [N]"].max() == pytest.approx(1000.0 * 0.003)
    assert 3.0 * runs["storey_drift_1"].max() > 3 * 0.003  # well past yield
    # A third argument is a yield deformation to the other side, which the new law does not follow.
    assert "use --engine opensees" in run(1000.0, 0.003, -0.001).stderr
