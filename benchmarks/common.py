"""Timing and reporting for the benchmarks. Each script exits with 1 if it misses a target."""

import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import psutil

from fragilis.engines.runs import Run, Settings
from fragilis.motions.suite import Suite
from fragilis.structures.files import load_model

ROOT = Path(__file__).resolve().parents[1]
_missed = []


def side_by_side(*functions, rounds=5):
    """The least time of each function, taking turns so that a busy moment hits them alike."""
    times = [[] for _ in functions]
    for _ in range(rounds):
        for function, own in zip(functions, times, strict=True):
            started = time.perf_counter()
            function()
            own.append(time.perf_counter() - started)
    return [min(own) for own in times]


def report(what, value, least=None, most=None):
    met = (least is None or value >= least) and (most is None or value <= most)
    target = f"at least {least}" if least is not None else f"at most {most}" if most is not None else ""
    print(f"{what}: {value:.4g}" + (f" (target {target}: {'met' if met else 'MISSED'})" if target else ""), flush=True)
    _missed.extend([what] * (not met))


def finish():
    sys.exit(bool(_missed))


def runs_of(model, count, scale=1.0, engine="opensees", pairs=False, magnitude=7.0):
    """Runs of a shipped model under synthetic motions at 9 km, already generated."""
    structure, settings = load_model(ROOT / "models" / f"{model}.toml"), Settings(engine, "xy" if pairs else "x")
    suite = Suite(count=count, magnitude=magnitude, distance=9.0, pairs=pairs)
    return [Run(structure, motion.load(), scale, settings) for motion in suite.motions(ROOT)]


def watched(*words, cwd=None):
    """A `fragilis` command's seconds, and its peak memory in MB: with its workers, and alone."""
    started, peak, own = time.perf_counter(), 0, 0
    command = [sys.executable, "-m", "fragilis", *map(str, words)]
    process = psutil.Popen(command, cwd=cwd, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    while process.poll() is None:
        with suppress(psutil.Error):
            sizes = [member.memory_info().rss for member in [process, *process.children(recursive=True)]]
            peak, own = max(peak, sum(sizes)), max(own, sizes[0])
            process.wait(0.1)
    if process.returncode:
        raise SystemExit(f"failed: {command}")
    return time.perf_counter() - started, peak / 2**20, own / 2**20
