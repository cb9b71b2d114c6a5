"""The annual rate must not depend on the period that the records were conditioned on (Lin, Haselton and Baker 2013)."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from fragilis import run_study
from support import DATA, MODELS, needs_data, write_toml

SOURCES = ((6.5, 12.0, 0.01), (7.2, 25.0, 0.004))
"""Magnitude, distance and annual rate."""
T1, SEEDS = 0.7356, range(1, 6)
STATES = [
    {"name": "drift 1/200", "demand": "storey_drift", "threshold": 0.005},
    {"name": "drift 1/100", "demand": "storey_drift", "threshold": 0.01},
    {"name": "roof 1 g", "demand": "roof_acceleration", "threshold": 1.0},
]


def laws(period):
    """Of ln Sa, for each source."""
    import pygmm

    scenarios = (pygmm.Scenario(mag=size, dist_jb=far, v_s30=450, mechanism="SS") for size, far, _ in SOURCES)
    models = map(pygmm.BooreStewartSeyhanAtkinson2014, scenarios)
    return [stats.norm(model.interp_ln_spec_accels(period), model.interp_ln_stds(period)) for model in models]


def hazard_file(folder, period):
    levels = np.geomspace(0.002, 10, 80)
    rates = sum(rate * law.sf(np.log(levels)) for (_, _, rate), law in zip(SOURCES, laws(period), strict=True))
    pd.DataFrame({f"Sa({period}) [g]": levels, "annual rate": rates}).to_csv(folder / f"{period}.csv", index=False)
    return {"file": f"{period}.csv"}, np.interp(np.log(np.geomspace(85, 20_000, 12)), -np.log(rates), levels).tolist()


def stripe(period, level):
    """Each source weighs by how often it brings just this level."""
    weights = [float(rate * law.pdf(np.log(level))) for (_, _, rate), law in zip(SOURCES, laws(period), strict=True)]
    scenarios = zip(SOURCES, weights, strict=True)
    return {"level": level, "scenarios": [{"magnitude": m, "distance": r, "weight": w} for (m, r, _), w in scenarios]}


def rates(folder, name, **tables):
    study = {"model": str(MODELS / "frame8.toml"), "limit_states": STATES, "fit": {"pairs": False}} | tables
    results = run_study(write_toml(folder / f"{name}.toml", study), out=folder / name, engine="compiled", report=False)
    table = results.tables["risk"].set_index("limit_state").filter(like="annual_rate") * 1000
    stripes = results.tables.get("stripes")
    return table.assign(worst_match=np.nan if stripes is None else stripes.filter(like="_error").max().max())


@needs_data
@pytest.mark.validation
def test_rates_conditioned_at_other_periods_agree(out, show):
    out.mkdir(parents=True, exist_ok=True)
    found = {}
    for period in (0.25, T1, 1.5):
        hazard, levels = hazard_file(out, period)
        site = {"measure": f"Sa({period})", "periods": [0.1, 2.0], "count": 30, "max_scale": 10, "hazard": hazard}
        site |= {
            "model": "BSSA14",
            "vs30": 450,
            "mechanism": "strike-slip",
            "candidates": {"files": str(DATA / "records")},
        }
        for seed in SEEDS:
            write_toml(out / "site.toml", site | {"seed": seed, "stripes": [stripe(period, own) for own in levels]})
            keys = {"records": {"selection": "site.toml"}, "measures": {"names": [site["measure"]]}}
            found[f"selected at {period} s", seed] = rates(out, f"selected-{period}", **keys)
        campaign = {"kind": "stripes", "measure": site["measure"], "levels": levels}
        keys |= {"records": {"files": str(DATA / "records/p695")}, "campaign": campaign, "hazard": hazard}
        found[f"one suite scaled at {period} s", 1] = rates(out, f"scaled-{period}", **keys)
    table = pd.concat(found).groupby(level=[0, 2])
    show("Annual rates × 1000: means over the seeds", table.mean().assign(spread=table["annual_rate"].std()))
    means = table["annual_rate"].mean().unstack()
    selected, scaled = (means[means.index.str.startswith(word)] for word in ("selected", "one"))
    assert ((selected.max() / selected.min()) < (scaled.max() / scaled.min())).all()
