"""Whole Python scripts, and functions with arguments of their own."""

import numpy as np
import pytest

from fragilis import InputError, model_check, model_modes, model_pushover, plan_study, run_study
from own_models import BODY, FUNCTION, GRAVITY, HEAD, SCRIPT, SHAKING, SYSTEMS, TCL, own_model, peaks
from support import G, write_study

# A cantilever on a spring, in series, less P-delta.
PERIOD = 2 * np.pi * np.sqrt(1e5 / (1 / (3.6**3 / 2.7e8 * (1 / 3 + 1 / 90)) - 1e5 * G / 3.6))
NAMED = {
    "moment": {"elements": 1, "response": "localForce", "component": 3, "unit": "kN·m"},
    "top": {"displacement": [1, 2]},
}


def period(model):
    outputs = model_modes(model)
    assert not outputs.warnings
    return outputs.table["period [s]"][0]


@pytest.fixture(scope="module")
def reference(tmp_path_factory):
    found = peaks(own_model(tmp_path_factory.mktemp("si"), FUNCTION, parameters=SYSTEMS["N-m"], demands=NAMED))
    assert found["moment [kN·m]"] == pytest.approx(1.1 * 0.25 * 1e5 * G * 3.6 / 1000, rel=0.1)  # it yields, and hardens
    return found


@pytest.mark.parametrize("units", SYSTEMS)
@pytest.mark.parametrize(("source", "name"), [(FUNCTION, "f.py"), (SCRIPT, "s.py"), (TCL, "s.tcl")], ids=list("fst"))
def test_one_structure_gives_the_same_demands_in_any_units_and_form(tmp_path, reference, units, source, name):
    keys = {"units": units, "parameters": SYSTEMS[units], "heights": [3.6 * SYSTEMS[units]["metre"]]}
    found = peaks(own_model(tmp_path, source, name, demands=NAMED, **keys))
    assert found.to_dict() == pytest.approx(reference.to_dict(), rel=1e-4)


def test_a_pushover_in_kips_and_inches_comes_out_in_newtons_and_metres(tmp_path):
    curve = model_pushover(own_model(tmp_path, SCRIPT, units="kip-in", parameters=SYSTEMS["kip-in"]), drift=0.001).table
    stiffness = 1e5 * (2 * np.pi / PERIOD) ** 2
    assert curve.iloc[-1].tolist() == pytest.approx([0.0036, 0.0036 * stiffness, 0.001], rel=1e-3)


MESSY = """import os, sys, shutil, pathlib
import numpy as np
import matplotlib.pyplot as plt
import opsvis
import openseespy.postprocessing.Get_Rendering as rendering
sys.path.append("../library")
from members.sizes import metre
from openseespy import opensees as ops
newton, strength = np.loadtxt("../data/values.txt")
shutil.rmtree("out"); os.mkdir("out"); pathlib.Path("out/log.txt").write_text("started")
np.savetxt({absolute!r}, [1.0])
with open("notes.txt", "a") as notes: notes.write("more")
"""


