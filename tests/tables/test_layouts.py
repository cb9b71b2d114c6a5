"""One IDA as many programs would write it: each layout gives the curve of the records' known capacities."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from hypothesis import given
from hypothesis import strategies as st

from clouds import THRESHOLD, cloud
from fragilis import InputError, fit_table

LEVELS, LIMIT = 0.05 * np.arange(1, 61), 0.02
RANDOM = np.random.default_rng(1)
CAPACITY = 0.8 * np.exp(0.35 * RANDOM.standard_normal(30))
COLLAPSE = CAPACITY * np.exp(0.15 + 0.4 * RANDOM.random(30))
SHAPE = np.exp(0.3 * RANDOM.standard_normal(30))


def ida(levels=LEVELS):
    """The drift reaches `LIMIT` at each record's `CAPACITY`, and is NaN from its `COLLAPSE` on."""
    record, level = np.repeat(np.arange(30), len(levels)), np.tile(levels, 30)
    drift = np.where(level < COLLAPSE[record], LIMIT * (level / CAPACITY[record]) ** 1.3, np.nan)
    return pd.DataFrame({"record": [f"gm{n}" for n in record], "Sa": level, "drift": drift})


def fit(table, threshold=LIMIT, **options):
    return fit_table(table, **{"demand": "drift", "thresholds": {"limit": threshold}, "bootstrap": 0} | options)


def assert_curve(results, capacities, **choice):
    curve = results.curve("limit", **choice)
    expected = (np.exp(np.log(capacities).mean()), np.log(capacities).std())
    assert (curve.median, curve.beta) == pytest.approx(expected, rel=0.01)


def assert_likelihood(results, top):
    """That of the whole table, had every record been run at every level."""
    levels = LEVELS[top >= LEVELS]
    failed = (levels > CAPACITY[:, None]).ravel()
    a, b = sm.Probit(1.0 * failed, sm.add_constant(np.log(np.tile(levels, 30)))).fit(disp=0).params
    curve = results.curve("limit", method="likelihood")
    assert (curve.median, curve.beta) == pytest.approx((np.exp(-a / b), 1 / b), rel=0.01)


MARKS = {
    "inf": lambda t, fell: t.assign(drift=t["drift"].fillna(np.inf)),
    "word": lambda t, fell: t.assign(drift=t["drift"].astype(object).fillna("Collapse")),
    "999": lambda t, fell: t.assign(drift=t["drift"].fillna(999.0)),
    "empty": lambda t, fell: t,
    "zero": lambda t, fell: t.fillna(0.0),
    "-1": lambda t, fell: t.fillna(-1.0),
    "flag": lambda t, fell: t.assign(collapsed=1 * fell),
    "truth": lambda t, fell: t.assign(IsCollapse=fell, drift=t["drift"].fillna(0.0)),
    "negated flag": lambda t, fell: t.assign(no_collapse=1 - fell),
    "status": lambda t, fell: t.assign(status=np.where(fell, "collapsed", "ok")),
    "any header": lambda t, fell: t.assign(Ergebnis=np.where(fell, "COLLAPSE", "No collapse")),
    "only the collapses": lambda t, fell: t.assign(remark=np.where(fell, "collapse", "")),
}


@given(
    st.sampled_from(list(MARKS)),
    st.sampled_from(["record", "GM", "EQRecord_X", "ground motion id", "Beben"]),
    st.sampled_from(["Sa", "IM", "Sa(T1) [g]", "x"]),
    st.sampled_from(["all", "first", "none"]),
    st.booleans(),
)
def test_every_layout_of_an_ida_gives_its_capacities(mark, record, measure, collapses_kept, shuffled):
    table = ida()
    fell = table["drift"].isna()
    kept = ~fell | {"all": True, "first": ~fell.shift(fill_value=False), "none": False}[collapses_kept]
    table = (table if collapses_kept == "none" else MARKS[mark](table, fell))[kept]
    table = table.rename(columns={"record": record, "Sa": measure}).sample(frac=1, random_state=1 if shuffled else None)
    results = fit(table if shuffled else table.sort_index(), thresholds={"limit": LIMIT, "beyond": 1.0})
    assert results.reading[0].startswith("Read as an IDA: 30 records") and results.fragility["measure"].nunique() == 1
    assert_curve(results, CAPACITY)
    assert_likelihood(results, table[measure].max())
    if collapses_kept != "none":  # otherwise the last record's collapse is above the table's top level
        assert results.curve("beyond").median == pytest.approx(np.exp(np.log(COLLAPSE).mean()), rel=0.01)


