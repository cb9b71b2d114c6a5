"""The shipped hinged frame on the compiled engine, beside OpenSees with its fastest solver.

Name parts to run only those: runs, tall, commands. OpenSees makes only a few runs of each part, so its time for a whole
IDA is an estimate from the mean of those.
"""

import shutil
import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import psutil
import tomli_w

from common import ROOT, finish, report, watched
from fragilis.engines.dispatch import execute
from fragilis.engines.runs import Run, Settings
from fragilis.motions.suite import Suite
from fragilis.runtime.workers import Worker
from fragilis.workbench.examination import examine

RECORDS = 44
SUITE = {"count": RECORDS, "magnitude": 7.0, "distance": 9.0}
SCALES = (1.0, 2.0, 4.0, 6.0, 8.0, 12.0)
SETTINGS = Settings("compiled", collapse=("storey_drift", 0.1))
JOBS = 2


def write_frame(folder, storeys):
    shutil.copy(ROOT / "models/hinged_frame.py", folder)
    text = (ROOT / "models/hinged_frame.toml").read_text(encoding="utf-8")
    floors = str([1000 * floor for floor in range(1, storeys + 1)])
    text = text.replace("storeys = 5", f"storeys = {storeys}").replace("[1000, 2000, 3000, 4000, 5000]", floors)
    (folder / "frame.toml").write_text(text, encoding="utf-8")
    return folder / "frame.toml"


def in_opensees(runs):
    """The outcomes of these runs in OpenSees, and its mean processor time for one."""
    started = time.process_time()
    outcomes = [execute([replace(run, settings=replace(run.settings, engine="opensees"))])[0] for run in runs]
    return outcomes, (time.process_time() - started) / len(runs)


def processor_time(function, rounds):
    """The least of so many rounds."""
    times = []
    for _ in range(rounds):
        started = time.process_time()
        function()
        times.append(time.process_time() - started)
    return min(times)


def time_runs(model, compared):
    """The seconds for a run in OpenSees, alone in the kernel, and in a batch; and the worker's memory in MB."""
    motions = [motion.load() for motion in Suite(**SUITE).motions(ROOT)]
    runs = [Run(model, motion, scale, SETTINGS) for scale in SCALES for motion in motions]
    outcomes = execute(runs)
    chosen = np.linspace(0, len(runs) - 1, compared + 2).astype(int)[1:-1]
    few = [runs[index] for index in chosen]
    references, slow = in_opensees(few)
    for index, reference in zip(chosen, references, strict=True):
        np.testing.assert_allclose(outcomes[index].demands["storey_drift"], reference.demands["storey_drift"], 0.01)
    alone = processor_time(lambda: [execute([run]) for run in few], rounds=5)
    batch = processor_time(lambda: execute(runs), rounds=2)
    return slow, alone / len(few), batch / len(runs), psutil.Process().memory_info().rss / 2**20


def runs_of_frame(folder, storeys, compared, alone_target, batch_target):
    model = examine(write_frame(folder, storeys), checked=False).model
    with Worker() as worker:
        slow, alone, batch, memory = worker.call(time_runs, model, compared)
    case = f"{storeys} storeys: OpenSees {slow:.2f} s a run ({model.found.symmetric_system})"
    report(f"{case}, one compiled run {1e3 * alone:.1f} ms; ratio", slow / alone, least=alone_target)
    report(f"{case}, in a batch {1e3 * batch:.2f} ms; ratio", slow / batch, least=batch_target)
    report(f"{storeys} storeys: the worker's memory in MB", memory, most=2000)


def ida(folder, samples):
    """The seconds of `fragilis run` for an IDA to collapse, and the table of its runs."""
    study = {
        "model": "frame.toml",
        "records": {"suite": "suite.toml"},
        "campaign": {"kind": "ida", "engine": "auto", "collapse": {"demand": "storey_drift", "threshold": 0.1}},
        "limit_states": [{"name": "severe", "demand": "storey_drift", "threshold": 0.025}],
    }
    if samples:
        names = ("beam_strength", "column_strength", "ductility", "cyclic_capacity")
        parameters = {f"parameters.{name}": {"distribution": "lognormal", "beta": 0.2} for name in names}
        study["uncertainty"] = {"samples": samples, "parameters": parameters}
    (folder / "suite.toml").write_text(tomli_w.dumps(SUITE), encoding="utf-8")
    (folder / "study.toml").write_text(tomli_w.dumps(study), encoding="utf-8")
    out = folder / f"results{samples}"
    seconds, _, _ = watched("run", folder / "study.toml", "--out", out, "--jobs", JOBS)
    return seconds, pd.concat(map(pd.read_csv, out.glob("*demands.csv")), ignore_index=True)


def commands(folder):
    model = examine(write_frame(folder, 5), checked=False, compiling=True).model  # so nothing is left to compile
    plain_seconds, plain = ida(folder, 0)
    sampled_seconds, sampled = ida(folder, 20)
    motions = {motion.name: motion for motion in Suite(**SUITE).motions(ROOT)}
    few = [Run(model, motions[row.record], row.scale, SETTINGS) for row in plain.sample(8, random_state=0).itertuples()]
    with Worker() as worker:
        _, slow = worker.call(in_opensees, few)
    slow /= JOBS
    estimate = slow * len(plain)
    case = f"an IDA of {len(plain)} runs: about {estimate:.0f} s in OpenSees, {plain_seconds:.1f} s compiled"
    report(f"{case}; ratio", estimate / plain_seconds, least=40)
    handed = (sampled["engine"] == "opensees").sum()
    case = f"with 20 samples: {len(sampled)} runs ({handed} in OpenSees) in {sampled_seconds:.1f} s"
    report(f"{case}; over the time without", sampled_seconds / plain_seconds, most=10)
    further = (sampled_seconds - plain_seconds) / (len(sampled) - len(plain))
    report(f"each further run takes {1e3 * further:.1f} ms; ratio", slow / further, least=120)


if __name__ == "__main__":
    parts = sys.argv[1:] or ["runs", "tall", "commands"]
    with tempfile.TemporaryDirectory() as name:
        if "runs" in parts:
            runs_of_frame(Path(name), 5, compared=4, alone_target=150, batch_target=300)
        if "tall" in parts:
            runs_of_frame(Path(name), 20, compared=1, alone_target=None, batch_target=200)
        if "commands" in parts:
            commands(Path(name))
    finish()
