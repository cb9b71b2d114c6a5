"""Users' own OpenSeesPy models, as engineers write them."""

import numpy as np
import pytest

from fragilis import InputError, measure_records, model_history, model_modes, model_pushover
from support import MODELS, G, python_model, shaking, write_at2, write_toml

SHEAR = "base_shear [N]"


@pytest.mark.parametrize(
    ("extra", "keys", "message"),
    [
        ("1 / 0", {}, r"build\.py, line 4: ZeroDivisionError"),
        ("if", {}, "not valid Python"),
        ("", {"floors": [7]}, "floors names the node 7"),
        ("", {"function": "make"}, "defines no function make"),
        ("open('table.txt')", {}, "list the files that it reads"),
    ],
)
def test_a_faulty_build_function_is_named(tmp_path, extra, keys, message):
    with pytest.raises(InputError, match=message):
        model_modes(write_toml(tmp_path / "m.toml", python_model(tmp_path, extra, **keys)))


TIED = """ops.model("basic", "-ndm", 2, "-ndf", 3); ops.geomTransf("Linear", 1)
ops.node(0, 0.0, 0.0); ops.fix(0, 1, 1, 1); ops.node(1, 0.0, 1.0); ops.node(2, 1.0, 1.0); ops.fix(2, 0, 1, 1)
ops.element("elasticBeamColumn", 1, 0, 1, 1.0, 1e4, 0.005, 1); ops.equalDOF(1, 2, 1)
ops.mass(1, 0.5, 0.0, 0.0); ops.mass(2, 0.5, 0.0, 0.0)
return"""


def test_two_tied_masses_have_one_mode_which_modal_damping_damps(tmp_path, record):
    model = write_toml(tmp_path / "m.toml", python_model(tmp_path, TIED, damping={"kind": "modal", "ratio": 0.05}))
    period = 2 * np.pi / np.sqrt(150)
    assert model_modes(model).table["period [s]"].tolist() == pytest.approx([period])
    expected = measure_records(record, period=period, measures=["Sd(T1)"]).table["Sd(T1) [m]"][0]
    assert model_history(model, record).table["roof_displacement [m]"].abs().max() == pytest.approx(expected, rel=0.005)


def test_a_python_model_in_three_dimensions_with_a_rigid_diaphragm_has_its_closed_form_modes(tmp_path):
    """Four columns fixed at both ends, of 12EI/h³ each way, stand 2 m along x and y from the centre of mass."""
    extra = """ops.model("basic", "-ndm", 3, "-ndf", 6); ops.geomTransf("Linear", 1, 0.0, 1.0, 0.0)
ops.node(9, 0.0, 0.0, 3.0, "-mass", 1e4, 1e4, 0.0, 0.0, 0.0, 3e4); ops.fix(9, 0, 0, 1, 1, 1, 0)
for n, (x, y) in enumerate([(2.0, 2.0), (-2.0, 2.0), (2.0, -2.0), (-2.0, -2.0)], 1):
    ops.node(n, x, y, 0.0); ops.fix(n, *[1] * 6); ops.node(10 + n, x, y, 3.0); ops.fix(10 + n, 0, 0, 1, 1, 1, 0)
    ops.element("elasticBeamColumn", n, n, 10 + n, 1.0, 2.7e10, 1.0, 1.0, 2e-4, 1e-4, 1)
    ops.rigidDiaphragm(3, 9, 10 + n)
return"""
    path = write_toml(tmp_path / "m.toml", python_model(tmp_path, extra, floors=[9], heights=[3.0], dimensions=3))
    x, y = 4 * 12e9 * 1e-4, 4 * 12e9 * 2e-4
    expected = 2 * np.pi * np.sqrt([1e4 / x, 1e4 / y, 3e4 / (4 * (x + y))])
    np.testing.assert_allclose(model_modes(path).table["period [s]"], expected, rtol=1e-6)
    records = [write_at2(tmp_path / f"{seed}.AT2", shaking(seed)) for seed in (1, 2)]
    history = model_history(path, *records).table
    for way, stiffness in (("x", x), ("y", y)):
        moved = history[f"roof_displacement_{way} [m]"]
        np.testing.assert_allclose(
            history[f"base_shear_{way} [N]"], stiffness * moved, atol=1e-3 * stiffness * moved.max()
        )


SECTIONS = [(0.450, 0.0094, 0.190, 0.0146), (0.400, 0.0135, 0.300, 0.024)]


def test_the_steel_frames_strength_is_that_of_its_beam_mechanism():
    """Hinges at the eight beam ends and the two column bases, under triangular forces, less P-delta."""
    beam, column = (355e6 * (b * f * (d - f) + w * (d - 2 * f) ** 2 / 4) for d, w, b, f in SECTIONS)
    levels = np.array([4, 7.5, 11, 14.5])
    curve = model_pushover(MODELS / "steel_frame.toml", drift=0.03, pattern="triangular").table
    mechanism = (8 * beam + 2 * column - 36e3 * G * levels.sum() * 0.03) / (levels @ levels / levels.sum())
    assert curve[SHEAR].iloc[-1] == pytest.approx(mechanism, rel=0.1)


