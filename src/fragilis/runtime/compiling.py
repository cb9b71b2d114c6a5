"""numba's compiler, with a cache on disk wherever there is a place for one."""

from collections.abc import Callable
from typing import Any

from numba import njit


def cached_njit(**options: Any) -> Callable[[Callable[..., Any]], Any]:
    """`njit` with these options and a cache. Where none can be written, each process compiles for itself.

    numba keeps its cache in NUMBA_CACHE_DIR, beside the source, or in the user's home. An install that is read-only,
    in a container without a home, has none of them.
    """

    def compile_lazily(function: Callable[..., Any]) -> Any:
        try:
            return njit(cache=True, **options)(function)
        except RuntimeError:  # "no locator available"
            return njit(**options)(function)

    return compile_lazily
