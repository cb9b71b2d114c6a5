"""The structure that is shaken is the script's own, or Fragilis says how it differs.

Expected values are closed forms for a cantilever: a stiffness of 3EI/h³, less P/h with P-delta.
"""

import math

import pytest

import mistakes
from fragilis import InputError, model_check, model_history, model_modes
from fragilis.engines.opensees.building import modes_in_opensees
from fragilis.scripts.recipe import Command
from fragilis.structures.files import load_model
from own_models import own_model
from support import shaking, write_at2

COLUMN = """import openseespy.opensees as ops
ops.model("basic", "-ndm", 2, "-ndf", 3)
ops.node(1, 0.0, 0.0); ops.fix(1, 1, 1, 1)
ops.node(2, 0.0, 4.0); ops.mass(2, 2e4, 2e4, 0.0)
ops.geomTransf("Linear", 1)
ops.element("elasticBeamColumn", 1, 1, 2, 0.2, 3e10, 1e-3, 1)
ops.rayleigh(0.8, 0.0, 0.0, 0.0)
"""
STIFFNESS = 3 * 3e7 / 4**3
WEIGHT = 'ops.timeSeries("Linear", 1); ops.pattern("Plain", 1, 1); ops.load(2, 0.0, -196133.0, 0.0)\n'
STATIC = 'ops.integrator("LoadControl", 1.0); ops.analysis("Static"); ops.analyze(1); ops.loadConst("-time", 0.0)\n'
PUSHOVER = """ops.timeSeries("Linear", 2); ops.pattern("Plain", 2, 2); ops.load(2, 1.0, 0.0, 0.0)
ops.integrator("DisplacementControl", 2, 1, 1e-4); ops.analysis("Static"); ops.analyze(50)
"""
BESIDE = """ops.node(3, 5.0, 0.0); ops.fix(3, 1, 1, 1); ops.node(4, 5.0, 4.0)
ops.element("elasticBeamColumn", 2, 3, 4, 0.2, 3e10, 1e-3, 1)
"""


def period_of(stiffness, mass=2e4):
    return pytest.approx(2 * math.pi * math.sqrt(mass / stiffness), rel=1e-4)


def period(model):
    return model_modes(model).table["period [s]"][0]


def checked(model):
    outputs = model_check(model)
    return outputs.table.set_index("check"), outputs.tables["corrections"]["correction"].tolist(), outputs.warnings


def peaks(model, peak=0.3):
    record = write_at2(model.parent / "a.AT2", shaking(3, seconds=1.5, peak=peak))
    return model_history(model, record).tables["peaks"].set_index("demand")["peak"]


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        (("mass", (2, 2e4, 2e4, 0.0)), ("mass", (2, 1e4, 2e4, 0.0)), "node 2 (column.py, line 4)"),
        (("equalDOF", (2, 4, 1)), None, "the ties of node 4 (column.py, line 8)"),
        (("load", (2, 0.0, -196133.0, 0.0)), ("load", (2, 0.0, -196133.0, 5.0)), "pattern 1 (column.py, line 11)"),
        (("integrator", ("LoadControl", 1.0)), ("integrator", ("LoadControl", 0.5)), "load factor of pattern 1"),
        (("geomTransf", ("Linear", 1)), ("geomTransf", ("PDelta", 1)), "has a period of 0.5298 s"),
    ],
)
def test_any_difference_from_the_scripts_own_model_fails_with_its_place(tmp_path, worker, old, new, words):
    model = load_model(own_model(tmp_path, COLUMN + BESIDE + "ops.equalDOF(2, 4, 1)\n" + WEIGHT + STATIC))
    check = worker.call(mistakes.check_with_edit, model, Command(*old), new and Command(*new))
    assert check.verdict == "failed"
    assert words in check.note


def test_a_correction_that_changes_more_than_it_names_fails(tmp_path, worker):
    stiff_head = "ops.node(5, 9.0, 4.0); ops.fix(5, 0, 1, 1); ops.equalDOF(2, 4, 1); ops.equalDOF(4, 5, 1)\n"
    model = own_model(tmp_path, COLUMN + BESIDE + stiff_head)
    assert period(model) == period_of(2 * STIFFNESS)
    assert checked(model)[0].loc["replay", "verdict"] == "passed"
    assert worker.call(mistakes.check_with_rigid_mending, load_model(model)).verdict == "failed"


def test_a_push_that_is_analysed_together_with_gravity_stops_the_run(tmp_path):
    both = WEIGHT + 'ops.pattern("Plain", 2, 1); ops.load(2, 1e3, 0.0, 0.0)\n' + STATIC.partition("; ops.loadConst")[0]
    shake = '\nops.timeSeries("Path", 3, "-dt", 0.1, "-values", 0.0, 1.0)\n'
    shake += 'ops.pattern("UniformExcitation", 3, 1, "-accel", 3); ops.analyze(1, 0.01)\n'
    with pytest.raises(InputError, match=r"check 'replay'.*node 2 \(column.py, line 4\).*loadConst"):
        peaks(own_model(tmp_path, COLUMN + both + shake))


