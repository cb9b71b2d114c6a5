"""Titles, footnotes, unused flags and summary rows of a table of runs count, or are named, or are refused."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from fragilis import InputError, explain_files, fit_table

RANDOM = np.random.default_rng(1)
PGA = np.exp(RANDOM.normal(-0.7, 0.6, 40))
DRIFT = 0.02 * PGA / 0.6 * np.exp(RANDOM.normal(0, 0.25, 40))
TABLE = pd.DataFrame({"record": [f"P{number}" for number in range(1, 41)], "PGA": PGA, "drift": DRIFT})
IS_STRONG = PGA > 1
BROKEN_OFF = TABLE.assign(drift=np.where(IS_STRONG, 0.001, DRIFT))


def fit(table=TABLE, above="", below="", **options):
    Path("runs.csv").write_text(f"{above}\n{table.to_csv(index=False)}{below}\n")
    return fit_table("runs.csv", **{"demand": "drift", "thresholds": [0.02], "bootstrap": 0, "pairs": False} | options)


def unit(results):
    return "".join(results.answer["unit"].dropna())


def median(results):
    return results.fragility.set_index("method").loc["regression", "median"]


def cloud_median(rows):
    slope, intercept = np.polyfit(np.log(PGA[rows]), np.log(DRIFT[rows]), 1)
    return pytest.approx(np.exp((np.log(0.02) - intercept) / slope), rel=1e-4)


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        ("# PGA in cm/s2", "cm/s2"),
        ("Note: all accelerations are in gal", "gal"),
        ("* PGA and Sa in 0.01 g", "0.01 g"),
        ("# PFA in g, PGA in m/s2, PGV in cm/s", "m/s2"),
        ("# Units: kN, m/s2", "m/s2"),
        ("# Peak ground acceleration (gal)", "gal"),
        ("# Floor accelerations in g; Sa in gal", ""),
        ("# Frame of 3 x 2 bays, scaled to 0.35 g, g = 9.81 m/s2", ""),
        ("# PGA converted from gal to g", "g"),
        ("Accelerations are in gal.", "gal"),
        ("# PGA in g, PGA roof in m/s2", "g"),
        ("# PGA of runs with 5% damping, in gal", "gal"),
        ("# Gravity in m/s2", ""),
        ("# Site: Gal Oya dam", ""),
    ],
)
def test_a_title_or_a_footnote_gives_its_unit_to_the_measure_that_it_is_about(line, expected):
    assert unit(fit(above=line)) == expected
    assert unit(fit(below=line)) == expected


def test_a_column_of_units_gives_its_unit_and_the_account_tells():
    with explain_files() as accounts:
        assert unit(fit(TABLE.assign(unit="cm/s2"), above="# Frame A")) == "cm/s2"
    uses = {entry.text: entry.use for entry in accounts[0].entries}
    assert "unit" in uses["unit"]
    assert uses["# Frame A"] == ""


def test_a_headers_own_unit_holds():
    assert unit(fit(TABLE.rename(columns={"PGA": "PGA [g]"}), above="# Accelerations in gal")) == "g"


@pytest.mark.parametrize("line", ["# PGA values x 100", "# Values multiplied by 100", "# PGA in gal\n# PGA in g"])
def test_a_title_that_leaves_the_unit_in_doubt_is_refused_until_the_heading_gives_it(line):
    with pytest.raises(InputError, match=r'--heading "PGA=PGA \[UNIT\]"'):
        fit(above=line)
    assert unit(fit(above=line, headings={"PGA": "PGA [0.01 g]"})) == "0.01 g"


def test_a_ratio_as_the_threshold_of_drifts_that_a_title_gives_in_percent_is_warned_of():
    assert "is in percent" in fit(TABLE.assign(drift=100 * DRIFT), above="# Drifts in %").warnings[0]


def test_a_remark_that_a_run_did_not_converge_is_its_status():
    results = fit(BROKEN_OFF.assign(remarks=np.where(IS_STRONG, "did not converge", "")))
    assert median(results) == cloud_median(~IS_STRONG)


@pytest.mark.parametrize(
    ("header", "bad", "good"), [("konvergiert", "nein", "ja"), ("remarks", "lost convergence at 12 s", "pulse")]
)
def test_an_unused_column_that_may_tell_how_runs_ended_is_named_with_cures_that_work(header, bad, good):
    table = BROKEN_OFF.assign(**{header: np.where(IS_STRONG, bad, good)})
    assert any(f'--status-word "{bad}=unconverged"' in warning for warning in fit(table).warnings)
    assert not any("not used" in warning for warning in fit(table, headings={header: "note"}).warnings)
    cured = fit(table, status=header, status_words={bad: "unconverged", good: "ok"})
    assert median(cured) == cloud_median(~IS_STRONG)


def test_flags_of_the_record_or_of_the_demand_get_no_warning():
    flags = {"near_fault": np.arange(40) % 3 == 0, "yielded": DRIFT > 0.035}
    assert fit(TABLE.assign(**flags)).warnings == fit().warnings


def test_rows_that_are_marked_to_be_left_out_are_refused_until_the_others_are_taken():
    table = BROKEN_OFF.assign(exclude=IS_STRONG.astype(int))
    with pytest.raises(InputError, match='--where "exclude=0"'):
        fit(table)
    assert median(fit(table, where={"exclude": 0})) == cloud_median(~IS_STRONG)


@pytest.mark.parametrize("name", ["84th percentile", "COV", "Std. dev.", "Max", "16%", "Median"])
def test_a_row_of_a_statistic_is_refused(name):
    with pytest.raises(InputError, match="row, not data"):
        fit(below=f"{name},0.6,0.7")


def test_a_record_may_be_named_like_a_percentile():
    assert median(fit(TABLE[:16])) == cloud_median(slice(16))


def test_a_unit_that_is_not_known_is_named_by_its_words():
    with pytest.raises(InputError, match="what 'см'"):
        fit(TABLE.rename(columns={"PGA": "PGA (см/с2)"}))
