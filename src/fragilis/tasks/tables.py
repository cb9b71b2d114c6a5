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
from fragilis.inputs.errors import InputError, collect_warnings, warn
from fragilis.inputs.schema import validate
from fragilis.inputs.tables import Table, read_table
from fragilis.inputs.units import split_header
from fragilis.reports.results import Results, save_results
from fragilis.reports.wording import status_counts
from fragilis.tasks.table_reading import expand_counts, measure_columns, observations_of, predictors_of, truth_values


def fit_table(
    table: str | Path | pd.DataFrame,
    *,
    demand: str | None = None,
    thresholds: Sequence[float] | Mapping[str, float] = (),
    failures: str | None = None,
    trials: str | None = None,
    measures: Sequence[str] = (),
    capacity_beta: float = 0.0,
    bootstrap: int = 1000,
    seed: int = 1,
    pairs: bool = True,
    firth: bool = False,
    shared_beta: bool = False,
    out: str | Path | None = None,
    formats: Sequence[str] = (),
) -> Results:
    """Fit a `demand` column against `thresholds` (a list, or by name), or a column of `failures` among `trials`."""
    if (demand is None) == (failures is None) or bool(demand) != bool(len(thresholds)) or (trials and not failures):
        raise InputError("give either --demand with --threshold, or --failures (with --trials, for counts)")
    if not 0 <= capacity_beta <= 3 or (capacity_beta and failures):
        raise InputError("--capacity-beta is the dispersion of a threshold: give 0 to 3, and only with --demand")
    if shared_beta and len(thresholds) < 2:
        raise InputError("--shared-beta needs two or more thresholds on one demand")
    if out is not None and (Path(out) / "campaign.sqlite").exists():
        raise InputError(f"{out}: holds a campaign, whose tables this would replace; choose another --out")
    choices = {"bootstrap": bootstrap, "seed": seed, "pairs": pairs}
    options = validate(FitOptions.model_validate, choices, "the options")
    with collect_warnings() as warnings:
        source = read_table(table, [name for name in (demand, failures, trials, *measures) if name])
        if Path(source.source).name == "demands.csv" and Path(source.source).with_name("ida_levels.csv").exists():
            warn(
                f"{source.source}: the runs of an adaptive IDA crowd round its thresholds, which biases these fits; "
                "add the limit state to the study instead, or fit one limit state's rows of ida_levels.csv"
            )
        given = [source.require(name) if name else None for name in (demand, failures, trials)]
        predictors, values = predictors_of(source, measure_columns(source, measures, given))
        blank = Problem("", predictors, observations_of(source, values), [])
        if given[0]:
            problems = _of_demands(source, blank, given[0], thresholds, capacity_beta)
        else:
            problems = [_of_outcomes(source, blank, str(given[1]), given[2])]
        problems = [
            replace(item, methods=[*item.methods, *["firth"] * firth, *["shared-beta"] * shared_beta])
            for item in problems
        ]
        fits = fit_problems(problems, options)
        check_fits(problems, fits)
    tables = {"fragility": fits.scalar} | ({"vector_fragility": fits.vector} if len(fits.vector) else {})
    name = Path(table).stem if isinstance(table, str | Path) else "table"
    results = Results(
        tables, warnings, _facts={"version": __version__, "name": name, "kind": "table"}, _draws=fits.draws
    )
    if out is not None:
        save_results(results, Path(out), _report(results, source, problems, fits, options, formats))
    return results


def _of_demands(
    table: Table, blank: Problem, header: str, thresholds: Sequence[float] | Mapping[str, float], capacity_beta: float
) -> list[Problem]:
    if not isinstance(thresholds, Mapping):
        thresholds = {f"{split_header(header)[0]} > {value:.10g}": value for value in thresholds}
    if not all(0 < value < np.inf for value in thresholds.values()):
        raise InputError("every --threshold must be a positive number, in the unit of the demand column")
    points, levels = replace(blank.points, demand=table.numbers(header)), list(thresholds.values())
    shared = replace(
        blank, points=points, methods=["local", "regression", "likelihood"], demand=header, siblings=levels
    )
    return [
        replace(shared, name=name, threshold=value, capacity_beta=capacity_beta) for name, value in thresholds.items()
    ]


def _of_outcomes(table: Table, blank: Problem, header: str, trials: str | None) -> Problem:
    if trials:
        points, strata, constant = expand_counts(
            table, blank.points, table.complete_numbers(header), table.complete_numbers(trials)
        )
        methods = ["likelihood", "least-squares"]
        return replace(
            blank, name=header, points=points, methods=methods, scaling=0, strata=strata, log_binomial=constant
        )
    outcome = truth_values(table, header)
    if (odd := ~np.isin(outcome, (0, 1)) & ~np.isnan(outcome)).any():
        raise InputError(
            f"{table.place(int(odd.argmax()))}: '{header}' is neither 0 nor 1; for counts, name the --trials column"
        )
    return replace(blank, name=header, points=replace(blank.points, outcome=outcome), methods=["likelihood"])


def _report(
    results: Results, table: Table, problems: list[Problem], fits: Fits, options: FitOptions, formats: Sequence[str]
) -> dict[str, str | bytes]:
    from fragilis.reports.figures.fits import draw_fits
    from fragilis.reports.figures.gallery import Gallery
    from fragilis.reports.page import report_page
    from fragilis.study.reporting import fit_facts

    draw_fits(gallery := Gallery(formats), problems, fits)
    facts = {
        "Table": f"{Path(table.source).name}: {len(table):,} rows, resampled as {problems[0].record_count:,} records",
        "Statuses": status_counts(pd.Series(problems[0].points.status)),
    }
    return gallery.files() | {"report.html": report_page(results, gallery, {}, facts | fit_facts(options))}
