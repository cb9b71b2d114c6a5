"""Whole commands against the clock. These targets are for two cores."""

import os
import tempfile
from pathlib import Path

from common import ROOT, finish, report, watched

if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        os.environ["NUMBA_CACHE_DIR"] = str(Path(folder, "cache"))  # as after an install: nothing is compiled yet
        report("--help, s", min(watched("--help")[0] for _ in range(5)), most=0.5)
        report("quickstart, s", watched("run", ROOT / "workflows/quickstart.toml")[0], most=90)
        seconds, memory, _ = watched("compare", ROOT / "workflows/compare_frame8.toml")
        report("the frame's comparison with 100,000 motions, s", seconds, most=180)
        report("its memory, MB", memory, most=2048)
        start = (ROOT / "models/dgb.toml").read_text(encoding="utf-8")
        for old, new in (
            ("1702.6", "3400"),
            ("3129.9", "1600"),
            ("40423.0", "80000"),
            ("1.0e9", "2.0e9"),
            ("3.6e-3", "2e-3"),
        ):
            start = start.replace(old, new)
        Path("start.toml").write_text(start, encoding="utf-8")
        for way in "xy":
            watched("model", "pushover", ROOT / "models/dgb.toml", "--direction", way, "--out", ".")
        targets = ["--frequency", "x=12", "y=16.27", "torsion=32.72"]
        targets += ["--pushover", "x=pushover_x.csv", "--pushover", "y=pushover_y.csv"]
        report("calibration, s", watched("model", "calibrate", "start.toml", *targets, "--out", ".")[0], most=30)
        assert "False" not in Path("calibration.csv").read_text(encoding="utf-8"), "every target must be met"
        os.chdir(ROOT)
    finish()
