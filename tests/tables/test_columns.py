"""Every column of a table of runs is understood, or named, or the table is refused with a cure that works."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from clouds import THRESHOLD, cloud
from fragilis import InputError, assess_risk, fit_table
from fragilis.inputs.accounts import explain_files
from support import SHARED, needs_data

CASES = SHARED / "cases/files"
CAPACITIES = 0.8 * np.exp(0.35 * np.random.default_rng(2).standard_normal(12))
NAMES = [f"GM{number}" for number in range(1, 13)]


def ida(capacities=CAPACITIES, steps=0.2):
    """The drift reaches 0.02 at each capacity. `steps` is the step of Sa, or that of each record."""
    levels = np.outer(np.broadcast_to(steps, 12), np.arange(1, 16))
    drifts = 0.02 * (levels / capacities[:, None]) ** 1.2
    return pd.DataFrame({"record": np.repeat(NAMES, 15), "Sa(T1) [g]": levels.ravel(), "drift": drifts.ravel()})


def fit(table, **options):
    return fit_table(table, **{"demand": "drift", "thresholds": [0.02], "bootstrap": 0, "pairs": False} | options)


def assert_lognormal(results, capacities):
    row = results.answer.iloc[0]
    logs = np.log(capacities)
    assert (row["median"], row["beta"]) == pytest.approx((np.exp(logs.mean()), logs.std()), rel=0.01)


def two_buildings(header):
    """Each has its own period, and so its own levels."""
    steps = np.linspace(0.15, 0.2, 12)
    first = ida(steps=steps).assign(**{header: "A"})
    second = ida(1.5 * CAPACITIES, 2**0.5 * steps).assign(**{header: "B"})
    return pd.concat([first, second]).query("drift < 0.05")


def test_two_buildings_have_their_own_traces_and_are_named_and_one_can_be_taken():
    results = fit(two_buildings("building"))
    assert_lognormal(results, np.append(CAPACITIES, 1.5 * CAPACITIES))
    assert '--where "building=A"' in results.warnings[0]
    assert_lognormal(fit(two_buildings("building"), where={"building": "b"}), 1.5 * CAPACITIES)


def test_a_trace_that_ends_unconverged_has_not_failed_below_its_first_run():
    table = ida(steps=np.linspace(0.15, 0.3, 12)).query("drift < 0.05")
    row = fit(table, method="likelihood").answer.iloc[0]
    assert row["median"] == pytest.approx(np.exp(np.log(CAPACITIES).mean()), rel=0.03)


def test_groups_of_unknown_meaning_within_a_trace_are_refused_with_cures_that_work(cli):
    two_buildings("Haus").to_csv("runs.csv", index=False)
    words = ["fit", "runs.csv", "--demand", "drift", "--threshold", 0.02, "--bootstrap", 0, "--csv"]
    assert '--heading "Haus=sample"' in cli(*words, status=2).err
    median = np.exp(np.log(CAPACITIES).mean())
    pooled = cli(*words, "--heading", "Haus=sample", "--heading", "Sa(T1) [g]=Sa(T=0.5) [g]")
    assert pooled.table["median"][0] == pytest.approx(median * 1.5**0.5, rel=0.01) and "together" not in pooled.err
    assert cli(*words, "--where", "Haus=A").table["median"][0] == pytest.approx(median, rel=0.01)


@pytest.mark.parametrize(
    ("header", "values"),
    [("Art", ["PGA", "Sa(1.0)"]), ("EDP", ["q", "r"]), ("Einheit", ["g", "gal"]), ("storey", [1, 2])],
)
def test_rows_of_several_kinds_are_refused_until_one_is_taken(header, values):
    table = pd.concat([ida().assign(**{header: values[0]}), ida(2 * CAPACITIES).assign(**{header: values[1]})])
    with pytest.raises(InputError, match=f'--where "{header}={values[0]}"'):
        fit(table)
    assert_lognormal(fit(table, where={header: values[0]}), CAPACITIES)


def test_counts_of_several_damage_states_are_not_added_up():
    counts = pd.DataFrame({"PGA": [0.2, 0.4, 0.8] * 2, "damage state": np.repeat(["DS1", "DS2"], 3), "runs": 40})
    counts["hit"] = [4, 20, 36, 1, 4, 20]
    with pytest.raises(InputError, match='--where "damage state=DS1"'):
        fit_table(counts, failures="hit", trials="runs")
    found = fit_table(counts, failures="hit", trials="runs", where={"damage state": "DS1"}, bootstrap=0)
    assert found.curve("hit").median == pytest.approx(0.4)


def test_labels_of_the_outcome_or_of_the_records_are_no_cause_for_a_warning():
    table = ida()
    table["damage state"] = pd.cut(
        table["drift"], [0, 0.01, 0.02, 0.04, 9], labels=["none", "slight", "heavy", "complete"]
    )
    table["Boden"] = np.repeat(["B", "C"], 90)
    table = table.assign(slight=table["drift"] > 0.01, complete=table["drift"] > 0.04)
    results = fit(table)
    assert_lognormal(results, CAPACITIES)
    assert not results.warnings and "Boden" in results.reading[-1] and "Statuses" not in results.reading[1]


def test_in_a_cloud_a_column_of_unknown_name_is_ranked_only_on_request():
    table = cloud(1)
    table["Wd"] = table["drift"] * np.random.default_rng(0).lognormal(0, 0.2, len(table))
    table["Sa Dach [g]"] = table["Wd"] ** 0.8
    results = fit(table, thresholds=[THRESHOLD])
    assert set(results.fragility["measure"]) == {"Sa(1.0)", "PGV", "PGA"}
    assert "Wd, Sa Dach [g] (not known as measures)" in results.reading[-1]
    assert set(fit(table, thresholds=[THRESHOLD], measures=["Wd"]).fragility["measure"]) == {"Wd"}


def test_if_no_heading_names_a_measure_several_columns_that_follow_the_demand_are_warned_of():
    table = cloud(1)[["Sa(1.0) [g]", "drift"]].set_axis(["Stärke", "drift"], axis=1)
    assert not fit(table, thresholds=[THRESHOLD]).warnings
    table["Wd"] = table["drift"] * np.random.default_rng(0).lognormal(0, 0.2, len(table))
    assert "'Stärke', 'Wd' are ranked as measures" in fit(table, thresholds=[THRESHOLD]).warnings[0]


def test_a_scaled_measure_of_unknown_name_is_not_passed_over_for_an_unscaled_one():
    table = ida().rename(columns={"Sa(T1) [g]": "Niveau"}).assign(PGA=np.repeat(np.linspace(0.1, 0.6, 12), 15))
    with pytest.raises(InputError, match='--measure "Niveau"'):
        fit(table)
    assert_lognormal(fit(table, measures=["Niveau"]), CAPACITIES)


def test_a_measure_of_the_unscaled_records_is_not_fitted_to_scaled_runs():
    table = ida().rename(columns={"Sa(T1) [g]": "SF"}).assign(PGA=np.repeat(np.linspace(0.1, 0.6, 12), 15))
    table["Wd"] = np.tanh(table["drift"] / 0.05)
    with pytest.raises(InputError, match='--measure "SF"'):
        fit(table)
    assert_lognormal(fit(table, measures=["SF"]), CAPACITIES)


@pytest.mark.parametrize(("header", "per_g"), [("PGA_gal", 980.665), ("PGA [0.01 g]", 100), ("PGA (milli-g)", 1000)])
def test_a_unit_in_any_form_goes_with_the_curve_into_a_rate(header, per_g):
    counts = pd.DataFrame({header: np.array([0.2, 0.4, 0.8]) * per_g, "runs": 40, "collapse": [4, 20, 36]})
    levels = np.geomspace(0.005, 20, 40)
    pd.DataFrame({"PGA [g]": levels, "annual rate": 1e-4 * levels**-2.0}).to_csv("hazard.csv", index=False)
    risk = assess_risk(fit_table(counts, failures="collapse", trials="runs", bootstrap=0), hazard="hazard.csv")
    beta = np.log(2) / stats.norm.ppf(0.9)
    assert risk.table["annual_rate"][0] == pytest.approx(1e-4 * 0.4**-2 * np.exp(2 * beta**2), rel=0.01)
    assert not risk.warnings


@pytest.mark.parametrize("header", ["PGA x100 [g]", "PGA [m]", "PGA_gal [g]"])
def test_a_unit_in_doubt_is_refused_with_a_cure_that_works(header):
    table = ida().rename(columns={"Sa(T1) [g]": header})
    with pytest.raises(InputError, match="--heading"):
        fit(table)
    assert fit(table, headings={header: "PGA [0.01 g]"}).answer["unit"][0] == "0.01 g"


def test_a_comma_in_the_brackets_of_a_heading_shifts_no_column(tmp_path):
    text = ida().assign(PFA=1.0).to_csv(index=False).replace("Sa(T1)", "Sa(T1, 5%)")
    (tmp_path / "runs.csv").write_text(text)
    assert_lognormal(fit(tmp_path / "runs.csv"), CAPACITIES)


def test_logarithms_are_never_fitted_as_values():
    table = ida().assign(lnSa=lambda table: np.log(table["Sa(T1) [g]"]) + 5)
    assert "lnSa (logarithms)" in fit(table).reading[-1]
    with pytest.raises(InputError, match="'lnSa' holds logarithms"):
        fit(table.drop(columns="Sa(T1) [g]"))


def test_a_flag_is_read_in_the_sense_of_all_its_words_or_refused():
    flags = [1] * 7 + [0] * 93
    assert "7 unconverged" in fit(cloud(5).assign(failed_to_converge=flags)).reading[0]
    assert "7 collapsed" in fit(cloud(5).assign(collapseDrift2=flags)).reading[0]
    table = cloud(5).assign(collapse_prevented=flags)
    with pytest.raises(InputError, match='--heading "collapse_prevented=note"'):
        fit(table)
    assert fit(table, headings={"collapse_prevented": "note"}).reading[0].endswith("100 runs.")
    table = cloud(5).assign(EndCriteria=np.where(flags, "MaxDrift", "nonCollapse"))
    with pytest.raises(InputError, match='--status-word "MaxDrift=MEANING"'):
        fit(table)


def test_the_name_of_a_record_among_the_demands_is_no_collapse():
    table = ida().replace("GM1", "COL").astype({"drift": object})
    table.loc[0, "drift"] = "COL"
    with pytest.raises(InputError, match="line 2: 'COL' in column 'drift' is the name of a record"):
        fit(table)
    assert "1 collapsed" in fit(table, status_words={"COL": "collapsed"}).reading[0]


def test_capacities_need_no_option_if_their_heading_names_them(tmp_path):
    table = pd.DataFrame({"record": NAMES, "Sa(T1) at collapse [g]": CAPACITIES, "Mw": np.linspace(6, 7, 12)})
    results = fit_table(table, bootstrap=50, out=tmp_path / "out")
    assert_lognormal(results, CAPACITIES)
    assert results.answer.loc[0, ["limit_state", "measure", "unit"]].tolist() == ["collapse", "Sa(T1)", "g"]
    plain = table.rename(columns={"Sa(T1) at collapse [g]": "Sa"})
    with pytest.raises(InputError, match="--capacities"):
        fit_table(plain)
    assert_lognormal(fit_table(plain.rename(columns={"Sa": "q"}), capacities=["q"], bootstrap=0), CAPACITIES)


def test_a_record_that_never_failed_is_censored():
    survived = CAPACITIES > 1
    _, _, median = expected = stats.lognorm.fit(
        stats.CensoredData.right_censored(CAPACITIES.clip(max=1), survived), floc=0
    )
    written = pd.DataFrame({"collapse PGA": np.where(survived, ">1", CAPACITIES)})
    flagged = pd.DataFrame({"collapse PGA": CAPACITIES.clip(max=1), "collapsed": ~survived})
    for table in (written, flagged):
        curve = fit_table(table, bootstrap=0).curve("collapse")
        assert survived.any() and (curve.median, curve.beta) == pytest.approx((median, expected[0]), rel=0.002)
    with pytest.raises(InputError, match=r"as in >2\.5"):
        fit_table(written.replace(">1", ""))


@pytest.mark.parametrize("headers", [("Sa_{} [g]", "drift_{}"), ("GM{} Sa [g]", "GM{} drift"), ("Sa [g]", "drift")])
def test_each_record_may_have_its_own_column_of_levels(headers):
    runs = ida(steps=np.linspace(0.1, 0.2, 12)).query("drift < 0.03")
    parts = [
        trace.iloc[:, 1:].set_axis([header.format(name[2:]) for header in headers], axis=1).reset_index(drop=True)
        for name, trace in runs.groupby("record")
    ]
    pd.concat(parts, axis=1).to_csv("pairs.csv", index=False, na_rep="NaN")
    results = fit("pairs.csv", wide=True)
    assert_lognormal(results, CAPACITIES)
    assert results.answer["measure"][0] in ("Sa", "GM Sa") and results.answer["unit"][0] == "g"
    with pytest.raises(InputError, match="add --wide"):
        fit("pairs.csv", demand=headers[1].format(1))


def test_each_column_has_its_line_in_the_account():
    with explain_files() as accounts:
        fit(ida().assign(Zork=np.arange(180) * 0.7))
    uses = {entry.text: entry.use for entry in accounts[0].entries}
    assert list(uses) == ["record", "Sa(T1) [g]", "drift", "Zork"] and [*map(bool, uses.values())] == [1, 1, 1, 0]


@needs_data
@pytest.mark.parametrize(
    ("name", "options", "measures", "median", "beta"),
    [
        ("ida_two_buildings", {}, ["Sa(T1)"], 0.876, 0.34),
        ("ida_padded_with_nan", {"wide": True}, ["Sa"], 0.80, 0.33),
        ("collapse_capacities", {"demand": None, "thresholds": ()}, ["Sa(T1)"], 0.80, 0.33),
        ("simcenter_demands", {"demand": "1-PID-1-1"}, ["Sa(1.0)", "PGA"], 0.507, 0.32),
        ("simcenter_units_row", {"demand": "1-PID-1-1"}, ["1-SA_1.0-0-1", "1-PGA-0-1"], 0.507, 0.32),
    ],
)
def test_other_programs_tables_give_their_curves(name, options, measures, median, beta):
    if name.startswith("simcenter"):
        options |= {"thresholds": [0.01], "method": "regression"}
    results = fit(CASES / f"{name}.csv", **options)
    row = results.answer.iloc[0]
    assert set(results.fragility["measure"]) == set(measures) and row["measure"] == measures[0]
    assert (row["median"], row["beta"]) == pytest.approx((median, beta), abs=0.006)


@needs_data
def test_a_slipped_name_is_refused_with_its_line():
    with pytest.raises(InputError, match="line 20"):
        fit(CASES / "ida_name_among_demands.csv")
    assert fit(pd.read_csv(CASES / "ida_name_among_demands.csv").drop(18)).answer["median"][0] == pytest.approx(
        0.80, 0.01
    )
