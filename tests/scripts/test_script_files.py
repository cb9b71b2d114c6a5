"""What a script sees of the user's files, what enters the model's key, and that no file of the user's is changed.

The reference is the same script in a plain Python or Tcl, run on a copy of the folders.
"""

import os
import shutil
import subprocess
import sys
import textwrap

import pytest

from fragilis import InputError
from fragilis.inputs.errors import collect_warnings
from fragilis.motions.record import digest
from fragilis.scripts.capture import capture, discover
from fragilis.structures.files import load_model
from fragilis.structures.paths import with_values
from fragilis.structures.surroundings import Surroundings
from own_models import own_model

FILES = {
    "project/model/near.txt": "1.5",
    "project/model/.hidden": "2.5",
    "project/model/out/old.txt": "old",
    "project/data/b.txt": "3 4",
    "project/data/a.txt": "5 6 7",
    "project/data/c.csv": "x,y\n8,9\n",
    "project/data/deep/er/still/d.txt": "10",
    "office/sizes.py": "from pathlib import Path\nDEPTH = float((Path(__file__).parent / 'depth.txt').read_text())\n",
    "office/sizes.tcl": "set depth [read [open [file join [file dirname [info script]] depth.txt]]]\n",
    "office/depth.txt": "0.6",
    "office/results/run/roof.out": "11",
    "office/results/summary.txt": "12",
}
# A script tells what it has seen by a word of a command, in which OpenSees finds nothing to heed.
PYTHON = """import glob, io, os, pickle, runpy, shutil, sys, tempfile
from pathlib import Path; from subprocess import check_output
office = os.environ["OFFICE"]
{body}
if "openseespy" in sys.modules:
    import openseespy.opensees as ops
    ops.model("basic", "-ndm", 1); ops.node(2, 0.0, "x" + repr(seen).encode().hex())
else:
    print(repr(seen), end="")
"""
TCL = """set office $env(OFFICE)
proc text {{name}} {{set file [open $name]; set text [read $file]; close $file; return $text}}
proc put {{name mode text}} {{set file [open $name $mode]; puts -nonewline $file $text; close $file}}
{body}
if {{[info commands node] ne ""}} {{
    model basic -ndm 1; node 2 0.0 x[binary encode hex $seen]
}} else {{puts -nonewline $seen; flush stdout}}
"""


def make_folders(top, body, language, **keys):
    """Write the user's folders, with a script of this body. Returns the model file."""
    for name, text in FILES.items():
        (top / name).parent.mkdir(parents=True, exist_ok=True)
        (top / name).write_text(text)
    source = (PYTHON if language == "py" else TCL).format(body=textwrap.dedent(body))
    return own_model(top / "project" / "model", source, f"s.{language}", **keys)


def seen_in(recipe):
    return bytes.fromhex(recipe.named("node")[0].words[-1][1:]).decode()


def first_run(worker, top):
    """The model with all that its script has found, what the script has seen, and the warnings."""

    def run(model, office):
        os.environ["OFFICE"] = office
        try:
            with collect_warnings() as warnings:
                return *discover(model), warnings
        finally:
            del os.environ["OFFICE"]

    model, recipe, warnings = worker.call(run, load_model(top / "project/model/m.toml"), (top / "office").as_posix())
    return model, seen_in(recipe), warnings


def plain_run(top, language):
    words = ["s.py"] if language == "py" else ["-c", "import tkinter; tkinter.Tcl().eval('source s.tcl')"]
    environment = os.environ | {"OFFICE": (top / "office").as_posix()}
    ended = subprocess.run(
        [sys.executable, "-B", *words], cwd=top / "project/model", env=environment, capture_output=True, text=True
    )
    assert not ended.stderr
    return ended.stdout


def everything(top):
    return {path: (path.is_file() and path.read_bytes(), path.stat().st_mtime_ns) for path in top.rglob("*")}


