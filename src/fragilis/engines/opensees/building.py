"""Any model as an OpenSees domain."""

from fragilis.demands.catalogue import catalogue_of
from fragilis.engines.modes import Modes
from fragilis.engines.opensees.domain import Domain
from fragilis.engines.opensees.parametric import build_parametric
from fragilis.engines.opensees.pitfalls import check_built
from fragilis.engines.opensees.places import check_places
from fragilis.engines.opensees.user import build_user_model
from fragilis.inputs.errors import collect_warnings
from fragilis.structures.models import Model, Parametric, UserModel


def build(model: Model, directions: str, damped: bool = True) -> Domain:
    """Make the model in OpenSees, under its gravity loads, ready for shaking in these directions."""
    if isinstance(model, UserModel):
        return build_user_model(model, damped)
    assert isinstance(model, Parametric)
    return build_parametric(model, directions, damped)


def checked_modes(model: Model) -> tuple[Modes, list[str]]:
    """The modes, and the warnings about the model, which cannot leave a worker by themselves."""
    domain = build(model, model.directions)
    with collect_warnings() as warnings:
        if isinstance(model, UserModel):
            catalogue_of(model, domain.modes.heights, model.directions)  # for the check of their names
            check_places(model)
            check_built(model, domain)
    return domain.modes, warnings
