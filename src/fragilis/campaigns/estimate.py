"""How long the missing runs will take, from a short trial."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from fragilis.demands.summaries import FREE_VIBRATION_PERIODS
from fragilis.engines.dispatch import engine_of, execute
from fragilis.engines.runs import Run
from fragilis.inputs.errors import InputError
from fragilis.motions.record import Motion
from fragilis.runtime.workers import isolated

TRIAL_SECONDS = 8.0


def _duration(motion: Motion) -> float:
    return motion.dt * max(record.acceleration.size for record in motion.components)


def _trial(runs: list[Run]) -> float:
    engine_of(runs[0].settings).warm_up()  # a campaign pays for this only once
    outcome = execute(runs)[0]
    if outcome.status == "crashed":
        raise InputError(f"a trial run failed: {outcome.message}")
    return outcome.seconds


def seconds_per_run(missing: Sequence[Run], longest_period: float, where: object, time_limit: float) -> float:
    """An estimate of a run's time: that of one motion's strongest seconds, scaled to the motions' mean length."""
    spread = missing[:: max(1, len(missing) // 40)]
    run, motion = spread[len(spread) // 2], spread[len(spread) // 2].motion.load()
    samples, half = motion.samples(), round(TRIAL_SECONDS / 2 / motion.dt)
    start = max(0, int(np.abs(samples).max(axis=0).argmax()) - half)
    excerpt = motion.excerpt(start, start + 2 * half)
    trial = [replace(run, motion=excerpt, settings=replace(run.settings, collapse=None))]
    seconds = isolated(where, _trial, trial * engine_of(run.settings).trial_size, time_limit=time_limit)
    tail = FREE_VIBRATION_PERIODS * longest_period
    return (
        seconds
        * (float(np.mean([_duration(run.motion.load()) for run in spread])) + tail)
        / (_duration(excerpt) + tail)
    )
