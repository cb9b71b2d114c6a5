"""A finished campaign's `Results` and files: from the cache if nothing has changed, and else from its analysis."""

from typing import Any, NamedTuple

import pandas as pd

from fragilis.reports.drawing import Drawing
from fragilis.results.facts import Facts, StateFacts
from fragilis.results.results import Results
from fragilis.runtime.workstation import Workstation
from fragilis.study.structure.collapse import collapse_demand
from fragilis.study.structure.execution import engine_hint
from fragilis.study.structure.preparation import Prepared
from fragilis.study.structure.progress import LONG_SECONDS
from fragilis.version import __version__

HELPED_RUNS = 2000
"""Without figures, fewer runs than this are fitted before a helper could have started."""
Files = dict[str, str | bytes]


class Made(NamedTuple):
    """What making a campaign's runs gave, besides the outcomes in its traces."""

    tables: dict[str, pd.DataFrame]
    computed: int
    reused: int
    why_repeated: str


def conclude(
    prepared: Prepared, made: Made, warnings: list[str], drawing: Drawing | None, workstation: Workstation
) -> tuple[Results, Files]:
    """The results, which include the `warnings` so far; and the figures and the page, by file name."""
    facts = _facts(prepared)
    parts, files = workstation.call(_analysed, prepared, facts, made.tables, warnings, drawing, workstation)
    # These tell of this command and not of the study, so they must not enter the cache's key.
    advice = {"repeated": made.why_repeated, "hint": _hint(prepared, workstation.jobs)}
    results = Results(**parts, computed=made.computed, reused=made.reused, facts=facts.model_copy(update=advice))
    return results, files


def _analysed(
    prepared: Prepared,
    facts: Facts,
    tables: dict[str, pd.DataFrame],
    warnings: list[str],
    drawing: Drawing | None,
    workstation: Workstation,
) -> tuple[dict[str, Any], Files]:
    """The analysis as plain data, which the cache can hold."""
    from fragilis.study.structure.analysis import analyse  # a result from the cache needs none of its libraries

    runs = sum(len(trace.points) for trace in prepared.campaign.traces)
    helpers = workstation.jobs - 1 if drawing or runs >= HELPED_RUNS else 0
    with workstation.helped(helpers, "fragilis.reports.campaign.figures" if drawing else analyse.__module__):
        results, files = analyse(prepared, facts, tables, warnings, drawing, workstation)
    parts = {name: getattr(results, name) for name in ("tables", "warnings", "resamples", "cautions")}
    return parts, files


def _facts(prepared: Prepared) -> Facts:
    campaign = prepared.campaign
    shaking = prepared.setting.shaking
    return Facts(
        version=__version__,
        name=prepared.setting.path.stem,
        kind=campaign.design.kind,
        period=prepared.period,
        periods={name: period for name, period in prepared.periods.items() if name != "T1"},
        combine=shaking.combine,
        synthetic=shaking.gathered.synthetic,
        limit_states=tuple(StateFacts.model_validate(state, from_attributes=True) for state in prepared.states),
        answer_measure=prepared.asked.measure,
        answer_is_hazards=prepared.setting.hazard is not None,
        answer_method=prepared.asked.method,
        collapse_demand=collapse_demand(campaign.settings.collapse),
        unconverged=campaign.design.unconverged,
        selected=shaking.selection is not None,
    )


def _hint(prepared: Prepared, jobs: int) -> str:
    """That a long campaign could have been compiled; else empty."""
    seconds = sum(outcome.seconds for trace in prepared.campaign.traces for outcome in trace.points.values())
    return engine_hint(prepared) if seconds / jobs > LONG_SECONDS else ""