def test_a_column_per_record_is_refused_with_a_cure_that_works(cli):
    table = ida().pivot(index="Sa", columns="record", values="drift")
    table.assign(Mean=table.mean(axis=1), **{"84%": table.quantile(0.84, axis=1)}, empty=np.nan).to_csv("wide.csv")
    assert "add --wide" in cli("fit", "wide.csv", "--demand", "gm1", "--threshold", LIMIT, status=2).err
    done = cli("fit", "wide.csv", "--wide", "--threshold", LIMIT, "--csv")
    assert done.table["median"][0] == pytest.approx(np.exp(np.log(CAPACITY).mean()), rel=0.01)
    assert "30 records" in done.err and "taken as collapsed" in done.err


def test_a_hunting_ida_with_levels_of_its_own_gives_the_capacities_in_every_measure():
    steps = [CAPACITY[n] * np.append(RANDOM.uniform(0.1, 0.9, 2 + n % 3), [0.99, 1.01, 1.1]) for n in range(30)]
    record, level = np.repeat(np.arange(30), [len(own) for own in steps]), np.concatenate(steps)
    drift = LIMIT * (level / CAPACITY[record]) ** 1.3
    results = fit(pd.DataFrame({"GM": record, "Sa": level, "PGV": level * SHAPE[record], "drift": drift}))
    assert_curve(results, CAPACITY, measure="Sa")
    assert_curve(results, CAPACITY * SHAPE, measure="PGV")


def test_an_ida_in_steps_of_the_scale_factor_that_lists_only_sound_runs_ends_in_collapse():
    table = pd.concat(ida(0.02 * SHAPE[n] * np.arange(1, 400)).query(f"record == 'gm{n}'") for n in range(30)).dropna()
    table = table.assign(PGA=(0.4 * table["Sa"]).round(2)).rename(columns={"record": "Sismo"})
    results = fit(table[["Sismo", "PGA", "Sa", "drift"]], threshold=1.0)
    assert results.curve("limit", "Sa").median == pytest.approx(np.exp(np.log(COLLAPSE).mean()), rel=0.02)


def test_records_under_random_scale_factors_do_not_collapse_where_they_end():
    table = pd.concat(ida(RANDOM.uniform(0.05, 1.2, 8)).query(f"record == 'gm{n}'") for n in range(30)).dropna()
    assert fit(table, threshold=1.0).fragility["failures"].max() == 0


def test_several_runs_of_a_record_at_one_level_are_parted_by_their_column_or_refused():
    table = ida().dropna()
    halves = table.assign(
        record=table["record"].str[2:].astype(int) // 2, Realization=table["record"].str[2:].astype(int) % 2
    )
    assert_curve(fit(halves), CAPACITY)
    assert_curve(fit(pd.concat([table, table.iloc[[7]]])), CAPACITY)
    with pytest.raises(InputError, match="has a second run at this Sa"):
        fit(halves.drop(columns="Realization"))
    with pytest.raises(InputError, match="a row per 'story'"):
        fit(pd.concat([table.assign(story=1), table.assign(story=2, drift=table["drift"] / 2)]))


def test_stripes_whose_own_records_are_numbered_alike_are_not_an_ida():
    levels = np.repeat([0.2, 0.4, 0.6, 0.8, 1.0, 1.4], 30)
    drift = LIMIT * levels / 0.8 * np.exp(0.4 * np.random.default_rng(0).standard_normal(180))
    results = fit(pd.DataFrame({"record": np.tile(np.arange(30), 6), "Sa": levels, "drift": drift}))
    assert results.reading[0].startswith("Read as stripes")


def test_a_flag_that_the_demand_does_not_explain_is_asked_about():
    table = cloud(9)
    assert not fit(table.assign(Failed=1 * (table["drift"] > THRESHOLD)), THRESHOLD).warnings
    assert '--status "Failed"' in fit(table.assign(Failed=np.arange(100) % 9 == 0), THRESHOLD).warnings[0]


def test_an_ida_that_was_ended_past_a_drift_limit_has_failed_at_the_levels_above():
    table = ida().assign(status="ok")
    table = table[table["drift"].groupby(table["record"]).shift(fill_value=0) < LIMIT].dropna()
    assert_likelihood(fit(table), table["Sa"].max())


def test_stripes_mark_the_measures_that_were_not_scaled_even_if_only_those_are_named():
    table = ida([0.6, 0.8, 1.1]).fillna(np.inf)
    results = fit(table.assign(PGV=table["Sa"] * np.repeat(SHAPE, 3)), measures=["PGV"])
    assert results.reading[0].startswith("Read as stripes") and results.best["measure"][0] == "Sa"
    assert results.fragility.query("measure == 'PGV'")["level_dependent"].all()


