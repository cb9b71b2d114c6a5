"""Records, hazard curves and pushovers under headings of every kind: none is misread, and few are refused."""

from pathlib import Path

import numpy as np
import pytest

from fragilis import Curve, InputError, assess_risk, explain_files, fit_table, measure_records, read_records
from fragilis.inputs.unit_systems import unit_system
from fragilis.workbench.pushover_tables import read_pushover
from headed_files import KINDS, try_files
from support import SHARED, G

CASES = SHARED / "cases" / "files"
needs_cases = pytest.mark.skipif(not CASES.is_dir(), reason="../shared/cases is absent")
CURVE = Curve(0.6, 0.4)


def closed_form(k0=1e-4, median=0.6, beta=0.4):
    return k0 * median**-2.5 * np.exp((2.5 * beta) ** 2 / 2)


@pytest.mark.parametrize("kind", KINDS)
def test_no_heading_is_misread_and_few_plain_ones_are_refused(tmp_path, kind):
    misread, refusals = try_files(kind, range(200), strange=False, folder=tmp_path)
    assert not misread
    assert len(refusals) <= 0.05 * 200
    misread, _ = try_files(kind, range(200, 300), strange=True, folder=tmp_path)
    assert not misread


@needs_cases
@pytest.mark.parametrize(
    ("name", "options", "right"),
    [
        ("two_sites", {"site": "Harbour"}, 5.91e-4),
        ("two_sites", {"site": "Ridge"}, 1.36e-4),
        ("two_measures", {"measure": "PGA"}, 5.91e-4),
        ("numbered_rows", {}, 5.91e-4),
        ("low_levels", {"holds": "annual rate"}, 5.89e-4),
        ("padded_with_nan", {}, 5.91e-4),
    ],
)
def test_a_shared_hazard_gives_its_rate(name, options, right):
    risk = assess_risk(CURVE, hazard=CASES / f"hazard_{name}.csv", **options)
    assert risk.table["annual_rate"][0] == pytest.approx(right, rel=0.003)
    assert not risk.warnings


@needs_cases
@pytest.mark.parametrize(
    ("name", "cause"), [("two_sites", "Harbour; Ridge"), ("two_measures", "--measure"), ("map", "hazard map")]
)
def test_a_shared_hazard_of_several_curves_is_refused(name, cause):
    with pytest.raises(InputError, match=cause):
        assess_risk(CURVE, hazard=CASES / f"hazard_{name}.csv")


@needs_cases
def test_results_meet_a_shared_hazard_in_its_own_unit_and_measure():
    counts = {"failures": "collapses", "trials": "runs", "bootstrap": 0}
    pga = fit_table(CASES / "pga_stripes.csv", **counts)
    in_gal = assess_risk(pga, hazard=CASES / "hazard_in_gal.csv")
    assert in_gal.table["annual_rate"][0] == pytest.approx(5.91e-4, rel=0.003)
    with pytest.raises(InputError, match=r"is for Sa\(1.0\)"):
        assess_risk(pga, hazard=CASES / "hazard_of_another_measure.csv")
    average = fit_table(CASES.parent / "field" / "avgsa_stripes.csv", **counts)
    risk = assess_risk(average, hazard=CASES.parent / "field" / "hazard_avgsa.csv")
    assert risk.table["annual_rate"][0] == pytest.approx(5.91e-4, rel=0.003)


@needs_cases
@pytest.mark.parametrize("name", ["load_step_first.txt", "load_control.out", "units_row.csv"])
def test_a_shared_pushover_has_its_stiffness_and_its_peak(name):
    curve = read_pushover(CASES / f"pushover_{name}", None if name.endswith("csv") else unit_system("kN-m"))
    assert (curve[1, 1] / curve[1, 0], curve[:, 1].max()) == pytest.approx((20e6, 480e3))


@needs_cases
def test_the_shared_records_have_their_peaks_steps_and_lengths():
    def read(name):
        records = read_records(CASES / name)
        return [(round(abs(item.acceleration).max() / G, 3), item.dt, item.acceleration.size) for item in records]

    assert read("record_unit_with_factor.txt") == [(0.24, 0.01, 200)]
    assert read("record_sampled_in_ms.txt") == [(0.3, 0.01, 200)]
    assert read("records_padded_with_nan.csv") == [(0.3, 0.01, 200), (0.2, 0.01, 150)]
    for name in ("record_channels_line.txt", "record_vertical_named_accud.csv"):
        pair = measure_records(CASES / name, measures=["PGA"], combine="geomean").table
        assert pair["PGA [g]"].tolist() == pytest.approx([np.sqrt(0.3 * 0.25)], rel=1e-3)


def test_a_command_and_a_call_tell_how_a_file_was_understood(cli):
    rows = "".join(f"{n},Ridge,{981 * level},{1e-4 * level**-2.5},7\n" for n, level in enumerate([0.1, 0.5, 2], 1))
    Path("h.csv").write_text("no,site,PGA/gal,MAFE,zork\n" + rows)
    printed = cli("risk", "--median", 600, "--beta", 0.4, "--hazard", "h.csv", "--explain").err
    assert "`PGA/gal`: the levels (PGA, in gal)" in printed
    assert "not used: `no`, `zork`" in printed
    with explain_files() as accounts:
        risk = assess_risk(Curve(0.6 * 981, 0.4), hazard="h.csv")
    assert risk.table["annual_rate"][0] == pytest.approx(closed_form())
    assert [entry.text for entry in accounts[0].entries if entry.use] == ["PGA/gal", "MAFE", "site"]
    assert "'zork'" in risk.warnings[0]
