"""`fragilis model check` and `fragilis model init`."""

from importlib import metadata

import pytest

from fragilis import InputError, model_check, model_history, model_init, model_modes, run_study
from own_models import BODY, GRAVITY, HEAD, SCRIPT, SYSTEMS, TCL, own_model, peaks
from support import MODELS, command, read_toml, shaking, write_at2, write_study, write_toml

SOFT_HINGE = SCRIPT.replace("90 * e", "3 * e").replace("strength = 0.25", "strength = 2.5")
SPACE = """import openseespy.opensees as ops
ops.model("basic", "-ndm", 3, "-ndf", 6); ops.geomTransf("Linear", 1, 1.0, 0.0, 0.0)
ops.node(2, *at(0.0, 0.0, 3.0)); ops.fix(2, *at(0, 0, 1), *at(1, 1, 0))
ops.mass(2, *at(4e4, 4e4, 0.0), *at(0.0, 0.0, 1e5))
for n, (x, y) in enumerate([(2.0, 2.0), (-2.0, 2.0), (2.0, -2.0), (-2.0, -2.0)], 10):
    ops.node(n, *at(x, y, 0.0)); ops.fix(n, *[1] * 6); ops.node(10 + n, *at(x, y, 3.0 + tilt * (n == 13)))
    ops.element("elasticBeamColumn", n, n, 10 + n, 0.1, 3e10, 1e10, 1e-3, 1e-3, 2e-3, 1)
ops.rigidDiaphragm(up, 2, 20, 21, 22, 23)
"""
Z_UP, Y_UP = "up, tilt, at = 3, 0.0, lambda x, y, z: (x, y, z)\n", "up, tilt, at = 2, 0.0, lambda x, y, z: (x, z, y)\n"
NO_CONVERGENCE = "ops.test('NormDispIncr', 1e-99, 1); ops.analyze(4)"
IN_SPACE = {"dimensions": 3, "damping": {"ratio": 0.05}}


def checks(model):
    return model_check(model).table.set_index("check")


@pytest.mark.parametrize("name", ["steel_frame", "rc_frame"])
def test_the_shipped_models_pass_in_silence(name):
    outputs = model_check(MODELS / f"{name}.toml")
    assert not outputs.warnings and set(outputs.table["verdict"]) == {"passed", "not applicable"}


def test_the_table_shows_the_models_own_mass_weight_and_damping(tmp_path):
    found = checks(own_model(tmp_path, SCRIPT, units="kip-in", parameters=SYSTEMS["kip-in"]))["found"]
    ratio = 1.2 * model_modes(tmp_path / "m.toml").table["period [s]"][0] / (4 * 3.14159265)
    assert (found["mass"], found["gravity"]) == ("x: 100 t; z: 100 t", "reactions 980.66 kN")
    assert found["damping"] == f"x: {ratio:.2%}"


@pytest.mark.parametrize(
    ("source", "keys", "check", "words"),
    [
        (SCRIPT, {"parameters": SYSTEMS["kip-in"]}, "units", 'look like units = "kip-in"'),
        (SCRIPT, {"units": "kip-in"}, "units", "does not seem to be in kip-in"),
        (SCRIPT.replace("ops.analyze(4)", "ops.analyze(1)"), {}, "gravity", "ends at 0.25 times its loads"),
        (SCRIPT.replace("0.0, -weight", "0.0, weight"), {}, "gravity", "point upward"),
        (SCRIPT.replace("ops.analyze(4)", NO_CONVERGENCE), {}, "gravity", "not converge"),
        (SOFT_HINGE, {"damping": {"ratio": 0.05, "modes": [1]}}, "damping", "element 2 (ZeroLength) takes no Rayleigh"),
        (Z_UP.replace("0.0", "0.01") + SPACE, IN_SPACE, "ties", "`rigidDiaphragm 3 2 23` does not hold"),
        (
            HEAD + BODY + "ops.node(4, 5.0, h); ops.fix(4, 0, 1, 1); ops.equalDOF_Mixed(2, 4, 1, 2, 1)\n"
            "ops.element('elasticBeamColumn', 4, 2, 4, 1e-3, e, 1e-6, 1)\n" + GRAVITY,
            {}, "base_shear", "at node 4",
        ),
    ],
    ids=range(8),
)  # fmt: skip
def test_a_failed_check_names_its_cause(tmp_path, source, keys, check, words):
    row = checks(own_model(tmp_path, source, **keys)).loc[check]
    if check == "ties" and not metadata.version("openseespy").startswith("3.7"):
        # From 3.8 a diaphragm does tie a node that is off its plane: all four columns then carry the floor.
        period = 2 * 3.14159265 * (4e4 / (4 * 3 * 3e10 * 1e-3 / 3**3)) ** 0.5
        assert model_modes(tmp_path / "m.toml").table["period [s]"][0] == pytest.approx(period, rel=0.01)
        assert row["verdict"] == "passed"
        return
    assert row["verdict"] == "failed" and words in row["note"]


