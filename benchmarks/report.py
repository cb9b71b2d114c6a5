"""The report of 100,000 runs: its size, and how long Chromium takes to show its curve."""

import sys
import tempfile
import time
from pathlib import Path

from common import ROOT, finish, report, watched

sys.path.insert(0, str(ROOT / "tests"))
from browsing import chromium, opened

STUDY = """
model = '{model}'
records = {{ suite = "suite.toml" }}
campaign = {{ engine = "compiled" }}
fit = {{ bootstrap = 100 }}
limit_states = [
    {{ name = "1/300", demand = "storey_drift", threshold = 0.00333 }},
    {{ name = "1/200", demand = "storey_drift", threshold = 0.005 }},
    {{ name = "1/100", demand = "storey_drift", threshold = 0.01 }},
]
"""

if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name, chromium() as browser:
        (folder := Path(name)).joinpath("suite.toml").write_text(
            "count = 100000\nmagnitude = 6.5\ndistance = [0, 12]\ndt = 0.01"
        )
        (folder / "study.toml").write_text(STUDY.format(model=ROOT / "models/frame8.toml"))
        seconds, memory, _ = watched("run", "study.toml", "--out", "out", cwd=folder)
        size = (folder / "out/report.html").stat().st_size / 1e6
        report(f"MB of the report, made in {seconds:.0f} s and {memory:.0f} MB", size, most=10)
        started = time.perf_counter()
        with opened(browser, folder / "out") as page:
            page.wait_for_selector("#curve .fitted")
            report("seconds to open it", time.perf_counter() - started, most=3)
    finish()
