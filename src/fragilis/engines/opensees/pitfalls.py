"""Things in a user's model with which OpenSees would give a plausible wrong answer. Checked once, before any run."""

import numpy as np

from fragilis.engines.opensees.domain import Domain
from fragilis.engines.opensees.library import opensees
from fragilis.inputs.errors import InputError, warn
from fragilis.structures.models import UserModel

TALLEST_STOREY = 30.0
LATERAL_SHARE = 0.01
_PARAMETER = 900_001


def check_built(model: UserModel, domain: Domain) -> None:
    """The model stands in OpenSees, under its held loads."""
    ops = opensees()
    if model.damping and model.damping.kind == "modal" and ops.getConstrainedNodes():
        raise InputError(
            "OpenSees' modal damping is wrong where nodes are tied (equalDOF, rigidLink, rigidDiaphragm); "
            "use Rayleigh damping"
        )
    _check_beam_masses()
    _check_lateral_load(model, domain)
    if (tallest := domain.modes.heights.max()) > TALLEST_STOREY:
        warn(f"a storey is {tallest:g} m high; the model must be in m, kg and N, or every demand is wrong")
    if model.damping is None:
        warn(f"no [damping] table, so the model has only the damping that {model.function}() gives it")


def _check_beam_masses() -> None:
    ops = opensees()
    for tag, element in enumerate(ops.getEleTags(), _PARAMETER):
        if ops.eleType(element) == "ElasticBeam2d":
            ops.parameter(tag, "element", element, "rho")
            if ops.getParamValue(tag):
                raise InputError(
                    f"element {element} is a 2D elasticBeamColumn with -mass, which OpenSees shakes twice as hard as "
                    "it should; put that mass on the nodes"
                )


def _check_lateral_load(model: UserModel, domain: Domain) -> None:
    ops = opensees()
    ops.reactions()
    reactions = np.array([ops.nodeReaction(node)[: model.dimensions] for node in domain.supports])
    total = np.abs(reactions.sum(axis=0))
    lateral, weight = total[: len(model.directions)].max(), total[len(model.directions) :].sum()
    if lateral > max(LATERAL_SHARE * weight, 1e-3):
        warn(
            f"a horizontal load of {lateral:.3g} N acts throughout the shaking, as gravity does; "
            f"if it is left from a pushover, take it out of {model.function}()"
        )
