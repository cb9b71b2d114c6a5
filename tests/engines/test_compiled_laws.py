"""The compiled spring laws, with the installed OpenSees as their oracle."""

import numpy as np
import pytest

from fragilis.engines.compiled.laws.base import DEFORMATION, FORCE, LAWS, TANGENT, NotMatched
from fragilis.engines.compiled.springs import forces_along, spring_at_rest
from random_springs import MATERIALS, installed_forces, random_case, shaken_spring

BACKBONE = [1, 1, 1.5, 3, -1, -1, -1.5, -3]
FOUR_POINTS = [1, 1, 1.5, 3, 1.6, 5, 0, 8]


@pytest.mark.parametrize("material", MATERIALS)
def test_a_law_gives_the_forces_of_opensees_on_random_histories(worker, material):
    for seed in range(25):
        arguments, deformations = random_case(material, seed)
        theirs = worker.call(installed_forces, material, arguments, deformations)
        for skips in (False, True):
            ours = forces_along(material, arguments, deformations, skips)
            np.testing.assert_allclose(ours, theirs, atol=1e-7, err_msg=f"seed {seed}")


@pytest.mark.parametrize("material", MATERIALS)
def test_a_law_gives_the_forces_of_opensees_in_an_analysis_with_iterations(worker, material):
    for seed in range(3):
        arguments, _ = random_case(material, seed)
        deformations, theirs = worker.call(shaken_spring, material, arguments, seed)
        assert len(deformations) > 100
        np.testing.assert_allclose(forces_along(material, arguments, deformations, skips=True), theirs, atol=1e-7)


@pytest.mark.parametrize("material", MATERIALS)
def test_the_tangent_is_the_slope_of_the_force(material):
    nudge = 1e-7
    for seed in range(4):
        arguments, deformations = random_case(material, seed)
        spring = spring_at_rest(material, arguments)
        for deformation in deformations[::3]:
            nudged = spring.copy()
            LAWS[material].move(nudged, deformation + nudge)
            LAWS[material].move(spring, deformation)
            spring[DEFORMATION] = deformation
            assert (nudged[FORCE] - spring[FORCE]) / nudge == pytest.approx(spring[TANGENT], rel=1e-4, abs=1e-5)


@pytest.mark.parametrize(
    ("material", "arguments", "reason"),
    [
        ("Elastic", [1, 0.1], "viscous damping"),
        ("ElasticPP", [1, 1, -1, 0.2], "initial deformation"),
        ("Steel01", [1, 1, 0.1, 0.1], "4 numbers"),
        ("Steel01", [1, 1, 1.0], "hardening ratio"),
        ("Steel01", [1, np.nan, 0.1], "not finite"),
        ("Steel01", [1, 1, 0.1, -0.1, 1, 0, 1], "isotropic hardening"),
        ("Steel02", [1, 1, 0.1, 18, 0.925, 0.15, 0, 1, 0, 1, 0.3], "initial stress"),
        ("BoucWen", [0.1, 1, 2, 0.5, 0.5, 1, 0, 0, 0], "exponent"),
        ("BoucWen", [0.1, 1, 1, 0.5, 0.5, 1, 0, 0.1, 0], "degradation"),
        ("Hysteretic", [*BACKBONE, 1, 1, 0, 0, "-new"], "the option -new"),
        ("Hysteretic", [*BACKBONE, 1.2, 1, 0, 0], "pinching"),
        ("Hysteretic", [1, 1, 1.5, 1, *BACKBONE[4:], 1, 1, 0, 0], "do not grow"),
        ("Hysteretic", [1, 1, -0.5, 3, *BACKBONE[4:], 1, 1, 0, 0], "force vanishes"),
        ("ElasticPPGap", [1, 1, -0.5], "gap on the other side"),
        ("ElasticPPGap", [1, 1, 0.5, 0, "heal"], "the option heal"),
        ("Pinching4", [*FOUR_POINTS, 0.5, 0.25, 0.05, *[0] * 15, 10, "work"], "damage type work"),
        ("Pinching4", [*FOUR_POINTS, 0.5, 0, 0, *[0] * 15, 10, "energy"], "rForce"),
        ("Pinching4", [*FOUR_POINTS, 0.5, 0.25, 0.05, *[0, 0.1, 0, 0, 0.2] * 3, 10, "energy"], "exponent 0"),
    ],
)
def test_arguments_that_a_law_does_not_follow_are_refused(material, arguments, reason):
    with pytest.raises(NotMatched, match=reason):
        spring_at_rest(material, arguments)


def test_pinching4_is_not_matched_once_its_path_lies_level_at_zero_force():
    arguments = [*FOUR_POINTS, 0.5, 0.25, 0.05, *[0] * 15, 10, "energy"]
    forces = forces_along("Pinching4", arguments, [9, -2, -1.9, 0], skips=True)
    assert np.isnan(forces).tolist() == [False, False, False, True]


@pytest.mark.parametrize("seed", [20911, 20996, 21005])
def test_hysteretic_is_right_until_a_negative_energy_draws_its_peak_in_and_then_not_matched(worker, seed):
    arguments, deformations = random_case("Hysteretic", seed)
    ours = forces_along("Hysteretic", arguments, deformations, skips=True)
    theirs = worker.call(installed_forces, "Hysteretic", arguments, deformations)
    matched = ~np.isnan(ours)
    assert 100 < matched.sum() < len(ours)
    np.testing.assert_allclose(ours[matched], theirs[matched], atol=1e-7)
