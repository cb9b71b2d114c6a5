"""Asking the model that stands in OpenSees for its forces, without analysing it. Its units are its own."""

from collections.abc import Callable, Iterable

import numpy as np

from fragilis.solver.library import opensees

Field = dict[int, np.ndarray]
"""A vector for each node, such as its displacements or its loads."""


def node_field(read: Callable[[int], list[float]]) -> Field:
    """What a command such as `nodeDisp` gives for every node."""
    return {node: np.array(read(node)) for node in opensees().getNodeTags()}


def dot(first: Field, second: Field) -> float:
    """The scalar product of two fields, over the nodes of the first."""
    first_values = np.concatenate(list(first.values()))
    second_values = np.concatenate([second[node] for node in first])
    return float(first_values @ second_values)


def rigid(freedom: int) -> Field:
    """Every node moved by one along a freedom."""
    motion = {}
    for node, displacements in node_field(opensees().nodeDisp).items():
        freedoms = np.arange(1, displacements.size + 1)
        motion[node] = np.where(freedoms == freedom, 1.0, 0.0)
    return motion


def dynamic_forces() -> Field:
    """What each node lacks to be in balance, with the forces of inertia and of Rayleigh damping."""
    opensees().reactions("-dynamic")
    return node_field(opensees().nodeReaction)


def impose(setter: Callable[..., None], values: Field, factor: float = 1.0) -> None:
    """Set the nodes' velocities or accelerations, wherever `values` is not zero."""
    for node, vector in values.items():
        for index in np.flatnonzero(vector).tolist():
            setter(node, index + 1, factor * float(vector[index]), "-commit")


def _forces_from(setter: Callable[..., None], values: Field) -> Field:
    """The forces that these velocities or accelerations add. They are set back to zero afterwards."""
    before = dynamic_forces()
    impose(setter, values)
    after = dynamic_forces()
    impose(setter, values, 0.0)
    return {node: after[node] - before[node] for node in after}


def inertia_forces(accelerations: Field) -> Field:
    """The mass matrix, of nodes and elements, times these. The model must be at rest."""
    return _forces_from(opensees().setNodeAccel, accelerations)


def damping_forces(velocities: Field) -> Field:
    """Rayleigh's damping matrix times these. The model must be at rest."""
    return _forces_from(opensees().setNodeVel, velocities)


def total_mass(freedom: int) -> float:
    """The mass of all nodes and elements along a freedom, held or free."""
    motion = rigid(freedom)
    return dot(motion, inertia_forces(motion))


def supports_along(freedom: int) -> list[int]:
    """The nodes held along a freedom: fixed, or tied to one that is. A tie's force shows only in its own node."""
    ops = opensees()
    held = [node for node in ops.getFixedNodes() or [] if freedom in ops.getFixedDOFs(node)]
    seen = set(held)
    for node in held:  # grows as it goes
        for other in ops.getConstrainedNodes(node) or []:
            if other not in seen and freedom in ops.getConstrainedDOFs(other, node):
                seen.add(other)
                held.append(other)
    return held


def can_sway(freedom: int) -> bool:
    """Whether more than a trace of the mass is free to move along a freedom."""
    forces = inertia_forces(rigid(freedom))
    held = set(supports_along(freedom))
    free = sum(values[freedom - 1] for node, values in forces.items() if node not in held and values.size >= freedom)
    return bool(free > 1e-3 * max(total_mass(1), total_mass(freedom)))


def extent() -> float:
    """The largest side of the box round all nodes."""
    ops = opensees()
    places = [(*ops.nodeCoord(node), 0.0, 0.0)[:3] for node in ops.getNodeTags()]
    return float(np.ptp(places, axis=0).max())


def reactions() -> Field:
    """What each node, held or free, lacks to be in static balance."""
    opensees().reactions()
    return node_field(opensees().nodeReaction)


def sum_along(values: Field, freedom: int, nodes: Iterable[int] | None = None) -> float:
    """The sum of one component over these nodes, or over all. A node that lacks the freedom adds nothing."""
    if nodes is None:
        nodes = values
    return float(sum(values[node][freedom - 1] for node in nodes if values[node].size >= freedom))


def lever_arms(node: int, size: float) -> np.ndarray:
    """For each freedom of a node, 1 if it is a translation and else `size`, which turns a rotation into a length."""
    ops = opensees()
    is_rotation = np.arange(len(ops.nodeDisp(node))) >= len(ops.nodeCoord(node))
    return np.where(is_rotation, size, 1.0)
