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
"""The length of the part of a motion that the trial runs."""
MOTIONS_SAMPLED = 40
"""About so many motions are loaded to learn their mean length."""


def _duration(motion: Motion) -> float:
    return motion.dt * max(record.acceleration.size for record in motion.components)


def _strongest_part(motion: Motion) -> Motion:
    """The `TRIAL_SECONDS` of a motion round its peak acceleration."""
    half = round(TRIAL_SECONDS / 2 / motion.dt)
    peak = int(np.abs(motion.samples()).max(axis=0).argmax())
    start = max(0, peak - half)
    return motion.excerpt(start, start + 2 * half)


def _trial(runs: list[Run]) -> float:
    """The seconds that one of these runs takes. Call it inside a worker."""
    outcome = execute(runs)[0]
    if outcome.status == "crashed":
        raise InputError(f"a trial run failed: {outcome.message}")
    return outcome.seconds


def seconds_per_run(missing: Sequence[Run], longest_period: float, where: object, time_limit: float) -> float:
    """An estimate of a run's time: that of one motion's strongest seconds, scaled to the motions' mean length."""
    sampled = missing[:: max(1, len(missing) // MOTIONS_SAMPLED)]
    typical = sampled[len(sampled) // 2]
    excerpt = _strongest_part(typical.motion.load())
    # A collapse would end the trial early, and so make the runs look quick.
    trial = replace(typical, motion=excerpt, settings=replace(typical.settings, collapse=None))
    copies = engine_of(typical.settings).trial_size
    seconds = isolated(where, _trial, [trial] * copies, time_limit=time_limit)
    mean_duration = float(np.mean([_duration(run.motion.load()) for run in sampled]))
    free_vibration = FREE_VIBRATION_PERIODS * longest_period
    return seconds * (mean_duration + free_vibration) / (_duration(excerpt) + free_vibration)
