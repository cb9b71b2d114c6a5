"""One hazard curve in hundreds of layouts: each is read right or refused, and each refusal's cure works."""

import json
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from fragilis import Curve, InputError, assess_risk, fit_table
from support import SHARED

LEVELS = np.geomspace(0.02, 8, 14)
RATES, CURVE = 1e-4 * LEVELS**-2.5, Curve(0.6, 0.4)
RIGHT = 1e-4 * 0.6**-2.5 * np.exp(2.5**2 * 0.4**2 / 2)
KINDS = {
    "annual rate": (
        RATES,
        [
            "annual rate",
            "MAFE",
            "lambda [1/yr]",
            "Annual Frequency of Exceedence",
            "rate (per year)",
            "AnnualRate",
            "H",
            "",
        ],
    ),
    "return period": (
        1 / RATES,
        ["return period", "RP [years]", "Tr (yr)", "Return_Period", "mean recurrence interval", "years"],
    ),
    "probability in 50 years": (
        -np.expm1(-50 * RATES),
        ["PE in 50 yr", "poe_50yr", "50-year probability", "PoE50y", "P(IM > x) in 50 years", "poe", "value", ""],
    ),
    "percent in 50 years": (
        -100 * np.expm1(-50 * RATES),
        ["PoE in 50 years (%)", "% in 50 yrs", "percent probability, 50 years", ""],
    ),
    "probability in 30 years": (-np.expm1(-30 * RATES), ["30-yr exceedance probability", "exceedance in 30 years"]),
    "annual probability": (-np.expm1(-RATES), ["AEP", "annual poe", "Annual probability of exceedance"]),
    "annual percent": (-100 * np.expm1(-RATES), ["AEP (%)", "Annual exceedance probability [%]"]),
    "rate in 1000 years": (
        1000 * RATES,
        ["rate per 1000 years", "annual rate x 10^-3", "rate per millennium", "annual rate (‰)"],
    ),
}


def table(values, names=(), separator=",", swapped=False, levels=LEVELS):
    rows = [names] * any(names) + [
        (f"{level:.8g}", f"{value:.12g}") for level, value in zip(levels, values, strict=True)
    ]
    lines = [
        separator.join(
            f'"{cell}"' if separator in cell.strip() and separator != " " else cell
            for cell in row[:: -1 if swapped else 1]
        )
        for row in rows
    ]
    return "\n".join(
        line.replace(".", ",") if separator == ";" and at >= any(names) else line for at, line in enumerate(lines)
    )


def rate(text, curve=CURVE, encoding="utf-8", **options):
    Path("hazard.txt").write_bytes(text.encode(encoding))
    return assess_risk(curve, hazard="hazard.txt", **options).table["annual_rate"][0]


def test_no_layout_of_a_hazard_curve_is_misread_and_holds_cures_each_refusal():
    refused = 0
    for seed in range(300):
        random = np.random.default_rng(seed)

        def pick(*options, random=random):
            return options[random.integers(len(options))]

        kind = pick(*KINDS)
        values, heading = KINDS[kind][0], pick(*KINDS[kind][1])
        level = (
            pick("PGA [g]", "PGA (g)", "IM", "Sa at frequency 5 Hz [g]", "Sa(T=1.0s) in g", "level") if heading else ""
        )
        title = pick("", "", "Hazard curve for Site 3\n", "# Vs30 = 760, model 2018\n\n", "PSHA results\n")
        separator = pick(",", "\t", ";", " ") if level in ("", "PGA (g)") else pick(",", "\t", ";")
        text = title + table(values, (level, heading), separator, separator != " " and len(heading) > 5 and pick(0, 1))
        options = {"encoding": pick("utf-8", "utf-8-sig", "utf-16")}
        try:
            found = rate(text, **options)
        except InputError as error:
            assert "--holds" in str(error), (seed, text)
            found, refused = rate(text, holds=kind, **options), refused + 1
        assert found == pytest.approx(RIGHT, rel=1e-3), (seed, text)
    assert refused < 100


def test_bare_numbers_are_annual_rates_with_a_warning_and_a_level_to_check(cli):
    Path("h.txt").write_text(table(RATES))
    printed = cli("risk", "--median", 0.6, "--beta", 0.4, "--hazard", "h.txt").err
    assert "taken for annual rates" in printed and "--holds" in printed
    assert f"{(475e-4) ** 0.4:.3g} at 475 years" in printed
    assert not assess_risk(CURVE, hazard="h.txt", holds="annual rate").warnings