SCRIPTS = {
    "py: looking": """
        names = ["../data/a.txt", "../data/lost", ".hidden", "../data/deep", office + "/sizes.py", office + "/near.txt"]
        seen = [(os.path.exists(n), os.path.isfile(n), Path(n).is_dir(), os.access(n, os.R_OK)) for n in names]
        seen += [os.path.getsize("../data/a.txt"), Path(office, "depth.txt").stat().st_size]
        seen += [int(os.path.getmtime("../data/b.txt")), Path(__file__).resolve().parents[1].name]
        seen += [open(os.getcwd() + "/near.txt").read(), open(b"../data/b.txt").read(), io.FileIO(".hidden").read()]
    """,
    "py: listing": """
        seen = [os.listdir("../data"), glob.glob("../data/*.txt"), [p.name for p in Path("..").rglob("d.txt")]]
        seen += [[(Path(top).name, folders, files) for top, folders, files in os.walk(office)]]
        seen += [[(item.name, item.stat().st_size) for item in os.scandir("../data") if item.is_file()]]
        seen += [[Path(name).read_text() for name in glob.glob(office + "/**/*.out", recursive=True)]]
        os.chdir(office)
        seen += [os.listdir(), open("results/../depth.txt").read()]
    """,
    "py: importing": """
        import importlib.util
        spec = importlib.util.spec_from_file_location("other", office + "/sizes.py")
        other = importlib.util.module_from_spec(spec); spec.loader.exec_module(other)
        sys.path.append(office)
        import sizes
        seen = [sizes.DEPTH, other.DEPTH, runpy.run_path(office + "/sizes.py")["DEPTH"]]
        Path("out/zipped.py").write_text("WIDTH = 0.3")
        sys.path.append(shutil.make_archive(office + "/packed", "zip", "out"))
        import zipped
        seen += [zipped.WIDTH]
    """,
    "py: tidying": """
        results = Path(office, "results")
        shutil.rmtree(results / "run"); (results / "run").mkdir()
        seen = [os.listdir(results / "run"), (results / "run/roof.out").exists()]
        Path("new.tmp").write_text("new"); shutil.move("new.tmp", results / "summary.txt")
        os.rename("../data/deep", "../data/moved"); os.replace("../data/a.txt", "a.txt"); os.remove("../data/b.txt")
        shutil.copytree("../data", results / "copy"); shutil.copy2(office + "/depth.txt", "out")
        for name, mode in (("near.txt", "a"), (".hidden", "r+"), ("../data/b.txt", "a"), (office + "/depth.txt", "w")):
            with open(name, mode) as file:
                file.write("9")
        try:
            os.rmdir("out")
        except OSError:
            seen.append("not empty")
        with tempfile.NamedTemporaryFile(dir=office) as file:
            pickle.dump(1, file)
        os.utime(office + "/sizes.py"); os.truncate("out/old.txt", 1)
        seen += sorted((p.name, p.read_text()) for p in Path("../..").rglob("*.*") if p.suffix not in (".py", ".toml"))
    """,
    "py: libraries": """
        import numpy as np, sqlite3
        seen = [np.loadtxt("../data/a.txt").tolist(), float(np.loadtxt(office + "/depth.txt"))]
        seen += [np.fromfile(Path(office, "results/summary.txt"), sep=" ").tolist()]
        np.save(office + "/saved", [1, 2]); np.savetxt(office + "/depth.txt", [7])
        seen += [np.load(office + "/saved.npy").tolist(), float(np.genfromtxt(office + "/depth.txt"))]
        base = sqlite3.connect(office + "/base.db"); base.execute("create table t (x)"); base.close()
        seen += [os.path.getsize(office + "/base.db") > 0]
    """,
    "tcl: looking": """
        foreach name [list ../data/a.txt ../data/lost .hidden ../data/deep/er $office/depth.txt $office/near.txt] {
            lappend seen [file exists $name] [file isfile $name] [file isdir $name] [file readable $name]
        }
        file stat ../data/b.txt status
        source $office/sizes.tcl
        lappend seen [file size ../data/a.txt] $status(size) [file mtime ../data/a.txt] $depth [file tail [pwd]]
        lappend seen [catch {open ../data/lost}] [file exists ""] [file join a b]
    """,
    "tcl: listing": """
        lappend seen [glob ../data/*.txt] [glob -nocomplain ../*/*.{csv,lost}] [glob -join ../data * * * d.txt]
        lappend seen [glob -tails -directory $office *] [glob -types d -dir ../data *] [glob -path ../data/a .t*]
        lappend seen [catch {glob *.lost}] [text [lindex [glob $office/results/*/*.out] 0]]
        cd $office/results
        lappend seen [glob *] [text ../depth.txt]
    """,
    "tcl: tidying": """
        file delete -force $office/results; file mkdir $office/results/run
        lappend seen [glob -nocomplain $office/results/run/*] [file exists $office/results/run/roof.out]
        file copy ../data $office/copy; file rename ../data/deep ../data/moved; file rename -force ../data/a.txt .hidden
        lappend seen [catch {file copy near.txt ../data/b.txt}] [text ../data/b.txt] [catch {file delete out}]
        file copy -force near.txt ../data/b.txt out; file copy -force near.txt ../data/c.csv
        put near.txt a 9; put $office/depth.txt r+ 9; put $office/sizes.py w 9; file mtime $office/sizes.tcl 5
        foreach name [list near.txt .hidden out/b.txt out/old.txt ../data/c.csv ../data/moved/er/still/d.txt \\
            $office/copy/deep/er/still/d.txt $office/depth.txt $office/sizes.py] {lappend seen [text $name]}
    """,
}


