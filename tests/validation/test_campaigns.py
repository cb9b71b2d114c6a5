"""The engines against each other, adaptive against fine IDA, and a calibrated model against its original."""

import sqlite3
from contextlib import closing

import numpy as np
import pandas as pd
import pytest

from fragilis import calibrate_model, model_modes, model_pushover, run_study
from random_models import KINDS, LAWS, compare_engines
from support import MODELS, WORKFLOWS, read_toml, write_study

pytestmark = pytest.mark.validation
P695 = {"records": {"set": "p695-far-field"}, "measures": {"names": ["Sa(T1)"]}, "fit": {}}


def test_the_engines_agree_on_900_random_models(worker, show):
    runs = pd.DataFrame([compare_engines(worker, n) for n in range(900)], columns=["theirs", "ours", "solver", "gap"])
    runs = runs.assign(kind=np.resize(KINDS, 900), law=np.resize(LAWS, 900))
    show("Statuses", runs.value_counts(["theirs", "ours", "solver"]))
    standing = runs[runs["theirs"] != "collapsed"]
    show("Gaps", standing.groupby("law")["gap"].describe(percentiles=[0.5, 0.99]))
    show("Past 0.1 %", standing[~(standing["gap"] < 1e-3)])
    assert ((standing["gap"] < 1e-3) & (standing["solver"] == "compiled")).mean() >= 0.99


def test_adaptive_ida_agrees_with_fine_steps_at_a_third_of_the_runs(tmp_path, out, show):
    states = read_toml(WORKFLOWS / "frame8_p695.toml")["limit_states"]
    found = {}
    for name, keys in {"adaptive": {}, "fine": {"levels": (np.arange(1, 301) / 100).tolist()}}.items():
        campaign = {"kind": "ida", "engine": "compiled"} | keys
        study = write_study(tmp_path, MODELS / "frame8.toml", limit_states=states, campaign=campaign, **P695)
        found[name] = run_study(study, out=out / name)
    adaptive, fine = (results.best.set_index("limit_state")[["median", "beta"]] for results in found.values())
    # A fixed-step IDA may stop each record at its last crossing: only those runs are counted.
    needed = int((found["fine"].capacities.groupby("record")["upper"].max() * 100).round().sum())
    gaps = (found["adaptive"].capacities["capacity"] / found["fine"].capacities["capacity"] - 1).abs()
    show(f"{len(found['adaptive'].demands)} runs against {needed}", adaptive.join(fine.add_suffix(" fine")))
    show("Gaps in single capacities", gaps.describe(percentiles=[0.5, 0.95]))
    assert not found["fine"].capacities["censored"].any() and len(found["adaptive"].demands) <= needed / 3
    np.testing.assert_allclose(adaptive["median"], fine["median"], rtol=0.02)
    np.testing.assert_allclose(adaptive["beta"], fine["beta"], atol=0.02)


def test_a_calibrated_shear_model_stands_in_for_the_steel_frame(tmp_path, out, show):
    frame = MODELS / "steel_frame.toml"
    frequencies, curves = model_modes(frame).table["frequency [Hz]"], {"x": model_pushover(frame, drift=0.04).table}
    for count in (1, 2):
        targets = {"frequencies": {"x": frequencies[:count].tolist()}, "pushovers": curves}
        show("Calibration", calibrate_model(MODELS / "steel_frame_shear.toml", out=out / f"f{count}", **targets).table)
    states = [{"name": name, "demand": name, "threshold": 0.025} for name in ("roof_drift", "storey_drift")]
    one, two, rows = out / "f1/calibrated.toml", out / "f2/calibrated.toml", []
    for number, (model, engine) in enumerate(
        [(frame, "opensees"), (one, "opensees"), (one, "compiled"), (two, "compiled")]
    ):
        campaign = {"kind": "ida", "engine": engine, "collapse": {"demand": "storey_drift", "threshold": 0.1}}
        campaign |= {"levels": [0.5, 0.75, 1.0, 1.25, 1.5, 2.0, 2.5, 3.5]}
        study = write_study(tmp_path, model, limit_states=states, campaign=campaign, **P695)
        results = run_study(study, out=out / str(number))
        with closing(sqlite3.connect(results.folder / "campaign.sqlite")) as store:
            query = "SELECT avg(seconds) FROM runs WHERE (solver = 'compiled') = ?"
            (seconds,) = store.execute(query, [engine == "compiled"]).fetchone()
        rows.append(results.best[:2].assign(model=model.parent.name, engine=engine, seconds=seconds))
        show(f"{model.parent.name}, {engine}", results.demands["status"].value_counts())
    table = pd.concat(rows).set_index(["limit_state", "model", "engine"]).sort_index()
    show("Capacities in Sa(T1)", table[["median", "median_low", "median_high", "beta", "seconds"]])
    roof = table.loc["roof_drift", "median"]
    assert roof["f1", "opensees"] == pytest.approx(roof["models", "opensees"], rel=0.15)
