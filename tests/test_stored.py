"""What a released version stored must open, whole, in every later one. The fixtures are never written again."""

import shutil

import pandas as pd
import pytest

from fragilis import assess_risk, load_results, run_study
from support import ROOT


@pytest.mark.parametrize("fixture", sorted((ROOT / "tests/fixtures").glob("format-*")), ids=lambda path: path.name)
def test_a_stored_campaign_loads_and_its_study_reuses_every_run(tmp_path, fixture):
    folder = shutil.copytree(fixture, tmp_path / "copy") / "stored"
    stored = load_results(folder)
    assert set(stored.tables) == {path.stem for path in folder.glob("*.csv")} >= {"demands", "fragility", "capacities"}
    assert assess_risk(folder, k0=1e-4, k=2.5, measure="PGA").table["annual_rate_low"][0] > 0
    again = run_study(folder.parent / "study.toml", out=folder)
    assert (again.computed, again.reused) == (0, len(stored.demands))
    for name, table in stored.tables.items():
        assert set(table.columns) <= set(again.tables[name].columns)
    pd.testing.assert_frame_equal(again.demands[stored.demands.columns], stored.demands, check_dtype=False)
    assert again.curve("damage").median == pytest.approx(stored.curve("damage").median)