@pytest.mark.parametrize("table", [cloud(1), cloud(2, 40, rows=6), cloud(3, 2000).round(2)])
def test_a_cloud_is_not_taken_for_stripes_or_an_ida(table):
    assert fit(table).reading[0].startswith("Read as a cloud")


def test_the_kind_can_be_stated():
    assert fit(ida().fillna(np.inf), kind="cloud").best["method"][0] == "local"
    with pytest.raises(InputError, match="needs the records' column"):
        fit(cloud(1).drop(columns="record"), kind="ida")


def test_no_flag_index_or_other_demand_is_ranked():
    table, random = cloud(4), np.random.default_rng(0)
    others = {
        "Unnamed: 0": np.arange(100), "case": np.arange(1, 101), "n": np.arange(1, 101),
        "pulse": random.integers(2, size=100),
        "Mw": random.uniform(5, 7, 100), "Rjb [km]": random.uniform(1, 50, 100), "SF": random.uniform(1, 2, 100),
        "MaxIDR": table["drift"], "PFA_3 [g]": table["drift"], "RoofDisp": table["drift"], "cpu_time": table["drift"],
        "q": table["drift"] ** 0.3, "hinge [rad]": table["PGV [m/s]"],
    }  # fmt: skip
    results = fit(table.assign(**others))
    assert set(results.fragility["measure"]) == {"Sa(1.0)", "PGV", "PGA"} and "Not ranked" in results.reading[-1]
    assert "RoofDisp" in set(fit(table.assign(**others), measures=["RoofDisp"]).fragility["measure"])


def test_in_an_ida_a_column_of_unknown_name_is_a_measure_only_if_it_scales_with_the_record():
    table = ida().dropna()
    shape = SHAPE[table["record"].str[2:].astype(int)]
    results = fit(table.assign(q1=table["Sa"] ** 2 * shape, q2=np.tanh(table["drift"] / LIMIT)))
    assert set(results.fragility["measure"]) == {"Sa", "q1"}


@pytest.mark.parametrize(
    ("header", "sound", "failed"),
    [("Iffinish", True, False), ("converged", 1, 0), ("non_converged", 0, 1), ("conv_index", 0, -1), ("ok", 0, -3)],
)
def test_flags_and_return_codes_of_convergence_are_read_with_their_own_polarity(header, sound, failed):
    results = fit(cloud(5).assign(**{header: [failed] * 7 + [sound] * 93}))
    assert "of which 7 unconverged" in results.reading[0]


def test_a_code_that_could_mean_either_is_refused_with_a_cure_that_works(cli):
    cloud(6).assign(status=[2] * 3 + [1] * 5 + [0] * 92).to_csv("runs.csv", index=False)
    words = ["fit", "runs.csv", "--demand", "drift", "--threshold", THRESHOLD, "--bootstrap", 0]
    assert '--status-word "2=MEANING"' in cli(*words, status=2).err
    cured = cli(*words, "--status-word", "0=ok", "1=unconverged", "2=collapsed")
    assert "3 collapsed and 5 unconverged" in cured.err


def test_unconverged_runs_give_the_curve_under_both_readings_where_that_matters():
    table = cloud(7, 300)
    stopped = (table["drift"] > 0.6 * THRESHOLD) & (np.arange(300) % 2 == 0)
    table = table.assign(drift=table["drift"].mask(stopped, THRESHOLD / 2), converged=~stopped)
    unknown, collapse = fit(table, THRESHOLD), fit(table, THRESHOLD, unconverged="collapse")
    as_collapses = fit(table.assign(drift=table["drift"].mask(stopped, np.inf)).drop(columns="converged"), THRESHOLD)
    assert collapse.curve("limit", "Sa(1.0)") == as_collapses.curve("limit", "Sa(1.0)")
    both = [f"median {results.curve('limit', 'Sa(1.0)').median:.3g}" for results in (unknown, collapse)]
    assert any(all(words in line for words in both) for line in unknown.warnings)


def test_counts_by_record_are_as_uncertain_as_their_records():
    table = cloud(8, 60, rows=40)
    table["Sa(1.0) [g]"] = table.groupby("record")["Sa(1.0) [g]"].transform("mean")
    counts = table.assign(f=table["drift"] > THRESHOLD).groupby("record", sort=False, as_index=False)
    counts = counts.agg(Sa=("Sa(1.0) [g]", "first"), f=("f", "sum"), n=("f", "size"))
    by_run = (
        fit(table, THRESHOLD, measures=["Sa(1.0)"], bootstrap=500).fragility.query("method == 'likelihood'").iloc[0]
    )
    by_count = fit_table(counts, failures="f", trials="n", bootstrap=500).best.iloc[0]
    ends = ["median", "median_low", "median_high"]
    assert list(by_count[ends]) == pytest.approx(list(by_run[ends]), rel=1e-4)
