"""Checks that every key of a scenario has its effect on some model, and that its distances and depths can all hold."""

from collections.abc import Sequence

from fragilis.hazard.selection.published import HARD_ROCK, Inputs, Published, is_on_hanging_wall, rupture_dip
from fragilis.hazard.selection.site import Scenario, Site
from fragilis.inputs.errors import InputError, listing, warn

_SITE_DISTANCES = ("dist_rup", "dist_hyp", "dist_epi", "dist_x", "dist_y0")
"""The parameters that say where the site lies, as a scenario's `distance` does."""
# Pairs of lengths, of which the first cannot be the shorter.
_LONGER_AND_SHORTER = (
    ("dist_rup", "distance"),
    ("dist_rup", "depth_tor"),
    ("dist_epi", "distance"),
    ("dist_hyp", "distance"),
    ("dist_hyp", "dist_rup"),
    ("dist_hyp", "depth_hyp"),
    ("distance", "dist_y0"),
    ("depth_hyp", "depth_tor"),
    ("depth_bor", "depth_tor"),
    ("depth_bot", "depth_tor"),
    ("depth_2_5", "depth_1_0"),
)
_ROUNDING = 0.98
"""A length may be this share of one that it cannot be shorter than."""


def check_scenarios(site: Site, models: Sequence[Published]) -> None:
    """Refuse a key that none of a site's published models would use, and parameters that contradict each other."""
    shapes = [site.shape_of(stripe) for stripe in site.stripes]
    scenarios = [scenario for shape in shapes for scenario in shape.scenarios or []]
    has_bins = any(shape.disaggregation for shape in shapes)
    site_parameters = site.parameters.stated
    _check_site_distances(site_parameters, scenarios, has_bins)

    # The site's parameters need to serve only one of its scenarios, as `depth_hyp` serves those within a slab.
    stated_by_scenario = [site.parameters_of(scenario) for scenario in scenarios]
    if has_bins:
        stated_by_scenario.append(site_parameters)
    for key in site_parameters:
        _check_is_used(key, stated_by_scenario, models)
    for scenario in scenarios:
        stated = site.parameters_of(scenario)
        for key in scenario.parameters.stated:
            _check_is_used(key, [stated], models)
        _check_lengths(stated | {"distance": scenario.distance})
        _check_hanging_wall_distance(stated, scenario.mechanism or site.mechanism)
    for stated in stated_by_scenario:
        _check_completeness(stated, models)
    if stated_by_scenario:
        mechanisms = [scenario.mechanism or site.mechanism for scenario in scenarios] or [site.mechanism]
        _check_vs30_and_mechanism(site, mechanisms, models)


def _check_site_distances(site_parameters: Inputs, scenarios: Sequence[Scenario], has_bins: bool) -> None:
    """Refuse a distance among the site's parameters, if the earthquakes lie at several distances."""
    for key in _SITE_DISTANCES:
        if key not in site_parameters:
            continue
        if has_bins:
            raise InputError(
                f"parameters.{key} is set, but a disaggregation's bins have their own distances; remove it"
            )
        if len({scenario.distance for scenario in scenarios}) > 1:
            raise InputError(
                f"parameters.{key} is set for the whole site, but the scenarios lie at several distances; "
                "move it into the `parameters` of each scenario"
            )


def _check_is_used(key: str, stated_by_scenario: Sequence[Inputs], models: Sequence[Published]) -> None:
    """Refuse a parameter that no model uses in any of these scenarios."""
    if not models or not stated_by_scenario:
        raise InputError(f"parameters.{key} is for the scenarios of a published model, and there are none; remove it")
    reasons = [_why_unused(model, key, stated) for model in models for stated in stated_by_scenario]
    if all(reasons):
        raise InputError(f"parameters.{key} would have no effect: {listing(dict.fromkeys(reasons), 3)}; remove it")


