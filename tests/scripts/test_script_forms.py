"""Scripts as people keep them: in a package, with a command line, as a notebook, or written for xara."""

import json
import pickle

import pytest

from fragilis import InputError
from fragilis.scripts.capture import discover
from fragilis.structures.files import load_model
from own_models import own_model

NODE = 'import openseespy.opensees as ops\nops.model("basic", "-ndm", 1); ops.node(2, 0.0); ops.mass(2, mass)\n'
TCL_NODE = "model basic -ndm 1; node 2 0.0; mass 2 $mass\n"
OPTIONS = """import argparse
parser = argparse.ArgumentParser()
parser.add_argument("--floor-mass", type=float, required=True)
parser.add_argument("--floors", type=int, default=1)
options = parser.parse_args()
floor_mass = options.floor_mass * 1000
mass = floor_mass * len(range(options.floors))
"""


@pytest.fixture
def recipe_of(tmp_path, worker):
    """The recipe of a script, among these other files."""

    def run(source, name="s.py", others=None, **keys):
        for other, text in (others or {}).items():
            (tmp_path / other).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / other).write_text(text)
        return worker.call(discover, load_model(own_model(tmp_path, source, name, **keys)))[1]

    return run


def mass_in(recipe):
    return recipe.named("mass")[0].words[1]


def notebook(*cells):
    code = [{"cell_type": "code", "source": cell.splitlines(keepends=True), "outputs": []} for cell in cells]
    return json.dumps({"cells": [{"cell_type": "markdown", "source": "# A column"}, *code], "nbformat": 4})


@pytest.mark.parametrize("line", ["from ..loads import mass", "from building.loads import mass"])
def test_a_module_of_a_package_imports_from_that_package(recipe_of, line):
    others = {
        "src/building/__init__.py": "",
        "src/building/frames/__init__.py": "",
        "src/building/loads.py": "mass = float(open(__file__.replace('loads.py', 'm.txt')).read())",
        "src/building/m.txt": "7",
    }
    assert mass_in(recipe_of(f"{line}\n{NODE}", "src/building/frames/column.py", others)) == 7


def test_a_module_of_a_package_starts_where_python_would_start_it(recipe_of):
    source = "from . import loads\nmass = float(open('m.txt').read())\n" + NODE
    assert mass_in(recipe_of(source, "src/building/s.py", {"src/building/loads.py": "", "src/m.txt": "7"})) == 7


@pytest.mark.parametrize(
    ("source", "name"),
    [("mass = float(open('in/m.txt').read())\n" + NODE, "code/s.py"), ("source in/m.tcl\n" + TCL_NODE, "code/s.tcl")],
    ids=["python", "tcl"],
)
def test_a_script_that_starts_in_another_folder_is_told_how(recipe_of, source, name):
    others = {"in/m.txt": "7", "in/m.tcl": "set mass 7"}
    with pytest.raises(InputError, match=r'set start_in = "\."'):
        recipe_of(source, name, others)
    assert mass_in(recipe_of(source, name, others, start_in=".")) == 7


@pytest.mark.parametrize(
    ("keys", "mass"),
    [
        ({"arguments": ["--floor-mass", 2]}, 2000),
        ({"arguments": "--floor-mass '2' --floors 3"}, 6000),
        ({"parameters": {"floor_mass": 2, "floors": 4.0}}, 8000),
        ({"arguments": ["--floor-mass", "2"], "parameters": {"floor_mass": 5}}, 5000),
    ],
)
def test_options_take_the_arguments_and_the_parameters(recipe_of, keys, mass):
    recipe = recipe_of(OPTIONS + NODE, **keys)
    assert mass_in(recipe) == mass
    assert {"floor_mass", "floors"} <= set(recipe.variables)  # so a study can sample them


@pytest.mark.parametrize(
    ("source", "name"),
    [
        ("import sys\nmass = float(sys.argv[1])\n" + NODE, "s.py"),
        ("set mass [expr [lindex $argv 0] * 1]\n" + TCL_NODE, "s.tcl"),
    ],
    ids=["python", "tcl"],
)
def test_a_script_that_reads_its_command_line_itself_gets_the_arguments(recipe_of, source, name):
    with pytest.raises(InputError, match="as in arguments = "):
        recipe_of(source, name)
    assert mass_in(recipe_of(source, name, arguments=[7])) == 7


def test_a_notebook_runs_its_code_cells_and_the_magics_that_matter(recipe_of):
    source = notebook(
        "%matplotlib inline\n!pip install openseespy\nfrom IPython.display import Image\nlen?",
        "%%writefile factor.txt\n2",
        "%run loads.ipynb\nnote = '''\n%d floors\n''' % 3\nif note:\n    %time mass += len(note)",
        "%%time\nmass = mass * float(open('factor.txt').read()) + (9\n% 5)\ndisplay(mass)",
        NODE,
    )
    assert mass_in(recipe_of(source, "s.ipynb", {"loads.ipynb": notebook("mass = 1")})) == (1 + 10) * 2 + 4


