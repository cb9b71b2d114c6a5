"""A rerun redoes only what an edit affects, and never gives what the edit has made stale."""

import shutil
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from fragilis import InputError, run_study
from fragilis.fragility.ranking import measures as ranking
from fragilis.study.structure import analysis
from processes import exists_now
from support import ROOT, YIELDING, posix, python_model, read_toml, shaking, write_at2, write_study, write_toml

STATES = [
    {"name": "slight", "demand": "roof_displacement", "threshold": 0.012},
    {"name": "severe", "demand": "roof_displacement", "threshold": 0.02},
]


def study(folder, **tables):
    for number, peak in enumerate(np.geomspace(0.1, 0.9, 14)):
        write_at2(folder / f"r{number}.AT2", shaking(number, 2.0, peak=peak))
    rows = "".join(f"r{number}.AT2,1.{number},6.{number}\n" for number in range(14))
    (folder / "m.csv").write_text(f"x,scale,magnitude\n{rows}")
    (folder / "h.csv").write_text("PGA [g],annual rate\n0.01,0.1\n0.1,0.003\n1,1e-5\n9,1e-8\n")
    keys = {"records": {"manifest": "m.csv"}, "hazard": {"file": "h.csv"}}
    return write_study(folder, limit_states=STATES, **keys | tables)


def files(folder):
    return {path.name: path.read_bytes() for path in folder.rglob("*") if path.suffix in (".csv", ".png", ".html")}


def edit(**tables):
    return lambda path: write_toml(path, read_toml(path) | tables)


def swap(name, old, new):
    return lambda path: (path.parent / name).write_text((path.parent / name).read_text().replace(old, new))


EDITS = {
    "threshold": edit(limit_states=[STATES[0], STATES[1] | {"threshold": 0.025}]),
    "capacity's beta": edit(limit_states=[STATES[0] | {"beta_r": 0.2}, STATES[1]]),
    "measure": edit(measures={"names": ["PGA", "PGV", "Sa(0.3)"]}),
    "period": edit(measures={"names": ["PGA", "PGV", "Sa(T1)"], "period": 0.7}),
    "seed": edit(fit={"bootstrap": 50, "seed": 2}),
    "processing": edit(records={"manifest": "m.csv", "processing": {"bandpass": [0.5, 5.0]}}),
    "equipment": edit(equipment=[{"name": "fan", "floor": 1, "frequency": 3.0}]),
    "model": lambda path: write_toml(path.parent / "model.toml", YIELDING | {"damping": {"ratio": 0.03}}),
    "record": lambda path: write_at2(path.parent / "r3.AT2", shaking(77, 2.0, peak=0.5)),
    "scale": swap("m.csv", "1.5,", "1.55,"),
    "magnitude": swap("m.csv", "6.5", "7.5"),
    "hazard": swap("h.csv", "0.003", "0.004"),
}


def test_every_kind_of_edit_gives_the_tables_of_a_folder_without_a_cache(tmp_path):
    path = study(tmp_path)
    before = files(run_study(path, out="kept", jobs=1).folder)
    for number, (name, change) in enumerate(EDITS.items()):
        change(path)
        kept = run_study(path, out="kept", jobs=1)
        (folder := tmp_path / f"fresh{number}").mkdir()
        fresh = run_study(path, out=Path(shutil.copy("kept/campaign.sqlite", folder)).parent, jobs=1)
        assert before != files(kept.folder) == files(fresh.folder) and kept.warnings == fresh.warnings, name
        before = files(kept.folder)


@pytest.fixture
def fitted(monkeypatch):
    """The names of the limit states that get fitted."""
    names, start = [], ranking._Ranking.__init__
    monkeypatch.setattr(
        ranking._Ranking, "__init__", lambda own, *given: names.append(given[0].name) or start(own, *given)
    )
    return names


def test_only_the_limit_state_that_changed_is_fitted_and_drawn_again(tmp_path, fitted):
    path = study(tmp_path, report={"enabled": True}, measures={"names": ["PGA"], "tune": False})
    first = run_study(path, out="out", jobs=1)
    written, fitted[:] = files(first.folder), []
    again = run_study(path, out="out", jobs=1)
    assert not fitted and files(again.folder) == written and again.warnings == first.warnings
    for name, table in first.tables.items():
        pd.testing.assert_frame_equal(again.tables[name], table)
    assert all(np.array_equal(again.resamples[key], own, equal_nan=True) for key, own in first.resamples.items())
    EDITS["threshold"](path)
    edited = files(run_study(path, out="out", jobs=1).folder)
    assert set(fitted) == {"severe"} and edited == files(run_study(path, out="fresh", jobs=2).folder)


SAMPLED = {"samples": 3, "parameters": {"height": {"distribution": "lognormal", "beta": 0.1}}}


def sampled_ida(folder):
    campaign = {"kind": "ida", "engine": "compiled", "collapse": {"demand": "roof_displacement", "threshold": 0.1}}
    equipment = [{"name": "fan", "floor": 1, "frequency": 3.0}]
    return write_study(folder, campaign=campaign, uncertainty=SAMPLED, equipment=equipment, floor_spectra={})


def own_model(folder):
    return write_study(folder, python_model(folder), count=6)


def selected_records(folder):
    tables = read_toml(ROOT / "workflows/frame8_site.toml")
    records = {"selection": str(ROOT / "workflows" / tables["records"]["selection"])}
    return write_study(folder, ROOT / "models/frame8.toml", records=records, campaign={"engine": "compiled"})


@pytest.mark.parametrize("write", [sampled_ida, own_model, selected_records])
def test_an_unchanged_study_is_not_analysed_again_whatever_its_jobs(tmp_path, monkeypatch, write):
    path = write(tmp_path)
    first = run_study(path, jobs=2)
    monkeypatch.delattr(analysis, "analyse")
    again = run_study(path, jobs=1)
    assert again.warnings == first.warnings
    pd.testing.assert_frame_equal(again.answer, first.answer)


@posix
def test_a_pushover_that_was_killed_is_not_cached_as_the_models_fault(tmp_path):
    """The script ends its process once the runs are stored, for as long as a file is there."""
    deadly = tmp_path / "deadly"
    model = python_model(tmp_path / "study", f"if {exists_now(deadly)}: os.kill(os.getpid(), 9)")
    path = write_study(tmp_path / "study", model, count=6, report={"enabled": True})
    analyse = analysis.analyse
    with pytest.MonkeyPatch.context() as patch, pytest.raises(InputError, match="run the command again"):
        patch.setattr(analysis, "analyse", lambda *given: deadly.touch() or analyse(*given))
        run_study(path, jobs=1)
    deadly.unlink()
    results = run_study(path, jobs=1)
    assert results.computed == 0 and (results.folder / "figures/pushover.png").exists()


def test_a_deleted_table_or_a_damaged_cache_is_made_good(tmp_path):
    path = study(tmp_path)
    written = files(folder := run_study(path).folder)
    (folder / "fragility.csv").unlink()
    (folder / "risk.csv").unlink()
    assert files(run_study(path).folder) == written
    with zipfile.ZipFile(folder / ".cache.zip") as cache:
        names = cache.namelist()
    for content in (b"", b'[["object", "x", []], []]\n', b'[["array", "O", [1], ["bytes", 0]], [8]]\n12345678'):
        with zipfile.ZipFile(folder / ".cache.zip", "w") as cache:
            for name in names:
                cache.writestr(name, content)
        assert files(run_study(path).folder) == written
    (folder / ".cache.zip").write_bytes(b"no archive")
    assert files(run_study(path).folder) == written