def _why_unused(model: Published, key: str, stated: Inputs) -> str:
    """Why a parameter does not enter a model, beside the others that are stated; empty if it does."""
    if key not in model.inputs:
        return f"{model.name} does not take it"
    is_intraslab = stated.get("event_type") == "intraslab"
    match model.name, key:
        case "CB14", "depth_1_0":
            return "CB14 takes the basin's depth as depth_2_5"
        case "CB14", "depth_bot" if "width" in stated:
            return "CB14 needs it only to estimate the width, which is given"
        case "CB14", "depth_bor" if "depth_hyp" in stated:
            return "CB14 needs it only to estimate depth_hyp, which is given"
        case "ASK14", "dist_crjb" if not stated.get("is_aftershock"):
            return "ASK14 takes it only with is_aftershock = true"
        case "ASB14", "dist_epi" if "dist_hyp" in stated:
            return "ASB14 takes one distance, and dist_hyp is given too"
        case "AGA16", "dist_rup" if is_intraslab:
            return "within the slab, AGA16 takes dist_hyp"
        case "AGA16", "dist_hyp" | "depth_hyp" if stated.get("event_type") == "interface":
            return "on the interface, AGA16 takes dist_rup"
    return ""


def _check_lengths(lengths: Inputs) -> None:
    for longer, shorter in _LONGER_AND_SHORTER:
        if longer in lengths and shorter in lengths and lengths[longer] < _ROUNDING * lengths[shorter]:
            raise InputError(
                f"{longer} is {lengths[longer]:g} km, but it cannot be less than {shorter}, which is "
                f"{lengths[shorter]:g} km; correct one of them"
            )


def _check_completeness(stated: Inputs, models: Sequence[Published]) -> None:
    """Refuse a parameter that needs another one, and warn of a basin that only some of the models learn of."""
    if stated.get("is_aftershock") and "dist_crjb" not in stated:
        raise InputError(
            "parameters.is_aftershock has no effect without dist_crjb, the distance from the main shock's rupture; "
            "add that, in km"
        )
    if "on_hanging_wall" in stated and stated["on_hanging_wall"] != is_on_hanging_wall(stated):
        raise InputError(
            "parameters.on_hanging_wall must agree with dist_x, which is negative on the footwall only; "
            "give each scenario its dist_x, and leave on_hanging_wall out"
        )
    if "depth_1_0" in stated or "depth_2_5" in stated:
        for model in models:
            needed = "depth_2_5" if model.name == "CB14" else "depth_1_0"
            if needed in model.inputs and needed not in stated:
                warn(f"{model.name} takes the basin's depth as parameters.{needed}; without that it takes a usual one")


def _check_hanging_wall_distance(stated: Inputs, mechanism: str) -> None:
    """Refuse a site above a dipping fault without `dist_rup`, which depends on how wide the rupture is."""
    is_above_fault = stated.get("dist_x", 0) > 0 and rupture_dip(mechanism, stated) < 90
    if is_above_fault and "dist_rup" not in stated:
        raise InputError(
            "a positive dist_x puts the site on the hanging wall, where the distance to the rupture does not follow "
            "from `distance`; add parameters.dist_rup, in km"
        )


def _check_vs30_and_mechanism(site: Site, mechanisms: Sequence[str], models: Sequence[Published]) -> None:
    """Refuse a soil that no model has a term for. Warn of a mechanism that is not used, or is assumed."""
    names = {model.name for model in models}
    if names == {"C03"} and site.vs30 and site.vs30 < HARD_ROCK:
        raise InputError(
            f"vs30 = {site.vs30:g} would have no effect, as C03 is for hard rock only; choose another model, or give "
            "the site's spectra as a table. To match the spectrum on hard rock, remove vs30"
        )
    if names == {"AGA16"} and any(mechanisms):
        warn("AGA16 takes parameters.event_type in the place of a mechanism; remove `mechanism`")
    if "CY14" in names and not all(mechanisms):
        warn("CY14 takes a scenario without a mechanism for strike-slip; add `mechanism`")
    if not models and any(mechanism != site.mechanism for mechanism in mechanisms):
        raise InputError("a scenario's mechanism would have no effect on a model's table; remove it")
