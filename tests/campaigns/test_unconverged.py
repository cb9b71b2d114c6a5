"""Runs that do not converge, read as unknown or as collapses."""

import numpy as np
import pytest

from fragilis import run_study
from support import python_model, write_study

SNAP = 0.0097
SNAPPING = f"""ops.model("basic", "-ndm", 1, "-ndf", 1)
ops.node(0, 0.0); ops.fix(0, 1); ops.node(2, 0.0); ops.node(1, 0.0, "-mass", 1.0)
ops.uniaxialMaterial("Elastic", 1, 320.0); ops.uniaxialMaterial("MinMax", 2, 1, "-max", {SNAP})
ops.uniaxialMaterial("ElasticPP", 3, 20.0, 0.1)
for tag, ends in enumerate([(0, 1), (0, 2), (2, 1)], 1): ops.element("zeroLength", tag, *ends, "-mat", tag, "-dir", 1)
ops.timeSeries("Linear", 1); ops.pattern("Plain", 1, 1); ops.load(2, 3.0)
return"""
"""Node 2 has a load of 3 N and no mass. Once its support snaps, its link to the mass can carry only 2 N."""


def study(folder, threshold, **campaign):
    path = write_study(folder, python_model(folder, SNAPPING), count=16, threshold=threshold, campaign=campaign)
    return run_study(path, out=folder / "out")


@pytest.mark.parametrize("kind", ["cloud", "ida"])
def test_each_reading_gives_the_other_as_its_alternative_and_a_warning_gives_both(tmp_path, kind):
    campaign = {"kind": kind} | ({"levels": [0.1, 0.2, 0.3, 0.45, 0.7, 1.0, 1.5]} if kind == "ida" else {})
    unknown, collapse = (study(tmp_path, 0.03, unconverged=way, **campaign) for way in ("unknown", "collapse"))
    stopped = (unknown.demands["status"] == "unconverged").sum()
    assert collapse.computed == 0 and (collapse.demands["status"] == "unconverged").sum() == stopped > 3
    rows = [results.fragility.set_index(["method", "measure"]).sort_index() for results in (unknown, collapse)]
    assert [table["failures"]["likelihood", "PGA"] for table in rows] == [0, stopped]
    for own, other in (rows, rows[::-1]):
        np.testing.assert_allclose(own["alternative_median"], other["median"])
    assert any("change the answer" in line and '"collapse"' in line for line in unknown.warnings)


def test_an_adaptive_ida_finds_where_convergence_ends_if_that_is_collapse(tmp_path):
    capacities = study(tmp_path, 0.03, kind="ida", unconverged="collapse").capacities
    assert not capacities["censored"].any() and (capacities["upper"] < 1.0201 * capacities["lower"]).all()


def test_levels_above_an_unconverged_run_that_had_passed_the_threshold_are_failures(tmp_path):
    results = study(tmp_path, 0.009, kind="ida")
    levels = results.tables["ida_levels"]
    stopped = levels[levels["status"] == "unconverged"]
    assert len(stopped) and (stopped["roof_displacement [m]"] > 0.009).all()
    assert results.fragility.query("method == 'likelihood'")["rows"].max() == len(levels)
