"""Damping as it was meant. Each expected response is that of a plain model of the same structure and ratio."""

import pytest

from fragilis import model_check, model_history, model_modes
from own_models import own_model
from support import MODELS, read_toml, shaking, write_at2, write_toml

WALL = """import math
import openseespy.opensees as ops
ops.model("basic", "-ndm", 2, "-ndf", 3)
ops.node(1, 0.0, 0.0); ops.fix(1, 1, 1, 1)
ops.node(2, 0.0, 4.0); ops.mass(2, 2e4, 0.0, 0.0)
ops.geomTransf("Linear", 1)
ops.element("elasticBeamColumn", 1, 1, 2, 10.0, 3e10, 1e-2, 1)
"""
HUNG_PLANT = """for node, stiffness in ((3, 2e3), (4, 3e3)):
    ops.node(node, 0.0, 4.0); ops.fix(node, 1, 0, 1); ops.mass(node, 0.0, 100.0, 0.0)
    ops.uniaxialMaterial("Elastic", node, stiffness)
    ops.element("zeroLength", node, 2, node, "-mat", node, "-dir", 2, "-doRayleigh", 1)
"""
OWN_RAYLEIGH = 'omega = math.sqrt(ops.eigen("-fullGenLapack", 1)[0]); ops.rayleigh({})\n'
ON_MASS = OWN_RAYLEIGH.format("0.1 * omega, 0.0, 0.0, 0.0")
ON_INITIAL = OWN_RAYLEIGH.format("0.0, 0.0, 0.1 / omega, 0.0")
SLENDER = WALL.replace("1e-2", "5e-4")
LEANING = SLENDER.replace("Linear", "Corotational")
FIVE_PERCENT = {"ratio": 0.05}


def drift(model, peak=0.3):
    run = model_history(model, write_at2(model.parent / "a.AT2", shaking(3, seconds=2.0, peak=peak)))
    assert not [warning for warning in run.warnings if "velocity" not in warning]
    return run.tables["peaks"].set_index("demand")["peak"]["roof_drift"]


def test_the_default_ratio_goes_to_the_modes_that_the_ground_moves(tmp_path):
    bare = drift(own_model(tmp_path, WALL, damping=FIVE_PERCENT))
    assert drift(own_model(tmp_path, WALL + HUNG_PLANT, damping=FIVE_PERCENT)) == pytest.approx(bare, rel=1e-4)


@pytest.mark.parametrize(("script", "keys"), [("", {"damping": FIVE_PERCENT | {"modes": [1, 2]}}), (ON_MASS, {})])
def test_a_ratio_that_the_user_sets_in_other_modes_is_doubted_with_the_right_ones(tmp_path, script, keys):
    (warning,) = model_check(own_model(tmp_path, WALL + HUNG_PLANT + script, **keys)).warnings
    assert "5.0% is set in mode 1" in warning
    assert "modes = [3]" in warning


@pytest.mark.parametrize(("ratio", "verdict"), [(0.2, "passed"), (0.5, "doubtful"), (5.0, "failed")])
def test_a_scripts_ratio_in_percent_does_not_pass(tmp_path, ratio, verdict):
    source = WALL + OWN_RAYLEIGH.format(f"2 * {ratio} * omega, 0.0, 0.0, 0.0")
    assert model_check(own_model(tmp_path, source)).table.set_index("check")["verdict"]["damping"] == verdict


def test_a_stick_whose_first_mode_is_a_bounce_is_warned_of(tmp_path):
    stick = read_toml(MODELS / "smart2013.toml") | {"damping": {"ratio": 0.05, "modes": [1]}}
    stick["base"] = {"mass": 1e3, "vertical": {"law": "elastic", "stiffness": 1e6}}
    (warning,) = model_modes(write_toml(tmp_path / "m.toml", stick)).warnings
    assert "set in mode 1, which the ground does not move sideways" in warning


