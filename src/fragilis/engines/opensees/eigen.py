"""The modes of a user's model."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager

import numpy as np

from fragilis.engines.modes import Modes
from fragilis.engines.opensees.domain import new_analysis
from fragilis.inputs.errors import InputError
from fragilis.solver.library import opensees
from fragilis.solver.probes import total_mass

DENSE_LIMIT = 120
"""Up to this many freedoms, all modes are found at once."""
DENSE_FALLBACK_LIMIT = 1500
_TRACE = 1e-13


def freedom_count() -> int:
    ops = opensees()
    return sum(len(ops.nodeDisp(node)) for node in ops.getNodeTags())


@contextmanager
def _with_trace_masses() -> Iterator[None]:
    """ARPACK finds only about half of the modes that have mass. With a trace of it everywhere, that is all of them."""
    ops, trace = opensees(), _TRACE * total_mass(1)
    own = {node: ops.nodeMass(node) for node in ops.getNodeTags()}
    for node, values in own.items():
        ops.mass(node, *(value or trace for value in values))
    try:
        yield
    finally:
        for node, values in own.items():
            ops.mass(node, *values)


def _solve(handler: str, solver: str, count: int) -> np.ndarray:
    ops = opensees()
    new_analysis(handler, "BandGeneral")  # or a second call to `eigen` fails
    try:
        return np.array(ops.eigen(solver, count))
    except ops.OpenSeesError:
        return np.array([])


def find_eigenvalues(handler: str, count: int, highest: float = 1e14) -> np.ndarray:
    """Up to `count` of them, below `highest`. Exactly those modes are left in OpenSees."""
    freedoms = freedom_count()
    if freedoms > DENSE_LIMIT:
        ops = opensees()
        massive = sum(int(np.count_nonzero(ops.nodeMass(node))) for node in ops.getNodeTags())
        values = _solve(handler, "-genBandArpack", count) if massive >= 4 * count else np.array([])
        if not values.size or not 0 < values.min() <= values.max() < min(highest, 1e8 * values[0]):
            with _with_trace_masses():
                values = _solve(handler, "-genBandArpack", min(count, freedoms // 4))
                real = int(np.sum(values < min(highest, 1e8 * values[0]))) if values.size else 0
                values = _solve(handler, "-genBandArpack", real) if 0 < real < values.size else values[:real]
        if values.size and values.min() > 0:
            return values
    wanted = min(count, freedoms) if freedoms <= DENSE_FALLBACK_LIMIT else 0
    while wanted > 0:
        values = _solve(handler, "-fullGenLapack", wanted)
        if values.size and 0 < values.min() <= values.max() < highest:
            return values
        wanted = min(wanted - 1, int(np.sum(np.abs(values) < highest)) if values.size else wanted)
    raise InputError(
        "no modes found: the model has no mass, or is unstable, perhaps under its own weight; "
        "check its masses and supports"
    )


def mass_ratios(freedoms: Mapping[str, int], count: int) -> dict[str, np.ndarray]:
    """For each direction, the share of the mass in each of the modes that stand in OpenSees."""
    ops, nodes = opensees(), opensees().getNodeTags()
    if "z" not in freedoms:  # modalProperties takes only two or three dimensions
        mass = np.array([ops.nodeMass(node, 1) * (1 not in (ops.getFixedDOFs(node) or [])) for node in nodes])
        full = np.array([[ops.nodeEigenvector(node, mode + 1, 1) for node in nodes] for mode in range(count)])
        mass = mass if mass.any() else np.ones(len(nodes))
        return {"x": (full @ mass) ** 2 / (full**2 @ mass) / mass.sum()}
    properties, keys = ops.modalProperties("-return"), ("MX", "MY", "MZ", "RMX", "RMY", "RMZ")
    return {name: np.array(properties[f"partiMassRatios{keys[at - 1]}"]) / 100 for name, at in freedoms.items()}


def modes_of(values: np.ndarray, floors: list[int], heights: np.ndarray, freedoms: Mapping[str, int]) -> Modes:
    """The modes that stand in OpenSees. A plane model's are told along x only."""
    ops, parts = opensees(), dict(freedoms)
    if "y" in parts and len(ops.nodeDisp(floors[0])) == 6:
        parts["torsion"] = 3 + parts["z"]
    shares = mass_ratios(parts, values.size)
    parts = parts if "y" in parts else {"x": 1}
    shapes = {
        name: np.array([[ops.nodeEigenvector(node, mode + 1, at) for node in floors] for mode in range(values.size)])
        for name, at in parts.items()
    }
    return Modes(2 * np.pi / np.sqrt(values), {name: shares[name] for name in parts}, shapes, heights)
