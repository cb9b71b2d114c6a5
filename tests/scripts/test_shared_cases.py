"""The scripts of ../shared/cases whose structure, damping or units were once misread. Right values are from there."""

from importlib import metadata

import pytest

from fragilis import InputError, model_check, model_history, model_init
from support import SHARED, read_toml, write_toml

CASES = SHARED / "cases"
pytestmark = pytest.mark.skipif(not (CASES / "scripts").is_dir(), reason="../shared/cases is absent")
ROOF = "roof_displacement [m]"
ACCELERATION = "roof_acceleration [g]"
NO_WEIGHT = "asks for P-delta but carries no weight"


def history(model, **options):
    run = model_history(model, CASES / "models" / "synthetic.txt", **options)
    return run.tables["peaks"].set_index("demand")["peak"], run.warnings


@pytest.mark.parametrize(
    ("name", "right", "warning"),
    [
        ("scripts/fixed_end_moments", {"column_moment [kN·m]": 432}, ""),
        ("scripts/plane_diaphragm", {ROOF: 0.01573, ACCELERATION: 0.432}, ""),
        ("scripts/prestress_without_loads", {ROOF: 0.0173, ACCELERATION: 0.274}, ""),
        ("scripts/local_modes", {ROOF: 0.00415, ACCELERATION: 0.746}, ""),
        ("scripts/corotational_damping", {ROOF: 0.0919}, ""),
        ("scripts/chained_own_rayleigh", {ROOF: 0.01732}, ""),
        ("scripts/part_of_the_weight", {ROOF: 0.01678}, "only part of its weight"),
        ("field/rayleigh_by_node", {ROOF: 0.0742}, NO_WEIGHT),
        ("field/ground_ramp", {ROOF: 0.0732}, NO_WEIGHT),
        ("field/inerter", {ROOF: 0.0676}, ""),
    ],
)
def test_a_script_gives_its_right_response(name, right, warning):
    peaks, warnings = history(CASES / f"{name}.toml")
    assert peaks[list(right)].to_dict() == pytest.approx(right, rel=0.005)
    assert [warning in line for line in warnings] == ([True] if warning else [])


def test_the_mass_and_damping_after_a_pushover_are_kept(tmp_path):
    """With fewer steps than the case has, since no clock is involved."""
    keys = read_toml(CASES / "scripts" / "slow_pushover.toml")
    keys |= {"file": str(CASES / "scripts" / "slow_pushover.py"), "parameters": {"STEPS": 200}}
    assert history(write_toml(tmp_path / "m.toml", keys))[0][ROOF] == pytest.approx(0.0343, rel=0.005)


def test_an_equation_ties_the_column_to_the_wall():
    model = CASES / "scripts" / "equation_constraint.toml"
    if metadata.version("openseespy").startswith("3.7"):
        with pytest.raises(InputError, match="equationConstraint"):
            history(model)
    else:
        right = {ROOF: 0.0531, ACCELERATION: 0.473, "base_shear [N]": 461e3}
        assert history(model)[0][list(right)].to_dict() == pytest.approx(right, rel=0.005)


def test_a_dropped_load_and_a_missing_weight_are_named():
    with pytest.raises(InputError, match=r"588 kN on element 5 \(ElasticTimoshenkoBeam2d\)"):
        history(CASES / "field" / "beam_load_dropped.toml")
    (warning,) = model_check(CASES / "scripts" / "p_delta_without_gravity.toml").warnings
    assert NO_WEIGHT in warning


def test_init_takes_a_wall_with_nodes_of_its_own_and_a_soft_concrete(tmp_path):
    assert not model_init(CASES / "scripts" / "sfi_wall.py", units="N-mm", out=tmp_path).warnings
    keys = read_toml(tmp_path / "sfi_wall.toml")
    assert (keys["floors"], keys["base"]) == ([3], 1)
    assert not model_init(CASES / "scripts" / "soft_concrete.py", units="kN-m", out=tmp_path).warnings


def test_slips_of_units_and_a_collapse_are_said(cli):
    slips = CASES / "scripts" / "unit_slips"
    assert "yields at 0.0003 of its weight" in cli("run", slips / "study.toml", "--dry-run").err
    assert "a drift of 100 %" in cli("run", slips / "threshold_in_percent.toml", "--dry-run").err
    run = model_history(slips / "topples.toml", CASES / "models" / "short_x.AT2", scale=4)
    assert any("collapsed at" in warning for warning in run.warnings)
