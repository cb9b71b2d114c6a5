"""Whether beams carry the loads that the script puts on them. Some elements drop a load, not all with a warning."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from fragilis.scripts.live import loads_of
from fragilis.solver.library import opensees

LEAST_CARRIED = 0.5
"""The share of its load that a beam's ends must carry. Rigid end zones take some of a uniform load away."""


class _LoadKind(NamedTuple):
    value_count: int
    force_count: int
    """The first values are forces, along the beam's own axes. A last one may be the place."""
    is_per_length: bool


_KINDS = {3: _LoadKind(2, 2, True), 4: _LoadKind(3, 2, False), 5: _LoadKind(3, 3, True), 6: _LoadKind(4, 3, False)}
"""By OpenSees' class tag: the uniform and the point load in a plane, and the same in space."""


def dropped_loads() -> dict[int, float]:
    """For each beam whose end forces do not balance its loads, the size of those loads. Gravity must be applied."""
    ops = opensees()
    dropped = {}
    for element, load in _applied_loads().items():
        nodes = ops.eleNodes(element)
        end_forces = np.array(ops.eleForce(element))
        if len(nodes) != 2 or not end_forces.size:
            carried = 0.0
        else:
            dimensions = len(ops.nodeCoord(nodes[0]))
            carried = float(np.linalg.norm(end_forces.reshape(2, -1).sum(axis=0)[:dimensions]))
        size = float(np.linalg.norm(load))
        is_rounding = size < 1e-6 * np.abs(end_forces).max(initial=0)  # as where two loads cancel
        if carried < LEAST_CARRIED * size and not is_rounding:
            dropped[element] = size
    return dropped


def _applied_loads() -> dict[int, np.ndarray]:
    """The resultant of each beam's loads, in its own axes. A beam that also has other kinds of load is left out."""
    ops = opensees()
    resultants: dict[int, np.ndarray] = defaultdict(lambda: np.zeros(3))
    unknown: set[int] = set()
    for pattern in ops.getPatterns() or []:
        loads = loads_of(pattern)
        class_tags = ops.getEleLoadClassTags(pattern) or []
        if not set(class_tags) <= _KINDS.keys():  # then it is not known where each load's values begin
            unknown.update(loads.elements)
            continue
        start = 0
        for element, class_tag in zip(loads.elements, class_tags, strict=True):
            kind = _KINDS[class_tag]
            force = ops.getLoadFactor(pattern) * np.array(loads.element_values[start : start + kind.force_count])
            resultants[element][: kind.force_count] += force * _length(element) if kind.is_per_length else force
            start += kind.value_count
    existing = set(ops.getEleTags())
    return {element: load for element, load in resultants.items() if element in existing - unknown}


def _length(element: int) -> float:
    ops = opensees()
    nodes = ops.eleNodes(element)
    return float(np.linalg.norm(np.subtract(ops.nodeCoord(nodes[-1]), ops.nodeCoord(nodes[0]))))
