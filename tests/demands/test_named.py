"""Demands that a user names: between nodes, and in elements."""

import numpy as np
import pytest

from fragilis import InputError, fit_table, measure_records, model_history, model_modes, plan_study, run_study
from support import SHARED, needs_data, python_model, read_toml, shaking, write_at2, write_study, write_toml

HEIGHT, RIGIDITY, HINGE = 2.0, 800.0, 1200.0
STIFFNESS = 1 / (HEIGHT**3 / (3 * RIGIDITY) + HEIGHT**2 / HINGE)
COLUMN = f"""ops.model("basic", "-ndm", 2, "-ndf", 3); ops.geomTransf("Linear", 1)
ops.node(0, 0.0, 0.0); ops.fix(0, 1, 1, 1); ops.node(5, 0.0, 0.0); ops.equalDOF(0, 5, 1, 2)
ops.node(6, 0.0, {HEIGHT / 2}); ops.node(1, 0.0, {HEIGHT}, "-mass", 1.0, 0.0, 0.0)
ops.uniaxialMaterial("Elastic", 1, {HINGE}); ops.element("zeroLength", 9, 0, 5, "-mat", 1, "-dir", 3)
for tag, ends in ((1, (5, 6)), (2, (6, 1))): ops.element("elasticBeamColumn", tag, *ends, 1.0, 1e6, {RIGIDITY / 1e6}, 1)
ops.timeSeries("Linear", 1); ops.pattern("Plain", 1, 1); ops.load(1, 0.0, -9.0, 0.0)
return"""
"""A cantilever with its mass on top, on a rotational spring."""
NAMED = {
    "hinge": {"elements": [9], "response": ["deformation"], "component": 1, "unit": "rad"},
    "Middle": {"displacement": [[0, 6]]},
    "halves": {"drift": [[5, 6], [6, 1]]},
    "moment": {"elements": [2, 1], "response": ["localForce"], "component": 3, "unit": "N·m"},
}


def column(folder, demands=NAMED):
    keys = {"heights": [HEIGHT], "damping": {"mass_factor": 0.1 * np.sqrt(STIFFNESS)}, "demands": demands}
    return python_model(folder, COLUMN, **keys)


def test_a_hinges_rotation_and_a_nodes_displacement_match_the_closed_form(tmp_path):
    record, path = write_at2(tmp_path / "a.AT2", shaking(3)), write_toml(tmp_path / "m.toml", column(tmp_path))
    top = measure_records(record, period=2 * np.pi / np.sqrt(STIFFNESS), measures=["Sd(T1)"]).table["Sd(T1) [m]"][0]
    force = STIFFNESS * top
    middle = force * (5 * HEIGHT**3 / (48 * RIGIDITY) + HEIGHT**2 / (2 * HINGE))
    expected = {
        "hinge [rad]": force * HEIGHT / HINGE,
        "Middle [m]": middle,
        "halves": (top - middle) / (HEIGHT / 2),
        "moment [N·m]": force * HEIGHT,
    }
    outputs = model_history(path, record, out="out")
    peaks = outputs.tables["peaks"].set_index("demand")["peak"]
    assert peaks[list(expected)].to_dict() == pytest.approx(expected, rel=0.01)
    assert outputs.table[list(expected)].abs().max().to_dict() == pytest.approx(peaks[list(expected)].to_dict())
    assert (tmp_path / "out/demands.png").exists() and not outputs.warnings


@pytest.mark.parametrize(
    ("demand", "cause"),
    [
        ({"drift": [[5, 77]]}, "demands.own: the model has no node 77"),
        ({"drift": [[0, 5]]}, "at one level"),
        ({"displacement": [[0, 5]]}, "never move apart"),
        ({"displacement": [[1, 1]]}, "with itself"),
        ({"displacement": [[0, 1]], "direction": "y"}, "the vertical is written z"),
        ({"elements": [4], "response": ["force"], "unit": "N"}, "no element 4; the nearest tags are 1, 2, 9"),
        ({"elements": [9], "response": ["rotation!"], "unit": "rad"}, r'has no response .* \["deformation"\]'),
        ({"elements": [1], "response": ["section", 9, "nothing"], "unit": "-"}, "has no response"),
        ({"elements": [9], "response": ["deformation"], "component": 2, "unit": "rad"}, "one from 1 to 1"),
        ({"elements": [1], "response": ["force"], "unit": "N"}, "has 6 values; set component"),
        ({"elements": [9], "response": ["deformation"]}, "needs response.* and unit"),
        ({"drift": [[5, 1]], "displacement": [[5, 1]]}, "exactly one"),
    ],
)
def test_a_demand_that_cannot_be_recorded_is_refused_before_any_run(tmp_path, demand, cause):
    with pytest.raises(InputError, match=cause):
        run_study(write_study(tmp_path, column(tmp_path, {"own": demand}), count=2), out="out")
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize("name", ["roof_drift", "Scale", "PGA", "a b"])
def test_a_name_that_another_column_has_is_refused(tmp_path, name):
    with pytest.raises(InputError, match=r"rename it|name it by"):
        model_modes(write_toml(tmp_path / "m.toml", column(tmp_path, {name: NAMED["Middle"]})))


