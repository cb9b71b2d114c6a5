import eqsig
import numpy as np
import pytest

from fragilis import InputError, read_records
from fragilis.motions.oscillator import respond
from fragilis.motions.suite import Suite, load_suite
from support import G, write_toml


def test_magnitude_7_at_9_km_gives_the_published_peaks_and_exceedances():
    """Le's scenario: a median PGA near 4 m/s², and 82, 43 and 15 % of his linear oscillator past 7, 10 and 13 cm."""
    records = [item.load().components[0] for item in Suite(count=1000, magnitude=7.0, distance=9.0).motions(None)]
    peaks = np.log([np.abs(record.acceleration).max() for record in records])
    assert np.exp(peaks.mean()) == pytest.approx(4.0, rel=0.05) and peaks.std() == pytest.approx(0.12, abs=0.015)
    sway = np.array([respond(record, np.array([2 * np.pi / 5.9]), 0.02).displacement[0] for record in records])
    assert [(sway > limit).mean() for limit in (0.07, 0.10, 0.13)] == pytest.approx([0.82, 0.43, 0.15], abs=0.04)


def test_a_longer_suite_begins_with_the_shorter_and_another_seed_differs():
    def third(count, seed):
        return Suite(count=count, magnitude=[6.0, 7.0], distance=[5.0, 20.0], seed=seed).motions(None)[2]

    np.testing.assert_array_equal(third(3, 1).load().samples(), third(50, 1).load().samples())
    assert third(3, 1).fingerprint == third(50, 1).fingerprint != third(3, 2).fingerprint


def test_simulate_writes_records_that_are_marked_synthetic_and_read_back(tmp_path, cli):
    suite = write_toml(tmp_path / "suite.toml", {"count": 2, "magnitude": 6.0, "distance": [5, 20], "pairs": True})
    cli("simulate", suite, "--out", "made")
    made = [record for item in load_suite(suite).motions(tmp_path) for record in item.load().components]
    for written, record in zip(read_records("made/*.AT2"), made, strict=True):
        np.testing.assert_allclose(written.acceleration, record.acceleration, atol=1e-6)
    assert (tmp_path / "made/synthetic_0001_x.AT2").read_text().startswith("SYNTHETIC")
    assert (tmp_path / "made/manifest.csv").read_text().startswith("name,x,y,magnitude,distance")


def compatible(folder, **keys):
    suite = {"generator": "spectrum-compatible", "magnitude": 6.5, "distance": 9} | keys
    return load_suite(write_toml(folder / "suite.toml", suite)).motions(folder)


def test_fifty_pairs_match_the_median_and_dispersion_of_a_eurocode_8_target(tmp_path):
    motions = compatible(
        tmp_path, count=50, pairs=True, eurocode8={"ag": 0.3, "ground": "C"}, beta=0.5, correlation=0.3
    )
    periods = np.geomspace(0.05, 3, 37)
    # EN 1998-1, 3.2.2.2, for ground C and type 1: S = 1.15, TB = 0.2, TC = 0.6, TD = 2.
    branches = [1 + 1.5 * periods / 0.2, 2.5, 2.5 * 0.6 / periods, 2.5 * 0.6 * 2 / periods**2]
    target = 0.3 * G * 1.15 * np.select([periods < 0.2, periods < 0.6, periods < 2, periods < 4], branches)
    for axis in (0, 1):
        spectra = np.log([respond(item.components[axis], periods).pseudo_acceleration for item in motions])
        np.testing.assert_allclose(np.exp(spectra.mean(axis=0)), target, rtol=0.1)
        np.testing.assert_allclose(spectra.std(axis=0, ddof=1), 0.5, atol=0.1)
    assert np.mean([np.corrcoef(item.samples())[0, 1] for item in motions]) == pytest.approx(0.3, abs=0.07)


def test_a_tabulated_target_is_met_by_another_programs_spectrum(tmp_path):
    (tmp_path / "target.csv").write_text("period,median [g],beta\n0.05,0.4,0\n0.3,1.0,0\n3,0.1,0\n")
    records = [item.components[0] for item in compatible(tmp_path, count=3, target="target.csv")]
    spectra = [eqsig.sdof.pseudo_response_spectra(r.acceleration, r.dt, np.array([0.3, 1.0]), 0.05)[2] for r in records]
    np.testing.assert_allclose(np.mean(spectra, axis=0) / G, [1.0, 0.3], rtol=0.1)
    (tmp_path / "target.csv").write_text("period,median,beta\n0.05,0.4,0\n0.3,1.0,0\n3,0.1,0\n")
    with pytest.raises(InputError, match="does not state its unit"):
        compatible(tmp_path, count=3, target="target.csv")
