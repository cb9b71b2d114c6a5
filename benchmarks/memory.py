"""The memory of a whole command with its workers, at 10,000 runs and at 1,000."""

import tempfile
from pathlib import Path

from common import ROOT, finish, report, watched
from fragilis import simulate_suite

STUDY = """
model = '{model}'
records = {{ {records} }}
campaign = {{ {campaign} }}
measures = {{ names = ["PGA", "Sa(T1)"] }}
limit_states = [{{ name = "2 cm", demand = "roof_displacement", threshold = 0.02 }}]
report = {{ enabled = false }}
"""
SHORT = "count = 10\nmagnitude = 4.0\ndistance = 0\ndt = 0.02\n"


def peak(model, suite, campaign, as_files=False):
    with tempfile.TemporaryDirectory() as name:
        (folder := Path(name)).joinpath("suite.toml").write_text(suite)
        if as_files:
            simulate_suite(folder / "suite.toml", out=folder / "files")
        records = 'files = "files/*.AT2"' if as_files else 'suite = "suite.toml"'
        text = STUDY.format(model=ROOT / "models" / f"{model}.toml", records=records, campaign=campaign)
        (folder / "study.toml").write_text(text)
        return watched("run", "study.toml", cwd=folder)[1]


def cloud(runs, as_files):
    return peak(
        "oscillator_linear", f"count = {runs}\nmagnitude = 6.0\ndistance = [0, 30]\n", 'engine = "compiled"', as_files
    )


def fibres(runs):
    levels = [round(0.01 + 0.2 * step / runs, 6) for step in range(runs // 10)]
    return peak("rc_frame", SHORT, f'kind = "stripes", levels = {levels}, time_step = 0.02')


if __name__ == "__main__":
    cases = {
        "stochastic motions, compiled": lambda runs: cloud(runs, False),
        "a file for each run, compiled": lambda runs: cloud(runs, True),
        "short runs of a fibre frame in OpenSees": fibres,
    }
    for what, case in cases.items():
        few, many = case(1000), case(10_000)
        report(f"{what}: {few:.0f} and {many:.0f} MB; ratio", many / few, most=1.15)
    finish()