def test_a_notebooks_prose_and_outputs_are_no_part_of_the_key(tmp_path):
    texts = [notebook(NODE), notebook(NODE).replace("A column", "Mine").replace("[]", '["3"]'), notebook(NODE, "x = 1")]
    first, edited, other = (load_model(own_model(tmp_path, text, "s.ipynb")).fingerprint for text in texts)
    assert first == edited != other


XARA = """model = {}(ndm=2, ndf=3)
model.node(1, (0, 0)); model.node(2, (0, 3), mass=(1e4, 0, 0)); model.fix(1, (1, 1, 1))
model.uniaxialMaterial("Elastic", 1, 3e10); model.section("Fiber", 1)
for y in (0.1, -0.1):
    model.fiber((y, 0), 0.05, 1, section=1)
model.geomTransf("Linear", 1); model.element("ForceBeamColumn", 1, (1, 2), 4, section=1, transform=1)
model.pattern("Plain", 1, "Linear", load={{2: [0, -3e5, 0]}})
model.recorder("Node", "disp", file="a.out", node=2)
model.integrator("LoadControl", 1.0); model.analysis("Static"); model.analyze(1)
model.mass(1, model.eigen("-fullGenLapack", 1)[0], -model.nodeDisp(2, 2), 0)
"""


@pytest.mark.parametrize("module", ["xara", "opensees.openseespy"])
def test_a_model_of_xara_is_the_cantilever_of_the_closed_form(recipe_of, module):
    _, eigenvalue, sag, _ = recipe_of(f"import {module}\n" + XARA.format(f"{module}.Model")).named("mass")[0].words
    assert (eigenvalue, sag) == pytest.approx((3 * 3e7 / 27 / 1e4, 3e5 * 3 / 3e9))


@pytest.mark.parametrize(
    ("source", "name", "message"),
    [
        (OPTIONS, "s.py", r'line 5: .*--floor-mass.* arguments = \["--floor-mass", "VALUE"\]'),
        (notebook("x = 1", "\ny = z"), "s.ipynb", r"s\.ipynb, code cell 2, line 2: NameError"),
        (notebook("x = 1", "y = ("), "s.ipynb", r"s\.ipynb, code cell 2, line 1: not valid Python"),
        (notebook("%store -r mass"), "s.ipynb", "code cell 1, line 1: the magic %store cannot be run"),
        (notebook("x = 1").replace('"code"', '"Code"'), "s.ipynb", "unknown type 'Code'"),
        ('{"cells": 3}', "s.ipynb", "not a notebook"),
        (
            "import xara\nxara.Model(ndm=1).element('Truss', 1, shear=1)",
            "s.py",
            r"line 2: xara's element\(shear=\.\.\.\)",
        ),
        ("import xara\nxara.Model(ndm=1).surface()", "s.py", "xara's surface is unknown to OpenSeesPy"),
        ("import xara\nxara.Section()", "s.py", "Fragilis takes only Model"),
        ("import xara\nfirst = xara.Model(); xara.Model(); first.wipe()", "s.py", "one at a time"),
        ("import xara\nxara.Model(ndm=1).load(1, 1.0, pattern=3)", "s.py", "joins the latest pattern"),
        ("package require math::lost", "s.tcl", "apt install tcllib"),
    ],
    ids=range(12),
)
def test_a_refusal_names_its_cure(recipe_of, source, name, message):
    with pytest.raises(InputError, match=message):
        recipe_of(source, name)


def test_a_package_of_tcl_beside_the_script_loads_as_the_refusal_says(recipe_of):
    others = {
        "modules/own/pkgIndex.tcl": "package ifneeded math::own 1 [list source [file join $dir own.tcl]]",
        "modules/own/own.tcl": "package provide math::own 1; proc twice {x} {expr {2 * $x}}",
    }
    source = "lappend auto_path modules\npackage require math::own\nset mass [twice 4]\n" + TCL_NODE
    assert mass_in(recipe_of(source, "s.tcl", others)) == 8


def test_a_recipe_holds_plain_numbers_whatever_the_script_gives(recipe_of):
    source = """import enum, numpy as np, openseespy.opensees as ops
from decimal import Decimal
from fractions import Fraction
class Metres(float): pass
class Tag(enum.IntEnum): TOP = 2
class Flag(str, enum.Enum): MASS = "-mass"
ops.model("basic", "-ndm", np.array(3), "-ndf", np.int8(3))
ops.node(Tag.TOP, Metres(1.5), Fraction(1, 4), Decimal("0.5"), Flag.MASS, np.array(2.0), np.longdouble(3), 4.0)
"""
    words = pickle.loads(pickle.dumps(recipe_of(source))).named("node")[0].words
    assert words == (2, 1.5, 0.25, 0.5, "-mass", 2.0, 3.0, 4.0)
    assert {type(word) for word in words} == {int, float, str}