def test_what_a_script_changes_after_its_pushover_is_kept_unless_the_user_says_to_stop(tmp_path):
    source = COLUMN + PUSHOVER + "ops.mass(2, 3e4, 3e4, 0.0)\n"
    assert period(own_model(tmp_path, source)) == period_of(STIFFNESS, mass=3e4)
    assert period(own_model(tmp_path, source, stop_at_trial=True)) == period_of(STIFFNESS)


def test_a_trial_that_never_ends_is_refused_by_its_steps_with_a_cure_that_works(tmp_path, worker):
    source = COLUMN + PUSHOVER + "while True:\n    ops.analyze(1)\n"
    with pytest.raises(InputError, match="stop_at_trial = true"):
        worker.call(mistakes.discover_with_few_steps, load_model(own_model(tmp_path, source)))
    assert period(own_model(tmp_path, source, stop_at_trial=True)) == period_of(STIFFNESS)


def test_a_steady_acceleration_of_the_ground_is_weight_only_along_the_vertical(tmp_path):
    column = COLUMN.replace("Linear", "PDelta") + 'ops.timeSeries("Constant", 1, "-factor", 9.80665)\n'
    weight = 'ops.pattern("UniformExcitation", 1, 2, "-accel", 1)\n' + STATIC
    sideways = 'ops.pattern("UniformExcitation", 2, 1, "-accel", 1); ops.analyze(1)\n'
    by_loads = peaks(own_model(tmp_path, column.partition("ops.timeSeries")[0] + WEIGHT + STATIC))
    model = own_model(tmp_path, column + weight + sideways)
    assert period(model) == period_of(STIFFNESS - 196133 / 4)
    assert peaks(model).to_dict() == pytest.approx(by_loads.to_dict(), rel=1e-4)


def test_a_prestress_settles_before_the_shaking(tmp_path):
    """A tendon pulls the column's head towards a wall. The response from there is that of an elastic spring."""
    tendon = """ops.node(3, 4.0, 4.0); ops.fix(3, 1, 1, 1); ops.uniaxialMaterial("Elastic", 1, 2e11)
ops.uniaxialMaterial("InitStrainMaterial", 2, 1, 0.005); ops.element("Truss", 2, 2, 3, 1e-5, {})
"""
    slack = peaks(own_model(tmp_path, COLUMN + tendon.format(1), base=1), peak=0.03)
    model = own_model(tmp_path, COLUMN + tendon.format(2), base=1)
    assert any("settles" in correction for correction in checked(model)[1])
    assert peaks(model, peak=0.03).to_dict() == pytest.approx(slack.to_dict(), rel=1e-4, abs=1e-9)


def test_a_structure_that_is_built_in_stages_keeps_each_stages_weight(tmp_path):
    """The first stage lacks the model file's floor."""
    first_stage = COLUMN.replace("Linear", "PDelta") + WEIGHT + STATIC
    second_stage = BESIDE + 'ops.equalDOF(2, 4, 1); ops.pattern("Plain", 2, 1); ops.load(4, 0.0, -1e5, 0.0)\n' + STATIC
    model = own_model(tmp_path, first_stage + second_stage, floors=[4])
    assert period(model) == period_of(2 * STIFFNESS - (196133 + 1e5) / 4)
    _, corrections, warnings = checked(model)
    assert not corrections + warnings


def test_a_second_stage_is_not_lost_in_a_model_that_takes_the_sparse_solver(tmp_path, worker):
    """OpenSees' UmfPack fails once a model has grown."""
    static = 'ops.system("BandGeneral"); ' + STATIC
    second_stage = BESIDE + 'ops.equalDOF(2, 4, 1); ops.pattern("Plain", 2, 1); ops.load(4, 0.0, -1e5, 0.0)\n'
    source = COLUMN.replace("Linear", "PDelta") + WEIGHT + static + second_stage + "ops.analyze(1)\n"
    model = load_model(own_model(tmp_path, source)).with_findings(system="UmfPack")
    assert worker.call(modes_in_opensees, model).periods[0] == period_of(2 * STIFFNESS - (196133 + 1e5) / 4)


def test_a_prop_that_is_removed_after_gravity_leaves_its_load_to_the_column(tmp_path):
    prop = 'ops.element("elasticBeamColumn", 2, 1, 2, 0.2, 3e10, 1e-3, 1)\n'
    source = COLUMN.replace("Linear", "PDelta") + prop + WEIGHT + STATIC + 'ops.remove("element", 2)\n'
    model = own_model(tmp_path, source)
    assert period(model) == period_of(STIFFNESS - 196133 / 4)
    assert not checked(model)[2]