def test_a_named_demand_serves_a_limit_state_and_collapse_and_is_no_measure_to_fit(tmp_path):
    states = [{"name": "hinge", "demand": "HINGE [rad]", "threshold": 0.006}]
    campaign = {"collapse": {"demand": "middle", "threshold": 0.02}}
    results = run_study(write_study(tmp_path, column(tmp_path), limit_states=states, campaign=campaign))
    runs, fell = results.demands, results.demands["status"] == "collapsed"
    assert 0 < fell.sum() < 12 and fell.equals(runs["Middle [m]"] >= 0.02)
    expected = 0.006 * HINGE / HEIGHT / 9.80665  # the force on a unit mass, in g
    assert results.curve("hinge", "Sa(T1)").median == pytest.approx(expected, rel=0.01)
    again = fit_table(results.folder / "demands.csv", demand="hinge", thresholds=[0.006], bootstrap=0)
    assert set(again.fragility["measure"]) == {"PGA", "PGV", "Sa(T1)"}


def test_only_a_demand_that_the_store_lacks_repeats_runs_and_the_summary_says_why(tmp_path, cli):
    def study(**demands):
        return write_study(tmp_path, column(tmp_path, demands), count=4)

    first = run_study(study(hinge=NAMED["hinge"]), jobs=1)
    both = study(hinge=NAMED["hinge"], middle=NAMED["Middle"])
    assert "4 runs without middle" in plan_study(both).warnings[0]
    summary = cli("run", both).out
    assert "4 computed" in summary and "holds 4 runs without middle" in summary
    renamed = run_study(study(rotation=NAMED["hinge"]))
    assert renamed.computed == 0 and renamed.demands["rotation [rad]"].equals(first.demands["hinge [rad]"])
    changed = run_study(study(rotation=NAMED["moment"]))
    assert changed.computed == 4 and changed.demands["rotation [N·m]"].min() > 1
    assert run_study(study(hinge=NAMED["hinge"], middle=NAMED["Middle"], moment=NAMED["moment"])).computed == 0


def test_a_collapse_limit_follows_its_demands_definition_and_not_its_name(tmp_path):
    def run(name, demand):
        campaign = {"collapse": {"demand": name, "threshold": 0.02}}
        return run_study(write_study(tmp_path, column(tmp_path, {name: demand}), count=4, campaign=campaign), jobs=1)

    top = {"displacement": [[0, 1]]}
    assert [run(*item).computed for item in (("own", NAMED["Middle"]), ("own", top), ("other", top))] == [4, 4, 0]


def test_a_response_that_never_changes_is_warned_of(tmp_path):
    axial = {"elements": [1], "response": ["localForce"], "component": 1, "unit": "N"}
    results = run_study(write_study(tmp_path, column(tmp_path, {"axial": axial}), count=3), jobs=1)
    assert any("axial is 9 in every run" in line for line in results.warnings)


def case(tmp_path, name, demands, *records):
    folder = SHARED / "cases/models"
    model = read_toml(folder / f"{name}.toml") | {"file": str(folder / f"{name}.py"), "demands": demands}
    outputs = model_history(
        write_toml(tmp_path / "m.toml", model), *(folder / item for item in records), time_step=0.01
    )
    return outputs.tables["peaks"].set_index("demand")["peak"]


@needs_data
def test_a_twisting_floor_gives_the_drift_of_its_corner_columns(tmp_path):
    corners = [[n, 10 + n] for n in range(1, 5)]
    demands = {"corner": {"drift": corners}, "plan": {"drift": corners, "direction": "resultant"}}
    peaks = case(tmp_path, "twisting", demands, "short_x.AT2", "short_y.AT2")
    assert peaks["corner"] == pytest.approx(0.02523, rel=0.01) == peaks[["corner_x", "corner_y"]].max()
    assert peaks["corner"] < peaks["plan"] < np.hypot(peaks["corner_x"], peaks["corner_y"])


@needs_data
def test_an_isolated_building_gives_its_own_drift_apart_from_its_bearings_displacement(tmp_path):
    peaks = case(
        tmp_path, "isolated", {"building": {"drift": [2, 3]}, "bearing": {"displacement": [1, 2]}}, "short_x.AT2"
    )
    assert (peaks["building"], peaks["bearing [m]"]) == pytest.approx((0.00191, 0.0829), rel=0.01)
