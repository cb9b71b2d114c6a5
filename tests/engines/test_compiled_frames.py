"""Users' own models on the compiled engine, with the installed OpenSees as its oracle."""

from dataclasses import replace
from functools import partial

import numpy as np
import pytest

from fragilis import InputError, model_check, run_study
from fragilis.campaigns.audit import is_explained
from fragilis.engines.compiled.groups import analyse_all
from fragilis.engines.dispatch import execute
from fragilis.engines.runs import Batch, Outcome, Run, Settings
from fragilis.structures.files import load_model
from fragilis.structures.paths import with_values
from fragilis.workbench.examination import examine
from random_frames import assert_agree, both_outcomes, compare_frame, write_frame
from support import MODELS, motion, python_model, shaking, write_study, write_toml

SMALL = {"storeys": 2, "bays": 1}
FRAMES = [
    {"hinge": "IMKBilin", "geometry": "PDelta", "joints": "springs", "damping": "regions", "leaning": "linked"},
    {"hinge": "IMKPeakOriented", "struts": True, "damping": "springs", "geometry": "Linear", "leaning": "released"},
    {"hinge": "Hysteretic", "geometry": "Corotational", "damping": "committed", "member": "ModElasticBeam2d"},
    {"hinge": "IMKPinching", "damping": "modal", "leaning": "corotTruss", "vertical_mass": True, "offsets": True},
    {"hinge": "Parallel", "member": "section", "member_mass": True, "damping": "table", "geometry": "PDelta"},
]


@pytest.mark.parametrize("seed", range(len(FRAMES)))
def test_a_random_frame_gives_the_ending_and_the_peaks_of_opensees(worker, tmp_path, seed):
    # The reference takes turns with the symmetric solvers, so that those are tried too.
    system = ("ProfileSPD", "SparseSYM")[seed % 2]
    _, theirs, ours = worker.call(partial(compare_frame, **SMALL, **FRAMES[seed]), tmp_path, seed, system)
    assert_agree(ours, theirs)


def script_model(folder, lines, **keys):
    (folder / "script.py").write_text(f"import openseespy.opensees as ops\n{lines}", encoding="utf-8")
    model = {"kind": "python", "file": "script.py", "floors": [1], "damping": {"ratio": 0.05}}
    return write_toml(folder / "script.toml", model | keys)


IN_SPACE = """
ops.model("basic", "-ndm", 3, "-ndf", 6)
ops.node(0, 0.0, 0.0, 0.0); ops.fix(0, 1, 1, 1, 1, 1, 1)
ops.node(2, 0.0, 0.0, 0.0)
ops.node(1, 0.0, 500.0, 3000.0, "-mass", 10.0, 10.0, 10.0, 0.0, 0.0, 2e7)
ops.rigidLink("beam", 1, 2)
ops.uniaxialMaterial("Steel01", 1, 2e4, 3000.0, 0.05)
ops.uniaxialMaterial("Elastic", 2, 4e4, 20.0)
ops.uniaxialMaterial("Elastic", 3, 1e11)
ops.element("zeroLength", 1, 0, 2, "-mat", 1, 1, 2, 3, 3, 3, "-dir", 1, 2, 3, 4, 5, 6, "-orient", 2, 1, 0, -1, 2, 0)
"""


def test_springs_in_space_agree_under_three_components_in_other_units(worker, tmp_path):
    demands = {
        "in_plan": {"displacement": [0, 1], "direction": "resultant"},
        "shear": {"elements": [1], "response": ["material", 2, "stress"], "unit": "kN"},
        "lift": {"elements": [1], "response": ["basicForce"], "component": 3, "unit": "kN"},
    }
    path = script_model(tmp_path, IN_SPACE, dimensions=3, units="N-mm", demands=demands)
    shaken = motion(shaking(1, 1.5, peak=0.8), shaking(2, 1.5, peak=0.6))
    shaken = shaken.with_vertical(motion(shaking(3, 1.5)).components[0])
    theirs, ours = worker.call(partial(both_outcomes, directions="xy", vertical=True), path, shaken)
    assert theirs.demands["shear"] > 20  # it has yielded
    assert ours.demands == pytest.approx(theirs.demands, rel=1e-5, abs=1e-9)