def test_a_title_may_say_what_the_numbers_are():
    values = KINDS["probability in 50 years"][0]
    for names in ((), ("PGA", "poe")):
        assert rate("Probability of exceedance in 50 years\n" + table(values, names)) == pytest.approx(RIGHT, rel=1e-3)


def test_bare_columns_in_the_wrong_order_are_refused_until_they_are_headed():
    with pytest.raises(InputError, match="head the columns"):
        rate(table(RATES, swapped=True))
    assert rate(table(RATES, ("PGA", "annual rate"), swapped=True)) == pytest.approx(RIGHT, rel=1e-3)


def test_of_several_columns_the_mean_or_the_one_named_is_taken():
    rows = "".join(f"{level:.8g},{value / 2:.8g},{value:.8g}\n" for level, value in zip(LEVELS, RATES, strict=True))
    assert rate("PGA [g],16th percentile rate,mean rate\n" + rows) == pytest.approx(RIGHT, rel=1e-3)
    with pytest.raises(InputError, match="choose one with --site"):
        rate("PGA [g],rate at site A,rate at site B\n" + rows)
    assert rate("PGA [g],rate at site A,rate at site B\n" + rows, site="site B") == pytest.approx(RIGHT, rel=1e-3)


def wide(rows, heading="lat,lon,vs30,period,statistic", level="annual poe - {:.8g} g", levels=LEVELS):
    lines = [",".join([start, *(f"{value:.10g}" for value in values)]) for start, values in rows.items()]
    return "\n".join([",".join([heading, *map(level.format, levels)]), *lines])


def usgs(measures):
    curves = [
        {"imt": {"value": name}, "data": [{"component": "Total", "values": {"xs": list(LEVELS), "ys": list(own)}}]}
        for name, own in measures.items()
    ]
    return json.dumps({"response": {"metadata": {"xlabel": "Ground Motion (g)"}, "hazardCurves": curves}})


ANNUAL = -np.expm1(-RATES)


@pytest.mark.parametrize(
    "text",
    [
        wide({"1,2,400,PGA,mean": ANNUAL / 2, "1,2,400,SA(0.2),0.9": ANNUAL / 3, "1,2,400,SA(0.2),mean": ANNUAL}),
        usgs({"PGA": RATES / 2, "SA0P2": RATES}),
    ],
    ids=["new zealand", "usgs"],
)
def test_a_file_of_several_measures_needs_the_measure(text):
    with pytest.raises(InputError, match=r"has curves for PGA, SA\(0.2\); choose one with --measure"):
        rate(text)
    assert rate(text, measure="Sa(0.2)") == pytest.approx(RIGHT, rel=1e-3)


def test_usgs_levels_of_pgv_are_in_centimetres_a_second():
    stripes = pd.DataFrame({"PGV [m/s]": [0.3, 0.6, 1.2], "runs": 40, "failed": [4, 20, 36]})
    results = fit_table(stripes, failures="failed", trials="runs", bootstrap=0)
    text = wide({"LA,1,2": RATES}, "name,lon,lat", "{:.8g}", 100 * LEVELS)
    assert rate(text, results) == pytest.approx(
        1e-4 * 0.6**-2.5 * np.exp((2.5 * results.best["beta"][0]) ** 2 / 2), rel=1e-3
    )


@pytest.mark.skipif(not (SHARED / "cases").is_dir(), reason="../shared/cases is absent")
def test_the_shared_cases_give_their_right_rates():
    def found(name, curve, **options):
        return assess_risk(curve, hazard=SHARED / "cases" / "hazard" / name, **options)

    for name in ("pe_in_50_yr", "openquake_2016", "annual_percent", "percent_50_years", "frequency"):
        assert found(f"{name}.csv", CURVE).table["annual_rate"][0] == pytest.approx(5.91e-4, rel=0.002), name
    with pytest.raises(InputError, match="level off as probabilities do"):
        found("no_header.out", Curve(0.4, 0.35))
    for name, holds in (("no_header.out", "probability in 50 years"), ("nz_nshm.csv", None), ("usgs.json", None)):
        assert found(name, Curve(0.4, 0.35), holds=holds).table["annual_rate"][0] == pytest.approx(5e-4, rel=0.002)
    assert set(found("usgs_pgv.csv", Curve(50, 0.4), measure="PGV").tables["hazard_check"]["unit"]) == {"cm/s"}