def test_a_script_finds_its_helpers_and_data_and_changes_nothing_in_its_folder(tmp_path):
    files = {"library/members/__init__.py": "", "library/members/sizes.py": "metre = 1.0", "data/values.txt": "1 0.25"}
    for name, text in (files | {"model/out/old.txt": "kept", "model/notes.txt": "kept"}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    plots = "opsvis.plot_model(); rendering.plot_model('nodes'); plt.plot([1]); plt.savefig('a.png'); plt.show()\n"
    source = MESSY.format(absolute=str(tmp_path / "model" / "saved.txt")) + BODY + plots + GRAVITY + SHAKING
    model = own_model(tmp_path, source, "model/column.py")

    def everything():
        return {path: path.is_file() and path.read_bytes() for path in tmp_path.rglob("*")}

    before = everything()
    assert period(model) == pytest.approx(PERIOD, rel=1e-4)
    assert everything() == before


def test_editing_a_file_that_the_script_reads_repeats_the_runs(tmp_path):
    (tmp_path / "strength.txt").write_text("0.25")
    model = own_model(tmp_path, SCRIPT.replace("= 0.25", "= float(open('strength.txt').read())"))
    study = write_study(tmp_path, model, count=3)
    counts = [run_study(study, out=tmp_path / "out", jobs=1).computed for _ in range(2)]
    (tmp_path / "strength.txt").write_text("0.3")
    assert [*counts, run_study(study, out=tmp_path / "out", jobs=1).computed] == [3, 0, 3]


PUSH = 'ops.pattern("Plain", 2, 1); ops.load(2, 1e5, 0.0, 0.0)\n'
ENDINGS = {
    "displacement control": PUSH + 'ops.integrator("DisplacementControl", 2, 1, 0.01); ops.analyze(30)\n',
    "load control": PUSH + 'ops.integrator("LoadControl", 0.1); ops.analyze(24)\n',
    "matrices": 'ops.rayleigh(0, 0, 0, 0); ops.wipeAnalysis(); ops.integrator("GimmeMCK", 1.0, 0.0, 0.0)\n'
    'ops.analysis("Transient"); ops.analyze(1, 0.0); ops.rayleigh(1.2, 0, 0, 0)\n',
    "a load that is removed": PUSH + 'ops.analyze(4); ops.remove("loadPattern", 2); ops.reset(); ops.loadConst()\n',
    "pull and release": PUSH + 'ops.analyze(4); ops.loadConst("-time", 0.0); ops.remove("loadPattern", 2)\n'
    'ops.wipeAnalysis(); ops.analysis("Transient"); ops.analyze(50, 0.01)\n' + SHAKING,
    "reset": "ops.reset()\n" + SHAKING,
    "a solver that is never used": 'ops.wipeAnalysis(); ops.system("SparseSYM")\n' + SHAKING,
    "wipe": "ops.wipe()\n",
    "exit": "raise SystemExit\n",
    "a bare except": SHAKING.partition("ops.analyze")[0] + "try:\n    ops.analyze(1, 0.01)\nexcept:\n    ops.wipe()\n",
    "moved supports": 'ops.pattern("MultipleSupport", 3); ops.groundMotion(1, "Plain", "-disp", 7)\n'
    "ops.imposedMotion(1, 1, 1); ops.analyze(1, 0.01)\n",
}


@pytest.mark.parametrize("ending", ENDINGS)
def test_what_a_script_does_after_its_gravity_analysis_does_no_harm(tmp_path, reference, ending):
    found = peaks(own_model(tmp_path, HEAD + BODY + GRAVITY + ENDINGS[ending], demands=NAMED))
    assert found.to_dict() == pytest.approx(reference.to_dict(), rel=1e-4)


def test_the_model_is_the_one_that_the_script_shakes_not_one_that_it_pushed_before(tmp_path, reference):
    bare = BODY.replace("0.009", "0.002") + GRAVITY + ENDINGS["displacement control"] + "ops.wipe()\n"
    found = peaks(own_model(tmp_path, HEAD + bare + BODY + GRAVITY + SHAKING, demands=NAMED))
    assert found.to_dict() == pytest.approx(reference.to_dict(), rel=1e-4)


def test_a_script_that_calls_its_own_build_keeps_the_gravity_that_it_adds(tmp_path):
    structure, loads = BODY.split("ops.timeSeries")
    lines = ["global weight", "metre, newton, strength = p['metre'], 1.0, p['strength']", *structure.splitlines()]
    source = HEAD + "def build(p):\n" + "".join(f"    {line}\n" for line in lines)
    source += "build({'metre': 7.0, 'strength': 0.25})\nops.timeSeries" + loads + GRAVITY + SHAKING
    assert period(own_model(tmp_path, source, parameters={"metre": 1.0})) == pytest.approx(PERIOD, rel=1e-4)


def test_sampling_a_variable_that_changes_nothing_is_warned_of(tmp_path):
    uncertainty = {"samples": 2, "parameters": {"spare": {"distribution": "uniform", "low": 1.0, "high": 2.0}}}
    study = write_study(tmp_path, own_model(tmp_path, "spare = 1.0\n" + SCRIPT), count=2, uncertainty=uncertainty)
    assert any("changing spare changes nothing" in line for line in plan_study(study, out=tmp_path / "out").warnings)


def test_a_section_test_before_the_model_and_a_main_guard_do_no_harm(tmp_path):
    trial = """ops.model("basic", "-ndm", 1); ops.node(7, 0.0); ops.node(8, 0.0); ops.fix(7, 1)
ops.uniaxialMaterial("Elastic", 1, 4.0); ops.element("zeroLength", 1, 7, 8, "-mat", 1, "-dir", 1)
ops.timeSeries("Linear", 1); ops.pattern("Plain", 1, 1); ops.load(8, 1.0)
ops.integrator("DisplacementControl", 8, 1, 0.25); ops.analysis("Static"); ops.analyze(1)
metre = ops.getTime(); ops.wipe()
"""
    main = "".join(f"    {line}\n" for line in (trial + BODY + GRAVITY + SHAKING).splitlines())
    assert period(own_model(tmp_path, HEAD + "if __name__ == '__main__':\n" + main)) == pytest.approx(PERIOD, rel=1e-4)


def test_a_function_with_its_own_arguments_is_taken_over(tmp_path):
    head = "import openseespy.opensees as ops\nfrom pathlib import Path\n"
    head += "def run(out: Path, strength, metre=1.0, newton=1.0):\n"
    source = head + "".join(f"    {line}\n" for line in ("out.mkdir()\n" + BODY + GRAVITY + SHAKING).splitlines())
    with pytest.raises(InputError, match=r"run\(\) needs out, strength; give each under \[parameters\]"):
        period(own_model(tmp_path, source, function="run"))
    model = own_model(tmp_path, source, function="run", parameters={"out": "results", "strength": 0.25})
    assert period(model) == pytest.approx(PERIOD, rel=1e-4)


@pytest.mark.parametrize(("source", "name"), [(SCRIPT, "s.py"), (TCL, "s.tcl")], ids=["python", "tcl"])
def test_sampling_reaches_a_top_level_variable(tmp_path, source, name):
    """Each sample's peak shear is its strength, as every record yields the hinge."""
    uncertainty = {"samples": 4, "parameters": {"strength": {"distribution": "uniform", "low": 0.03, "high": 0.06}}}
    model = own_model(tmp_path, source.replace("PDelta", "Linear").replace("0.002", "0.0"), name)
    study = write_study(tmp_path, model, count=2, uncertainty=uncertainty | {"nominal": False})
    results = run_study(study, out=tmp_path / "out", jobs=1)
    runs = results.demands[results.demands["record"] == "r01"]
    strengths = results.tables["samples"].set_index("sample")["strength"][runs["sample"]]
    np.testing.assert_allclose(runs["base_shear [N]"], strengths * 1e5 * G, rtol=1e-3)


def test_a_parameter_reaches_a_helper_module_and_holds_only_until_the_script_uses_it(tmp_path):
    (tmp_path / "sizes.py").write_text("metre = 7.0\nfactor = 1 / metre\nmetre = 1.0\n")
    source = SCRIPT.replace("metre = newton = 1.0", "from sizes import *\nnewton = 1.0").replace(
        "1e5 *", "4e5 * factor *"
    )
    assert period(own_model(tmp_path, source, parameters={"metre": 4.0})) == pytest.approx(PERIOD, rel=1e-4)


@pytest.mark.parametrize(
    ("source", "keys", "message"),
    [
        (HEAD + "import helper\n", {}, r"helper\.py, line 2 \(reached from column\.py, line 4\): NameError"),
        (HEAD + BODY + "ops.node(1, 0.0, 0.0)\n", {}, r"column\.py, line 14: OpenSees refuses it: .*node"),
        (HEAD + "import nowhere\n", {}, "line 4: ModuleNotFoundError.*install it"),
        (HEAD + "input()\n", {}, "nobody can answer"),
        (HEAD, {}, "makes no node"),
        (SCRIPT, {"parameters": {"strenght": 1.0}}, "parameters.strenght is no .* did you mean 'strength'"),
        (SCRIPT, {"units": "furlong"}, "write a force"),
        (SCRIPT, {"waive": ["dampng"]}, "did you mean 'damping'"),
        (SCRIPT, {"solver": {"system": ["Magic"]}}, r"check \[solver\]"),
        (SCRIPT, {"units": "kN-m", "demands": {"m": NAMED["moment"] | {"unit": "stone"}}}, "cannot be converted"),
    ],
    ids=range(10),
)
def test_an_error_names_its_place_and_cure(tmp_path, source, keys, message):
    (tmp_path / "helper.py").write_text("\nunknown\n")
    with pytest.raises(InputError, match=message):
        model_check(own_model(tmp_path, source, **keys))


def test_a_script_that_draws_random_numbers_is_warned_of(tmp_path):
    source = SCRIPT.replace("strength = 0.25", "import random; strength = random.uniform(0.2, 200)")
    assert "builds another model each time" in model_modes(own_model(tmp_path, source)).warnings[0]


def test_the_solver_changes_no_demand(tmp_path, reference):
    solver = {"system": ["UmfPack"], "test": ["EnergyIncr", 1e-12, 50], "algorithm": "KrylovNewton"}
    found = peaks(own_model(tmp_path, SCRIPT, solver=solver, demands=NAMED))
    assert found.to_dict() == pytest.approx(reference.to_dict(), rel=1e-4)
