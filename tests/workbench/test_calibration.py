import numpy as np
import pytest

from fragilis import InputError, calibrate_model, model_modes, model_pushover
from support import MODELS, YIELDING, read_toml, write_toml

DISPLACEMENT, SHEAR = "roof_displacement [m]", "base_shear [N]"


@pytest.mark.parametrize("seed", [1, 2])
def test_a_stick_off_by_up_to_a_factor_of_two_recovers_the_published_frequencies_and_its_curves(tmp_path, seed):
    random, start = np.random.default_rng(seed), read_toml(MODELS / "dgb.toml")
    for storey in start["storeys"]:
        for key in ("area", "inertia_x", "inertia_y", "torsion_constant"):
            storey["section"][key] *= 2 ** random.uniform(-1, 1)
    for spring in start["base"].values():
        for key in ("forces", "deformations"):
            spring[key] = (2 ** random.uniform(-1, 1) * np.array(spring[key])).tolist()
    targets = {way: model_pushover(MODELS / "dgb.toml", direction=way).table for way in "xy"}
    frequencies = {"x": [12.0], "y": [16.27], "torsion": [32.72]}
    outputs = calibrate_model(
        write_toml(tmp_path / "m.toml", start), frequencies=frequencies, pushovers=targets, out="c"
    )
    assert outputs.table["met"].all() and (tmp_path / "c/calibration.png").exists()
    modes = model_modes("c/calibrated.toml").table
    found = [modes["frequency [Hz]"][modes[f"mass_share_{way}"].idxmax()] for way in frequencies]
    assert found == pytest.approx([12, 16.27, 32.72], rel=0.002)
    for way, target in targets.items():
        curve = model_pushover("c/calibrated.toml", direction=way).table
        np.testing.assert_allclose(curve[SHEAR], target[SHEAR], atol=0.02 * target[SHEAR].max())


def test_a_curve_in_millimetres_and_kilonewtons_gives_its_own_backbone(tmp_path, cli):
    (tmp_path / "curve.csv").write_text("Displacement (mm);Base shear (kN)\n0;0\n20;0,002\n120;0,003\n")
    cli("model", "calibrate", write_toml(tmp_path / "m.toml", YIELDING), "--pushover", "x=curve.csv", "--out", "c")
    spring = read_toml(tmp_path / "c/calibrated.toml")["spring"]
    assert [spring[key] for key in ("stiffness", "strength", "hardening")] == pytest.approx([100, 2, 0.1], rel=0.01)


def test_a_fit_that_distorts_the_storeys_is_warned_of():
    """A uniform shear building's second frequency is under three times its first."""
    outputs = calibrate_model(MODELS / "steel_frame_shear.toml", frequencies={"x": [1.0, 4.5]}, out="c")
    assert outputs.table["met"].all() and "moves the drift between storeys" in outputs.warnings[0]


def test_targets_that_contradict_each_other_are_reported_with_their_gaps(tmp_path):
    (tmp_path / "curve.csv").write_text("displacement [m],shear [N]\n0.02,2\n0.12,3\n")
    model = write_toml(tmp_path / "m.toml", YIELDING)
    outputs = calibrate_model(model, frequencies={"x": [1.0]}, pushovers={"x": "curve.csv"}, out="c")
    assert not outputs.table["met"].all() and "is not met: off by" in outputs.warnings[0]
    (tmp_path / "curve.csv").write_text("displacement,shear\n0.02,2\n0.12,3\n")
    with pytest.raises(InputError, match="states no known unit"):
        calibrate_model(model, pushovers={"x": "curve.csv"}, out="c")
