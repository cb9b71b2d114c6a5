"""The eigenvalues of the model that stands in OpenSees, by whichever of its solvers can find them."""

import numpy as np

from fragilis.inputs.errors import InputError
from fragilis.solver.library import new_analysis, opensees
from fragilis.solver.probes import Field, node_field, total_mass

DENSE_LIMIT = 120
"""Up to this many freedoms, all modes are found at once."""
DENSE_FALLBACK_LIMIT = 1500
"""Up to this many, that is still tried when ARPACK has failed."""
_TRACE_MASS = 1e-13
"""As a share of the model's mass."""
_NOTABLE_SHARE = 1e-4
_WIDEST_SPREAD = 1e8
"""An eigenvalue this many times the first belongs to a freedom without real mass."""
_ARPACK = "-genBandArpack"
_LAPACK = "-fullGenLapack"


def freedom_count() -> int:
    """How many freedoms the nodes have in all, the fixed ones included."""
    ops = opensees()
    return sum(len(ops.nodeDisp(node)) for node in ops.getNodeTags())


def find_eigenvalues(handler: str, count: int, highest: float = 1e14) -> np.ndarray:
    """Up to `count` eigenvalues ω², below `highest`. Exactly those modes are left in OpenSees.

    `handler` is the constraint handler.
    """
    freedoms = freedom_count()
    if freedoms > DENSE_LIMIT:
        values = _by_arpack(handler, count, highest, freedoms)
        if values.size and values.min() > 0:
            return values
    if freedoms <= DENSE_FALLBACK_LIMIT:
        values = _by_lapack(handler, min(count, freedoms), highest)
        if values.size:
            return values
    raise InputError(
        "no modes found: the model has no mass, or is unstable, perhaps under its own weight; "
        "check its masses and supports"
    )


def _by_arpack(handler: str, count: int, highest: float, freedoms: int) -> np.ndarray:
    """The lowest eigenvalues by the sparse solver, which needs many more freedoms with mass than it finds modes."""
    ops = opensees()
    with_mass = sum(int(np.count_nonzero(ops.nodeMass(node))) for node in ops.getNodeTags())
    if with_mass >= 4 * count:
        values = _solve(handler, _ARPACK, count)
        if values.size and _all_real(values, min(highest, _WIDEST_SPREAD * values[0])):
            return values
    return _with_trace_masses(handler, min(count, freedoms // 4), highest)


def _with_trace_masses(handler: str, count: int, highest: float) -> np.ndarray:
    """The real eigenvalues by the sparse solver, with a trace of mass on the freedoms that have none.

    ARPACK finds only about half of the modes that have mass. With a trace of it everywhere, that is all the real ones.
    But a freedom with only a trace of stiffness too, as at the pin of a leaning column, then has a mode of its own
    among them. Such freedoms are left without mass, and the modes are found again.
    """
    ops = opensees()
    trace = _TRACE_MASS * total_mass(1)
    true_masses = node_field(ops.nodeMass)
    traces = {node: np.where(masses == 0, trace, 0.0) for node, masses in true_masses.items()}
    try:
        while True:
            _set_masses({node: true_masses[node] + traces[node] for node in traces})
            values = _solve(handler, _ARPACK, count)
            if not values.size:
                return values
            real_count = int(np.sum(values < min(highest, _WIDEST_SPREAD * values[0])))
            if not _take_off_swinging_traces(traces, real_count):
                break
        if 0 < real_count < values.size:
            return _solve(handler, _ARPACK, real_count)  # again, to leave only the real modes in OpenSees
        return values[:real_count]
    finally:
        _set_masses(true_masses)


def _take_off_swinging_traces(traces: Field, mode_count: int) -> bool:
    """Set to zero each trace that holds a notable share of a mode's unit mass. Returns whether there was any."""
    found = False
    for node, trace in traces.items():
        for mode in range(1, mode_count + 1):
            is_swinging = trace * np.square(opensees().nodeEigenvector(node, mode)) > _NOTABLE_SHARE
            if is_swinging.any():
                trace[is_swinging] = 0.0
                found = True
    return found


def _by_lapack(handler: str, count: int, highest: float) -> np.ndarray:
    """The lowest eigenvalues by the dense solver, asked for fewer and fewer until all are real. Empty if none is."""
    while count > 0:
        values = _solve(handler, _LAPACK, count)
        if values.size and _all_real(values, highest):
            return values
        count -= 1
        if values.size:
            count = min(count, int(np.sum(np.abs(values) < highest)))
    return np.array([])


def _all_real(values: np.ndarray, highest: float) -> bool:
    """Whether each eigenvalue is that of a real mode: positive, and below `highest`."""
    return bool(values.min() > 0 and values.max() < highest)


def _solve(handler: str, solver: str, count: int) -> np.ndarray:
    """What OpenSees' `eigen` gives; empty if it fails."""
    ops = opensees()
    new_analysis(handler, "BandGeneral")  # without a fresh analysis, a second `eigen` fails
    try:
        return np.array(ops.eigen(solver, count))
    except ops.OpenSeesError:
        return np.array([])


def _set_masses(masses_by_node: Field) -> None:
    """Set nodal masses. `mass` takes as many values as `model` last gave freedoms, so that has to follow each node."""
    ops = opensees()
    (dimensions,) = ops.getNDM()
    (freedoms,) = ops.getNDF()
    for node, masses in masses_by_node.items():
        ops.model("basic", "-ndm", dimensions, "-ndf", len(masses))
        ops.mass(node, *masses.tolist())
    ops.model("basic", "-ndm", dimensions, "-ndf", freedoms)