@pytest.mark.parametrize("name", SCRIPTS)
def test_a_script_sees_what_a_plain_interpreter_sees_on_any_machine_and_changes_nothing(tmp_path, worker, name):
    language = name.partition(":")[0]
    make_folders(tmp_path, SCRIPTS[name], language)
    before = everything(tmp_path)
    model, seen, warnings = first_run(worker, tmp_path)
    assert everything(tmp_path) == before
    assert seen == plain_run(tmp_path, language)
    assert not warnings
    for folder in ("project", "office"):  # as on a worker of a cluster, which lacks OFFICE too
        shutil.rmtree(tmp_path / folder)
    assert seen_in(worker.call(capture, model)) == seen
    assert not list(tmp_path.iterdir())


def test_pandas_and_h5py_read_copies_and_write_to_them(tmp_path, worker):
    h5py = pytest.importorskip("h5py")
    body = """
        import h5py, pandas as pd
        table = pd.read_csv("../data/c.csv"); table.to_csv(office + "/depth.txt")
        with h5py.File(office + "/masses.h5", "a") as file:
            seen = [int(table["y"][0]), int(file["mass"][()])]
            del file["mass"]
        h5py.File(name="near.txt", mode="w").close()
    """
    make_folders(tmp_path, body, "py")
    with h5py.File(tmp_path / "office/masses.h5", "w") as file:
        file["mass"] = 13
    before = everything(tmp_path)
    model, seen, _ = first_run(worker, tmp_path)
    assert (seen, everything(tmp_path)) == ("[9, 13]", before)
    assert set(model.sources) == {"s.py", "../data/c.csv", (tmp_path / "office/masses.h5").as_posix()}


@pytest.mark.parametrize(
    ("language", "body", "edited"),
    [
        ("py", "seen = open(office + '/depth.txt').read()", "office/depth.txt"),
        ("py", "sys.path.append(office); import sizes; seen = sizes.DEPTH", "office/depth.txt"),
        ("py", "seen = os.path.exists('../data/flag')", "project/data/flag"),
        ("py", "seen = os.path.isdir(office + '/braced')", "office/braced/any"),
        ("py", "seen = os.path.getsize('near.txt')", "project/model/near.txt"),
        ("py", "seen = len(glob.glob('../data/*.txt'))", "project/data/e.txt"),
        ("py", "seen = os.path.exists('flag') and not os.remove('flag')", "project/model/flag"),
        ("tcl", "source $office/sizes.tcl; set seen $depth", "office/depth.txt"),
        ("tcl", "set seen [file exists $office/flag]", "office/flag"),
        ("tcl", "set seen [llength [glob ../data/*]]", "project/data/e.txt"),
    ],
)
def test_the_key_changes_with_what_the_script_learns_but_not_with_a_move(tmp_path, worker, language, body, edited):
    make_folders(tmp_path / "first", body, language)
    model, seen, _ = first_run(worker, tmp_path / "first")
    top = (tmp_path / "first").rename(tmp_path / "moved")
    assert first_run(worker, top)[0].fingerprint == model.fingerprint
    (top / edited).parent.mkdir(exist_ok=True)
    (top / edited).write_text("0.875")
    after, seen_after, _ = first_run(worker, top)
    assert seen_after != seen
    assert after.fingerprint != model.fingerprint
    top.rename(tmp_path / "first")
    assert seen_in(worker.call(capture, model)) == seen  # the edit does not reach a campaign that is under way


@pytest.mark.parametrize(
    ("language", "body"),
    [
        ("py", "if not os.path.exists('out'): os.mkdir('out')\nopen('out/old.txt', 'w').close()"),
        ("py", "shutil.rmtree('out'); os.mkdir('out')"),
        ("py", "for name in glob.glob('out/*'): os.remove(name)"),
        ("py", "open('out/old.txt', 'a').write('more'); import mimetypes as m, platform as p; m.init(); p.platform()"),
        ("tcl", "if {[file exists out]} {file delete -force out}; file mkdir out; clock format 0"),
    ],
)
def test_a_scripts_own_output_and_installed_libraries_are_no_part_of_the_key(tmp_path, worker, language, body):
    reading = "\nseen = open('../data/a.txt').read()" if language == "py" else "\nset seen [text ../data/a.txt]"
    make_folders(tmp_path, body + reading, language)
    model, _, warnings = first_run(worker, tmp_path)
    assert not warnings
    # The key as release 1.1 makes it.
    script = (tmp_path / f"project/model/s.{language}").read_bytes()
    keys = f'{{"file": "s.{language}", "floors": [2], "kind": "{model.kind}"}}'
    assert model.fingerprint == digest(keys, f"../data/a.txt {b'5 6 7'.hex()}", f"s.{language} {script.hex()}")


