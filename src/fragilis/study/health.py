"""Warnings about the runs themselves."""

import pandas as pd

from fragilis.campaigns.campaign import Campaign
from fragilis.demands.catalogue import Catalogue
from fragilis.engines.dispatch import installed_solvers
from fragilis.inputs.errors import counted, listing, warn
from fragilis.solver.library import solver_name

IMPLAUSIBLE_DRIFT = 0.2
_UNCONVERGED = {
    "unknown": (
        "They are not taken as collapses: one that had passed a threshold has exceeded it, and the others are left "
        "out. That may bias the curves; try a smaller time_step"
    ),
    "collapse": 'They count as collapses, as unconverged = "collapse" asks; check that the cause is not numerical',
}
_CRASHED = "They are left out of every fit; --retry runs them again"


def solvers(campaign: Campaign) -> list[str]:
    return sorted({outcome.solver for trace in campaign.traces for outcome in trace.points.values()} - {""})


def check_runs(campaign: Campaign, runs: pd.DataFrame) -> None:
    """Warn of runs that failed, that drifted implausibly far, or that another version of OpenSees made."""
    for status, cure in {"unconverged": _UNCONVERGED[campaign.design.unconverged], "crashed": _CRASHED}.items():
        if len(rows := runs[runs["status"] == status]):
            records, message = listing(dict.fromkeys(rows["record"]), 3), rows["message"].iloc[0][:240]
            warn(f"{counted(len(rows), 'run')} of {len(runs):,} {status} ({records}): {message}. {cure}")
    wild = (runs["status"] == "ok") & (runs["storey_drift"] > IMPLAUSIBLE_DRIFT)
    if wild.any() and campaign.model.has_true_heights and campaign.settings.collapse is None:
        warn(
            f"{counted(int(wild.sum()), 'run')} passed a storey drift of 0.2 and still count as sound; "
            "set campaign.collapse"
        )
    if former := [name for name in solvers(campaign) if name not in installed_solvers()]:
        warn(
            f"some runs were made with {listing(former)}, not the {solver_name()} installed here; "
            "use another --out to redo them"
        )


def check_named_demands(demands: Catalogue, runs: pd.DataFrame) -> None:
    """An element can offer a response that never changes, such as a force across a truss."""
    sound = runs[runs["status"] == "ok"]
    for demand in demands.columns:
        if demand.signature and demand.overall and len(sound) > 1 and sound[demand.header].nunique() == 1:
            warn(
                f"{demand.name} is {sound[demand.header].iloc[0]:.3g} in every run. Unless that part never yields, "
                "check its response and component with `fragilis model history`"
            )


def check_capacities(capacities: pd.DataFrame) -> None:
    for note, rows in capacities[capacities["note"] != ""].groupby("note", sort=False):
        states = listing(dict.fromkeys(rows["limit_state"]))
        records = listing(dict.fromkeys(rows["record"]), 3)
        warn(f"{states}: {counted(len(rows), 'trace')} in capacities.csv: {note} ({records})")
