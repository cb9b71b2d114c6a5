"""The models of ../shared/cases/models. Their right values come from scipy or a plain script of the same structure."""

import pytest

from fragilis import InputError, model_check, model_history, model_modes, run_study
from support import SHARED, read_toml, write_toml

CASES = SHARED / "cases" / "models"
pytestmark = pytest.mark.skipif(not CASES.is_dir(), reason="../shared/cases is absent")
SYNTHETIC, X, XY = ["synthetic.txt"], ["short_x.AT2"], ["short_x.AT2", "short_y.AT2"]
ROOF, ACCELERATION = "roof_displacement [m]", "floor_acceleration [g]"


def peaks(model, records):
    run = model_history(model, *(CASES / name for name in records), time_step=None if records is SYNTHETIC else 0.01)
    assert not [line for line in run.warnings if "velocity" not in line]
    return run.tables["peaks"].set_index("demand")["peak"]


def changed(folder, name, **keys):
    return write_toml(folder / "m.toml", read_toml(CASES / f"{name}.toml") | {"file": str(CASES / f"{name}.py")} | keys)


@pytest.mark.parametrize(
    ("name", "records", "demand", "right"),
    [
        ("chained_portal", X, "storey_drift", 0.01375),
        ("chained_columns", SYNTHETIC, ACCELERATION, 0.346),
        ("chained_diaphragm", SYNTHETIC, ROOF, 0.00858),
        ("tie_to_fixed", SYNTHETIC, ROOF, 0.01519),
        ("timoshenko_mass", SYNTHETIC, ROOF, 0.01504),
        ("truss", SYNTHETIC, ROOF, 0.01589),
        ("element_damping", SYNTHETIC, ROOF, 0.01519),
        ("bridge", XY, "base_shear_y [N]", 9.78e6),
    ],
)
def test_a_model_that_opensees_would_shake_wrongly_gives_its_right_value(name, records, demand, right):
    assert peaks(CASES / f"{name}.toml", records)[demand] == pytest.approx(right, rel=0.005)


@pytest.mark.parametrize(("name", "right"), [("chained_columns", 0.4215), ("lost_gravity", 1.98), ("script", 0.5058)])
def test_the_period_is_right(name, right):
    assert model_modes(CASES / f"{name}.toml").table["period [s]"][0] == pytest.approx(right, rel=0.002)


def test_modal_damping_on_a_fine_mesh_is_as_on_a_coarse_one(tmp_path):
    coarse = peaks(changed(tmp_path, "fine_mesh", parameters={"cuts": 1}), X)
    assert peaks(CASES / "fine_mesh.toml", X).to_numpy() == pytest.approx(coarse.to_numpy(), rel=0.002, abs=1e-6)


def test_a_model_in_feet_is_refused_until_it_states_the_units_that_the_message_names(tmp_path):
    with pytest.raises(InputError, match='look like units = "kip-ft"'):
        peaks(CASES / "feet.toml", X)
    found = peaks(changed(tmp_path, "feet", units="kip-ft"), X)[["storey_drift", ACCELERATION, "base_shear [N]"]]
    assert found.tolist() == pytest.approx([0.02220, 0.306, 265.1e3], rel=0.005)


@pytest.mark.parametrize("name", ["isolated", "twisting", "many_hinges", "brittle_pier"])
def test_a_sound_model_passes_its_checks_in_silence(name):
    assert not model_check(CASES / f"{name}.toml").warnings


@pytest.mark.validation
def test_a_brittle_pier_collapses_where_it_loses_its_strength_and_a_blind_rule_is_warned_of(tmp_path):
    def ida(demand, threshold):
        study = {
            "model": str(CASES / "brittle_pier.toml"),
            "records": {"files": [str(CASES / name) for name in XY]},
            "campaign": {"kind": "ida", "time_step": 0.01, "collapse": {"demand": demand, "threshold": threshold}},
            "measures": {"names": ["Sa(T1)"]},
            "limit_states": [{"name": "yield", "demand": "storey_drift", "threshold": 0.005}],
        }
        return run_study(write_toml(tmp_path / "s.toml", study), out=tmp_path / demand, report=False, jobs=1)

    assert any('demand = "strength_loss"' in line for line in ida("storey_drift", 0.1).warnings)
    capacities = ida("strength_loss", 0.8).capacities.query("limit_state == 'collapse'")
    assert capacities["capacity"].between(1.04, 1.16).all() and not capacities["censored"].any()
