"""One definition of the horizontal component, for the target and the candidates alike."""

from collections.abc import Sequence

from fragilis.hazard.selection.models import GroundMotionModel
from fragilis.hazard.selection.site import Site
from fragilis.inputs.errors import InputError
from fragilis.measures.identity import Identity

WORDS = {"rotd50": "RotD50", "rotd100": "RotD100", "geomean": "the geometric mean", "single": "a single component"}


def target_component(site: Site, models: Sequence[GroundMotionModel]) -> str:
    """As the site file states it, or as its models or its code define it; empty if neither tells."""
    owners = {model.component: model.name for model in models}
    for shape in map(site.shape_of, site.stripes):
        if shape.eurocode8 or shape.asce7 or shape.target:
            owners["geomean" if shape.eurocode8 else "rotd100" if shape.asce7 else ""] = shape.shapes[0]
    if site.component == "rotd100" and (name := next((model.name for model in models if model.component), "")):
        raise InputError(f"{name} does not predict RotD100, which is 20 to 30 % larger; remove `component`")
    if not site.component and len(known := [key for key in owners if key]) > 1:
        raise InputError(
            f"{owners[known[0]]} is for {WORDS[known[0]]}, and {owners[known[1]]} for {WORDS[known[1]]}; "
            f'to take them as one, set component = "{known[0]}"'
        )
    return site.component or ("" if "" in owners else next(iter(owners)))


def pair_component(component: str) -> str:
    """How to combine candidates that are pairs."""
    if component in ("", "single"):
        raise InputError(
            "the candidates are pairs, so say what the target is of, with component = "
            '"rotd50", "geomean" or "rotd100"; or take them apart with candidates.pair = false'
        )
    return component


def check_hazard_component(site: Site, component: str) -> None:
    """The hazard sets the stripes' levels. It is of the average component, unless its `measure` names another."""
    if site.hazard is None:
        return
    stated = Identity.of(site.hazard.measure or "")
    if not stated.is_same_component(Identity(stated.kind, component=component)):
        hazards = "the average component" if stated.is_average else stated.component
        cure = 'Set component = "rotd50" or "geomean"' if stated.is_average else "Use one component for both"
        raise InputError(
            f"the records are selected by {WORDS[component]}, but the hazard is of {hazards}. {cure}; "
            f'or if the hazard is of {WORDS[component]}, say hazard.measure = "{site.measure}:{component}"'
        )


def describe_component(site: Site, component: str, paired: bool) -> str:
    """A sentence on what is matched to what."""
    if paired:
        return f"The target and the records' spectra are {WORDS[component]} of the two horizontals."
    if component in ("", "single"):
        return "The target and the records' spectra are those of a single component."
    wider = ' With component = "single", its β is widened by about 6 % to that of one component.' * bool(site.model)
    return f"The target is of {WORDS[component]}, and each record is a single component that is taken for it.{wider}"
