"""The shared cases on how scripts are kept, and on their files."""

import shutil

import pytest

from fragilis import model_history, model_init, model_modes, run_study
from support import SHARED, needs_data

pytestmark = [needs_data, pytest.mark.validation]


def roof_peak(model):
    """In mm."""
    peaks = model_history(model, SHARED / "cases/models/synthetic.txt").tables["peaks"]
    return 1000 * peaks.set_index("demand")["peak"]["roof_displacement [m]"]


@pytest.fixture
def cases(tmp_path):
    for name in ("scripts", "models", "faults/exists_in_sibling", "faults/loadtxt_sibling"):
        shutil.copytree(SHARED / "cases" / name, tmp_path / name)
    return tmp_path


@pytest.mark.parametrize(
    ("name", "period", "peak"),
    [
        ("scripts/series_material", 0.444, 13.89),
        ("scripts/package/column", 0.506, 17.32),
        ("scripts/notebook", 0.506, 17.32),
        ("scripts/xara_import", 0.506, 17.32),
        ("scripts/arguments", 0.506, 17.32),
        ("faults/exists_in_sibling/models/m", 0.172, None),
        ("faults/loadtxt_sibling/models/m", 0.172, None),
    ],
)
def test_the_shared_cases_have_their_right_values(cases, name, period, peak):
    model = cases / f"{name}.toml"
    if name.endswith("arguments"):
        model.write_text(model.read_text() + "parameters = { mass = 1e5 }\n")
    assert model_modes(model).table["period [s]"][0] == pytest.approx(period, abs=5e-4)
    if peak:
        assert roof_peak(model) == pytest.approx(peak, rel=0.002)  # the error of the time step


def test_the_shared_gradient_beam_has_its_right_peak():
    assert roof_peak(SHARED / "cases/field/gradient_beam.toml") == pytest.approx(73.2, abs=0.05)


def test_the_shared_script_that_tidies_up_leaves_the_folder_as_it_was(cases, monkeypatch):
    results = shutil.copytree(cases / "scripts/tidy_up/old_results", cases / "elsewhere")
    monkeypatch.setenv("RESULTS", str(results))
    before = {path: path.is_file() and path.read_bytes() for path in results.rglob("*")}
    assert model_modes(cases / "scripts/tidy_up/column.toml").table["period [s]"][0] == pytest.approx(0.506, abs=5e-4)
    assert {path: path.is_file() and path.read_bytes() for path in results.rglob("*")} == before


def test_editing_the_shared_library_repeats_the_runs(cases, monkeypatch):
    library = cases / "scripts/full_path/library"
    monkeypatch.setenv("LIBRARY", str(library))
    study = cases / "scripts/full_path/project/study.toml"
    study.write_text(study.read_text() + "\n[report]\nenabled = false\n")
    run_study(study, out=cases / "out", jobs=1)
    (library / "sections.py").write_text("COLUMN_INERTIA = 0.002\n")
    results = run_study(study, out=cases / "out", jobs=1)
    assert results.reused == 0
    assert results.curve("moderate", measure="PGA").median == pytest.approx(0.115, abs=1e-3)


def test_model_init_keeps_the_command_line(cases):
    model_init(cases / "scripts/arguments.py", units="N-m", arguments="--mass 1e5", out=cases / "mine.toml")
    assert model_modes(cases / "mine.toml").table["period [s]"][0] == pytest.approx(0.506, abs=5e-4)
