"""However a structure is written, it gives one response, or a refusal with a true cause."""

from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import Phase, given, settings

from fragilis import InputError, model_history, model_modes
from many_ways import WAYS, Way
from own_models import own_model
from support import shaking, write_at2

MOMENT = {"hinge": {"elements": [21], "response": ["force"], "component": 3, "unit": "kN·m"}}
GROUND = shaking(3, seconds=1.5, peak=0.9)


@pytest.fixture(scope="module")
def response(tmp_path_factory):
    def of(way):
        model = own_model(tmp_path_factory.mktemp("way"), way.script(), floors=[11], units=way.units, demands=MOMENT)
        run = model_history(model, write_at2(model.parent / "a.AT2", GROUND))
        return SimpleNamespace(
            period=model_modes(model).table["period [s]"][0],
            demands=run.tables["peaks"].set_index("demand")["peak"].to_dict(),
            warnings=[warning for warning in run.warnings if "velocity" not in warning],
        )

    return of


@pytest.fixture(scope="module")
def plain(response):
    return response(Way())


def test_the_plain_way_yields_and_has_the_period_of_its_stiffness_matrix(plain):
    """By hand, with P-delta but not the columns' shortening: the sway, three hinges and three joints."""
    lever_arms = np.array([1, 3.6, 3.6])
    column = 6e7 / 3.6**3 * np.array([[12, -6, -6], [-6, 4, 2], [-6, 2, 4]]) * np.outer(lever_arms, lever_arms)
    stiffness = np.zeros((7, 7))
    for line in range(3):
        freedoms = [0, 1 + line, 4 + line]
        stiffness[np.ix_(freedoms, freedoms)] += column
        stiffness[1 + line, 1 + line] += 5e8
    stiffness[4:6, 4:6] += 9e7 / 6 * np.array([[4, 2], [2, 4]])
    lateral = 1 / np.linalg.inv(stiffness)[0, 0] - 840e3 / 3.6
    assert plain.period == pytest.approx(2 * np.pi * np.sqrt(9e4 / lateral), rel=0.003)
    assert plain.demands["hinge [kN·m]"] > 150


@settings(phases=[Phase.generate])  # a way is small already, and shrinking it would take minutes
@given(WAYS)
def test_every_way_gives_the_same_response_or_a_true_refusal(response, plain, way):
    try:
        found = response(way)
    except InputError as error:
        assert not way.is_sound, error
        assert "loadConst" in str(error) or "gravity analysis ends at" in str(error)
        return
    if way.is_sound or not found.warnings:
        assert not found.warnings
        assert found.period == pytest.approx(plain.period, rel=1e-3)
        assert found.demands == pytest.approx(plain.demands, rel=5e-3, abs=1e-5)
    else:
        assert any("horizontal load" in warning for warning in found.warnings)
