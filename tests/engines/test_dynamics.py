"""Time histories against closed forms and scipy's integrators."""

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, linalg, signal

from fragilis import model_history, read_records
from fragilis.engines.dispatch import execute
from fragilis.motions.record import Motion
from support import (
    DATA,
    LINEAR,
    MODELS,
    SHARED,
    YIELDING,
    G,
    make_run,
    motion,
    needs_data,
    python_model,
    read_toml,
    shaking,
    write_at2,
    write_toml,
)

VALUES = shaking(4, seconds=6, peak=0.5)
TIME = np.arange(VALUES.size) * 0.01
both_engines = pytest.mark.parametrize("engine", ["opensees", "compiled"])


def linear_response(mass, damping, stiffness, influence):
    """Displacements and absolute accelerations of M·ü + C·u̇ + K·u = −M·r·a, by scipy, with 5 s of free vibration."""
    size, time = len(mass), np.arange(0, 11, 0.001)
    lower = -np.linalg.solve(mass, np.hstack([stiffness, damping]))
    dynamics, load = np.vstack([np.eye(size, 2 * size, size), lower]), np.append(np.zeros(size), -np.array(influence))
    system = (dynamics, load[:, None], np.vstack([np.eye(size, 2 * size), lower]), np.zeros((2 * size, 1)))
    return np.hsplit(signal.lsim(system, np.interp(time, TIME, VALUES), time)[1], 2)


def peak(values):
    return np.abs(values).max()


@both_engines
@pytest.mark.parametrize("kind", ["rayleigh", "modal", "factors"])
def test_a_linear_shear_building_matches_its_state_space_solution(analyse, engine, kind):
    mass, stiffness = 1e4 * np.eye(3), 5e6 * np.array([[2, -1, 0], [-1, 2, -1], [0, -1, 1]])
    squares, shapes = linalg.eigh(stiffness, mass)
    first, _, third = omega = np.sqrt(squares)
    damping, matrix = {
        "rayleigh": ({"ratio": 0.04, "modes": [1, 3]}, 0.08 * (first * third * mass + stiffness) / (first + third)),
        "modal": ({"kind": "modal", "ratio": 0.04}, mass @ shapes @ np.diag(0.08 * omega) @ shapes.T @ mass),
        "factors": ({"mass_factor": 0.1, "stiffness_factor": 0.01}, 0.1 * mass + 0.01 * stiffness),
    }[kind]
    storey = {"height": 3.0, "mass": 1e4, "spring": {"law": "elastic", "stiffness": 5e6}}
    model = {"kind": "shear", "damping": damping, "storeys": [storey] * 3}
    found = analyse(model, motion(VALUES), engine=engine, time_step=0.001)
    u, a = linear_response(mass, matrix, stiffness, [1, 1, 1])
    expected = {
        "roof_displacement": peak(u[:, 2]),
        "roof_drift": peak(u[:, 2]) / 9,
        "storey_drift": peak(np.diff(u, prepend=0)) / 3,
        "storey_drift_2": peak(u[:, 1] - u[:, 0]) / 3,
        "roof_acceleration": peak(a[:, 2]) / G,
        "floor_acceleration_1": peak(a[:, 0]) / G,
        "base_shear": 5e6 * peak(u[:, 0]),
    }
    assert {name: found[name] for name in expected} == pytest.approx(expected, rel=2e-3)
    assert found["residual_drift"] < 2e-3 * found["storey_drift"]


def stick(base=None, damping=None, **storey):
    """One mass of 1e5 kg on a cantilever of 4 m, with 3EI/h³ = 1.5e7 N/m along x and twice that along y."""
    section = {"youngs_modulus": 3.2e10, "shear_modulus": 1e10, "area": 1.0, "torsion_constant": 0.04}
    storey = {"height": 4.0, "mass": 1e5, "section": section | {"inertia_x": 0.01, "inertia_y": 0.02}} | storey
    return {"kind": "stick", "damping": damping or {"mass_factor": 1.0}, "base": base or {}, "storeys": [storey]}