def column(folder, extra="", mass=0.0, **keys):
    """A cantilever 2 m high, of 150 N/m, from node 5 to node 1. Unless `extra` does otherwise, node 5 is fixed."""
    lines = f"""ops.model("basic", "-ndm", 2, "-ndf", 3); ops.geomTransf("Linear", 1); ops.timeSeries("Linear", 1)
ops.node(5, 0.0, 0.0); ops.node(1, 0.0, 2.0, "-mass", 1.0, 0.0, 0.0)
ops.element("elasticBeamColumn", 1, 5, 1, 1.0, 1e4, 0.04, 1, "-mass", {mass})
{"" if "ops.fix" in extra else "ops.fix(5, 1, 1, 1)"}
{extra}
return"""
    return write_toml(folder / "m.toml", python_model(folder, lines, **{"heights": [2.0]} | keys))


@pytest.fixture
def record(tmp_path):
    return write_at2(tmp_path / "a.AT2", shaking(3))


def hinge(*ties):
    """Node 5 stands on the ground node 0 through a stiff rotational spring, and a soft one along x unless tied."""
    return f"""ops.node(0, 0.0, 0.0); ops.fix(0, 1, 1, 1); ops.equalDOF(0, 5, *{ties})
ops.uniaxialMaterial("Elastic", 1, 300.0); ops.uniaxialMaterial("Elastic", 2, 1e12)
ops.element("zeroLength", 9, 0, 5, "-mat", 1, 2, "-dir", 1, 3)"""


@pytest.mark.parametrize(("extra", "keys"), [(hinge(1, 2), {}), (hinge(2), {"base": 5})], ids=["hinge", "sliding"])
def test_base_shear_is_the_columns_force_and_drift_its_own(tmp_path, record, extra, keys):
    history = model_history(column(tmp_path, extra, damping={"mass_factor": 1.0}, **keys), record).table
    assert history[SHEAR].abs().max() > 1
    np.testing.assert_allclose(history[SHEAR], 150 * 2 * history["storey_drift_1"], atol=1e-3)


@pytest.mark.parametrize("kind", ["rayleigh", "modal"])
@pytest.mark.parametrize(
    "own", ["ops.rayleigh(2.0, 0.0, 0.0, 0.0)", "ops.eigen('-fullGenLapack', 1); ops.modalDamping(0.2)"]
)
def test_the_files_damping_replaces_the_functions(tmp_path, record, own, kind):
    history = model_history(column(tmp_path, own, damping={"kind": kind, "ratio": 0.05}), record, time_step=0.001).table
    expected = measure_records(record, period=2 * np.pi / np.sqrt(150), measures=["Sd(T1)"]).table["Sd(T1) [m]"][0]
    assert history["roof_displacement [m]"].abs().max() == pytest.approx(expected, rel=0.005)


ANALYSED = """ops.pattern("Plain", 1, 1); ops.load(1, 0.0, -9.8, 0.0); ops.analysis("Static"); ops.analyze(1)
ops.pattern("Plain", 2, 1); ops.load(1, 0.0, -5.0, 0.0)"""


def test_what_opensees_would_get_wrong_in_silence_is_refused_or_warned_of(tmp_path):
    with pytest.raises(InputError, match="pattern 2 is defined after an analysis and never applied"):
        model_modes(column(tmp_path, ANALYSED))
    (warning,) = model_modes(column(tmp_path, "ops.pattern('Plain', 1, 1); ops.load(1, 2.0, -9.8, 0.0)")).warnings
    assert "a horizontal load of 2 N" in warning
    assert "must be in m, kg and N" in model_modes(column(tmp_path, heights=[3000.0])).warnings[0]
    assert not model_modes(MODELS / "steel_frame.toml").warnings
    upright = "ops.model('basic', '-ndm', 3); ops.node(0, 0, 0, 0); ops.fix(0, *[1] * 6); ops.node(1, 0, 3, 0)\nreturn"
    with pytest.raises(InputError, match="z up"):
        model_modes(write_toml(tmp_path / "m.toml", python_model(tmp_path, upright, dimensions=3)))


def test_element_masses_give_modes_beside_the_nodal_ones(tmp_path):
    upper = """ops.node(2, 0.0, 4.0); ops.section("Elastic", 1, 1e4, 1.0, 0.04); ops.beamIntegration("Lobatto", 1, 1, 3)
ops.element("forceBeamColumn", 2, 1, 2, 1, 1, "-mass", 1.0)"""
    assert len(model_modes(column(tmp_path, upper)).table) == 4  # two nodes, each along x and y
