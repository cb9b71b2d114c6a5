"""Sharing a long list of motions among the cores, through joblib."""

import os
from collections.abc import Callable, Sequence
from typing import Any, Literal

import joblib
import numpy as np
from joblib.externals import loky

from fragilis.inputs.errors import InputError
from fragilis.runtime.workers import end_with_parent

MOST_JOBS = 1024
MOST_THREADS = 4
"""More would only wait for each other's Python."""


def job_count(jobs: int | None) -> int:
    """The number of processes that `--jobs` stands for. As in joblib, −1 is every core, and −2 all but one."""
    if jobs is None:
        jobs = -1
    if jobs == 0 or jobs > MOST_JOBS:
        raise InputError(f"--jobs must be from 1 to {MOST_JOBS}, or -1 for all cores, but is {jobs}")
    if jobs > 0:
        return jobs
    return max(1, joblib.cpu_count() + 1 + jobs)


def in_chunks(
    function: Callable[[Sequence[Any]], np.ndarray],
    items: Sequence[Any],
    size: int,
    jobs: int,
    by: Literal["threads", "processes"],
) -> np.ndarray:
    """The rows that the function gives for each chunk of `size` items, joined in their order.

    Threads start at once, and suit kernels that let go of the interpreter. Processes take a second or two to start.
    """
    calls = [joblib.delayed(function)(items[start : start + size]) for start in range(0, len(items), size)]
    jobs = min(jobs, len(calls))
    if by == "threads" or jobs == 1:
        return np.concatenate(joblib.Parallel(min(jobs, MOST_THREADS), backend="threading")(calls))
    try:
        parallel = joblib.Parallel(jobs, "loky", max_nbytes=None, initializer=end_with_parent, initargs=(os.getpid(),))
        return np.concatenate(parallel(calls))
    except loky.BrokenProcessPool as error:
        raise InputError("a worker was lost; check the free memory and run the command again") from error
    finally:
        # joblib would keep its processes, and their memory, for minutes while the campaign runs beside them.
        loky.get_reusable_executor(reuse=True).shutdown(wait=True)
