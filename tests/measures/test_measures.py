import gzip
import json

import eqsig
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, signal

from fragilis import InputError, Record, read_records
from fragilis.measures.gauge import Gauge
from fragilis.measures.registry import STANDARD, parse_measure, parse_measures
from fragilis.motions.oscillator import respond
from fragilis.motions.record import Motion
from fragilis.motions.rotation import respond_rotated, rotated_peak
from support import DATA, G, motion, needs_data, shaking, write_at2

VALUES = shaking(5, seconds=12)
ALL = [*STANDARD, "ASA(T1)", "Sd(T1)", "FIV3(T1)"]


def measured(name, *components, combine="geomean", dt=0.01):
    return Gauge([parse_measure(name, 0.5)], combine).read(motion(*(components or [VALUES]), dt=dt))[0]


def oscillate(period):
    """By scipy, on a grid fine enough to catch the peaks: time, ground acceleration, displacement, velocity."""
    omega, time = 2 * np.pi / period, np.linspace(0, 11.99, 11991)
    ground = np.interp(time, np.arange(1200) * 0.01, VALUES)
    system = ([[0, 1], [-(omega**2), -0.1 * omega]], [[0], [-1]], np.eye(2), np.zeros((2, 1)))
    return time, ground, *signal.lsim(system, ground, time)[1].T


def eqsig_spectrum(periods):
    fine = np.interp(np.arange(11991) * 0.001, np.arange(1200) * 0.01, VALUES)
    return eqsig.sdof.pseudo_response_spectra(fine, 0.001, np.asarray(periods), 0.05)[2] / G


@pytest.mark.parametrize("period", [0.03, 0.11, 0.5, 3.0])
def test_oscillator_measures_match_scipy_with_peaks_between_samples(period):
    time, ground, displacement, velocity = oscillate(period)
    assert measured(f"Sd({period})") == pytest.approx(np.abs(displacement).max(), rel=2e-3)
    assert measured(f"Sa({period})") == pytest.approx(np.abs(displacement).max() * (2 * np.pi / period) ** 2 / G, 2e-3)
    assert measured(f"Sv({period})") == pytest.approx(np.abs(velocity).max(), rel=5e-3)
    assert measured(f"Ei({period})") == pytest.approx(-integrate.simpson(ground * velocity, x=time), rel=0.01)


def test_history_measures_match_eqsig():
    record = eqsig.AccSignal(VALUES, 0.01)
    expected = {
        "PGA": record.pga / G,
        "PGV": record.pgv,
        "PGD": record.pgd,
        "CAV": eqsig.im.calc_cav(record)[-1],
        "CAD": eqsig.im.calc_integral_of_abs_velocity(record)[-1],
        "Arias": eqsig.im.calc_arias_intensity(record)[-1] * 9.81 / G,
    }
    assert {name: measured(name) for name in expected} == pytest.approx(expected, rel=1e-4)
    for end in (75, 95):
        assert measured(f"D5-{end}") == pytest.approx(eqsig.im.calc_sig_dur(record, 0.05, end / 100), abs=0.021)


def test_spectral_averages_match_sums_over_eqsigs_spectrum():
    housner, frequencies = np.linspace(0.1, 2.5, 241), np.linspace(1.2, 2, 41)
    spectrum = eqsig_spectrum(housner)
    _, velocity, _ = eqsig.sdof.true_response_spectra(VALUES, 0.01, housner, 0.05)
    expected = {
        "SaAvg(0.1-0.4)": np.exp(np.log(eqsig_spectrum(np.linspace(0.1, 0.4, 10))).mean()),
        "Np": np.exp(np.log(eqsig_spectrum(np.linspace(0.5, 1, 10))).mean()) / spectrum[40],
        "EPA": integrate.trapezoid(spectrum[:41], housner[:41]) / 0.4 / 2.5,
        "HI": integrate.trapezoid(spectrum * G * housner / (2 * np.pi), housner),
        "SI": integrate.trapezoid(velocity, housner),
        "ASA(T1)": integrate.trapezoid(eqsig_spectrum(1 / frequencies), frequencies) / 0.8,
    }
    assert {name: measured(name) for name in expected} == pytest.approx(expected, rel=0.01)


def test_standardised_cav_counts_only_the_seconds_that_reach_the_threshold():
    values = np.sin(2 * np.pi * np.arange(4000) * 0.001) * np.repeat([0.02, 0.1, 0.02, 0.03], 1000) * G
    assert measured("SCAV", values, dt=0.001) == pytest.approx(0.13 * G * 2 / np.pi, rel=1e-4)
    scaled = Gauge([parse_measure("SCAV")]).read_scaled(motion(values, dt=0.001), np.array([0.1, 2.0]))[:, 0]
    assert scaled == pytest.approx([0, 0.34 * G * 2 / np.pi], rel=1e-4)


def test_fiv3_of_a_slow_sine_is_three_filtered_increments():
    """Over a window w, a sine of frequency ω gains at most (2/ω)·sin(ωw/2); the filter's gain is Butterworth's."""
    time, omega = np.arange(40_000) * 0.005, 2 * np.pi * 0.6
    expected = 3 * 2 / omega * np.sin(omega * 0.35 / 2) / np.sqrt(1 + (0.6 / 1.7) ** 4)
    values = np.sin(omega * time) * signal.windows.tukey(time.size, 0.5)
    assert measured("FIV3(0.5)", values, dt=0.005) == pytest.approx(expected, rel=1e-3)


