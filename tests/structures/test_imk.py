"""The law `imk` of the model files, against the formulas of its papers."""

import numpy as np
import pytest

from fragilis import InputError, calibrate_model, model_pushover
from fragilis.engines.compiled.springs import forces_along
from fragilis.engines.dispatch import execute
from fragilis.structures.files import load_model, model_text, parse_model
from fragilis.structures.paths import find_values, with_values
from random_springs import installed_forces
from support import make_run, motion, read_toml, shaking, write_toml

SPRING = {
    "law": "imk",
    "loops": "peak-oriented",
    "stiffness": 100.0,
    "strength": 2.0,
    "cap_ratio": 1.2,
    "plastic_deformation": 0.08,
    "post_cap_deformation": 0.2,
    "residual_ratio": 0.3,
}
PINCHED = {"loops": "pinched", "pinch_force": 0.25, "pinch_deformation": 0.4}
each_loop = pytest.mark.parametrize("loops", [{"loops": "bilinear"}, {}, PINCHED], ids=["bilinear", "peak", "pinched"])


def oscillator(**keys):
    return {"kind": "oscillator", "damping": {"ratio": 0.05}, "spring": SPRING | keys}


@pytest.fixture(params=["opensees", "compiled"])
def forces(request, worker):
    """The forces of the spring with these keys, at these deformations, in each engine's material."""

    def along(deformations, **keys):
        (material,) = parse_model(oscillator(**keys), "").spring.materials()
        if request.param == "compiled":
            return forces_along(material.name, material.arguments, deformations, skips=True)
        return worker.call(installed_forces, material.name, material.arguments, deformations)

    return along


@each_loop
def test_each_side_follows_its_own_backbone_to_fracture(forces, loops):
    negative = {
        "negative_strength": 1.0,
        "negative_cap_ratio": 1.5,
        "negative_plastic_deformation": 0.05,
        "negative_post_cap_deformation": 0.1,
        "negative_residual_ratio": 0.0,
    }
    x = np.linspace(0.001, 0.5, 200)
    expected = np.interp(x, [0, 0.02, 0.1, 0.25], [0, 2, 2.4, 0.6])
    np.testing.assert_allclose(forces(x, **loops, **negative), expected, atol=1e-9)
    broken = forces(x, **loops, ultimate_deformation=0.3)
    np.testing.assert_allclose(broken, np.where(x < 0.3, expected, 0), atol=1e-9)
    expected = np.interp(x, [0, 0.01, 0.06, 0.16], [0, -1, -1.5, 0])
    np.testing.assert_allclose(forces(-x, **loops, **negative), expected, atol=1e-9)


@each_loop
def test_without_an_energy_capacity_cycles_do_no_harm(forces, loops):
    cycles = 0.06 * np.sin(np.linspace(0, 40.5 * np.pi, 1621))
    assert forces(cycles, **loops)[-1] == pytest.approx(2.2)


def test_an_excursion_takes_its_share_of_the_energy_capacity_from_the_strength(forces):
    # Out to 0.06 and back to zero force, the spring dissipates the area of its loop.
    energy = 2 * 0.02 / 2 + (2 + 2.2) / 2 * 0.04 - 2.2**2 / (2 * 100)
    kept = 1 - energy / (0.5 * 2 - energy)
    found = forces([0.02, 0.06, 0.038 + 1e-9, 0.0, -0.05], energy_capacity=0.5, deteriorates=["strength"])
    assert -found[-1] == pytest.approx(2 * kept + 5 * kept * (0.05 - 0.02 * kept))


def test_pinched_reloading_bends_where_the_manual_says(forces):
    # The peak is (0.06, 2.2), with the permanent deformation 0.038. Reloading starts from -0.038.
    pinch = (1 - 0.4) * 0.038
    found = forces([0.06, -0.06, pinch, 0.06], **PINCHED)
    assert found[2:] == pytest.approx([0.25 * 2.2 * (pinch + 0.038) / 0.098, 2.2])


@each_loop
def test_both_engines_agree_on_a_building_that_deteriorates_under_gravity(worker, loops):
    spring = SPRING | loops | {"stiffness": 400.0, "negative_strength": 1.6, "energy_capacity": 1.0}
    storeys = [{"height": 3.0, "mass": 1.0, "spring": spring}] * 2
    model = {"kind": "shear", "damping": {"ratio": 0.03}, "p_delta": True, "storeys": storeys}
    shaken = motion(shaking(3, peak=0.9))
    (theirs,) = worker.call(execute, [make_run(model, shaken, engine="opensees")])
    (ours,) = worker.call(execute, [make_run(model, shaken, engine="compiled")])
    assert ours.solver == "compiled"
    assert theirs.demands["storey_drift"] * 3.0 > 5 * 2.0 / 400.0  # five times the yield deformation
    for name in ("storey_drift", "base_shear", "roof_acceleration"):
        assert ours.demands[name] == pytest.approx(theirs.demands[name], rel=1e-4)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"loops": "pinching"}, "did you mean 'pinched'"),
        ({"loops": "pinched"}, "needs pinch_force and pinch_deformation"),
        ({"pinch_force": 0.5}, "do not pinch"),
        ({"deteriorates": ["cap"]}, "add energy_capacity"),
        ({"loops": "bilinear", "energy_capacity": 1, "deteriorates": ["reloading"]}, "no reloading branch"),
        ({"cap_ratio": 0.9}, r"spring\.cap_ratio must be greater than or equal to 1"),
        ({"negative_ultimate_deformation": 0.01}, "raise negative_ultimate_deformation above 0.02"),
        ({"plastic_deformation": 0.001}, "raise plastic_deformation above 0.004"),
    ],
)
def test_keys_that_do_not_fit_together_are_refused(keys, message):
    with pytest.raises(InputError, match=message):
        parse_model(oscillator(**keys), "the model")


def test_a_sampled_strength_reaches_both_sides_and_the_model_reads_back(tmp_path):
    model = parse_model(oscillator(energy_capacity=1.5, deteriorates=["cap"], **PINCHED), "")
    sampled = with_values(model, dict.fromkeys(find_values(model, "spring.strength"), 3.0), "")
    (material,) = sampled.spring.materials()
    assert material.arguments.count(3.0) == 2
    (path := tmp_path / "copy.toml").write_text(model_text(sampled, "a copy"), encoding="utf-8")
    assert load_model(path) == sampled


def test_calibration_recovers_the_backbone_of_a_pushover(tmp_path):
    target = model_pushover(write_toml(tmp_path / "true.toml", oscillator() | {"height": 2.0}), drift=0.1).table
    guess = oscillator(stiffness=70.0, strength=3.0, cap_ratio=1.1, plastic_deformation=0.05, post_cap_deformation=0.3)
    calibrate_model(write_toml(tmp_path / "guess.toml", guess | {"height": 2.0}), pushovers={"x": target}, out="c")
    found = read_toml(tmp_path / "c/calibrated.toml")["spring"]
    for key in ("stiffness", "strength", "cap_ratio", "plastic_deformation", "post_cap_deformation"):
        assert found[key] == pytest.approx(SPRING[key], rel=0.02)
