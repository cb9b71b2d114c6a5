"""Whole OpenSees campaigns of 1,000 and 10,000 runs: the time per run."""

import tempfile
from pathlib import Path

from common import ROOT, finish, report, watched

STUDY = """
model = '{model}'
records = {{ suite = "suite.toml" }}
measures = {{ names = ["PGA", "Sa(T1)"] }}
limit_states = [{{ name = "2 cm", demand = "roof_displacement", threshold = 0.02 }}]
report = {{ enabled = false }}
"""

if __name__ == "__main__":
    found = {}
    for count in (100, 100, 1000, 10_000):  # the first call compiles, the second gives the fixed costs
        with tempfile.TemporaryDirectory() as folder:
            Path(folder, "suite.toml").write_text(f"count = {count}\nmagnitude = 6.0\ndistance = [0, 30]\n")
            Path(folder, "study.toml").write_text(STUDY.format(model=ROOT / "models/oscillator_linear.toml"))
            found[count] = watched("run", "study.toml", cwd=folder)
    each = {count: (found[count][0] - found[100][0]) / (count - 100) for count in (1000, 10_000)}
    for count, seconds in each.items():
        print(f"{count} runs: {found[count][0]:.1f} s, {1e3 * seconds:.1f} ms for each further run")
    report("time per run, 10,000 over 1,000", each[10_000] / each[1000], most=1.15)
    finish()