@given(st.integers(0, 99), st.floats(0.1, 20))
def test_each_measure_scales_by_its_declared_degree(seed, scale):
    measures = [item for item in parse_measures(ALL, 0.5) if item.definition.homogeneous]
    base, scaled = (Gauge(measures).read(motion(shaking(seed) * factor)) for factor in (1, scale))
    np.testing.assert_allclose(scaled, base * scale ** np.array([item.degree for item in measures]), rtol=1e-8)


@pytest.mark.parametrize("name", ["PGA", "Sa(T1)", "PGV"])
def test_a_motion_along_one_line_has_the_known_combinations(name):
    """Its peak in a direction at angle θ to that line is |cos θ| of the full one, whose median is cos 45°."""
    x, y, full = 0.8 * VALUES, 0.6 * VALUES, measured(name)
    found = [measured(name, x, y, combine=way) / full for way in ("geomean", "max", "rotd50")]
    assert found == pytest.approx([np.sqrt(0.48), 0.8, np.sqrt(0.5)], rel=3e-3)


def test_names_ignore_case_and_spaces():
    found = parse_measure(" saavg( 0.2 T1 - 3t1 ) ", 0.5)
    assert (found.name, found.arguments) == ("SaAvg(0.2T1-3T1)", (0.1, 1.5))


@pytest.mark.parametrize(
    ("name", "cause"),
    [("PGB", "did you mean"), ("Sa", r"written Sa\(0.3\)"), ("SaAvg(2-1)", "shorter"), ("Sa(T1)", "--period")],
)
def test_a_bad_name_is_refused_with_its_cure(name, cause):
    with pytest.raises(InputError, match=cause):
        parse_measure(name)


def test_the_command_prints_a_row_per_component_and_draws_on_request(tmp_path, cli):
    table = cli("measures", write_at2(tmp_path / "a.AT2", VALUES), "--period", 0.5, "--csv", "--plot").table
    assert list(table.columns[:4]) == ["record", "dt [s]", "samples", "PGA [g]"] and table.shape == (1, 22)
    assert table.iloc[0, :4].tolist() == ["a", 0.01, 1200, pytest.approx(0.3)]
    assert {path.name for path in (tmp_path / "results/measures").glob("*.png")} == {"spectra.png", "1-a.png"}


@needs_data
def test_spectra_match_peers_table_for_every_record():
    """PEER takes peaks only at samples, so below 0.5 s ours are a little higher. At 0.5 s one record gives +1.04 %."""
    for file, rows in pd.read_csv(DATA / "spectra/peer_psa_5pct.csv").groupby("file"):
        (record,), periods = read_records(DATA / file), rows["period_s"].to_numpy()
        spectrum = respond(record, periods).pseudo_acceleration
        gap = spectrum / G / rows["psa_g"].to_numpy() - 1
        assert -0.002 < gap[periods <= 0.5].min() <= gap[periods <= 0.5].max() < 0.05, file
        assert np.abs(gap[(periods > 0.5) & (periods <= 3)]).max() < 0.01, file
        assert spectrum[periods == 0.01] == pytest.approx(np.abs(record.acceleration).max(), rel=0.05), file


@needs_data
def test_rotd50_matches_peers():
    folder = DATA / "spectra/peer-rotd50"
    for case in json.loads(gzip.decompress((folder / "peer_nga_west2.json.gz").read_bytes())):
        pair = Motion.of("pair", *read_records([folder / name for name in case["fnames"]]))
        (spectrum,) = [item["rotd50"] for item in case["spectra"] if item["damping"] == 0.05]
        kept = [(period, value) for period, value in zip(case["period"], spectrum, strict=True) if period >= 0.1]
        found = Gauge([parse_measure(f"Sa({period})") for period, _ in kept], "rotd50").read(pair)
        np.testing.assert_allclose(found, [value for _, value in kept], rtol=0.015)


def test_a_record_refuses_values_that_are_not_numbers():
    with pytest.raises(InputError, match="not a number"):
        Record("a", 0.01, np.array([0, np.nan, 1]))


@pytest.mark.parametrize(("combine", "percentile"), [("rotd50", 50), ("rotd100", 100)])
def test_rotated_spectra_are_those_of_the_record_turned_to_each_direction(combine, percentile):
    x, y, periods = shaking(1), 0.6 * shaking(2) + 0.4 * shaking(1), np.array([0.01, 0.07, 0.3, 2.0])
    turned = [Record("turned", 0.01, np.cos(angle) * x + np.sin(angle) * y) for angle in np.radians(range(180))]
    each, found = [respond(record, periods) for record in turned], respond_rotated(motion(x, y), periods, combine)
    for name in ("displacement", "velocity", "input_energy"):
        expected = np.percentile([getattr(response, name) for response in each], percentile, axis=0)
        np.testing.assert_allclose(getattr(found, name), expected, rtol=1e-8)
    peaks = [np.abs(record.acceleration).max() for record in turned]
    assert rotated_peak(motion(x, y), combine) == pytest.approx(np.percentile(peaks, percentile))
