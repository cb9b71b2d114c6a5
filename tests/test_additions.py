"""A measure, a demand, an estimator and an export are each one definition in one place.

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
