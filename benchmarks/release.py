"""Whole commands beside release 1.0, which is taken from the git history. Both are warm: their kernels are compiled."""

import io
import os
import shutil
import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path

from common import ROOT, finish, report, side_by_side

RELEASE = "7b5a0f4"
STUDIES = {
    "the quickstart": ["quickstart.toml"],
    "the METIS cloud, compiled": ["dgb_cloud.toml", "--engine", "compiled"],
}


def command(source, out, study, *options):
    def run():
        shutil.rmtree(out, ignore_errors=True)
        words = [sys.executable, "-m", "fragilis", "run", ROOT / "workflows" / study, "--out", out, *options]
        subprocess.run(words, env=os.environ | {"PYTHONPATH": str(source)}, capture_output=True, check=True)

    return run


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        archive = subprocess.run(["git", "archive", RELEASE, "src"], cwd=ROOT, capture_output=True, check=True).stdout
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            files.extractall(folder, filter="data")
        for name, words in STUDIES.items():
            commands = [command(Path(root, "src"), Path(folder, "out"), *words) for root in (folder, ROOT)]
            before, now = side_by_side(*commands, rounds=3)  # the first round compiles
            report(f"{name} to its report: {before:.1f} s in 1.0, {now:.1f} s now; ratio", now / before, most=1.2)
    finish()
