"""Modes, pushover curves and loops."""

import numpy as np
import pytest
from scipy import integrate

from fragilis import InputError, model_cyclic, model_modes, model_pushover
from support import MODELS, YIELDING, G, python_model, shaking, write_at2, write_toml

DISPLACEMENT, SHEAR = "roof_displacement [m]", "base_shear [N]"


def main_frequencies(name):
    table = model_modes(MODELS / f"{name}.toml").table
    return [table["frequency [Hz]"][table[f"mass_share_{way}"].idxmax()] for way in ("x", "y", "z", "torsion")]


def test_shipped_models_have_their_published_frequencies(cli):
    periods = cli("model", "modes", MODELS / "frame8.toml", "--csv").table["period [s]"]
    assert periods[:3].tolist() == pytest.approx([0.73558, 0.25674, 0.15848], rel=1e-4)
    assert model_modes(MODELS / "dgb.toml").table["frequency [Hz]"][:3].tolist() == pytest.approx(
        [12, 16.27, 32.72], rel=1e-3
    )
    assert main_frequencies("smart2013") == pytest.approx([5.97, 5.38, 14.56, 15.94], rel=0.01)


def test_a_stick_on_six_springs_with_shear_deformation_has_its_flexibilities_in_series(tmp_path):
    section = {"youngs_modulus": 3e10, "shear_modulus": 1e10, "area": 0.5, "inertia_x": 0.2, "inertia_y": 0.6}
    section |= {"torsion_constant": 0.3, "shear_area_x": 0.1, "shear_area_y": 0.2}
    base = {"sway_x": 4e8, "sway_y": 5e8, "vertical": 3e9, "rocking_x": 6e9, "rocking_y": 8e9, "torsion": 2e9}
    model = {
        "kind": "stick",
        "damping": {"ratio": 0.05},
        "base": {name: {"law": "elastic", "stiffness": value} for name, value in base.items()},
        "storeys": [{"height": 4.0, "mass": 1e5, "torsional_inertia": 3e5, "section": section}],
    }
    x, y = 64 / (9e10 * 0.2) + 4 / 1e9 + 1 / 4e8 + 16 / 6e9, 64 / (9e10 * 0.6) + 4 / 2e9 + 1 / 5e8 + 16 / 8e9
    expected = 2 * np.pi * np.sqrt([1e5 * x, 1e5 * y, 1e5 * (4 / 1.5e10 + 1 / 3e9), 3e5 * (4 / 3e9 + 1 / 2e9)])
    path = write_toml(tmp_path / "m.toml", model)
    np.testing.assert_allclose(model_modes(path).table["period [s]"], np.sort(expected)[::-1], rtol=1e-9)
    for direction, flexibility in (("x", x - 1 / 4e8), ("y", y - 1 / 5e8)):  # measured from the foundation
        curve = model_pushover(path, direction=direction).table
        np.testing.assert_allclose(curve[SHEAR] * flexibility, curve[DISPLACEMENT], rtol=1e-6)


def test_p_delta_takes_weight_over_height_off_every_slope(tmp_path):
    path = write_toml(tmp_path / "m.toml", YIELDING | {"p_delta": True, "height": 0.5})
    assert model_modes(path).table["period [s]"][0] == pytest.approx(2 * np.pi / np.sqrt(160 - G / 0.5))
    x, force = model_pushover(path, drift=0.2).table[[DISPLACEMENT, SHEAR]].to_numpy().T
    np.testing.assert_allclose(force, np.minimum(160 * x, 1.9 + 8 * x) - G / 0.5 * x, atol=1e-6)
    with pytest.raises(InputError, match="cannot stand"):
        model_modes(write_toml(path, YIELDING | {"p_delta": True, "height": 0.05}))


@pytest.mark.parametrize(("sign", "points"), [(1, [1.0, 1.5, 0.5]), (-1, [0.5, 0.9, 0.2])])
def test_a_pushover_follows_each_side_of_an_asymmetric_backbone_through_softening(tmp_path, sign, points):
    spring = {"law": "hysteretic", "deformations": [0.01, 0.03, 0.08], "forces": [1.0, 1.5, 0.5]}
    path = write_toml(tmp_path / "m.toml", YIELDING | {"spring": spring | {"negative_forces": [0.5, 0.9, 0.2]}})
    x, force = sign * model_pushover(path, drift=sign * 0.1).table[[DISPLACEMENT, SHEAR]].to_numpy().T
    assert x[-1] == pytest.approx(0.1)
    np.testing.assert_allclose(force, np.interp(x, [0, 0.01, 0.03, 0.08], [0, *points]), atol=1e-6)


def test_a_bilinear_loop_encloses_its_known_area(tmp_path):
    loops = model_cyclic(write_toml(tmp_path / "m.toml", YIELDING), drifts=[0.05], cycles=2).table
    last = loops[len(loops) // 2 :]
    area = integrate.trapezoid(last[SHEAR], last[DISPLACEMENT])
    assert area == pytest.approx(4 * 2 * 0.95 * (0.05 - 2 / 160), rel=2e-3)


PINCHING = [1.0, 0.01, 1.5, 0.03, 1.6, 0.05, 0.4, 0.09, 0.4, 0.3, 0.05, *[0.0] * 15, 10.0, "energy"]
IMK = [100.0, *[0.04, 0.08, 0.3, 1.0, 1.2, 0.2] * 2, 1e3, 1e3, 1e3, 1.0, 1.0, 1.0, 1.0, 1.0]


@pytest.mark.parametrize(
    ("material", "arguments", "backbone"),
    [("Pinching4", PINCHING, [1.0, 1.5, 1.6, 0.4]), ("IMKBilin", IMK, [1.0, 1.1, 1.2, 0.6])],
)
def test_materials_passed_through_give_their_own_backbones(tmp_path, cli, material, arguments, backbone):
    spring = {"law": "opensees", "material": material, "arguments": arguments}
    path = write_toml(tmp_path / "m.toml", YIELDING | {"spring": spring})
    assert model_modes(path).table["period [s]"][0] == pytest.approx(2 * np.pi / 10)
    curve = model_pushover(path, drift=0.09).table
    assert np.interp([0.01, 0.03, 0.05, 0.09], curve[DISPLACEMENT], curve[SHEAR]) == pytest.approx(backbone, rel=0.01)
    history = cli("model", "history", path, write_at2(tmp_path / "a.AT2", shaking(1, peak=0.8)), "--csv").table
    assert 1 < history[SHEAR].abs().max() <= max(backbone)


def test_arguments_that_opensees_refuses_are_a_message_not_a_crash(tmp_path):
    spring = {
        "law": "opensees",
        "material": "Hysteretic",
        "arguments": [1.0, 0.02, 2.0, 0.01, -1.0, -0.02, -2.0, -0.01],
    }
    spring["arguments"] += [1.0, 1.0, 0.0, 0.0]
    with pytest.raises(InputError, match=r"m\.toml: .*Hysteretic"):
        model_modes(write_toml(tmp_path / "m.toml", YIELDING | {"spring": spring}))


@pytest.mark.parametrize("task", ["modes", "pushover", "cyclic", "history"])
def test_each_command_writes_a_table_and_a_figure(tmp_path, cli, task):
    record = [write_at2(tmp_path / "a.AT2", shaking(1, seconds=1))] * (task == "history")
    cli("model", task, write_toml(tmp_path / "m.toml", python_model(tmp_path)), *record, "--format", "svg")
    assert {path.suffix for path in (tmp_path / "results/m").glob(f"{task}*")} == {".csv", ".png", ".svg"}
