"""A concrete frame with peak-oriented hinges and pinched struts, in both engines."""

import pandas as pd
import pytest

from fragilis import run_study
from support import ROOT, shaking, write_at2, write_study

FRAME = ROOT / "tests/fixtures/concrete_frame/frame.toml"


@pytest.mark.validation
def test_the_compiled_concrete_frame_has_the_drifts_of_opensees(tmp_path, show):
    for seed in range(3):
        write_at2(tmp_path / "records" / f"r{seed}.AT2", shaking(seed, seconds=5))
    campaign = {"kind": "stripes", "measure": "PGA", "levels": [0.3, 1.5, 3.0, 5.0]}
    campaign["collapse"] = {"demand": "storey_drift", "threshold": 0.08}
    limit_states = [{"name": "infill", "demand": "storey_drift", "threshold": 0.005}]
    study = write_study(tmp_path, FRAME, records={"files": "records"}, campaign=campaign, limit_states=limit_states)
    theirs = run_study(study, engine="opensees").demands
    ours = run_study(study, engine="compiled").demands
    drifts = pd.DataFrame({"opensees": theirs["storey_drift"], "compiled": ours["storey_drift"]})
    show("Peak storey drifts", drifts)

    assert (ours["engine"] == "compiled").all()
    assert ours["status"].tolist() == theirs["status"].tolist()
    compared = drifts[drifts["opensees"] <= 0.04]
    assert compared["opensees"].max() > 0.02
    assert compared["compiled"].tolist() == pytest.approx(compared["opensees"].tolist(), rel=0.01)
