"""Whole campaigns on the diesel generator building, with and without equipment."""

import shutil
import tempfile
from pathlib import Path

from common import ROOT, finish, report, side_by_side, watched

STUDY = """
model = "{model}"
records = {{ suite = "{count}.toml" }}
campaign = {{ kind = "stripes", measure = "PGA", levels = [0.2, 0.4, 0.6, 0.8], engine = "{engine}" }}
measures = {{ names = ["PGA"] }}
limit_states = [{{ name = "cracking", demand = "roof_drift", threshold = 0.0002 }}]
report = {{ enabled = false }}
"""
ITEMS = """equipment = [
    {{ name = "generator", floor = 1, frequency = 12.0 }},
    {{ name = "cabinet", floor = 3, frequency = [5, 8] }},
    {{ name = "pump", floor = 4, frequency = {} }},
]"""


def campaign(folder, engine, count, equipment=""):
    (folder / f"{count}.toml").write_text(f"count = {count}\nmagnitude = 6.5\ndistance = 10")

    def run():
        model = (ROOT / "models" / "dgb.toml").as_posix()
        (folder / "study.toml").write_text(STUDY.format(model=model, count=count, engine=engine) + equipment)
        shutil.rmtree(folder / "results", ignore_errors=True)
        return watched("run", "study.toml", cwd=folder)

    return run


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for engine, count, most in (("compiled", 2500, 1.3), ("opensees", 12, 1.15)):
            studies = [campaign(folder, engine, count, items) for items in ("", ITEMS.format(16), ITEMS.format(33))]
            bare, usual, stiff = side_by_side(*studies, rounds=2)
            report(f"{engine}: three items up to 16 Hz, over none ({bare:.1f} s)", usual / bare, most=most)
            report(f"{engine}: with one of them at 33 Hz, which needs twice the steps", stiff / bare)
        few, many = (campaign(folder, "compiled", count, ITEMS.format(16))()[1] for count in (250, 2500))
        report(f"memory with the workers at 10,000 runs, over that at 1,000 ({few:.0f} MB)", many / few, most=1.15)
    finish()