def test_a_sampled_frame_does_not_depend_on_its_neighbours_in_a_batch(worker):
    model = load_model(MODELS / "hinged_frame.toml")
    samples = [with_values(model, {("parameters", "beam_strength"): value}, "") for value in (0.6, 1.0)]
    settings = Settings("compiled", collapse=("storey_drift", 0.03))
    pulses = [motion(np.sin(np.linspace(0, 2 * np.pi, 100 + 10 * size)) * size / 2) for size in range(1, 11)]
    runs = [Run(sample, pulse, 1.0, settings) for pulse in pulses for sample in samples]
    together = worker.call(execute, runs)
    assert {(outcome.status, outcome.solver) for outcome in together} == {("ok", "compiled"), ("collapsed", "compiled")}
    for index in (0, 9, 19):
        alone = worker.call(execute, [runs[index]])[0]
        np.testing.assert_array_equal(alone.demands.array, together[index].demands.array)


def test_runs_in_which_brittle_hinges_break_need_no_help_from_opensees(worker):
    model = with_values(load_model(MODELS / "hinged_frame.toml"), {("parameters", "cyclic_capacity"): 0.4}, "")
    settings = Settings("compiled", collapse=("storey_drift", 0.1))
    runs = [Run(model, motion(shaking(seed, 10, peak=2.5)), 1.0, settings) for seed in range(16)]
    outcomes = worker.call(analyse_all, Batch(runs), "compiled")
    assert {outcome.status for outcome in outcomes} <= {"ok", "collapsed"}


CANTILEVER = """
ops.model("basic", "-ndm", 2, "-ndf", 3)
ops.node(0, 0.0, 0.0); ops.fix(0, 1, 1, 1); ops.node(1, 0.0, 3.0, "-mass", 1e4, 0.0, 0.0)
ops.geomTransf("Linear", 1)
ops.element("elasticBeamColumn", 1, 0, 1, 0.1, 3e10, 1e-3, 1)
"""


def compiled_row(path):
    return model_check(path).table.set_index("check").loc["compiled"]


def test_model_check_lists_all_that_stands_in_the_way(tmp_path):
    lines = """
ops.uniaxialMaterial("Concrete01", 1, -3e7, -0.002, -6e6, -0.005)
ops.element("truss", 2, 0, 1, 0.01, 1); ops.element("truss", 3, 0, 1, 0.01, 1)
ops.element("ElasticTimoshenkoBeam", 4, 0, 1, 3e10, 1e10, 0.1, 1e-3, 0.1, 1)
ops.element("elasticBeamColumn", 5, 0, 1, 0.1, 3e10, 1e-3, 1, "-mass", 1.0, "-cMass")
"""
    solver = {"integrator": ["HHT", 0.9]}
    row = compiled_row(script_model(tmp_path, CANTILEVER + lines, solver=solver))
    assert row["verdict"] == "not applicable"
    for obstacle in (
        "Concrete01 (elements 2, 3)",
        "ElasticTimoshenkoBeam (element 4)",
        "-cMass (element 5)",
        "integrator",
    ):
        assert obstacle in row["note"]


def test_a_model_whose_commands_are_all_understood_is_still_refused_if_its_trial_differs(tmp_path):
    # In OpenSees, the force of a bar with mass includes its own inertia, which the compiled engine leaves out.
    lines = """
ops.node(2, 3.0, 3.0); ops.fix(2, 1, 1, 1)
ops.uniaxialMaterial("Elastic", 1, 1e6)
ops.element("truss", 2, 2, 1, 1.0, 1, "-rho", 2e3)
"""
    demands = {"tie": {"elements": [2], "response": ["force"], "component": 1, "unit": "N"}}
    row = compiled_row(script_model(tmp_path, CANTILEVER + lines, demands=demands))
    assert row["verdict"] == "not applicable" and "a trial run whose tie differs" in row["note"]


