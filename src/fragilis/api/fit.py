"""Fitting and ranking any table of runs, from any solver or from tests."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from fragilis import __version__
from fragilis.fragility.checks import check_fits
from fragilis.fragility.observations import Problem
from fragilis.fragility.ranking import FitOptions, Fits, fit_problems
from fragilis.inputs.errors import InputError, collect_warnings, suggestion
from fragilis.inputs.schema import validate
from fragilis.inputs.tables import Table, read_table
from fragilis.inputs.units import split_header
from fragilis.results.facts import Facts
from fragilis.results.folder import save_results
from fragilis.results.results import Results
from fragilis.tables.problems import TableCampaign, counts_problem
from fragilis.tables.reading import Request, read_runs


def fit_table(
    table: str | Path | pd.DataFrame,
    *,
    demand: str | None = None,
    thresholds: Sequence[float] | Mapping[str, float] = (),
    failures: str | None = None,
    trials: str | None = None,
    measures: Sequence[str] = (),
    record: str | None = None,
    status: str | None = None,
    status_words: Mapping[str, str] | None = None,
    wide: bool = False,
    kind: str | None = None,
    unconverged: str | None = None,
    capacity_beta: float = 0.0,
    bootstrap: int = 1000,
    seed: int = 1,
    pairs: bool = True,
    firth: bool = False,
    shared_beta: bool = False,
    out: str | Path | None = None,
    formats: Sequence[str] = (),
) -> Results:
    """Fit and rank the intensity measures of a table of runs, from any program or from tests.

    Give either `demand` with `thresholds`, or `failures`.

    Parameters
    ----------
    table
        A CSV or xlsx file, or a data frame, with a row per run.
    demand
        The column of demands.
    thresholds
        The limit states on that demand, in its column's unit: a list, or a mapping from their names.
    failures
        The column of outcomes (0 or 1), or of counts of failures.
    trials
        For counts, the column of the number of runs.
    measures
        The columns of intensity measures; by default all numbers that are not known to be something else.
    record
        The column that names each run's record; by default it is found.
    status
        The column that says how each run ended; by default it is found.
    status_words
        The meaning of values in that column, such as {"2": "collapsed"}.
    wide
        Whether the table has a row per level and a column of demands per record.
    kind
        "cloud", "stripes" or "ida"; by default what the runs look like.
    unconverged
        How to read runs that did not converge or are missing: "unknown" or "collapse".
    capacity_beta
        The logarithmic standard deviation of the thresholds.
    bootstrap
        The number of resamples for the intervals; 0 for none.
    seed
        Of the random numbers.
    pairs
        Whether to fit every pair of measures too.
    firth
        Whether to add Firth's fit, which gives a curve for separated data.
    shared_beta
        Whether to add a fit whose curves cannot cross.
    out
        The folder for the tables, figures and report. Without it nothing is written.
    formats
        Further formats for the figures, "svg" or "pdf", beside PNG.

    Returns
    -------
    Results
        With medians in the table's own units. Its `reading` says how the table was understood: check it.

    Examples
    --------
    >>> import fragilis, pandas
    >>> stripes = pandas.DataFrame({"PGA [g]": [0.2, 0.4, 0.8], "runs": 40, "collapse": [4, 20, 36]})
    >>> results = fragilis.fit_table(stripes, failures="collapse", trials="runs")
    >>> round(results.curve("collapse").median, 3)
    0.4
    """
    demand = demand or ("demand" if wide and not failures else None)
    if (demand is None) == (failures is None) or bool(demand) != bool(len(thresholds)) or (trials and not failures):
        raise InputError("give either --demand with --threshold, or --failures (with --trials, for counts)")
    if wide and (failures or record or status or len(measures) > 1):
        raise InputError("--wide takes a column of levels and a column of demands per record: give only --threshold")
    if not 0 <= capacity_beta <= 3 or (capacity_beta and failures):
        raise InputError("--capacity-beta is the dispersion of a threshold: give 0 to 3, and only with --demand")
    if shared_beta and len(thresholds) < 2:
        raise InputError("--shared-beta needs two or more thresholds on one demand")
    if out is not None and (Path(out) / "campaign.sqlite").exists():
        raise InputError(f"{out}: holds a campaign, whose tables this would replace; choose another --out")
    kind = _one_of("--kind", kind, ("cloud", "stripes", "ida"))
    unconverged = _one_of("--unconverged", unconverged, ("unknown", "collapse"))
    options = validate(FitOptions.model_validate, {"bootstrap": bootstrap, "seed": seed, "pairs": pairs}, "the options")
    with collect_warnings() as warnings:
        source = read_table(table, [name for name in (demand, failures, trials, record, status, *measures) if name])
        request = Request(demand, failures, trials, measures, record, status, status_words or {}, wide, kind)
        runs = read_runs(source, request)
        if trials:
            problem, account = counts_problem(runs, trials)
            problems = [problem]
        else:
            campaign = TableCampaign(runs, _by_name(thresholds, runs.result), kind, unconverged)
            problems, account = campaign.problems(capacity_beta), campaign.account
        problems = [
            replace(item, methods=[*item.methods, *["firth"] * firth, *["shared-beta"] * shared_beta])
            for item in problems
        ]
        fits = fit_problems(problems, options)
        check_fits(problems, fits)
    tables = {"fragility": fits.scalar} | ({"vector_fragility": fits.vector} if len(fits.vector) else {})
    name = Path(table).stem if isinstance(table, str | Path) else "table"
    facts = Facts(version=__version__, name=name, reading=tuple(account))
    results = Results(tables, warnings, facts=facts, resamples=fits.draws)
    if out is not None:
        save_results(results, Path(out), _report(results, source, problems, fits, options, formats))
    return results


def _one_of(option: str, word: str | None, choices: Sequence[str]) -> str | None:
    if word is not None and word.lower() not in choices:
        raise InputError(f"{option}: '{word}' is not known; {suggestion(word, choices)}")
    return word and word.lower()


def _by_name(thresholds: Sequence[float] | Mapping[str, float], header: str) -> Mapping[str, float]:
    if not isinstance(thresholds, Mapping):
        thresholds = {f"{split_header(header)[0]} > {value:.10g}": value for value in thresholds}
    if not all(0 < value < np.inf for value in thresholds.values()):
        raise InputError("every --threshold must be a positive number, in the unit of the demand column")
    return thresholds


def _report(
    results: Results, table: Table, problems: list[Problem], fits: Fits, options: FitOptions, formats: Sequence[str]
) -> dict[str, str | bytes]:
    from fragilis.reports.explorer import explorer_data
    from fragilis.reports.figures.fits import draw_fits
    from fragilis.reports.figures.gallery import Gallery
    from fragilis.reports.page import report_page
    from fragilis.study.reporting import fit_facts

    draw_fits(gallery := Gallery(formats), problems, fits)
    facts = {"Table": f"{Path(table.source).name}, of {len(table):,} rows"}
    page = report_page(results, gallery, explorer_data(problems, fits, None), {}, facts | fit_facts(options))
    return gallery.files() | {"report.html": page}
