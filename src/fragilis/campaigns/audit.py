"""Repeating a few of the compiled engine's runs in OpenSees."""

from dataclasses import replace

import numpy as np
import pandas as pd

from fragilis.campaigns.campaign import Campaign
from fragilis.campaigns.runner import Runner, Trace
from fragilis.demands.catalogue import Catalogue
from fragilis.demands.summaries import Peak, SpectralPeak
from fragilis.engines.interface import Engine
from fragilis.engines.runs import Run
from fragilis.inputs.errors import warn

TOLERANCE = 0.01


def _choose(campaign: Campaign) -> list[tuple[Trace, float]]:
    """The runs that drift furthest, which are the most nonlinear; a middling one; and one of each other status."""
    solver = campaign.engine.solver_name()
    sound, others = [], dict[str, tuple[Trace, float]]()
    for trace in campaign.traces:
        for scale, outcome in sorted(trace.points.items()):
            if outcome.solver != solver:  # it was handed to OpenSees already
                continue
            if outcome.status == "ok" and outcome.demands is not None:
                sound.append((outcome.demands["storey_drift"], trace, scale))
            elif outcome.status != "crashed":
                others.setdefault(outcome.status, (trace, scale))
    sound.sort(key=lambda point: -point[0])
    places = sorted({0, 1, 2, len(sound) // 10, len(sound) // 2})
    return [sound[place][1:] for place in places if place < len(sound)] + list(others.values())


def audit(campaign: Campaign, runner: Runner, demands: Catalogue, auditor: Engine) -> pd.DataFrame:
    """A row per repeated run, with the largest relative difference in any peak demand."""
    chosen = _choose(campaign)
    twins = {Trace(trace.motion, trace.sample): scale for trace, scale in chosen}
    settings = replace(campaign.settings, engine=auditor.name)

    def make_run(trace: Trace, scale: float) -> Run:
        return replace(campaign.make_run(trace, scale), settings=settings)

    runner.complete("Audit in OpenSees", list(twins), make_run, lambda trace: [twins[trace]], len(twins))
    peaks = [item.name for item in demands if item.summary in (Peak, SpectralPeak) and item.overall]
    rows = []
    for (trace, scale), twin in zip(chosen, twins, strict=True):
        ours, theirs = trace.points[scale], twin.points[scale]
        difference, demand = np.nan, ""
        if ours.status == theirs.status == "ok" and ours.demands is not None and theirs.demands is not None:
            gaps = [
                abs(ours.demands[name] - theirs.demands[name]) / max(theirs.demands[name], 1e-300) for name in peaks
            ]
            difference, demand = max(gaps), peaks[int(np.argmax(gaps))]
        record = campaign.motions[trace.motion].name
        rows.append((record, trace.sample, scale, ours.status, theirs.status, demand, difference))
        if difference > TOLERANCE or ours.status != theirs.status:
            gap = f"{demand} differs by {difference:.1%}" if demand else f"it is {theirs.status}, not {ours.status}"
            warn(
                f"AUDIT FAILED: in OpenSees, under {record} at scale {scale:g}, {gap}. "
                "Do not rely on these results; run the study with --engine opensees"
            )
    return pd.DataFrame(
        rows, columns=["record", "sample", "scale", "status", "opensees_status", "demand", "difference"]
    )