@both_engines
@pytest.mark.parametrize("modal", [False, True])
def test_an_eccentric_mass_couples_sway_and_twist_as_the_textbook_says(analyse, engine, modal):
    mass, stiffness = 1e5 * np.array([[1, -1.5], [-1.5, 1.5**2 + 6]]), np.diag([1.5e7, 1e8])
    squares, shapes = linalg.eigh(stiffness, mass)
    damping = mass @ shapes @ np.diag(0.1 * np.sqrt(squares)) @ shapes.T @ mass if modal else mass
    u, a = linear_response(mass, damping, stiffness, [1, 0])
    model = stick(damping=modal and {"kind": "modal", "ratio": 0.05}, eccentricity_y=1.5, torsional_inertia=6e5)
    model["storeys"][0]["section"] |= {"inertia_y": 1e3, "area": 1e3}
    found = analyse(model, motion(VALUES), engine=engine, time_step=0.001)
    assert found["roof_displacement"] == pytest.approx(peak(u[:, 0]), rel=2e-3)
    assert found["roof_acceleration"] == pytest.approx(peak(a[:, 0]) / G, rel=2e-3)


@both_engines
@pytest.mark.parametrize("direction", ["x", "y"])
def test_foundation_springs_and_dashpots_match_their_equations_of_motion(analyse, engine, direction):
    """The freedoms are the mass's sway, and the foundation's sway and rocking."""
    springs = {"sway": (4e7, 3e5), "rocking": (9e8, 4e6)}
    base = {f"{name}_{direction}": {"law": "elastic", "stiffness": k, "dashpot": c} for name, (k, c) in springs.items()}
    model = stick(base | {"mass": 5e4, f"rocking_inertia_{direction}": 2e5}, {"ratio": 0.0})
    bending, column = np.array([1, -1, -4.0]), 1.5e7 if direction == "x" else 3e7
    stiffness = column * np.outer(bending, bending) + np.diag([0, 4e7, 9e8])
    u, a = linear_response(np.diag([1e5, 5e4, 2e5]), np.diag([0, 3e5, 4e6]), stiffness, [1, 1, 0])
    found = analyse(model, motion(VALUES), engine=engine, directions=direction, time_step=0.001)
    assert found["roof_displacement"] == pytest.approx(peak(u[:, 0] - u[:, 1]), rel=3e-3)
    assert found["roof_acceleration"] == pytest.approx(peak(a[:, 0]) / G, rel=3e-3)


def test_a_pair_on_a_symmetric_stick_is_two_single_runs(analyse):
    other = shaking(9, seconds=5)
    both = analyse(stick(), motion(VALUES, other), time_step=0.002)
    x, y = (analyse(stick(), motion(v), directions=way, time_step=0.002) for way, v in (("x", VALUES), ("y", other)))
    assert (both["roof_drift_x"], both["roof_drift_y"]) == pytest.approx((x["roof_drift"], y["roof_drift"]))
    assert both["roof_drift"] == max(both["roof_drift_x"], both["roof_drift_y"])


def integrated_peak(rates, size):
    def derivative(time, state):
        return rates(np.interp(time, TIME, VALUES, right=0), *state)

    return peak(integrate.solve_ivp(derivative, (0, 9), np.zeros(size), max_step=0.002, rtol=1e-7, atol=1e-9).y[0])


@both_engines
def test_les_bouc_wen_oscillator_matches_scipy(analyse, engine):
    def rates(ground, x, v, w):
        return v, -ground - 0.04 * 5.9 * v - 5.9**2 * (0.1 * x + 0.9 * w), v - 50 * abs(v) * w - 50 * v * abs(w)

    found = analyse(read_toml(MODELS / "oscillator_bouc_wen.toml"), motion(VALUES), engine=engine)
    assert found["roof_displacement"] == pytest.approx(integrated_peak(rates, 3), rel=0.01)


@both_engines
def test_les_coulomb_oscillator_matches_scipy(analyse, engine):
    def rates(ground, x, v):
        return v, -ground - 5.9**2 * x - 0.01 * G * np.tanh(v / 1e-4)

    found = analyse(read_toml(MODELS / "oscillator_coulomb.toml"), motion(VALUES), engine=engine)
    assert found["roof_displacement"] == pytest.approx(integrated_peak(rates, 2), rel=0.01)


PLASTIC = {"law": "bilinear", "stiffness": 100.0, "strength": 1.0}