def test_a_variable_of_the_environment_is_part_of_the_key(tmp_path, worker):
    model = load_model(make_folders(tmp_path, "seen = os.getenv('FLOOR_MASS')", "py"))
    heavy, light = (model.with_findings(environment={"OFFICE": "/", "FLOOR_MASS": mass}) for mass in "91")
    assert heavy.fingerprint != light.fingerprint
    assert seen_in(worker.call(capture, heavy)) == "'9'"
    assert first_run(worker, tmp_path)[0].found.environment["FLOOR_MASS"] is None


@pytest.mark.parametrize("use", ["open(name).read()", "os.path.exists(name)"])
def test_a_sampled_structure_is_never_told_that_a_file_is_absent_because_it_was_not_carried(tmp_path, worker, use):
    body = "n = 0\nname = '../data/' + 'abz'[int(n)] + '.txt'\ntry: seen = " + use + "\nexcept Exception: seen = False"

    def sampled(number, **keys):
        make_folders(tmp_path, body, "py", **keys)
        model = with_values(first_run(worker, tmp_path)[0], {("parameters", "n"): number}, "a sample")
        return seen_in(worker.call(capture, model))

    assert sampled(2) == "False"
    with pytest.raises(InputError, match=r's\.py, line 6: it .* \.\./data/b\.txt.* files = \["\.\./data/b\.txt"\]'):
        sampled(1)
    assert sampled(1, files=["../data/*.txt"]) in ("'3 4'", "True")


def test_a_sampled_structure_may_not_look_into_a_folder_that_was_never_seen(tmp_path, worker):
    make_folders(tmp_path, "n = 0\nseen = n > 0 and os.path.exists(office + '/depth.txt')", "py")
    model = with_values(first_run(worker, tmp_path)[0], {("parameters", "n"): 1}, "a sample")
    with pytest.raises(InputError, match=r"it looks for .*office"):
        worker.call(capture, model)


def test_a_file_that_only_a_sampled_structure_heeds_is_part_of_its_key(tmp_path, worker):
    make_folders(tmp_path, "n = 0\nseen = os.path.exists('flag') and n > 0", "py")
    keys = set()
    for _ in range(2):
        keys.add(with_values(first_run(worker, tmp_path)[0], {("parameters", "n"): 1}, "a sample").fingerprint)
        (tmp_path / "project/model/flag").touch()
    assert len(keys) == 2


def test_a_model_that_was_loaded_on_windows_runs_on_any_worker(tmp_path, worker):
    body = r"seen = [open(n).read() for n in ('../data/a.txt', r'd:\office\depth.txt', '//server/share/x.txt')]"
    body = "Path(__file__).resolve(strict=True)\n" + body.replace("'../data/a.txt'", r"r'..\data\a.txt'")
    model = load_model(make_folders(tmp_path, body, "py"))
    model = model.with_findings(surroundings=Surroundings({}, {}))
    sources = {"../data/a.txt": b"1", "D:/office/depth.txt": b"2", "//server/share/x.txt": b"3"}
    model = model.with_findings(sources, home="C:/Users/me/project/model", environment={"OFFICE": "D:/office"})
    assert seen_in(worker.call(capture, model)) == "['1', '2', '3']"


def test_a_change_that_cannot_be_led_to_a_copy_is_refused_even_if_the_script_catches_that(tmp_path, worker):
    make_folders(tmp_path, "try: io.FileIO(office + '/depth.txt', 'w')\nexcept OSError: seen = 0", "py")
    before = everything(tmp_path)
    with pytest.raises(InputError, match=r"s\.py, line 4: it would change .*depth\.txt"):
        first_run(worker, tmp_path)
    assert everything(tmp_path) == before


PROGRAM = "import sys; print(open(sys.argv[1]).read()); open(sys.argv[1], 'w')"


@pytest.mark.parametrize(
    ("language", "body"),
    [
        ("py", "seen = float(check_output([sys.executable, 'tool.py', office + '/depth.txt']))"),
        ("py", 'seen = float(os.popen(f\'"{sys.executable}" tool.py "{office}/depth.txt"\').read())'),
        ("tcl", f"set seen [exec {{{sys.executable}}} tool.py $office/depth.txt]"),
        ("tcl", f"set seen [gets [open |[list {{{sys.executable}}} tool.py $office/depth.txt]]]"),
    ],
    ids=range(4),
)
def test_another_program_is_warned_of_and_gets_copies_of_the_files_that_it_is_given(tmp_path, worker, language, body):
    make_folders(tmp_path, body, language)
    (tmp_path / "project/model/tool.py").write_text(PROGRAM)
    before = everything(tmp_path)
    _, seen, warnings = first_run(worker, tmp_path)
    assert (seen, everything(tmp_path)) == ("0.6", before)
    assert len(warnings) == 1
    assert warnings[0].startswith(f"s.{language}, line 4: it starts another program")
