"""The law `pinching4` of the model files, and Pinching4's damage with the exponent 0."""

import numpy as np
import pytest

from fragilis import InputError
from fragilis.scripts.capture import capture
from fragilis.scripts.corrected import correct
from fragilis.structures.constant_damage import with_constant_damage
from fragilis.structures.corrections import Change
from fragilis.structures.files import load_model, parse_model
from fragilis.structures.paths import find_values, with_values
from own_models import own_model
from random_springs import installed_forces
from support import motion, shaking

SPRING = {"law": "pinching4", "deformations": [1.0, 2.0, 4.0, 8.0], "forces": [1.0, 1.3, 1.4, 1.2]}
POINTS = [1.0, 1.0, 1.3, 2.0, 1.4, 4.0, 1.2, 8.0]
GEM_DAMAGE = [0, 0.1, 0, 0, 0.2, 0, 0.1, 0, 0, 0.2, 0, 0.4, 0, 0.4, 0.9]
GEM = [*POINTS, *(-value for value in POINTS), *[0.5, 0.25, 0.05] * 2, *GEM_DAMAGE, 10, "energy"]


def oscillator(**keys):
    return parse_model({"kind": "oscillator", "damping": {"ratio": 0.05}, "spring": SPRING | keys}, "m.toml")


def forces_of(worker, model, deformations):
    (material,) = model.spring.materials()
    return worker.call(installed_forces, material.name, material.arguments, deformations)


def test_by_default_it_has_the_loops_of_gems_material_once_that_has_yielded(worker):
    turns = [0, 3, -3, 5, -2, 1, -6, 7, -7]
    deformations = np.interp(np.arange(1, 801) / 100, range(9), turns)
    theirs = worker.call(installed_forces, "Pinching4", GEM, deformations)
    np.testing.assert_allclose(forces_of(worker, oscillator(), deformations), theirs, atol=1e-12)


def test_constant_damage_frees_opensees_from_its_rounding(worker):
    time = np.arange(1, 2400) * 0.05
    growing = np.sin(time) * np.exp((time - 120) / 12)

    def scatter(arguments):
        scales = 1 + np.arange(12) * 1e-13
        return np.ptp([worker.call(installed_forces, "Pinching4", arguments, scale * growing) for scale in scales], 0)

    assert scatter(GEM).max() > 1e-3
    assert scatter(with_constant_damage(GEM)).max() < 1e-4


@pytest.mark.parametrize("damage", [[0.3, 0.1, 1, 0, 0.5], [0, 0.1, 0, 1, 0.5], [0.1, 0, 0, 0, 0.5]])
def test_damage_that_is_no_lone_constant_stays_as_it_is(damage):
    arguments = (*POINTS, 0.5, 0.25, 0.05, *damage * 3, 10, "energy")
    assert with_constant_damage(arguments) == arguments


def test_a_script_with_gems_values_is_corrected_and_told_so(tmp_path, worker):
    source = f"""import openseespy.opensees as ops
ops.model("basic", "-ndm", 1, "-ndf", 1)
ops.node(1, 0.0)
ops.node(2, 0.0, "-mass", 1.0)
ops.fix(1, 1)
ops.uniaxialMaterial("Pinching4", 7, *{GEM})
ops.element("zeroLength", 1, 1, 2, "-mat", 7, "-dir", 1)
"""
    recipe = worker.call(correct, worker.call(capture, load_model(own_model(tmp_path, source, heights=[1.0]))), None)
    (words,) = [words for name, words in recipe.commands if name == "uniaxialMaterial"]
    assert words == ("Pinching4", 7, *GEM[:22], *[0.1, 0, 0, 0, 0.2] * 2, *GEM[32:])
    assert [correction.change for correction in recipe.corrections] == [Change.CONSTANT_DAMAGE]


@pytest.mark.parametrize("count", [2, 3, 4])
def test_a_push_follows_the_points_that_were_given(worker, count):
    points = {key: SPRING[key][:count] for key in ("deformations", "forces")}
    model = oscillator(**points, negative_forces=[0.5 * force for force in points["forces"]])
    push = np.linspace(0.1, points["deformations"][-1], 30)
    expected = np.interp(push, [0, *points["deformations"]], [0, *points["forces"]])
    np.testing.assert_allclose(forces_of(worker, model, push), expected, atol=1e-4)
    np.testing.assert_allclose(forces_of(worker, model, -push), -0.5 * expected, atol=1e-4)


def test_both_engines_agree_from_elastic_to_softening(analyse):
    spring = {"law": "pinching4", "deformations": [0.002, 0.015, 0.05, 0.12], "forces": [1.0, 2.0, 1.7, 1.7]}
    model = {"kind": "oscillator", "damping": {"ratio": 0.05}, "spring": spring}
    peaks = []
    for seed, peak in enumerate([0.02, 0.3, 1.5]):
        shaken = motion(shaking(seed, peak=peak))
        theirs = analyse(model, shaken)
        assert analyse(model, shaken, engine="compiled") == pytest.approx(theirs, rel=1e-3, abs=1e-7)
        peaks.append(theirs["roof_displacement"])
    assert peaks[0] < 0.002 and peaks[-1] > 0.015


def test_defaults_can_be_sampled_like_stated_values():
    model = oscillator()
    values = find_values(model, "spring.reloading_force") | find_values(model, "spring.forces")
    sampled = with_values(model, {place: 1.2 * value for place, value in values.items()}, "")
    assert sampled.spring.reloading_force == pytest.approx(0.3)
    assert sampled.spring.materials()[0].stiffness == pytest.approx(1.2)


@pytest.mark.parametrize(
    ("keys", "complaint"),
    [
        ({"deformations": [1, 2, 2, 8]}, r"spring\.deformations must increase"),
        ({"negative_forces": [1, 2]}, "4 negative_deformations but 2 forces"),
        ({"unloading_force": 0.3}, "below its reloading_force"),
        ({"strength_damage": [0, 0.4, 0, 0.4, 1]}, r"spring\.strength_damage must end in a limit below 1"),
        ({"reloading_damage": [0, 0.1]}, r"spring\.reloading_damage"),
    ],
)
def test_bad_values_are_refused_by_name(keys, complaint):
    with pytest.raises(InputError, match=complaint):
        oscillator(**keys)