def test_the_cures_for_missing_damping_work(tmp_path):
    flagged = SOFT_HINGE.replace('"-dir", 3)', '"-dir", 3, "-doRayleigh", 1)').replace("PDelta", "Linear")
    for source, damping in ((flagged, {"ratio": 0.05, "modes": [1]}), (SOFT_HINGE, {"kind": "modal", "ratio": 0.05})):
        assert checks(own_model(tmp_path, source, damping=damping)).loc["damping"].tolist()[1:3] == [
            "x: 5.00%",
            "passed",
        ]


def test_a_failed_check_stops_a_campaign_unless_waived_and_the_report_shows_the_waiver(tmp_path):
    model = own_model(tmp_path, SOFT_HINGE, damping={"ratio": 0.05, "modes": [1]})
    study = write_study(tmp_path, model, count=4, report={"enabled": True})
    with pytest.raises(InputError, match=r"(?s)fails the check 'damping'.*waive = \[\"damping\"\]"):
        run_study(study, out=tmp_path / "out")
    assert not (tmp_path / "out").exists()
    done = command("model", "check", model)
    assert done.returncode == 2 and "failed" in done.stdout and "-doRayleigh" in done.stderr
    write_toml(model, read_toml(model) | {"waive": ["damping"]})
    assert any("'damping' is waived" in line for line in run_study(study, out=tmp_path / "out", jobs=1).warnings)
    assert "Waived checks" in (tmp_path / "out" / "report.html").read_text(encoding="utf-8")


def test_a_model_with_y_up_moves_as_the_same_with_z_up(tmp_path):
    records = [write_at2(tmp_path / f"{seed}.AT2", shaking(seed, seconds=2.0)) for seed in (1, 2)]
    with pytest.raises(InputError, match='set up = "y"'):
        model_modes(own_model(tmp_path, Y_UP + SPACE, **IN_SPACE))
    first, second = (
        model_history(own_model(tmp_path, head + SPACE, up=up, **IN_SPACE), *records).tables["peaks"]["peak"]
        for head, up in ((Z_UP, "z"), (Y_UP, "y"))
    )
    assert first.tolist() == pytest.approx(second.tolist(), rel=1e-6)


def test_a_rigid_floor_whose_centre_is_held_across_sways_as_its_columns_allow(tmp_path):
    """A tie in a fixed freedom. Four cantilevers of 3EI/h³ carry 40 t."""
    source = Z_UP + SPACE.replace("at(0, 0, 1), *at(1, 1, 0)", "at(0, 1, 1), *at(1, 1, 1)")
    model = own_model(tmp_path, source, **IN_SPACE)
    assert not model_check(model).warnings
    assert model_modes(model).table["frequency [Hz]"][0] == pytest.approx(
        (12 * 3e7 / 27 / 4e4) ** 0.5 / 6.283185, rel=1e-4
    )


@pytest.mark.parametrize(("source", "name"), [(SCRIPT, "s.py"), (TCL, "s.tcl")], ids=["python", "tcl"])
def test_init_proposes_a_model_file_that_runs_once_its_units_are_confirmed(tmp_path, source, name):
    expected = peaks(own_model(tmp_path, source, name))
    values = [f"{key}={value!r}" for key, value in SYSTEMS["kip-in"].items()]
    done = command("model", "init", name, "--parameter", *values, cwd=tmp_path)
    assert "the weight is 386.1 times the mass" in done.stdout and (tmp_path / "s_structure.png").exists()
    model = tmp_path / "s.toml"
    with pytest.raises(InputError, match=r'not confirmed.*units = "kip-in"'):
        model_modes(model)
    model.write_text(model.read_text(encoding="utf-8").replace("confirm: ", ""), encoding="utf-8")
    assert peaks(model).to_dict() == pytest.approx(expected.to_dict(), rel=1e-4)
    with pytest.raises(InputError, match="exists already"):
        model_init(tmp_path / name)


def test_init_finds_the_vertical_axis_and_the_floors_centre(tmp_path):
    (tmp_path / "s.py").write_text(Y_UP + SPACE)
    assert not model_init(tmp_path / "s.py", units="N-m").warnings
    keys = read_toml(tmp_path / "s.toml")
    assert (keys["dimensions"], keys["up"], keys["floors"], keys["units"]) == (3, "y", [2], "N-m")
