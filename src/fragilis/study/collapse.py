"""The rule by which a study's runs end as collapses, and whether it sees what the runs show."""

import math
from pathlib import Path

import pandas as pd

from fragilis.campaigns.campaign import Campaign
from fragilis.campaigns.design import Design
from fragilis.campaigns.ida import Limit
from fragilis.demands.catalogue import Catalogue
from fragilis.engines.opensees.strength import REACH, loss_drift, loss_drifts
from fragilis.engines.runs import STRENGTH_LOSS
from fragilis.inputs.errors import InputError, counted, warn
from fragilis.inputs.tables import bare_key
from fragilis.runtime.workers import isolated
from fragilis.structures.models import Model

P_DELTA_COLLAPSE = ("storey_drift", 0.2)
MOST_STRENGTH = 0.8
"""A structure that has lost this share of its strength should not count as standing."""
NEAR = 0.9
"""A run that stops converging past this share of the drift at that loss has probably met it."""


def collapse_rule(
    design: Design, model: Model, demands: Catalogue, directions: str, where: Path
) -> tuple[str, float] | None:
    """The demand that ends a run, or `STRENGTH_LOSS`, with its threshold."""
    if design.collapse and bare_key(design.collapse.demand) == bare_key(STRENGTH_LOSS):
        if (share := design.collapse.threshold) > 1:
            raise InputError(
                "the threshold of strength_loss is the share of the peak strength that is lost, such as 0.8"
            )
        isolated(where, loss_drifts, model, directions, share, time_limit=design.time_limit)
        return STRENGTH_LOSS, share
    if design.collapse:
        demand = demands.find(design.collapse.demand)
        if not demand.summary.ends_runs:
            raise InputError(f"{demand.name} is known only after a run, so it cannot end one; use storey_drift")
        return demand.name, design.collapse.threshold
    if model.has_p_delta:
        warn(
            "with P-delta drifts can grow without bound, so a storey drift of 0.2 counts as collapse; "
            "set campaign.collapse"
        )
        return P_DELTA_COLLAPSE
    return None


def collapse_demand(rule: tuple[str, float] | None) -> str:
    """The demand on which collapse is judged; empty without a rule."""
    return next(iter(collapse_limit(rule).parts)) if rule else ""


def collapse_limit(rule: tuple[str, float]) -> Limit:
    """Under a loss of strength each sampled structure has its own drift, so only a run's status tells."""
    return Limit({"storey_drift": math.inf} if rule[0] == STRENGTH_LOSS else {rule[0]: rule[1]}, is_collapse=True)


def check_collapse_rule(campaign: Campaign, runs: pd.DataFrame, where: Path) -> None:
    """Warn if runs of a user's model that count as standing went past the drift at which it has lost its strength."""
    rule, directions = campaign.settings.collapse, campaign.settings.directions
    runs = runs[runs["status"].isin(["ok", "unconverged"])]
    if not campaign.model.has_script or runs.empty or (rule and rule[0] == STRENGTH_LOSS):
        return
    for way in directions:
        drifts = runs["storey_drift" + f"_{way}" * (len(directions) > 1)]
        try:
            reach = min(2 * drifts.max(), REACH)
            limit = isolated(
                where, loss_drift, campaign.model, way, MOST_STRENGTH, reach, time_limit=campaign.design.time_limit
            )
        except InputError:  # a model that cannot be pushed gives no evidence
            continue
        stopped = (runs["status"] == "unconverged") & (campaign.design.unconverged == "unknown")
        if past := int(((drifts > limit / NEAR) & (runs["status"] == "ok") | (drifts > NEAR * limit) & stopped).sum()):
            warn(
                f"the model's pushover along {way} has lost {MOST_STRENGTH:.0%} of its strength at a storey drift of "
                f"{limit:.3g}, yet {counted(past, 'run')} that got that far did not count as a collapse. Set "
                f'[campaign] collapse = {{ demand = "strength_loss", threshold = {MOST_STRENGTH} }}, or name the '
                "demand that fails"
            )