LOAD_CASE = """ops.timeSeries("Linear", 5); ops.pattern("Plain", 5, 5); ops.load(2, 0.0, -3e5, 0.0)
ops.integrator({}); ops.analysis("Static"); ops.analyze(2)
"""
UNDONE_CASE = LOAD_CASE.format('"LoadControl", 0.5') + 'ops.remove("loadPattern", 5); ops.reset()\n'
RAMP = 'ops.timeSeries("Path", 1, "-time", 0.0, 4.0, 99.0, "-values", 0.0, {0}, {0})\n'
SLOWLY = """ops.rayleigh(50.0, 0.0, 0.0, 0.0); ops.analysis("Transient"); ops.analyze(100, 0.1)
ops.loadConst("-time", 0.0)
"""
SHAKING = """ops.timeSeries("Path", 3, "-dt", 0.1, "-values", 0.0, 1.0)
ops.pattern("UniformExcitation", 3, 1, "-accel", 3)
ops.wipeAnalysis(); ops.analysis("Transient"); ops.analyze(1, 0.01)
"""
ONE_WEIGHT = {
    "a load case before gravity": UNDONE_CASE + WEIGHT + STATIC,
    "a load case after gravity": WEIGHT + STATIC + UNDONE_CASE,
    "a pushdown": WEIGHT + STATIC + LOAD_CASE.format('"DisplacementControl", 2, 2, -1e-4'),
    "a rising acceleration": RAMP.format(9.80665) + 'ops.pattern("UniformExcitation", 1, 2, "-accel", 1)\n' + SLOWLY,
}


@pytest.mark.parametrize("way", ONE_WEIGHT)
def test_the_structure_carries_its_weight_once(tmp_path, way):
    source = COLUMN.replace("Linear", "PDelta") + ONE_WEIGHT[way] + "ops.rayleigh(0.8, 0.0, 0.0, 0.0)\n"
    outputs = model_modes(own_model(tmp_path, source))
    assert outputs.table["period [s]"][0] == period_of(STIFFNESS - 196133 / 4)
    assert not outputs.warnings


def test_a_factor_that_the_script_gives_its_loads_is_not_taken_for_too_many_steps(tmp_path):
    doubled = WEIGHT.replace('"Linear", 1', '"Linear", 1, "-factor", 2.0')
    outputs = model_modes(own_model(tmp_path, COLUMN.replace("Linear", "PDelta") + doubled + STATIC))
    assert outputs.table["period [s]"][0] == period_of(STIFFNESS - 2 * 196133 / 4)
    assert not outputs.warnings


def test_modal_damping_from_before_gravity_is_said_to_act_in_the_final_modes(tmp_path):
    modal = 'ops.eigen("-fullGenLapack", 1); ops.modalDamping(0.02); ops.wipeAnalysis()\n'
    assert not checked(own_model(tmp_path, COLUMN + WEIGHT + STATIC + modal))[1]
    (correction,) = checked(own_model(tmp_path, COLUMN + modal + WEIGHT + STATIC))[1]
    assert "finished model's modes" in correction


def test_a_weight_that_rises_only_during_the_scripts_shaking_is_refused_with_that_cause(tmp_path):
    rising = RAMP.format(1.0) + WEIGHT.partition("; ")[2]
    with pytest.raises(InputError, match="pattern 1 follows a time series"):
        peaks(own_model(tmp_path, COLUMN + rising + SHAKING))
    assert not checked(own_model(tmp_path, COLUMN + rising.replace("4.0", "1.0") + SHAKING))[2]


def test_a_sideways_load_under_which_the_script_shakes_lasts_or_is_warned_of(tmp_path):
    earth = 'ops.timeSeries("Constant", 2); ops.pattern("Plain", 2, 2); ops.load(2, 1e4, 0.0, 0.0); ops.analyze(1)\n'
    (warning,) = checked(own_model(tmp_path, COLUMN + WEIGHT + STATIC + earth + SHAKING))[2]
    assert "a horizontal load of 1e+04 N acts throughout" in warning
    (warning,) = checked(own_model(tmp_path, COLUMN + WEIGHT + STATIC + PUSHOVER + "ops.loadConst()\n" + SHAKING))[2]
    assert "under load pattern 2, but that is left out" in warning


BEAMS = {
    "with a warning": '"ElasticTimoshenkoBeam", 3, 2, 4, 3e10, 1e10, 0.2, 1e-3, 0.2, 1',
    "truss": '"Truss", 3, 2, 4, 0.1, 1',
}


