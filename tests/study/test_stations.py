"""The components of a station are resampled together; and the cases of an IDA's intervals and its threshold."""

import numpy as np
import pytest
from scipy import special, stats

from fragilis import Record, assess_risk, run_study
from fragilis.motions.pairing import station_numbers
from fragilis.motions.record import Motion
from fragilis.motions.sources import Records
from fragilis.motions.suite import Suite
from support import DATA, MODELS, needs_data, read_toml, shaking, write_at2, write_study, write_toml

CASES = DATA.parent / "cases" / "rates"


def numbers_of(*facts):
    records = [Record(f"r{n}", 0.01, shaking(n), **one) for n, one in enumerate(facts)]
    return list(station_numbers([Motion.of(record.name, record) for record in records]).values())


def test_a_station_is_one_sensor_in_one_earthquake():
    north = {"station": "A", "component": "N"}
    east = {"station": "A", "component": "E"}
    assert numbers_of(north, {}, east, {}) == [0, 1, 0, 2]
    assert numbers_of(north | {"start": 0.0}, east | {"start": 1e6}, east | {"start": 0.5}) == [0, 1, 0]


def test_the_columns_of_a_suite_and_files_with_one_title_are_no_station():
    assert numbers_of(*({"station": "suite.csv", "component": name} for name in "abc")) == [0, 1, 2]
    assert numbers_of(*[{"station": "generated", "component": "090"}] * 2) == [0, 1]


def test_synthetic_motions_are_independent():
    motions = Suite(count=4, magnitude=[5.5, 7.5], distance=[2.0, 40.0]).motions(MODELS)
    assert list(station_numbers(motions).values()) == [0, 1, 2, 3]


def test_a_manifests_pair_is_a_station_whatever_its_headers_say(tmp_path):
    for number, name in enumerate("abcd"):
        write_at2(tmp_path / f"{name}.AT2", shaking(number))
    (tmp_path / "pairs.csv").write_text("x,y\na.AT2,b.AT2\nc.AT2,d.AT2\n", encoding="utf-8")
    motions = Records(manifest="pairs.csv").gather(tmp_path, takes_pairs=False, checked=False).motions
    assert station_numbers(motions) == {"a": 0, "b": 0, "c": 1, "d": 1}


def twin_study(folder, stations, components, kind):
    """Each station's components are the same motion, so the second adds nothing."""
    for number, peak in enumerate(np.geomspace(0.1, 0.9, stations)):
        for component in components:
            path = folder / "records" / f"s{number:02d}_{component}.AT2"
            write_at2(path, shaking(number, peak=peak), component=component, station=f"station {number}")
    campaign = {"kind": kind, "engine": "compiled"} | ({"levels": [0.2, 0.4, 0.8, 1.6]} if kind == "stripes" else {})
    measures = {"names": ["Sa(T1)"], "tune": False}
    study = write_study(folder, records={"files": "records"}, campaign=campaign, measures=measures)
    return run_study(study, out=folder / "out", jobs=1)


@pytest.mark.parametrize(
    ("kind", "method"), [("cloud", "regression"), ("stripes", "regression"), ("ida", "capacity-likelihood")]
)
def test_a_second_component_that_repeats_the_first_does_not_narrow_the_interval(tmp_path, kind, method):
    single, twin = (
        twin_study(tmp_path / str(len(components)), 12, components, kind).fragility.set_index("method").loc[method]
        for components in (["000"], ["000", "090"])
    )
    assert list(twin[["records", "stations"]]) == [24, 12]
    ends = ["median_low", "median_high"]
    assert list(twin[ends]) == pytest.approx(list(single[ends]), rel=1e-6)


def test_too_few_stations_give_no_intervals_and_are_called_stations(tmp_path):
    row = twin_study(tmp_path, 4, ["000", "090"], "ida").fragility.iloc[0]
    assert np.isnan(row["median_low"]) and "fewer than 5 stations" in row["note"]


def run_case(path, folder):
    """Without the report, which takes longer than the runs."""
    study = read_toml(path) | {"report": {"enabled": False}}
    study["model"] = str(path.parent / study["model"])
    for key, value in study["records"].items():
        is_list = isinstance(value, list)
        study["records"][key] = [str(path.parent / name) for name in value] if is_list else str(path.parent / value)
    return run_study(write_toml(folder / path.name, study), out=folder / "out", jobs=1)


@needs_data
def test_seven_records_get_the_intervals_of_chi_square_and_the_noncentral_t(tmp_path):
    results = run_case(CASES / "seven_records.toml", tmp_path)
    assert list(results.best.iloc[0][["beta", "beta_low", "beta_high"]]) == pytest.approx(
        [0.289, 0.201, 0.688], rel=0.02
    )
    rate = assess_risk(tmp_path / "out", k0=1e-4, k=3, measure="Sa(T1)").table.iloc[0]
    assert list(rate[["annual_rate_low", "annual_rate_high"]]) == pytest.approx([4.8e-5, 6.9e-4], rel=0.07)
    point = results.tables["hclpf"].iloc[0]
    assert list(point[["hclpf_composite_low", "hclpf_composite_high"]]) == pytest.approx([0.22, 0.78], abs=0.01)


@needs_data
@pytest.mark.validation
def test_304_components_count_as_152_stations(tmp_path):
    fits = run_case(CASES / "stations.toml", tmp_path).fragility
    fits = fits[fits["method"] == "capacity-likelihood"].set_index("measure")
    assert list(fits.loc["PGA", ["records", "stations"]]) == [304, 152]
    assert list(fits.loc["PGA", ["median_low", "median_high"]]) == pytest.approx([0.643, 0.725], abs=0.003)
    assert list(fits.loc["Sa(T1)", ["median_low", "median_high"]]) == pytest.approx([1.09, 1.18], abs=0.007)


@pytest.mark.parametrize("levels", [None, np.geomspace(0.05, 6, 25).tolist()])
def test_a_study_takes_an_uncertain_threshold_through_its_own_curves(tmp_path, levels):
    """Against each trace's share of the threshold's distribution at a level, from the study's own runs."""
    campaign = {"kind": "ida", "engine": "compiled"} | ({"levels": levels} if levels else {})
    state = {"name": "damage", "demand": "roof_displacement", "threshold": 0.02, "beta": 0.3}
    measures = {"names": ["Sa(T1)"], "tune": False}
    results = run_study(write_study(tmp_path, campaign=campaign, limit_states=[state], measures=measures), jobs=1)
    curve = results.curve("damage")
    for share, tolerance in ((0.1, 0.02), (0.5, 0.04)):
        demands = [
            np.interp(
                np.log(curve.intensity(share)), *np.log(runs[["Sa(T1) [g]", "roof_displacement [m]"]].T.to_numpy())
            )
            for _, runs in results.demands.groupby("record")
        ]
        assert special.ndtr((np.array(demands) - np.log(0.02)) / 0.3).mean() == pytest.approx(share, abs=tolerance)
    capacities = np.log(results.capacities["capacity"])
    assert results.tables["hclpf"]["beta_r"].iloc[0] == pytest.approx(stats.norm.fit(capacities)[1], abs=0.06)
