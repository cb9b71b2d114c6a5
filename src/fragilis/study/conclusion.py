"""Writing a campaign's results, unless the folder already holds just those."""

import hashlib
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from fragilis.inputs.errors import warn
from fragilis.reports.drawing import Drawing
from fragilis.results.folder import listed_files, save_facts, save_results
from fragilis.results.results import Results
from fragilis.runtime.calls import desk
from fragilis.solver.library import solver_name
from fragilis.study.preparation import Prepared

HELPED_RUNS = 2000
"""Without figures, fewer runs than this are fitted before a helper could have started."""


def _inputs(prepared: Prepared, results: Results, drawing: Drawing | None) -> list[Any]:
    """All that the tables and the report depend on, apart from the code."""
    campaign, gathered, selection = prepared.campaign, prepared.shaking.gathered, prepared.shaking.selection
    points = [(trace, scale, own) for trace in campaign.traces for scale, own in sorted(trace.points.items())]
    inputs = [
        (prepared.path, prepared.study, campaign.model, prepared.modes, prepared.checks, campaign.settings),
        (
            prepared.hazard,
            gathered.description,
            gathered.combine,
            campaign.intensities.mark,
            campaign.intensities.source,
        ),
        [(own.name, own.scale, own.stripe, own.magnitude, own.distance) for own in campaign.motions],
        np.array([(trace.motion, trace.sample, scale) for trace, scale, _ in points]),
        "\0".join(f"{own.status} {own.solver} {own.message}" for _, _, own in points),
        np.array([prepared.demands.values_of(own.demands)[: len(prepared.demands.columns)] for _, _, own in points]),
        (results.tables, results.warnings, drawing, solver_name()),
    ]
    if selection:
        from fragilis.hazard.selection.tables import match_tables, record_table

        inputs.append((selection.site, record_table(selection), match_tables(selection)))
    return inputs


def _marks(folder: Path, names: Sequence[str]) -> dict[str, str]:
    """A hash of each of these files that is there."""
    marks = {}
    for name in (own for own in names if (folder / own).is_file()):
        with (folder / name).open("rb") as file:
            marks[name] = hashlib.file_digest(file, "sha256").hexdigest()
    return marks


def conclude(prepared: Prepared, results: Results, folder: Path, drawing: Drawing | None) -> None:
    """Fill in the results and write them."""
    memory = desk().memory
    assert memory is not None
    key, names = memory.key(_inputs(prepared, results, drawing)), listed_files(folder)
    if (known := memory.recall(key)) and known["files"] == _marks(folder, names):
        results.tables = known["tables"]
        results.resamples = known["resamples"]
        results.cautions = known["cautions"]
        for message in known["warnings"]:
            warn(message)
        save_facts(results, folder, names)
        return
    from fragilis.study.analysis import analyse

    is_long = bool(drawing) or results.computed + results.reused >= HELPED_RUNS
    with desk().helped(prepared.jobs if is_long else 1, "fragilis.study.reporting" if drawing else analyse.__module__):
        others = analyse(prepared, results, drawing)
    save_results(results, folder, others)
    marks = _marks(folder, listed_files(folder))
    kept = {name: getattr(results, name) for name in ("tables", "resamples", "cautions", "warnings")}
    memory.keep(key, kept | {"files": marks})
    memory.save()
