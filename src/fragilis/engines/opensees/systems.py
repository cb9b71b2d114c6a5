"""Choosing OpenSees' solvers of linear equations for a user's model, by its size and its commands.

They all agree to rounding, so the choice changes only how long a run takes.
"""

from collections.abc import Sequence

from fragilis.scripts.corrected import CorrectedRecipe
from fragilis.scripts.recipe import Command, replay_unanalysed
from fragilis.solver.eigenvalues import freedom_count
from fragilis.structures.user import UserModel

BANDED_LIMIT = 200
PROFILE_LIMIT = 400
"""Up to so many freedoms, the fixed and tied ones included, a band or a profile is faster than a sparse matrix."""
_SYMMETRIC_ELEMENTS = {
    *("elasticbeamcolumn", "elasticbeam", "modelasticbeam2d", "elastictimoshenkobeam"),
    *("forcebeamcolumn", "nonlinearbeamcolumn", "dispbeamcolumn", "beamwithhinges"),
    *("truss", "trusssection", "corottruss", "zerolength", "zerolengthsection", "twonodelink"),
}


def with_systems(model: UserModel, recipe: CorrectedRecipe) -> UserModel:
    """The model with a solver for any matrix, and a faster one for its time histories if its matrix is symmetric."""
    replay_unanalysed(recipe.commands)
    freedoms = freedom_count()
    general = "BandGeneral" if freedoms <= BANDED_LIMIT else "UmfPack"
    symmetric = ""
    # Under the user's own algorithm or test, another matrix could end a step elsewhere.
    if _is_symmetric(recipe.commands, model.dimensions) and not model.solver.model_fields_set:
        symmetric = "ProfileSPD" if freedoms <= PROFILE_LIMIT else "SparseSYM"
    return model.with_findings(system=general, symmetric_system=symmetric)


def _is_symmetric(commands: Sequence[Command], dimensions: int) -> bool:
    """Whether the tangent stiffness is known to be symmetric."""
    for name, words in commands:
        if name == "nDMaterial" or "-pDelta" in words:
            return False
        if name == "element" and str(words[0]).lower() not in _SYMMETRIC_ELEMENTS:
            return False
        if name == "geomTransf" and words[0] == "Corotational" and dimensions == 3:
            return False
    return True
