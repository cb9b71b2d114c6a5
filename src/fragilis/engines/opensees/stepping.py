"""Advancing an analysis, with a ladder of fallbacks for a step that does not converge."""

from collections.abc import Callable

from fragilis.engines.opensees.domain import Domain
from fragilis.solver.library import opensees

NEWTON_ITERATIONS = 20
MAX_SPLITS = 3
# Iterating on the initial stiffness is slow but breaks the cycles that Newton falls into at a backbone's corner.
_FALLBACKS = ((("ModifiedNewton", "-initial"), 500), (("KrylovNewton",), 50), (("NewtonLineSearch",), 50))


def use_newton(domain: Domain) -> None:
    ops = opensees()
    ops.test(*(*domain.test, NEWTON_ITERATIONS)[:3])
    ops.algorithm(*domain.solver.algorithm or ["Newton"])


def rescue(domain: Domain, advance: Callable[[float], int], size: float, splits: int = 0) -> bool:
    """Get through a step that Newton failed: by other algorithms, then in quarters. None is accepted unconverged."""
    ops = opensees()
    try:
        for algorithm, iterations in _FALLBACKS:
            ops.test(*domain.test[:2], iterations)
            ops.algorithm(*algorithm)
            if advance(size) == 0:
                return True
    finally:
        use_newton(domain)
    quarter = size / 4
    return splits < MAX_SPLITS and all(
        advance(quarter) == 0 or rescue(domain, advance, quarter, splits + 1) for _ in range(4)
    )
