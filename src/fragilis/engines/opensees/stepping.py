"""Advancing an analysis, with a ladder of fallbacks for a step that does not converge."""

from collections.abc import Callable

from fragilis.engines.opensees.domain import Domain
from fragilis.solver.library import opensees

NEWTON_ITERATIONS = 20
MAX_SPLITS = 3
"""How many times over a step may be cut into quarters."""
# Iterating on the initial stiffness is slow but breaks the cycles that Newton falls into at a backbone's corner.
_FALLBACKS = {("ModifiedNewton", "-initial"): 500, ("KrylovNewton",): 50, ("NewtonLineSearch",): 50}
"""The words of each algorithm, in the order in which they are tried, with its most iterations."""


def use_newton(domain: Domain) -> None:
    """Set the usual test and algorithm: Newton's, unless the user has chosen another."""
    ops = opensees()
    kind, tolerance, *further_words = domain.test
    iterations = further_words[0] if further_words else NEWTON_ITERATIONS
    ops.test(kind, tolerance, iterations)
    algorithm = domain.solver.algorithm or ["Newton"]
    ops.algorithm(*algorithm)


def rescue(domain: Domain, advance: Callable[[float], int], size: float, splits: int = 0) -> bool:
    """Get through a step that Newton failed: by other algorithms, then in quarters. Returns whether that worked.

    `advance` takes one step of a given size, and returns OpenSees' code, which is 0 for success. No step is accepted
    unconverged.
    """
    ops = opensees()
    kind, tolerance = domain.test[:2]
    try:
        for algorithm, iterations in _FALLBACKS.items():
            ops.test(kind, tolerance, iterations)
            ops.algorithm(*algorithm)
            if advance(size) == 0:
                return True
    finally:
        use_newton(domain)
    if splits >= MAX_SPLITS:
        return False
    quarter = size / 4
    return all(advance(quarter) == 0 or rescue(domain, advance, quarter, splits + 1) for _ in range(4))
