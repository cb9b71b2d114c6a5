"""A study of 40 runs with 5, 25 and 50 limit states: each further one must cost about the same."""

import tempfile
import time
from pathlib import Path

import numpy as np
import tomli_w

from common import ROOT, finish, report
from fragilis import run_study
from fragilis.reports.summary import summary_lines


def processor_seconds(folder, count):
    """Of the fits, the tables and the summary. The runs are in the store, and nothing is in the cache."""
    thresholds = np.geomspace(0.002, 0.006, count).tolist()
    study = {
        "model": str(ROOT / "models/frame8.toml"),
        "records": {"suite": "suite.toml"},
        "campaign": {"engine": "compiled"},
        "limit_states": [{"name": f"{value:g}", "demand": "storey_drift", "threshold": value} for value in thresholds],
    }
    (folder / "study.toml").write_text(tomli_w.dumps(study), encoding="utf-8")
    (folder / "results/.cache.zip").unlink(missing_ok=True)
    started = time.process_time()
    summary_lines(run_study(folder / "study.toml", out=folder / "results", jobs=1, report=False))
    return time.process_time() - started


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary:
        folder = Path(temporary)
        suite = {"count": 40, "magnitude": [6.0, 7.5], "distance": [3.0, 18.0], "dt": 0.01}
        (folder / "suite.toml").write_text(tomli_w.dumps(suite), encoding="utf-8")
        processor_seconds(folder, 2)  # makes the runs, and loads the kernels
        few, some, many = (processor_seconds(folder, count) for count in (5, 25, 50))
    print(f"5, 25 and 50 limit states: {few:.1f}, {some:.1f} and {many:.1f} s")
    report(
        "the cost of one from 25 to 50, over that from 5 to 25", ((many - some) / 25) / ((some - few) / 20), most=1.25
    )
    finish()
