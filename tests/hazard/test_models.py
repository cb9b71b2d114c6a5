"""Every key of a scenario has the effect that it has in OpenQuake, or is refused."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from fragilis import InputError, select_records
from fragilis.hazard.selection.models import load_models
from fragilis.hazard.selection.published import MODELS
from fragilis.hazard.selection.site import Parameters, Site
from fragilis.inputs.errors import collect_warnings
from fragilis.inputs.schema import validate
from sites import SITE, target
from support import DATA, needs_data

# `make_values.py`, beside the table, says how it was made. Its keys are changes to `BASE`.
OPENQUAKE = pd.read_csv(Path(__file__).parent / "openquake/values.csv", sep=";", quotechar="'")
BASE = {"magnitude": 6.4, "distance": 12.0, "vs30": 400.0, "mechanism": "reverse"}
PERIODS = np.array([0, 0.05, 0.2, 1.0, 3.0])
SLAB = {"event_type": "intraslab", "depth_hyp": 80.0, "mechanism": None}
INTERFACE = {"event_type": "interface", "dist_rup": 70.0, "mechanism": None}


def site_models(keys):
    site = validate(Site.model_validate, SITE | {"stripes": [{"level": 0.4}]} | keys, "site.toml")
    return site, load_models(site, Path())


def predicted(model, changes):
    """The medians and then the βs at `PERIODS`. A key that is changed to None is left out."""
    keys = BASE | changes
    of_site = {"model": model, "vs30": keys.pop("vs30"), "mechanism": keys.pop("mechanism") or ""}
    scenario = {"magnitude": keys.pop("magnitude"), "distance": keys.pop("distance"), "parameters": keys}
    site, models = site_models(of_site | {"scenarios": [scenario]})
    prediction = models[0].predict(site.scenarios[0], PERIODS)
    return np.append(np.exp(prediction.mean), prediction.beta)


@pytest.mark.parametrize("model", MODELS)
def test_a_model_gives_what_openquake_does_for_each_key_that_it_takes_and_refuses_the_others(model):
    rows = OPENQUAKE[OPENQUAKE["model"] == model]
    cases = [json.loads(keys) for keys in rows["keys"]]
    for changes, expected in zip(cases, rows.iloc[:, 2:].to_numpy(), strict=True):
        np.testing.assert_allclose(predicted(model, changes), expected, rtol=0.005, err_msg=str(changes))

    examples = {key: value for keys in OPENQUAKE["keys"] for key, value in json.loads(keys).items()}
    compared = {key for changes in cases for key in changes}
    for key in Parameters.model_fields.keys() - compared:
        with pytest.raises(InputError, match=f"parameters.{key} would have no effect"):
            predicted(model, cases[0] | {key: examples[key]})


@pytest.mark.parametrize(
    ("model", "keys", "words", "cure"),
    [
        ("CB14", {"depth_1_0": 1.2}, "the basin's depth as depth_2_5", {"depth_1_0": None, "depth_2_5": 4.8}),
        ("CB14", {"width": 10, "depth_bot": 20}, "depth_bot would have no effect", {"depth_bot": None}),
        ("CB14", {"depth_hyp": 10, "depth_bor": 20}, "depth_bor would have no effect", {"depth_bor": None}),
        ("ASK14", {"dist_crjb": 3}, "only with is_aftershock", {"is_aftershock": True}),
        ("ASK14", {"is_aftershock": True}, "no effect without dist_crjb", {"dist_crjb": 3}),
        ("ASB14", {"dist_epi": 20, "dist_hyp": 25}, "takes one distance", {"dist_epi": None}),
        ("AGA16", SLAB | {"dist_rup": 90}, "AGA16 takes dist_hyp", {"dist_rup": None, "dist_hyp": 90}),
        ("AGA16", INTERFACE | {"depth_hyp": 30}, "AGA16 takes dist_rup", {"depth_hyp": None}),
        ("AGA16", INTERFACE | {"dist_rup": None}, "needs parameters.dist_rup", {"dist_rup": 40}),
        ("AGA16", SLAB | {"depth_hyp": None}, "needs parameters.depth_hyp", {"depth_hyp": 60}),
        ("AGA16", SLAB | {"event_type": None}, "needs parameters.event_type", {"event_type": "Intraslab"}),
        ("C03", {}, "C03 is for hard rock only", {"vs30": None}),
        ("CY14", {"on_hanging_wall": True}, "must agree with dist_x", {"dist_x": 25, "dist_rup": 18}),
        ("CY14", {"on_hanging_wall": False, "dist_x": 25, "dist_rup": 18}, "must agree", {"on_hanging_wall": None}),
        ("CB14", {"dist_x": 25}, "add parameters.dist_rup", {"dist_rup": 18}),
        ("CY14", {"dist_rup": 5}, "cannot be less than distance", {"dist_rup": 12}),
        ("BSSA14", {"depth_1_0": 400}, "give it in km", {"depth_1_0": 0.4}),
        ("CY14", {"dip": 0}, "parameters.dip must be greater than 0", {"dip": 30}),
        ("CY14", {"depth_tor": "deep", "region": "mars"}, "depth_tor must be a valid number, but is 'deep'", None),
        ("CY14", {"depth_tor": True}, "depth_tor must be a valid number", None),
        ("CY14", {"region": 3}, "region must be a valid string", None),
    ],
)
def test_a_key_that_would_not_have_its_effect_is_refused_with_a_cure_that_works(model, keys, words, cure):
    with pytest.raises(InputError, match=words):
        predicted(model, keys)
    if cure:
        assert np.isfinite(predicted(model, keys | cure)).all()


def test_a_distance_of_the_whole_site_cannot_stand_in_for_those_of_several_earthquakes():
    keys = {"model": "I14", "parameters": {"dist_rup": 50}}
    with pytest.raises(InputError, match="move it into the `parameters` of each scenario"):
        site_models(keys | {"scenarios": [{"magnitude": 6, "distance": 10}, {"magnitude": 7, "distance": 40}]})
    with pytest.raises(InputError, match="bins have their own distances"):
        site_models(keys | {"disaggregation": "bins.csv"})


def test_a_key_that_only_some_of_the_models_take_serves_those():
    keys = {"model": ["BSSA14", "CB14"], "scenarios": [{"magnitude": 6, "distance": 10}]}
    with collect_warnings() as warnings:
        site_models(keys | {"parameters": {"depth_1_0": 0.5, "depth_2_5": 2.0, "dip": 70}})
        assert not warnings
        site_models(keys | {"parameters": {"depth_1_0": 0.5}})
    assert "CB14 takes the basin's depth as parameters.depth_2_5" in warnings[0]


def test_a_bin_within_the_slab_is_at_its_own_distance():
    Path("bins.csv").write_text("imt,iml,poe,mag,dist,mean\nSA(1.0),0.4,0.02,7.2,130,0.02\n")
    keys = {"model": "AGA16", "component": "rotd50", "mechanism": None}
    parameters = {"event_type": "intraslab", "depth_hyp": 80.0}
    by_bin = target(**keys, parameters=parameters, stripes=[{"disaggregation": "bins.csv"}])
    scenario = {"magnitude": 7.2, "distance": 60, "parameters": parameters | {"dist_hyp": 130}}
    stated = target(**keys, stripes=[{"level": 0.4, "scenarios": [scenario]}])
    np.testing.assert_allclose(by_bin["median [g]"], stated["median [g]"])


@needs_data
@pytest.mark.parametrize(
    ("name", "median", "epsilon"),
    [
        ("hanging_wall", 1.603, 0.24),
        ("intraslab", 0.783, 1.00),
        ("cb14_china", 0.0481, None),  # from OpenQuake's medians and βs
        ("bssa14_japan", None, -0.41),
    ],
)
def test_a_site_has_the_target_of_its_model(name, median, epsilon):
    tables = select_records(DATA.parent / f"cases/files/site_{name}.toml").tables
    if median:
        assert tables["target"].set_index("period [s]")["median [g]"][0.2] == pytest.approx(median, rel=0.002)
    if epsilon:
        assert tables["stripes"]["epsilon"][0] == pytest.approx(epsilon, abs=0.006)
