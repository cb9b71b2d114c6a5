"""The compiled laws of Ibarra, Medina and Krawinkler, against the materials of the installed OpenSees."""

import numpy as np
import pytest

from fragilis.engines.compiled.springs import forces_along
from random_hinges import HINGES, installed_forces, random_case


@pytest.mark.parametrize("material", HINGES)
def test_a_hinge_gives_the_moments_of_opensees_or_says_that_it_cannot(worker, material):
    followed_to_the_end = 0
    for seed in range(60):
        arguments, rotations = random_case(material, seed)
        expected = worker.call(installed_forces, material, arguments, rotations)
        for skips in (False, True):
            moments = forces_along(material, arguments, rotations, skips)
            matched = ~np.isnan(moments)
            np.testing.assert_allclose(moments[matched], expected[matched], atol=1e-6, err_msg=f"seed {seed}")
        followed_to_the_end += matched.all()
    assert followed_to_the_end >= 50