@pytest.mark.parametrize("beam", BEAMS)
@pytest.mark.parametrize("analysis", ["", STATIC])
def test_a_load_that_an_element_drops_is_refused_with_the_element_and_the_load(tmp_path, beam, analysis):
    source = COLUMN + BESIDE + f'ops.uniaxialMaterial("Elastic", 1, 3e10); ops.element({BEAMS[beam]})\n' + WEIGHT
    source += 'ops.eleLoad("-ele", 3, "-type", "-beamPoint", -5e4, 0.5)\n' + analysis
    with pytest.raises(InputError, match=r"drops the 50 kN on element 3 .*beamPoint.*column.py, line 12"):
        peaks(own_model(tmp_path, source))


def test_a_warning_of_opensees_reaches_the_user_with_its_line_and_a_banner_does_not(tmp_path):
    banner = 'ops.uniaxialMaterial("IMKBilin", 9, 1e6, *[0.02, 0.2, 0.4, 1e3, 1.1, 0.2] * 2, *[1.0] * 8)\n'
    assert not checked(own_model(tmp_path, COLUMN + banner + WEIGHT + STATIC))[2]
    off_place = """ops.node(3, 1.0, 4.0); ops.fix(3, 1, 1, 1); ops.uniaxialMaterial("Elastic", 1, 1e3)
ops.element("zeroLength", 2, 3, 2, "-mat", 1, "-dir", 1)
"""
    (warning,) = checked(own_model(tmp_path, COLUMN + off_place, base=1))[2]
    assert "`element zeroLength 2 3 2 -mat 1 -dir 1` (column.py, line 9)" in warning
    assert "tolerance" in warning


def test_p_delta_without_a_weight_is_doubted_only_if_a_member_uses_it(tmp_path):
    (warning,) = checked(own_model(tmp_path, COLUMN.replace("Linear", "PDelta")))[2]
    assert "asks for P-delta but carries no weight" in warning
    assert not checked(own_model(tmp_path, COLUMN + 'ops.geomTransf("PDelta", 2)\n'))[2]


def test_nodes_with_fewer_freedoms_beside_a_large_frame_do_no_harm(tmp_path):
    """As under soil springs. The frame has too many freedoms for the dense eigenvalue solver."""
    soil = 'ops.model("basic", "-ndm", 2, "-ndf", 2)\n'
    soil += "for node in range(10, 80):\n    ops.node(node, float(node), 0.0); ops.fix(node, 1, 1)\n"
    columns = """for foot in range(100, 130, 2):
    ops.node(foot, foot, 0.0); ops.fix(foot, 1, 1, 1); ops.node(foot + 1, foot, 4.0)
    ops.element("elasticBeamColumn", foot, foot, foot + 1, 0.2, 3e10, 1e-3, 1)
"""
    assert period(own_model(tmp_path, COLUMN + columns + soil)) == period_of(STIFFNESS)


def test_a_pin_with_a_trace_of_stiffness_has_no_mode(tmp_path):
    pins = """ops.uniaxialMaterial("Elastic", 1, 1e-8)
for foot in range(100, 160, 2):
    ops.node(foot, foot, 0.0); ops.fix(foot, 1, 1, 1); ops.node(foot + 1, foot, 0.0); ops.fix(foot + 1, 1, 1, 0)
    ops.element("zeroLength", foot, foot, foot + 1, "-mat", 1, "-dir", 3)
    ops.node(foot + 100, foot, 4.0); ops.element("elasticBeamColumn", foot + 1, foot, foot + 100, 0.2, 3e10, 1e-3, 1)
"""
    periods = model_modes(own_model(tmp_path, COLUMN + pins)).table["period [s]"].tolist()
    assert periods == [period_of(STIFFNESS), period_of(0.2 * 3e10 / 4)]


def test_an_inerter_adds_to_the_period_but_is_not_shaken(tmp_path):
    inerter = """ops.node(3, 0.0, 4.0); ops.fix(3, 1, 1, 1)
ops.element("inerter", 2, 3, 2, "-dir", 1, "-inertance", 1e4, "-orient", 1.0, 0.0, 0.0, 0.0, 1.0, 0.0)
"""
    # The same equation of motion, but for the load, which is two thirds.
    heavier = COLUMN.replace("2e4, 2e4", "3e4, 3e4").replace("0.8, 0.0, 0.0, 0.0", "0.0, 0.0, 0.0, 0.0")
    expected = 2 / 3 * peaks(own_model(tmp_path, heavier))["roof_drift"]
    source = COLUMN.replace("0.8, 0.0, 0.0, 0.0", "0.0, 0.0, 0.0, 0.0") + inerter
    assert peaks(own_model(tmp_path, source, base=1))["roof_drift"] == pytest.approx(expected, rel=0.005)
