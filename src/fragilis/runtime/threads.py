"""Sharing work among threads, for compiled kernels that let go of the interpreter while they run."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")
MOST_THREADS = 4
"""More would only wait for each other's Python."""


def in_threads(
    function: Callable[[Sequence[Item]], Result], items: Sequence[Item], jobs: int, size: int = 25
) -> list[Result]:
    """`function` of each few items, in order."""
    parts = [items[start : start + size] for start in range(0, len(items), size)]
    if min(jobs, len(parts)) <= 1:
        return list(map(function, parts))
    pool = ThreadPoolExecutor(min(jobs, MOST_THREADS))
    try:
        return list(pool.map(function, parts))
    finally:
        pool.shutdown(cancel_futures=True)
