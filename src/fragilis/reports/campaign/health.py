"""Warnings and advice about the runs themselves."""

from collections.abc import Mapping

import pandas as pd

from fragilis.campaigns.campaign import Campaign
from fragilis.campaigns.store import Store
from fragilis.demands.catalogue import Catalogue
from fragilis.engines.dispatch import installed_solvers
from fragilis.inputs.errors import counted, listing, warn
from fragilis.solver.library import solver_name
from fragilis.workbench.slips import LARGEST_DRIFT

COMPILED_HINT = "this model looks fit for the compiled engine, which is hundreds of times faster; try --engine auto"
MOST_LEFT_OUT = 0.1
"""The share of a level's runs that floor spectra may lack without a warning."""
_MESSAGE_LENGTH = 240
_UNCONVERGED = {
    "unknown": (
        "They are not taken as collapses: one that had passed a threshold has exceeded it, and the others are left "
        "out. That may bias the curves; try a smaller time_step"
    ),
    "collapse": 'They count as collapses, as unconverged = "collapse" asks; check that the cause is not numerical',
}
_CRASHED = "They are left out of every fit; --retry runs them again"


def solvers(campaign: Campaign) -> list[str]:
    """The names and versions of those that made the campaign's runs."""
    names = {outcome.solver for trace in campaign.traces for outcome in trace.points.values()}
    return sorted(names - {""})


def why_not_compiled(obstacles: list[str]) -> str:
    """Why a study that allows the compiled engine does not run in it."""
    return f"this study runs in OpenSees, and not compiled, because of {'; '.join(obstacles)}"


def why_repeated(store: Store) -> str:
    """Why runs that the store holds are made again; empty if none is."""
    names = dict.fromkeys(name for lacking in store.lacking.values() for name in lacking)
    if not names:
        return ""
    return (
        f"The store holds {counted(len(store.lacking), 'run')} without {listing(names)}. Histories are not kept, "
        "so a demand that is new, or defined anew, needs those runs again."
    )


def warn_of_runs(campaign: Campaign, runs: pd.DataFrame) -> None:
    """Warn of runs that failed, that drifted implausibly far, or that another version of OpenSees made."""
    consequences = {"unconverged": _UNCONVERGED[campaign.design.unconverged], "crashed": _CRASHED}
    for status, consequence in consequences.items():
        failed = runs[runs["status"] == status]
        if len(failed):
            records = listing(dict.fromkeys(failed["record"]), 3)
            message = failed["message"].iloc[0][:_MESSAGE_LENGTH]
            warn(f"{counted(len(failed), 'run')} of {len(runs):,} {status} ({records}): {message}. {consequence}")
    implausible = (runs["status"] == "ok") & (runs["storey_drift"] > LARGEST_DRIFT)
    if implausible.any() and campaign.model.has_true_heights and campaign.settings.collapse is None:
        warn(
            f"{counted(int(implausible.sum()), 'run')} passed a storey drift of {LARGEST_DRIFT} and still count as "
            "sound; set campaign.collapse"
        )
    if former := [name for name in solvers(campaign) if name not in installed_solvers()]:
        warn(
            f"some runs were made with {listing(former)}, not the {solver_name()} installed here; "
            "use another --out to redo them"
        )


def warn_of_constant_demands(demands: Catalogue, runs: pd.DataFrame) -> None:
    """An element can offer a response that never changes, such as a force across a truss."""
    sound = runs[runs["status"] == "ok"]
    if len(sound) < 2:
        return
    named_by_user = [demand for demand in demands.columns if demand.signature and demand.overall]
    for demand in named_by_user:
        if sound[demand.header].nunique() == 1:
            warn(
                f"{demand.name} is {sound[demand.header].iloc[0]:.3g} in every run. Unless that part never yields, "
                "check its response and component with `fragilis model history`"
            )


def warn_of_capacities(capacities: pd.DataFrame) -> None:
    """One warning for each kind of note in `capacities.csv`."""
    for note, rows in capacities[capacities["note"] != ""].groupby("note", sort=False):
        states = listing(dict.fromkeys(rows["limit_state"]))
        records = listing(dict.fromkeys(rows["record"]), 3)
        warn(f"{states}: {counted(len(rows), 'trace')} in capacities.csv: {note} ({records})")


def warn_of_missed_collapses(count: int, direction: str, share_lost: float, drift: float) -> None:
    """So many runs passed the drift at which the model's pushover has lost this share of its strength."""
    warn(
        f"the model's pushover along {direction} has lost {share_lost:.0%} of its strength at a storey drift of "
        f"{drift:.3g}, yet {counted(count, 'run')} that got that far did not count as a collapse. Set "
        f'[campaign] collapse = {{ demand = "strength_loss", threshold = {share_lost} }}, or name the '
        "demand that fails"
    )


def warn_of_spectra_left_out(shares: Mapping[float, float]) -> None:
    """`shares` are those of each level's runs that did not reach their end. A cloud's one level is 0."""
    biased = [level for level, share in shares.items() if share > MOST_LEFT_OUT]
    if not biased:
        return
    where = f" at {counted(len(biased), 'level')}, from {biased[0]:g}" if biased[0] else ""
    warn(
        f"the floor spectra{where} leave out up to {max(shares.values()):.0%} of the runs, which collapsed or "
        "failed; they are those of the structures that stood"
    )
