"""Likely slips of units get a warning, sound numbers get none, and a single history says when it has collapsed."""

import pytest

from fragilis import InputError, model_check, model_history, model_init, model_modes
from fragilis.inputs.unit_systems import unit_system
from fragilis.workbench.checks.units import UnitClues, check_units
from own_models import SCRIPT, SYSTEMS, own_model, peaks
from support import MODELS, read_toml, shaking, write_at2, write_study, write_toml

BILINEAR = {"law": "bilinear", "stiffness": 1.2e8, "strength": 6e5}
BACKBONE = {"law": "hysteretic", "deformations": [0.005, 0.05], "forces": [6e5, 7e5]}


def building(folder, spring=BILINEAR, height=3.2, **keys):
    storeys = [{"height": height, "mass": 1e5, "spring": spring}] * 2
    return write_toml(folder / "m.toml", {"kind": "shear", "damping": {"ratio": 0.05}, "storeys": storeys} | keys)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"spring": BILINEAR | {"strength": 600.0}}, "yields at 0.0003 of its weight (storey 1, storey 2)"),
        ({"spring": BACKBONE | {"forces": [600.0, 700.0]}}, "yields at 0.0004 of its weight"),
        ({"spring": BACKBONE | {"deformations": [5.0, 50.0]}}, "yields only at a drift of 1.6"),
        ({"height": 3200.0}, "a storey is 3200 m high"),
    ],
)
def test_a_number_in_another_unit_is_warned_of(tmp_path, changes, words):
    (warning,) = model_modes(building(tmp_path, **changes)).warnings
    assert words in warning


def test_no_shipped_model_is_suspected():
    for path in MODELS.glob("*.toml"):
        if read_toml(path)["kind"] not in ("python", "tcl"):
            assert not model_modes(path).warnings, path


def test_a_script_whose_strength_is_in_another_unit_is_doubted(tmp_path):
    source = SCRIPT.replace("strength = 0.25", "strength = 0.25 / 50").replace("PDelta", "Linear")
    assert any("yielded under 0.01 of its weight" in line for line in model_check(own_model(tmp_path, source)).warnings)


@pytest.mark.parametrize(
    ("demand", "threshold", "cure"),
    [
        ("storey_drift", 1.0, "write 0.01"),
        ("roof_displacement", 50.0, "write 0.05"),
        ("floor_acceleration", 490.0, "write 0.5"),
        ("base_shear", 500.0, "write 500000"),
    ],
)
def test_a_threshold_in_another_unit_is_warned_of(tmp_path, cli, demand, threshold, cure):
    states = [{"name": "moderate", "demand": demand, "threshold": threshold}]
    study = write_study(tmp_path, building(tmp_path), count=3, limit_states=states)
    said = cli("run", study, "--dry-run")
    assert "moderate: check the unit of the threshold" in said.err
    assert cure in said.err


@pytest.mark.parametrize("p_delta", [True, False])
def test_a_history_says_when_the_structure_collapsed(tmp_path, p_delta):
    model = building(tmp_path, BILINEAR | {"strength": 2e4}, height=1.0, p_delta=p_delta)
    run = model_history(model, write_at2(tmp_path / "a.AT2", shaking(3, peak=0.3)), scale=25)
    drifts = run.table[["storey_drift_1", "storey_drift_2"]].abs().max(axis=1)
    first_time = run.table["time [s]"][drifts >= 0.2].iloc[0]
    assert any(f"collapsed at {first_time:.4g} s" in warning for warning in run.warnings)
    assert (run.table["time [s]"].iloc[-1] == first_time) == p_delta


def test_a_frame_that_carries_part_of_its_weight_is_only_doubted_and_masses_in_kg_with_mm_are_refused(tmp_path):
    twelfth = SCRIPT.replace("-weight, 0.0", "-weight / 12, 0.0")
    (warning,) = model_check(own_model(tmp_path, twelfth, units="kip-in", parameters=SYSTEMS["kip-in"])).warnings
    assert "divide by 386.1" in warning
    assert "kip-ft" not in warning
    in_kg = SCRIPT.replace("ops.mass(2, m, m", "ops.mass(2, 1000 * m, 1000 * m")
    with pytest.raises(InputError, match="divide by 9807"):
        peaks(own_model(tmp_path, in_kg, units="kN-mm", parameters=SYSTEMS["kN-mm"]))


def test_a_soft_concrete_in_kn_is_not_taken_for_steel_in_tonnes(tmp_path):
    script = tmp_path / "column.py"
    script.write_text(SCRIPT.replace("newton = 1.0", "1.0; newton = 1e-3").replace("3e10", "2e10"), encoding="utf-8")
    assert not model_init(script, units="kN-m", out=tmp_path / "stated").warnings
    proposal = model_init(script).table.set_index("key").loc["units"]
    assert proposal["value"] == "confirm: kN-m"
    assert "tf-m" in proposal["reason"]


def test_a_tall_concrete_pier_in_inches_is_not_taken_for_a_storey_in_centimetres():
    pier = UnitClues(weight_over_mass=0.0, tallest_storey=432.0, moduli=[4227.0])
    assert not pier.speak_against(unit_system("kip-in"))
    assert pier.speak_against(unit_system("N-mm"))


def test_a_frame_with_too_little_mass_is_not_told_to_change_units_that_fit():
    frame = UnitClues(weight_over_mass=2.9 * 386.1, tallest_storey=138.0, moduli=[29000.0])
    check = check_units(frame, unit_system("kip-in"), is_stated=True)
    assert check.verdict == "failed"
    assert "leaning column" in check.note
    assert "kN-cm" not in check.note
