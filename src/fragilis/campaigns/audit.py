"""Repeating a few of the compiled engine's runs in OpenSees."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from fragilis.campaigns.campaign import Campaign
from fragilis.campaigns.runner import Runner, Trace
from fragilis.demands.catalogue import Catalogue
from fragilis.demands.summaries import Peak, SpectralPeak
from fragilis.engines.interface import Engine
from fragilis.engines.runs import Outcome, Run
from fragilis.inputs.errors import warn

TOLERANCE = 0.01
"""The relative difference in a peak demand above which the audit fails."""
_COLUMNS = ["record", "sample", "scale", "status", "opensees_status", "demand", "difference"]


def audit(campaign: Campaign, runner: Runner, demands: Catalogue, auditor: Engine) -> pd.DataFrame:
    """A row for each run that the `auditor` repeated, with the largest relative difference in any peak demand.

    It warns of each run on which the two engines disagree.
    """
    chosen = _runs_to_repeat(campaign)
    repeated = _repeat(chosen, campaign, runner, auditor)
    peaks = [item.name for item in demands if item.summary in (Peak, SpectralPeak) and item.overall]
    rows = []
    for (trace, scale), reference in zip(chosen, repeated, strict=True):
        outcome = trace.points[scale]
        record = campaign.motions[trace.motion].name
        demand, difference = _largest_difference(outcome, reference, peaks)
        rows.append((record, trace.sample, scale, outcome.status, reference.status, demand, difference))
        if reference.status == "crashed":  # which says nothing against the run itself
            warn(f"the audit is incomplete, as OpenSees could not repeat every run: {reference.message}")
        elif difference > TOLERANCE:
            _warn_of_failure(record, scale, f"{demand} differs by {difference:.1%}")
        elif outcome.status != reference.status:
            _warn_of_failure(record, scale, f"it is {reference.status}, not {outcome.status}")
    return pd.DataFrame(rows, columns=_COLUMNS)


def _runs_to_repeat(campaign: Campaign) -> list[tuple[Trace, float]]:
    """The runs to audit, each as its trace and scale factor.

    They are the three that drift furthest, which are the most nonlinear; those a tenth and half of the way down the
    order of drifts; and the first of each status other than "ok" and "crashed".
    """
    solver = campaign.engine.solver_name()
    drifts: dict[tuple[Trace, float], float] = {}
    first_of_status: dict[str, tuple[Trace, float]] = {}
    for trace in campaign.traces:
        for scale, outcome in sorted(trace.points.items()):
            if outcome.solver != solver:  # it was handed to OpenSees already
                continue
            if outcome.status == "ok" and outcome.demands is not None:
                drifts[trace, scale] = outcome.demands["storey_drift"]
            elif outcome.status != "crashed":
                first_of_status.setdefault(outcome.status, (trace, scale))
    by_drift = sorted(drifts, key=lambda run: -drifts[run])
    ranks = sorted({0, 1, 2, len(by_drift) // 10, len(by_drift) // 2})
    return [by_drift[rank] for rank in ranks if rank < len(by_drift)] + list(first_of_status.values())


def _repeat(runs: Sequence[tuple[Trace, float]], campaign: Campaign, runner: Runner, auditor: Engine) -> list[Outcome]:
    """The outcome of each of these runs in the auditor."""
    settings = replace(campaign.settings, engine=auditor.name)
    # Each run gets a new trace, so that the campaign's traces keep their outcomes.
    scales = {Trace(trace.motion, trace.sample): scale for trace, scale in runs}

    def make_run(trace: Trace, scale: float) -> Run:
        return replace(campaign.make_run(trace, scale), settings=settings)

    runner.complete("Audit in OpenSees", list(scales), make_run, lambda trace: [scales[trace]], len(scales))
    return [trace.points[scale] for trace, scale in scales.items()]


def _largest_difference(outcome: Outcome, reference: Outcome, names: Sequence[str]) -> tuple[str, float]:
    """The demand that differs most from the reference, and its relative difference; "" and NaN unless both are ok."""
    if outcome.status != "ok" or reference.status != "ok" or outcome.demands is None or reference.demands is None:
        return "", np.nan
    differences = []
    for name in names:
        expected = reference.demands[name]
        differences.append(abs(outcome.demands[name] - expected) / max(expected, 1e-300))
    return names[int(np.argmax(differences))], max(differences)


def _warn_of_failure(record: str, scale: float, disagreement: str) -> None:
    warn(
        f"AUDIT FAILED: in OpenSees, under {record} at scale {scale:g}, {disagreement}. "
        "Do not rely on these results; run the study with --engine opensees"
    )
