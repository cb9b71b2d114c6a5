"""Site files, and synthetic flatfiles whose spectra are drawn from a known distribution."""

from pathlib import Path

import numpy as np
import pandas as pd

from fragilis import select_records
from support import write_toml

PERIODS = np.array([0.01, 0.05, 0.1, 0.15, 0.2, 0.3, 0.4, 0.5, 0.75, 1.0, 1.5, 2.0, 3.0, 4.0])
M7 = [{"magnitude": 7.0, "distance": 10.0}]
SITE = {
    "measure": "Sa(1.0)", "periods": [0.2, 3.0], "count": 20, "model": "BSSA14", "vs30": 760,
    "mechanism": "strike-slip", "candidates": {"flatfile": "nga.csv"}, "stripes": [{"level": 0.4, "scenarios": M7}],
}  # fmt: skip


def correlation(periods):
    from pygmm.baker_jayaram_2008 import calc_correls

    return np.array([calc_correls(periods, period) for period in periods])


def nga_flatfile(count=600, seed=0):
    random = np.random.default_rng(seed)
    median = np.interp(np.log(PERIODS), np.log([0.01, 0.2, 0.5, 1, 4]), np.log([0.3, 0.7, 0.5, 0.28, 0.04]))
    spectra = np.exp(random.multivariate_normal(median, 0.75**2 * correlation(PERIODS), count))
    numbers = np.arange(1, count + 1)
    facts = {
        "Record Sequence Number": numbers,
        "Earthquake Name": [f"Synthetic-{number % 30}" for number in numbers],
        "Earthquake Magnitude": 5 + numbers % 30 / 10,
        "Joyner-Boore Dist. (km)": random.uniform(1, 100, count).round(1),
        "Vs30 (m/s) selected for analysis": np.where(numbers % 50, random.uniform(200, 900, count).round(), -999),
        "Lowest Usable Freq - Ave. Component (Hz)": np.where(numbers % 5, 0.1, 0.5),
        "File Name (Horizontal 1)": "SYN\\A000.AT2",
        "File Name (Horizontal 2)": "SYN\\A090.AT2",
        "PGA (g)": spectra[:, 0],
    }
    return pd.DataFrame(facts | {f"T{period:.3f}S": own for period, own in zip(PERIODS, spectra.T, strict=True)})


def selected(out=None, period=None, **keys):
    """Select in the working folder, with these keys changed; None removes one."""
    if not Path("nga.csv").exists():
        nga_flatfile().to_csv("nga.csv", index=False)
    site = {key: value for key, value in (SITE | keys).items() if value is not None}
    return select_records(write_toml(Path("site.toml"), site), out=out, period=period)


def target(**keys):
    """The first stripe's target, by period."""
    table = selected(**{"max_scale": 1000, "count": 2} | keys).tables["target"]
    return table[table["stripe"] == table["stripe"][0]].set_index("period [s]")
