"""One definition of the horizontal component, for the target and the candidates alike. An empty one is unknown."""

from collections.abc import Sequence

from fragilis.hazard.curves import Hazard
from fragilis.hazard.selection.models import GroundMotionModel
from fragilis.hazard.selection.site import Site
from fragilis.inputs.errors import InputError
from fragilis.measures.identity import Identity

COMPONENT_NAMES = {
    "rotd50": "RotD50",
    "rotd100": "RotD100",
    "geomean": "the geometric mean",
    "single": "a single component",
}
_COMPONENT_OF_PLAIN_TARGET = {"eurocode8": "geomean", "asce7": "rotd100", "target": ""}


def target_component(site: Site, models: Sequence[GroundMotionModel]) -> str:
    """The component that the targets are of: as the site file states it, or as all its models and codes define it."""
    published = [model.name for model in models if model.component]
    if site.component == "rotd100" and published:
        raise InputError(f"{published[0]} does not predict RotD100, which is 20 to 30 % larger; remove `component`")
    if site.component:
        return site.component

    defined_by = {model.component: model.name for model in models}
    for stripe in site.stripes:
        for key in site.shape_of(stripe).given_keys:
            if key in _COMPONENT_OF_PLAIN_TARGET:
                defined_by[_COMPONENT_OF_PLAIN_TARGET[key]] = key
    known = [component for component in defined_by if component]
    if len(known) > 1:
        first, second = known[:2]
        raise InputError(
            f"{defined_by[first]} is for {COMPONENT_NAMES[first]}, and {defined_by[second]} for "
            f'{COMPONENT_NAMES[second]}; to take them as one, set component = "{first}"'
        )
    if "" in defined_by:  # a table, which does not say
        return ""
    return known[0]


def check_pair_component(component: str) -> None:
    """Refuse a component that does not tell how to combine the two records of a pair."""
    if component in ("", "single"):
        raise InputError(
            "the candidates are pairs, so say what the target is of, with component = "
            '"rotd50", "geomean" or "rotd100"; or take them apart with candidates.pair = false'
        )


def check_hazard_component(site: Site, hazard: Hazard | None, component: str) -> None:
    """Refuse a hazard of another component than the records', since it sets the levels that they are scaled to.

    A hazard is of the average component, unless its file or its `measure` names another.
    """
    if site.hazard is None or hazard is None:
        return
    stated = Identity.of(hazard.measure)
    if not stated.component:
        stated = Identity.of(site.hazard.measure or "")
    if stated.is_same_component(Identity(stated.kind, component=component)):
        return
    hazard_component = "the average component" if stated.is_average else stated.component
    cure = 'Set component = "rotd50" or "geomean"' if stated.is_average else "Use one component for both"
    name = COMPONENT_NAMES[component]
    raise InputError(
        f"the records are selected by {name}, but the hazard is of {hazard_component}. {cure}; "
        f'or if the hazard is of {name}, say hazard.measure = "{site.measure}:{component}"'
    )


def describe_component(site: Site, component: str, paired: bool) -> str:
    """A sentence on what is matched to what."""
    if paired:
        return f"The target and the records' spectra are {COMPONENT_NAMES[component]} of the two horizontals."
    if component in ("", "single"):
        return "The target and the records' spectra are those of a single component."
    words = (
        f"The target is of {COMPONENT_NAMES[component]}, and each record is a single component that is taken for it."
    )
    if site.model:
        words += ' With component = "single", its β is widened by about 6 % to that of one component.'
    return words
