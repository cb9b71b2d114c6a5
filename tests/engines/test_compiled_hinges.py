"""The compiled laws of Ibarra, Medina and Krawinkler, against the materials of the installed OpenSees."""

import numpy as np
import pytest

from fragilis.engines.compiled.laws.base import DEFORMATION, FORCE, LAWS, TANGENT, UNMATCHED, NotMatched
from fragilis.engines.compiled.springs import forces_along, spring_at_rest
from random_hinges import HINGES, random_case
from random_springs import installed_forces, shaken_spring

TOLERANCE = 3e-6  # on its residual moment, `Bilin` adds up to 1e-7 times the rotation
LEAST_SHARE = 0.5  # these hinges and histories are harsher than those of frames, where a law is seldom not matched
BACKBONE = [2, 10, 20, 1, 1.1, 0.4]
BILINEAR = [10, *BACKBONE, *BACKBONE, 100, 100, 100, 1, 1, 1, 1, 1]
PEAK_ORIENTED = [10, *BACKBONE, *BACKBONE, 100, 100, 100, 100, 1, 1, 1, 1, 1, 1]
BILIN = [10, 0.005, 0.005, 1, -1, 100, 100, 100, 100, 1, 1, 1, 1, 2, 2, 10, 10, 0.4, 0.4, 20, 20, 1, 1]


def changed(arguments, place, value):
    return [*arguments[:place], value, *arguments[place + 1 :]]


def agreeing_share(ours, theirs, seed):
    """The share of the steps that the law follows. In those it must give OpenSees' moments."""
    matched = ~np.isnan(ours)
    np.testing.assert_allclose(ours[matched], theirs[matched], atol=TOLERANCE, err_msg=f"seed {seed}")
    return matched.mean()


@pytest.mark.parametrize("material", HINGES)
def test_a_hinge_gives_the_moments_of_opensees_or_says_that_it_cannot(worker, material):
    shares = []
    for seed in range(60):
        arguments, rotations = random_case(material, seed)
        theirs = worker.call(installed_forces, material, arguments, rotations)
        for skips in (False, True):
            shares.append(agreeing_share(forces_along(material, arguments, rotations, skips), theirs, seed))
    assert np.mean(shares) > LEAST_SHARE


@pytest.mark.parametrize("material", HINGES)
def test_a_hinge_gives_the_moments_of_opensees_in_an_analysis_with_iterations(worker, material):
    shares = []
    for seed in range(6):
        arguments, _ = random_case(material, seed)
        rotations, theirs = worker.call(shaken_spring, material, arguments, seed)
        assert len(rotations) > 100
        shares.append(agreeing_share(forces_along(material, arguments, rotations, skips=True), theirs, seed))
    assert np.mean(shares) > LEAST_SHARE


@pytest.mark.parametrize("material", HINGES)
def test_the_tangent_of_a_hinge_is_the_slope_of_its_moment(material):
    nudge = 1e-8
    for seed in range(6):
        arguments, rotations = random_case(material, seed)
        spring = spring_at_rest(material, arguments)
        for rotation in rotations[::3]:
            nudged = spring.copy()
            LAWS[material].move(nudged, rotation + nudge)
            LAWS[material].move(spring, rotation)
            spring[DEFORMATION] = rotation
            if spring[UNMATCHED]:
                break
            assert (nudged[FORCE] - spring[FORCE]) / nudge == pytest.approx(spring[TANGENT], rel=1e-4, abs=1e-5)


def test_where_the_moment_of_opensees_is_not_a_number_the_law_is_not_matched(worker):
    # The second unloading follows so slight a yield that the excursion's energy is negative, and has no power of 1.2.
    arguments = changed(BILINEAR, 18, 1.2)
    rotations = [0.5, 0.1, 0.3, 0.29]
    theirs = worker.call(installed_forces, "IMKBilin", arguments, rotations)
    assert np.isnan(theirs).any()
    assert (np.isnan(forces_along("IMKBilin", arguments, rotations, skips=True)) == np.isnan(theirs)).all()


def test_bilin_is_followed_to_its_residual_moment_but_not_back_from_it(worker):
    rotations = [*np.linspace(0, -12, 300)[1:], -11.99]
    theirs = worker.call(installed_forces, "Bilin", BILIN, rotations)
    ours = forces_along("Bilin", BILIN, rotations, skips=True)
    np.testing.assert_allclose(ours[:-1], theirs[:-1], atol=TOLERANCE)
    assert ours[-2] == pytest.approx(-0.4)
    assert np.isnan(ours[-1])


@pytest.mark.parametrize(
    ("material", "arguments", "reason"),
    [
        ("IMKBilin", PEAK_ORIENTED, "23 numbers"),
        ("IMKBilin", changed(BILINEAR, 10, -1), "negative"),
        ("IMKBilin", changed(BILINEAR, 1, 0), "of zero"),
        ("IMKBilin", changed(BILINEAR, 1, 0.01), "hardening slope"),
        ("IMKBilin", changed(BILINEAR, 3, 0.05), "ultimate deformation"),
        ("IMKBilin", changed(BILINEAR, 5, 0.9), "between the residual and the cap"),
        ("IMKBilin", changed(changed(BILINEAR, 13, 0), 16, 2), "Lamda of 0"),
        ("IMKPeakOriented", changed(PEAK_ORIENTED, 6, 1), "between the residual and the cap"),
        ("IMKPinching", [*PEAK_ORIENTED, 0, 0.5], "kappaF"),
        ("Bilin", [*BILIN, 10], "nFactor"),
        ("Bilin", changed(BILIN, 4, 1), "sign"),
        ("Bilin", changed(BILIN, 1, 0), "no hardening"),
        ("Bilin", changed(BILIN, 5, 0), "Lamda_S of 0"),
        ("Bilin", changed(BILIN, 12, 1.2), "c_K"),
    ],
)
def test_arguments_that_a_hinge_does_not_follow_are_refused(material, arguments, reason):
    with pytest.raises(NotMatched, match=reason):
        spring_at_rest(material, arguments)
