"""Any model as an OpenSees domain."""

from fragilis.engines.modes import Modes
from fragilis.engines.opensees.domain import Domain
from fragilis.engines.opensees.parametric import build_parametric
from fragilis.engines.opensees.user import build_user_model
from fragilis.structures.models import Model, Parametric
from fragilis.structures.user import UserModel


def build(model: Model, directions: str, damped: bool = True) -> Domain:
    """Make the model in OpenSees, under its gravity loads, ready for shaking in these directions."""
    if isinstance(model, UserModel):
        return build_user_model(model, damped)
    assert isinstance(model, Parametric)
    return build_parametric(model, directions, damped)


def modes_in_opensees(model: Model) -> Modes:
    """The modes of a model whose stiffness only OpenSees can tell."""
    return build(model, model.directions).modes
