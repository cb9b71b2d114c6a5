"""The compiled engine, with the installed OpenSees as its oracle."""

import numpy as np
import pytest

from fragilis import InputError, run_study
from fragilis.engines.dispatch import execute
from random_models import compare_engines, random_run
from support import MODELS, YIELDING, make_run, motion, read_toml, shaking, write_study


@pytest.mark.parametrize("seed", range(30))
def test_a_random_model_gives_the_status_and_peaks_of_opensees(worker, seed):
    theirs, ours, _, gap = compare_engines(worker, seed)
    assert ours == theirs and not gap > 1e-3


@pytest.mark.parametrize("name", ["dgb", "frame8", "smart2013"])
def test_shipped_models_agree_in_every_demand(analyse, name):
    model = read_toml(MODELS / f"{name}.toml")
    shaken = motion(*(shaking(seed, seconds=3, peak=1.5) for seed in range(1 + (name != "frame8"))))
    assert analyse(model, shaken, engine="compiled") == pytest.approx(analyse(model, shaken), rel=1e-4, abs=1e-8)


def test_a_stick_shaken_along_y_alone_has_its_base_shear_in_both_engines(analyse):
    shaken = motion(shaking(1, seconds=1))
    model = read_toml(MODELS / "dgb.toml")
    theirs, ours = (analyse(model, shaken, directions="y", engine=engine) for engine in ("opensees", "compiled"))
    assert theirs["base_shear"] == pytest.approx(ours["base_shear"], rel=1e-6)


def test_a_run_does_not_depend_on_its_neighbours_in_a_batch(worker):
    model, _ = random_run(7)
    motions = [motion(shaking(seed, seconds=2 + seed % 5, peak=0.2 + seed / 10)) for seed in range(21)]
    runs = [make_run(model, shaken, engine="compiled") for shaken in motions]
    together = worker.call(execute, runs)
    for index in (0, 9, 20):
        assert worker.call(execute, [runs[index]])[0].demands == together[index].demands


@pytest.mark.parametrize("campaign", [{}, {"kind": "stripes", "levels": [0.3, 0.6]}, {"kind": "ida"}], ids=str)
def test_each_kind_of_campaign_gives_the_same_curves_and_is_audited(tmp_path, campaign):
    uncertainty = {"samples": 2, "parameters": {"spring.strength": {"distribution": "lognormal", "beta": 0.2}}}
    study = write_study(tmp_path, count=6, campaign=campaign, uncertainty=uncertainty | {"nominal": False})
    theirs, ours = (run_study(study, engine=engine, jobs=1) for engine in ("opensees", "compiled"))
    np.testing.assert_allclose(ours.fragility["median"], theirs.fragility["median"], rtol=1e-6)
    audit = ours.tables["audit"]
    worst = ours.demands.loc[ours.demands["storey_drift"].idxmax()]
    assert audit["difference"].max() < 1e-6 and (audit["record"][0], audit["scale"][0]) == tuple(
        worst[["record", "scale"]]
    )


def test_the_audit_stops_at_a_difference_past_one_percent(tmp_path, monkeypatch):
    from fragilis.campaigns.store import Store

    study = write_study(tmp_path, count=6, campaign={"engine": "compiled"})
    run_study(study, jobs=1)
    stored = Store.get

    def spoiled(store, key):
        outcome = stored(store, key)
        if outcome is None:
            return None
        factor = 1.02 if outcome.solver != "compiled" else 1
        return type(outcome)(
            "ok", {name: factor * value for name, value in outcome.demands.items()}, "", 0, outcome.solver
        )

    monkeypatch.setattr(Store, "get", spoiled)
    with pytest.raises(InputError, match=r"AUDIT FAILED.*2\.0%.*--engine opensees"):
        run_study(study, jobs=1)


def test_models_that_it_cannot_run_are_refused_with_the_reason(tmp_path):
    hardening = {"law": "opensees", "material": "Hardening", "arguments": [100.0, 1.0, 0.0, 5.0]}
    reasons = {
        "the material Hardening": YIELDING | {"spring": hardening},
        "committed stiffness": YIELDING | {"damping": {"ratio": 0.05, "stiffness": "committed"}},
    }
    for reason, model in reasons.items():
        with pytest.raises(InputError, match=reason):
            run_study(write_study(tmp_path, model), engine="compiled")