def test_default_damping_does_not_brake_a_corotational_column(tmp_path):
    """The committed stiffness lags by a step, so with so rigid a column it still takes off 2 %."""
    expected = drift(own_model(tmp_path, SLENDER, damping=FIVE_PERCENT), peak=2.0)
    assert expected > 0.02
    assert drift(own_model(tmp_path, LEANING, damping=FIVE_PERCENT), peak=2.0) == pytest.approx(expected, rel=0.03)
    braked = own_model(tmp_path, LEANING, damping=FIVE_PERCENT | {"stiffness": "initial"})
    assert model_history(braked, tmp_path / "a.AT2").tables["peaks"]["peak"][0] < 0.8 * expected


@pytest.mark.parametrize(
    ("script", "keys"), [("", {"damping": FIVE_PERCENT | {"stiffness": "initial"}}), (ON_INITIAL, {})]
)
def test_braking_that_the_user_chose_is_doubted_unless_it_is_slight(tmp_path, script, keys):
    (warning,) = model_check(own_model(tmp_path, LEANING + script, **keys)).warnings
    # The share ξ of the stiffness adds ξ·θ²·EA/(4kL), with k = 3EI/L³.
    on_stiffness = 0.05 if script else 0.025
    assert f"about {on_stiffness * 0.05**2 * 10 * 4**2 / (12 * 5e-4):.0%} at a storey drift of 5%" in warning
    assert not model_check(own_model(tmp_path, LEANING.replace("10.0", "0.02") + script, **keys)).warnings


def test_the_scripts_own_eigen_sees_its_ties_mended(tmp_path):
    columns = """for node in (3, 4):
    ops.node(10 + node, node, 0.0); ops.fix(10 + node, 1, 1, 1); ops.node(node, node, 4.0)
    ops.element("elasticBeamColumn", node, 10 + node, node, 10.0, 3e10, 1e-3, 1)
ops.mass(4, 9e4, 0.0, 0.0); ops.equalDOF(2, 3, 1); ops.equalDOF({}, 4, 1); ops.constraints("Transformation")
"""
    straight = drift(own_model(tmp_path, WALL + columns.format(2), damping={"mass_factor": 0.1 * 12.386}))
    assert drift(own_model(tmp_path, WALL + columns.format(3) + ON_MASS)) == pytest.approx(straight, rel=1e-3)


FLOOR = """import openseespy.opensees as ops
ops.model("basic", "-ndm", 3, "-ndf", 6); ops.geomTransf("Linear", 1, 1.0, 0.0, 0.0)
ops.node(centre, 0.5, 0.3, 3.0); ops.fix(centre, 0, 0, 1, 1, 1, 0); ops.mass(centre, 4e4, 4e4, 0.0, 0.0, 0.0, 1e5)
for n, (x, y) in enumerate([(2.0, 2.0), (-2.0, 2.0), (2.0, -2.0), (-2.0, -2.0)], 10):
    ops.node(n, x, y, 0.0); ops.fix(n, *[1] * 6); ops.node(10 + n, x, y, 3.0)
    ops.element("elasticBeamColumn", n, n, 10 + n, 0.1, 3e10, 1e10, 1e-3, 1e-3 * (1 + n % 3), 2e-3, 1)
ops.uniaxialMaterial("Elastic", 1, 1e8, 0.0, 1e6); ops.element("Truss", 99, 10, 21, 1.0, 1)  # slack in compression
ops.rigidDiaphragm(3, centre, 20, 21, 22, 23)
"""


@pytest.mark.parametrize(("centre", "verdict"), [(50, "passed"), (1, "failed")])
def test_modal_damping_with_a_diaphragm_fails_only_where_it_is_wrong(tmp_path, centre, verdict):
    """OpenSees takes the mode shape of a diaphragm from whichever of its nodes has the highest tag."""
    keys = {"floors": [centre], "dimensions": 3, "damping": {"kind": "modal", "ratio": 0.05}}
    row = (
        model_check(own_model(tmp_path, f"centre = {centre}\n{FLOOR}", **keys)).table.set_index("check").loc["damping"]
    )
    assert row["verdict"] == verdict
    assert verdict == "passed" or row["found"] != row["expected"]
