"""A study's limit states, with their demands found among one structure's."""

import math
from dataclasses import replace

from fragilis.campaigns.ida import Limit
from fragilis.campaigns.states import State
from fragilis.demands.catalogue import Catalogue
from fragilis.inputs.errors import InputError, listing, warn
from fragilis.study.file import LimitState
from fragilis.study.structure.collapse import collapse_limit
from fragilis.study.structure.examining import Structure
from fragilis.workbench.slips import slip_in_threshold

COLLAPSE = "collapse"


def state_on(demands: Catalogue, written: LimitState) -> State:
    """A limit state of the study file, on these demands."""
    parts = tuple((demands.find(part.demand), part.threshold) for part in written.parts)
    names = [demand.name for demand, _ in parts]
    if repeated := [name for name in names if names.count(name) > 1]:
        raise InputError(f"'{written.name}' has {repeated[0]} twice in `any`; keep the lower threshold")
    beta = math.hypot(written.beta, written.beta_u, written.beta_r)
    state = State(written.name, parts, beta, written.loss_ratio, written.beta_r)
    if state.is_system and state.demand in demands.index:
        raise InputError(f"'{written.name}' needs the column {state.demand}, which is a demand; rename either")
    return state


def check_thresholds(
    states: list[State], collapse: tuple[str, float] | None, demands: Catalogue, structure: Structure
) -> None:
    """Warn of thresholds that seem to be in another unit than their demands."""
    thresholds = [(state.name, demand, threshold) for state in states for demand, threshold in state.parts]
    if collapse and collapse[0] in demands.index:
        thresholds.append(("campaign.collapse", demands[collapse[0]], collapse[1]))
    height = float(structure.modes.heights.sum())
    slips = {}
    for name, demand, threshold in thresholds:
        if slip := slip_in_threshold(demand, threshold, structure.model, height):
            slips[name] = slip
    if slips:
        first = next(iter(slips.values()))
        warn(f"{listing(slips)}: check the unit of the threshold, as {first}")


def campaign_limits(states: list[State], collapse: tuple[str, float] | None, unconverged: str) -> dict[str, Limit]:
    """What an IDA has to find, by name: each limit state, and then collapse if there is a rule for it."""
    limits = {state.name: state.limit for state in states}
    if collapse:
        demand, threshold = collapse
        for state in states:
            if state.demand == demand and state.threshold > threshold:
                warn(f"{state.name}: its threshold lies beyond the collapse limit, so its curve is that of collapse")
        name = COLLAPSE
        while name in limits:  # a limit state of the user's may have that name
            name += " (limit)"
        limits[name] = collapse_limit(collapse)
    return {name: replace(limit, unconverged=unconverged) for name, limit in limits.items()}
