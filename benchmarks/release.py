"""Whole commands beside release 1.1, which is taken from the git history. The studies are that release's own.

Name parts to run only those: cloud, quickstart, manifest, further.
"""

import io
import os
import shutil
import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path

import numpy as np

from common import ROOT, finish, report, side_by_side
from fragilis import simulate_suite

RELEASE = "88aedb8"
NO_SLOWER = 0.85
"""Times vary by about this much from run to run."""
FRAME = """
model = "models/frame8.toml"
records = {{ {records} }}
limit_states = [{{ name = "1/200", demand = "storey_drift", threshold = 0.005 }}]
"""


def command(source, study, *options, fresh=True, cold=False, engine="compiled", before=None):
    """`fragilis run` from the code under `source`. Each study and code has its own results folder."""
    out = study.parent / f"out-{study.stem}-{source.name}"

    def run():
        if fresh:
            shutil.rmtree(out, ignore_errors=True)
        if before:
            before()
        with tempfile.TemporaryDirectory() as empty:
            environment = (
                os.environ | {"PYTHONPATH": str(source / "src")} | ({"NUMBA_CACHE_DIR": empty} if cold else {})
            )
            environment.pop("PYTHONDONTWRITEBYTECODE", None)
            words = [sys.executable, "-m", "fragilis", "run", study, "--out", out, "--engine", engine, *options]
            subprocess.run(words, env=environment, capture_output=True, check=True)

    return run


def compare(what, old, study, least=None, rounds=2, **how):
    then, now = side_by_side(command(old, study, **how), command(ROOT, study, **how), rounds=rounds)
    report(f"{what}: {then:.1f} s in 1.1, {now:.1f} s now; times as fast", then / now, least=least)


def cloud(old):
    study = old / "workflows/dgb_cloud.toml"
    text, thresholds = study.read_text(encoding="utf-8"), iter(np.arange(1.51, 2, 0.01))
    compare("the METIS cloud, with its first compilation", old, study, rounds=1, cold=True)
    compare("the METIS cloud, warm", old, study, least=1.5, rounds=5)
    compare("again, with nothing changed", old, study, least=NO_SLOWER, fresh=False)

    def change():
        study.write_text(text.replace("threshold = 1.5", f"threshold = {next(thresholds):.2f}"), encoding="utf-8")

    compare("again, with one threshold changed", old, study, least=NO_SLOWER, fresh=False, before=change)
    study.write_text(text, encoding="utf-8")
    (untuned := study.with_name("untuned.toml")).write_text(f"{text}\n[measures]\ntune = false\n", encoding="utf-8")
    without, tuned = side_by_side(command(ROOT, untuned), command(ROOT, study), rounds=3)
    report("with tuning, over without", tuned / without, most=1.2)


def quickstart(old):
    """Each release's own, as after an install."""
    shutil.copytree(ROOT / "models", old / "now/models")
    shutil.copytree(ROOT / "records", old / "now/records")
    shutil.copytree(ROOT / "workflows", old / "now/workflows")
    studies = {old: old / "workflows/quickstart.toml", ROOT: old / "now/workflows/quickstart.toml"}
    commands = [command(source, study, cold=True, engine="opensees") for source, study in studies.items()]
    then, now = side_by_side(*commands, rounds=1)
    report(f"the quickstart: {then:.1f} s in 1.1, {now:.1f} s now; times as long", now / then, most=4 / 3)


def manifest(old):
    """Synthetic records of about the length of the 346 real ones of the proving ground."""
    (old / "suite.toml").write_text("count = 346\nmagnitude = [6.2, 7.0]\ndistance = [5, 40]\n")
    simulate_suite(old / "suite.toml", out=old / "files")
    rows = [f"files/{path.name},{scale:.4g}" for path in old.glob("files/*.AT2") for scale in np.geomspace(0.5, 8, 16)]
    (old / "large.csv").write_text("\n".join(["x,scale", *rows]))
    (old / "large.toml").write_text(FRAME.format(records='manifest = "large.csv"'))
    compare(f"a manifest of {len(rows):,} rows", old, old / "large.toml", least=NO_SLOWER)


def further(old):
    """The time of one more run with its motion, measures, storing and fits, from two sizes of campaign."""
    each = {}
    for engine, counts in {"opensees": (40, 240), "compiled": (2500, 10_000)}.items():
        commands = []
        for count in counts:
            (old / f"s{count}.toml").write_text(f"count = {count}\nmagnitude = 7.0\ndistance = 9\n")
            (study := old / f"n{count}.toml").write_text(FRAME.format(records=f'suite = "s{count}.toml"'))
            commands.append(command(ROOT, study, "--no-report", engine=engine))
        few, many = side_by_side(*commands, rounds=1)
        each[engine] = 1e3 * (many - few) / (counts[1] - counts[0])
    what = "each further run: {opensees:.0f} ms in OpenSees, {compiled:.2f} ms compiled; times as fast".format(**each)
    report(what, each["opensees"] / each["compiled"], least=150)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        archive = subprocess.run(["git", "archive", RELEASE], cwd=ROOT, capture_output=True, check=True).stdout
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            files.extractall(folder, filter="data")
        for part in (cloud, quickstart, manifest, further):
            if part.__name__ in sys.argv or len(sys.argv) == 1:
                part(Path(folder))
    finish()