def test_auto_compiles_an_ida_to_collapse_and_audits_when_runs_collapse(tmp_path):
    fixed = {"storeys": 1, "bays": 1, "struts": False, "geometry": "PDelta", "leaning": "released", "damping": "table"}
    path, _ = write_frame(tmp_path, 0, hinge="IMKBilin", **fixed)
    campaign = {"kind": "ida", "engine": "auto", "collapse": {"demand": "storey_drift", "threshold": 0.05}}
    equipment = [{"name": "pump", "floor": 1, "frequency": 4.0, "damping": 0.05}]
    study = write_study(tmp_path, path, count=3, campaign=campaign, equipment=equipment)
    results = run_study(study, jobs=1)
    assert set(results.demands["engine"]) == {"compiled"}
    audit = results.tables["audit"]
    assert set(audit["verdict"]) == {"agrees"}
    assert audit.query("status == 'collapsed'")["demand"].tolist() == ["time of collapse"] * 2
    assert run_study(study, jobs=1).tables["audit"].equals(audit)  # the store keeps those times


def test_auto_takes_opensees_for_a_model_that_compiled_refuses(tmp_path):
    model = python_model(tmp_path, solver={"integrator": ["Newmark", 0.6, 0.3025]})
    study = write_study(tmp_path, model, count=3)
    assert set(run_study(study, engine="auto", jobs=1).demands["engine"]) == {"opensees"}
    with pytest.raises(InputError, match=r"use --engine opensees.*integrator"):
        run_study(study, engine="compiled", jobs=1)


def test_a_sample_that_does_not_compile_goes_to_opensees(worker, tmp_path):
    lines = 'ops.element("ElasticTimoshenkoBeam", 4, 0, 1, 3e10, 1e10, 0.1, 1e-3, 0.1, 1)'
    run = Run(load_model(script_model(tmp_path, CANTILEVER + lines)), motion(shaking(0, 1)), 1.0, Settings("compiled"))
    (handed_over,) = worker.call(execute, [run])
    (direct,) = worker.call(execute, [replace(run, settings=Settings())])
    assert handed_over.solver == direct.solver and handed_over.demands == direct.demands


def ok(drift):
    return Outcome("ok", {"drift": drift})


def collapsed(time):
    return Outcome("collapsed", {"drift": 0.1}, collapse_time=time)


@pytest.mark.parametrize(
    ("outcome", "reference", "neighbours", "explained"),
    [
        (ok(0.05), ok(0.051), [ok(0.04985), ok(0.05015)], False),  # it grows in proportion to the scale
        (ok(0.05), ok(0.051), [ok(0.049), ok(0.052)], True),
        (ok(0.09), collapsed(9.0), [ok(0.089), ok(0.091)], False),
        (ok(0.09), collapsed(9.0), [ok(0.089), collapsed(12.0)], True),
        (collapsed(8.0), collapsed(9.0), [collapsed(8.0), collapsed(8.01)], False),
        (collapsed(8.0), collapsed(9.0), [collapsed(9.0), collapsed(8.0)], True),
    ],
)
def test_the_audit_excuses_only_what_a_nudge_of_the_scale_does_too(outcome, reference, neighbours, explained):
    assert is_explained(outcome, reference, neighbours, ["drift"]) == explained


def test_a_symmetric_solver_is_chosen_only_for_a_symmetric_tangent(tmp_path):
    link = 'ops.uniaxialMaterial("Elastic", 1, 1e6); ops.element("twoNodeLink", 2, 0, 1, "-mat", 1, "-dir", 2{})'
    for words, expected in (("", "ProfileSPD"), (', "-pDelta", 0.5, 0.5', "")):
        model = examine(script_model(tmp_path, CANTILEVER + link.format(words)), checked=False).model
        assert model.found.symmetric_system == expected