def columns(heading, *arrays):
    rows = zip(*np.broadcast_arrays(*arrays), strict=True)
    return heading + "\n" + "".join(",".join(map(str, row)) + "\n" for row in rows)


PGA_RESULTS = pd.DataFrame({"PGA [g]": [0.3, 0.6, 1.2], "runs": 40, "failed": [2, 20, 38]})


@pytest.mark.parametrize(
    ("text", "options"),
    [
        (columns("Hazard for PGA in gal\nlevel,rate", 980.665 * LEVELS, RATES), {}),
        (columns("# Vs30: 760 m/s, design PGA 0.3g\nPGA,rate", LEVELS, RATES), {}),
        (columns("imt,unit,iml,poe,years", "PGA", "%g", 100 * LEVELS, -np.expm1(-RATES / 10), 0.1), {}),
        (columns("T,Sa(1.0) [g],PGA [g]", 1 / RATES, LEVELS / 2, LEVELS), {"measure": "PGA"}),
        (columns("RP,Harbour,Ridge", 1 / RATES, LEVELS / 2, LEVELS), {"site": "Ridge"}),
        (columns("PGA,poe in 50 years,rate", LEVELS, -np.expm1(-50 * RATES), RATES), {}),
        (columns("PGA zork,rate", 1000 * LEVELS, RATES), {"intensity": "PGA [mg]"}),
        (columns("PGA,rate", LEVELS, RATES) + "9,NaN\n10,\n", {}),
        (",".join(map(str, ["PGA", *LEVELS])) + "\n" + ",".join(map(str, ["MAFE", *RATES])), {}),
    ],
    ids=range(9),
)
def test_the_levels_are_found_with_their_unit(text, options):
    results = fit_table(PGA_RESULTS, failures="failed", trials="runs", bootstrap=0)
    right = 1e-4 * 0.6**-2.5 * np.exp((2.5 * results.best["beta"][0]) ** 2 / 2)
    assert rate(text, results, **options) == pytest.approx(right, rel=1e-3)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (columns("PGA zork,rate", LEVELS, RATES), "'zork' in it is not understood.*--intensity"),
        (columns("PGA [g],rate", 981 * LEVELS, RATES), "cannot be in g"),
        (columns("IM,rate", 981 * LEVELS, RATES), "states no unit: the levels cannot be in g"),
        (columns("PGA [cm/s],rate", LEVELS, RATES), "cannot be in cm/s"),
        (columns("Sa [g],rate", LEVELS, RATES), "is for Sa at a period that it does not state, not for PGA"),
        (columns("Vertical PGA [g],rate", LEVELS, RATES), "is for PGA:z"),
        (columns("Sa(1.0) hazard\nIML,rate", LEVELS, RATES), r"is for Sa\(1.0\)"),
        (columns("imt,PGA,rate", "SA(1.0)", LEVELS, RATES), "both PGA and Sa"),
        (columns("PGA,rate", np.append(LEVELS, 1.1 * LEVELS), np.append(RATES, RATES / 9)), "a hazard curve falls"),
        (columns("zone,PGA,rate", np.repeat([1, 2], 14), np.tile(LEVELS, 2), np.tile(RATES, 2)), "has 2 sites"),
        ("lon,lat,PGA-0.1,PGA-0.02\n1,2,0.2,0.5\n", "hazard map"),
        ("Annual probability\nlon,lat,0.02,0.002,0.0004\n1,2,0.05,0.2,0.4\n", "hazard map"),
    ],
    ids=range(12),
)
def test_what_is_no_curve_of_the_measure_is_refused(text, cause):
    results = fit_table(PGA_RESULTS, failures="failed", trials="runs", bootstrap=0)
    with pytest.raises(InputError, match=cause):
        rate(text, results)


@cache
def pga_results():
    return fit_table(PGA_RESULTS, failures="failed", trials="runs", bootstrap=0)


def against_pga(text, **options):
    """The rate of curves in PGA under this hazard, over the right one."""
    results = pga_results()
    right = 1e-4 * 0.6**-2.5 * np.exp((2.5 * results.best["beta"][0]) ** 2 / 2)
    return rate(text, results, **options) / right


