"""What can be tried of Windows and macOS on any machine."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

from fragilis import InputError, run_study
from fragilis.inputs.saving import save_files
from fragilis.solver.library import import_cure
from own_models import TCL, own_model
from support import MODELS, ROOT, command, write_study


def resolved(platform, python):
    words = ["pip", "compile", "-q", ROOT / "pyproject.toml", "--python-platform", platform, "--python-version", python]
    ended = subprocess.run(
        [sys.executable, "-m", "uv", *words, "--only-binary", ":all:"], capture_output=True, text=True
    )
    if re.search("(?i)failed to fetch|dns error|connect|offline", ended.stderr):
        pytest.skip("no package index can be reached")
    assert ended.returncode == 0, ended.stderr
    return ended.stdout


@pytest.mark.parametrize(
    ("platform", "python", "solver"),
    [
        ("x86_64-pc-windows-msvc", "3.12", "openseespywin=="),
        ("x86_64-pc-windows-msvc", "3.11", None),
        pytest.param("aarch64-apple-darwin", "3.12", "openseespymac==", marks=pytest.mark.validation),
        pytest.param("x86_64-apple-darwin", "3.12", None, marks=pytest.mark.validation),
    ],
)
def test_the_dependencies_resolve_to_wheels(platform, python, solver):
    found = resolved(platform, python)
    assert solver in found if solver else "openseespy" not in found


@pytest.mark.parametrize(
    ("system", "machine", "python", "words"),
    [
        ("win32", "AMD64", (3, 11), "py -3.12"),
        ("win32", "AMD64", (3, 13), "py -3.12"),
        ("win32", "AMD64", (3, 12), "Visual C++"),
        ("win32", "ARM64", (3, 12), "amd64"),
        ("darwin", "x86_64", (3, 12), "Intel Macs"),
    ],
)
def test_each_platform_gets_its_own_cure(system, machine, python, words):
    assert words in import_cure(system, machine, python)


def test_a_failed_import_is_a_message_with_the_cure(tmp_path):
    (tmp_path / "openseespy").mkdir()
    (tmp_path / "openseespy" / "__init__.py").write_text("raise RuntimeError('DLL load failed')")
    ended = command(
        "model", "modes", MODELS / "steel_frame.toml", "--csv", env=os.environ | {"PYTHONPATH": str(tmp_path)}
    )
    assert ended.returncode == 2 and re.search(r"does not load \(DLL load failed\); .*pip install", ended.stderr)


def test_a_study_runs_where_the_systems_encoding_has_no_greek_and_its_files_have_portable_names(tmp_path):
    states = [{"name": name, "demand": "storey_drift", "threshold": 0.005} for name in ("β: CON", 'aux<"?*|>.')]
    model = own_model(tmp_path, "# Stütze\n" + TCL, "column.tcl")
    study = write_study(tmp_path, model, count=6, limit_states=states, report={"enabled": True})
    narrow = {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0", "PYTHONIOENCODING": "cp1252"}
    ended = command("run", study, "--out", tmp_path / "out", "--jobs", 1, env=os.environ | narrow)
    assert ended.returncode == 0 and "β: CON" in ended.stdout + ended.stderr
    names = [path.relative_to(tmp_path / "out").as_posix() for path in (tmp_path / "out").rglob("*")]
    assert len(names) > 10 and len({name.lower() for name in names}) == len(names)
    assert not [
        name for name in names if re.search(r'(?i)[<>:"|?*\\]|[. ]$|(^|/)(con|aux|nul|prn|com\d)(\.|$)|.{100}', name)
    ]


@pytest.mark.skipif(not Path("/proc/self/fd").is_dir(), reason="needs a list of the open files")
def test_a_finished_study_leaves_no_file_open_which_windows_could_not_delete(tmp_path):
    results = run_study(write_study(tmp_path, count=4), out=tmp_path / "out", jobs=1)
    held = [os.path.realpath(link) for link in Path("/proc/self/fd").iterdir()]
    assert results.computed and not [name for name in held if name.startswith(str(tmp_path))]


@pytest.mark.parametrize("refusals", [2, 99])
def test_a_file_that_is_held_open_is_waited_for_and_then_named(tmp_path, monkeypatch, refusals):
    (path := tmp_path / "table.csv").write_text("old")
    left, replace = [None] * refusals, Path.replace

    def as_on_windows(draft, target):
        if left:
            left.pop()
            raise PermissionError(13, "Access is denied")
        return replace(draft, target)

    monkeypatch.setattr(Path, "replace", as_on_windows)
    if refusals == 2:
        save_files({path: "new"})
    else:
        with pytest.raises(InputError, match="close any spreadsheet"):
            save_files({path: "new"})
    assert path.read_text() == ("new" if refusals == 2 else "old") and len(list(tmp_path.iterdir())) == 1


def test_a_path_that_is_too_long_is_named_as_that(tmp_path):
    with pytest.raises(InputError, match="too long"):
        save_files({tmp_path / ("x" * 300) / "table.csv": ""})
