"""The compiled engine against the OpenSees engine on one core, and where its time goes."""

import time
from dataclasses import replace
from unittest import mock

import numpy as np

from common import finish, report, runs_of, side_by_side
from fragilis.engines.compiled import kernel
from fragilis.engines.dispatch import execute
from fragilis.runtime.workers import Worker

BATCH, SAMPLE = 512, 4
CASES = [("frame8", 1.0, False, 500), ("dgb", 1.0, False, 100), ("dgb", 4.0, False, 100), ("dgb", 4.0, True, 100)]


def kernel_share(runs):
    spent, integrate = [], kernel.integrate

    def timed(*arguments):
        started = time.perf_counter()
        integrate(*arguments)
        spent.append(time.perf_counter() - started)

    with mock.patch.object(kernel, "integrate", timed):
        (whole,) = side_by_side(lambda: execute(runs), rounds=1)
    return sum(spent) / whole


def measure(model, scale, pairs):
    runs = runs_of(model, BATCH, scale, "compiled", pairs)
    twins = [replace(run, settings=replace(run.settings, engine="opensees")) for run in runs[:SAMPLE]]
    outcomes = execute(runs)
    for ours, theirs in zip(outcomes, execute(twins), strict=False):
        np.testing.assert_allclose(ours.demands.array[:6], theirs.demands.array[:6], rtol=1e-3)
    slow, fast = side_by_side(lambda: execute(twins), lambda: execute(runs), rounds=3)
    return slow / SAMPLE, fast / BATCH, kernel_share(runs), sum(item.solver != "compiled" for item in outcomes)


if __name__ == "__main__":
    with Worker() as worker:
        for model, scale, pairs, target in CASES:
            slow, fast, share, handed = worker.call(measure, model, scale, pairs)
            case = f"{model} at scale {scale:g}{', pairs' * pairs}: OpenSees {1e3 * slow:.0f} ms a run"
            own = f"compiled {1e3 * fast:.3f} ms ({share:.0%} in the kernel, {handed} handed to OpenSees)"
            report(f"{case}, {own}; ratio", slow / fast, least=target)
    finish()