def with_remark(place, key, value, heading, *arrays):
    """A table that says `key: value` in a title, a footnote or a column."""
    if place == "column":
        return columns(f"{key},{heading}", value, *arrays)
    line = f"# {key}: {value}\n"
    return line + columns(heading, *arrays) if place == "title" else columns(heading, *arrays) + line


@pytest.mark.parametrize("place", ["title", "footnote", "column"])
@pytest.mark.parametrize(
    ("key", "value", "heading", "arrays", "cause", "cure"),
    [
        ("units", "m/s2", "PGA,annual rate", (9.80665 * LEVELS, RATES), None, {}),
        ("site", "Gal Oya dam", "PGA,annual rate", (LEVELS, RATES), None, {}),
        ("note", "Z1.0 from events larger than M5", "PGA,annual rate", (LEVELS, RATES), None, {}),
        ("exposure time", "1", "PGA,poe", (LEVELS, ANNUAL), None, {}),
        ("note", "10% in 50 years", "PGA,poe", (LEVELS, ANNUAL), "how many years", {"holds": "AEP"}),
        ("note", "per 50 years", "PGA,rate", (LEVELS, 50 * RATES), "per year or", {"holds": "rate per 50 years"}),
        ("window", "50 years", "PGA,rate", (LEVELS, 50 * RATES), "per year or", {"holds": "rate per 50 years"}),
        ("note", "in percent", "PGA,AEP", (LEVELS, 100 * ANNUAL), "in percent", {"holds": "AEP [%]"}),
        ("scale factor", "0.1", "PGA [g],MAFE", (10 * LEVELS, RATES), "a factor", {"intensity": "PGA [0.1 g]"}),
        ("note", "converted from gal", "PGA,MAFE", (LEVELS, RATES), "as they stand", {"intensity": "PGA [g]"}),
        ("component", "vertical", "PGA,MAFE", (LEVELS, RATES), "is for PGA:z", None),
        ("component", "RotD100", "PGA,MAFE", (LEVELS, RATES), "is for PGA:rotd100", None),
        ("period", "1.0", "acceleration [g],MAFE", (LEVELS, RATES), r"is for Sa\(1", None),
        ("imt", "SA(1.0)", "IML [g],MAFE", (LEVELS, RATES), r"is for S[aA]\(1", None),
        ("damping", "2%", "Sa(1.0),MAFE", (LEVELS, RATES), "damping of 5", None),
    ],
    ids=range(15),
)
def test_a_remark_is_heeded_wherever_it_stands(place, key, value, heading, arrays, cause, cure):
    text = with_remark(place, key, value, heading, *arrays)
    if cause:
        with pytest.raises(InputError, match=cause):
            against_pga(text)
    if cure is not None:
        assert against_pga(text, **cure) == pytest.approx(1, rel=1e-3)


@pytest.mark.parametrize(
    ("text", "options"),
    [
        (columns("PGA,exceedances per 1000 years", LEVELS, 1000 * RATES), {}),
        (columns("PGA,rate per century", LEVELS, 100 * RATES), {}),
        (columns("PGA,return period (kyr)", LEVELS, 1e-3 / RATES), {"holds": "return period [1000 years]"}),
        (columns("PGA,AEP (‰)", LEVELS, 1000 * ANNUAL), {"holds": "AEP [1e-3/yr]"}),
        (columns("PGA,AEF mean+1sigma,AEF mean", LEVELS, 2 * RATES, RATES), {}),
        (columns("RP,PGA p84 (g),PGA mean (g)", 1 / RATES, 2 * LEVELS, LEVELS), {}),
        (columns(",84th percentile,Mean\nPGA,rate,rate", LEVELS, 2 * RATES, RATES), {}),
        (columns(",Site A,Site B\nPGA,rate,rate", LEVELS, 2 * RATES, RATES), {"site": "Site B"}),
    ],
    ids=range(8),
)
def test_the_mean_is_found_with_its_factor(text, options):
    assert against_pga(text, **options) == pytest.approx(1, rel=1e-3)


def test_a_fractile_and_a_factor_that_is_not_applied_are_named(cli):
    Path("h.csv").write_text(columns("# 84th percentile\nPGA,rate (x 1e-4)", LEVELS, RATES))
    printed = cli("risk", "--median", 0.6, "--beta", 0.4, "--hazard", "h.csv", "--holds", "annual rate").err
    assert "84th percentile, not the mean" in printed
    assert "'x 1e-4' is not applied" in printed
