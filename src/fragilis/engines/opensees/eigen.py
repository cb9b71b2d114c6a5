"""The modes of a user's model."""

from collections.abc import Mapping

import numpy as np

from fragilis.engines.modes import Modes
from fragilis.solver.library import opensees

_MODAL_PROPERTY_AXES = ("MX", "MY", "MZ", "RMX", "RMY", "RMZ")
"""How `modalProperties` names the freedoms 1 to 6."""


def modes_of(values: np.ndarray, floors: list[int], heights: np.ndarray, freedoms: Mapping[str, int]) -> Modes:
    """The modes that stand in OpenSees, whose eigenvalues are `values`. A plane model's are told along x only.

    `floors` are node tags, and `freedoms` has OpenSees' number for each of the model's directions.
    """
    in_space = "y" in freedoms
    freedoms = dict(freedoms)
    if in_space and len(opensees().nodeDisp(floors[0])) == 6:
        freedoms["torsion"] = 3 + freedoms["z"]  # the rotation about the vertical
    shares = _mass_shares(freedoms, values.size)
    told = freedoms if in_space else {"x": 1}
    return Modes(
        periods=2 * np.pi / np.sqrt(values),
        shares={direction: shares[direction] for direction in told},
        shapes={direction: _shapes(floors, freedom, values.size) for direction, freedom in told.items()},
        heights=heights,
    )


def _shapes(nodes: list[int], freedom: int, count: int) -> np.ndarray:
    """The first `count` mode shapes along one freedom, as (mode, node)."""
    ops = opensees()
    return np.array([[ops.nodeEigenvector(node, mode, freedom) for node in nodes] for mode in range(1, count + 1)])


def _mass_shares(freedoms: Mapping[str, int], count: int) -> dict[str, np.ndarray]:
    """For each direction, the share of the mass in each of the modes that stand in OpenSees."""
    if "z" not in freedoms:  # modalProperties takes only two or three dimensions
        return {"x": _mass_shares_on_a_line(count)}
    properties = opensees().modalProperties("-return")
    shares = {}
    for direction, freedom in freedoms.items():
        percentages = properties[f"partiMassRatios{_MODAL_PROPERTY_AXES[freedom - 1]}"]
        shares[direction] = np.array(percentages) / 100
    return shares


def _mass_shares_on_a_line(count: int) -> np.ndarray:
    """(Σ m·φ)² / (Σ m·φ²) / Σ m for each mode of a model of one dimension, over the nodes that are free."""
    ops = opensees()
    nodes = ops.getNodeTags()
    masses = np.zeros(len(nodes))
    for index, node in enumerate(nodes):
        fixed_freedoms = ops.getFixedDOFs(node) or []
        if 1 not in fixed_freedoms:
            masses[index] = ops.nodeMass(node, 1)
    if not masses.any():  # all the mass is in the elements
        masses = np.ones(len(nodes))
    shapes = _shapes(nodes, 1, count)
    return (shapes @ masses) ** 2 / (shapes**2 @ masses) / masses.sum()