@pytest.mark.parametrize(("stiffness", "viscosity"), [("initial", 2.0), ("committed", 0.0)])
def test_damping_on_the_initial_stiffness_goes_on_resisting_after_yield(tmp_path, stiffness, viscosity):
    """Under a steady 0.5 m/s² beyond its strength, a plastic oscillator obeys v̇ = 0.5 − c·v."""
    damping = {"stiffness_factor": 0.02, "stiffness": stiffness}
    model = write_toml(tmp_path / "m.toml", {"kind": "oscillator", "damping": damping, "spring": PLASTIC})
    history = model_history(model, write_at2(tmp_path / "a.AT2", np.full(200, -1.5))).table
    time, x = history["time [s]"].to_numpy(), history["roof_displacement [m]"].to_numpy()
    v, during = np.gradient(x, time), (time > 0.5) & (time < 1.5)
    np.testing.assert_allclose(np.gradient(v, time)[during], 0.5 - viscosity * v[during], atol=1e-3)


@both_engines
def test_the_residual_drift_after_a_kick_is_its_plastic_work_over_the_strength(analyse, engine):
    """A velocity v leaves x_max = v²/2F + x_y/2, and the oscillator swings about x_max − x_y."""
    kick = motion(np.array([0, 500.0, 0]), dt=0.001)
    found = analyse({"kind": "oscillator", "damping": {"ratio": 0.0}, "spring": PLASTIC}, kick, engine=engine)
    assert (found["roof_displacement"], found["residual_drift"]) == pytest.approx((0.13, 0.12), rel=3e-3)


@both_engines
def test_a_run_ends_where_it_reaches_the_collapse_limit(worker, engine):
    model = YIELDING | {"p_delta": True, "height": 0.5}
    run = make_run(model, motion(VALUES), 5.0, engine=engine, collapse=("storey_drift", 0.1))
    (outcome,) = worker.call(execute, [run])
    assert outcome.status == "collapsed" and 0.1 <= outcome.demands["storey_drift"] < 0.11


def test_a_python_model_and_a_material_passed_through_give_the_built_in_history(tmp_path):
    spring = {"law": "opensees", "material": "Elastic", "arguments": [(4 * np.pi) ** 2]}
    models = [LINEAR | {"period": 0.5}, python_model(tmp_path), YIELDING | {"spring": spring}]
    record = write_at2(tmp_path / "a.AT2", VALUES)
    own, *others = (model_history(write_toml(tmp_path / "m.toml", model), record).table for model in models)
    for table in others:
        pd.testing.assert_frame_equal(table, own, rtol=1e-6, atol=1e-8)


def test_tied_nodes_stay_together_through_steps_that_need_a_fallback(tmp_path):
    """Stiff friction makes Newton's method cycle. The springs act on a node that is only tied to the mass."""
    extra = """ops.model("basic", "-ndm", 1, "-ndf", 1)
ops.node(0, 0.0); ops.fix(0, 1); ops.node(1, 0.0, "-mass", 1.0); ops.node(2, 0.0); ops.equalDOF(1, 2, 1)
ops.uniaxialMaterial("Elastic", 1, 40.0); ops.uniaxialMaterial("Steel01", 2, 1.0, 1e6, 0.0)
ops.element("zeroLength", 1, 0, parameters["node"], "-mat", 1, 2, "-dir", 1, 1)
return"""
    record, found = write_at2(tmp_path / "a.AT2", VALUES), []
    for node in (1, 2):
        model = python_model(tmp_path, extra, parameters={"node": node}, damping={"ratio": 0.0})
        found.append(model_history(write_toml(tmp_path / "m.toml", model), record, time_step=0.005).table)
    np.testing.assert_allclose(*(table["roof_displacement [m]"] for table in found), atol=1e-6)


@needs_data
def test_the_default_time_step_reproduces_the_converged_reference(analyse):
    for _, row in pd.read_csv(SHARED / "reference/demands.csv").iterrows():
        (record,) = read_records(DATA / f"records/p695/{row['record']}.AT2")
        found = analyse(read_toml(MODELS / f"{row['model']}.toml"), Motion.of("a", record), float(row["scale"]))
        assert [found["roof_drift"], found["storey_drift"]] == pytest.approx(list(row.iloc[3:5]), rel=0.015)
        assert found["roof_acceleration"] == pytest.approx(row["roof_acceleration [g]"], rel=0.03)
