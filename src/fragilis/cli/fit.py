"""`fragilis fit`."""

import re
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import fragilis
from fragilis.cli.options import Csv, Formats, Seed, Verbose, named, number
from fragilis.cli.printing import print_lines, print_table, print_warnings, say
from fragilis.inputs.errors import InputError

_FIT_COLUMNS = [
    "limit_state", "method", "rank", "measure", "unit", "median", "median_low", "median_high", "beta", "beta_low",
    "beta_high", "aic", "auc", "first_share", "observed_failures", "expected_failures", "p_fit", "note",
]  # fmt: skip


def _thresholds(words: list[str]) -> list[float] | dict[str, float]:
    parts = [word.rpartition("=") for word in words]
    values = [number(value, "--threshold") for _, _, value in parts]
    if not any(name for name, _, _ in parts):
        return values
    by_name = {name.strip() or text: value for (name, _, text), value in zip(parts, values, strict=True)}
    if len(by_name) < len(words):
        raise InputError("--threshold: two limit states have the same name; rename one")
    return by_name


def _assignments(words: list[str], option: str) -> dict[str, str]:
    """The two sides of each `COLUMN=TEXT`. Either may hold an `=` in brackets, as `Sa(T=1)` does."""
    assignments = {}
    for word in words:
        sides = re.fullmatch(r"((?:[^=(\[]|[(\[][^)\]]*[)\]])+)=(.*)", word)
        if not sides:
            raise InputError(f"{option}: '{word}' lacks a column; write COLUMN=TEXT")
        column = sides[1].strip()
        if column in assignments:
            raise InputError(f"{option}: '{column}' is given twice; keep one")
        assignments[column] = sides[2]
    return assignments


def fit(
    table: Annotated[Path, Argument(help="A CSV or xlsx table of runs, outcomes or stripe counts.")],
    demand: Annotated[str | None, Option(metavar="COL", help="The column of demands.")] = None,
    threshold: Annotated[list[str] | None, Option(metavar="[NAME=]X...", help="Limit states on the demand.")] = None,
    measure: Annotated[
        list[str] | None, Option(metavar="COL", help="Repeat for several. Default: all that name a measure.")
    ] = None,
    failures: Annotated[str | None, Option(metavar="COL", help="The column of 0/1 outcomes, or of counts.")] = None,
    trials: Annotated[str | None, Option(metavar="COL", help="The column of runs per stripe.")] = None,
    capacities: Annotated[
        list[str] | None, Option(metavar="COL", help="A column of the intensities at which the records fail.")
    ] = None,
    where: Annotated[list[str] | None, Option(metavar="COL=VALUE", help="Take only these rows.")] = None,
    heading: Annotated[list[str] | None, Option(metavar="OLD=NEW", help="Read a column under another heading.")] = None,
    record: Annotated[str | None, Option(metavar="COL", help="The column that names each run's record.")] = None,
    status: Annotated[str | None, Option(metavar="COL", help="The column that says how each run ended.")] = None,
    status_word: Annotated[
        list[str] | None, Option(metavar="VALUE=STATUS...", help="What a value there means, such as 2=collapsed.")
    ] = None,
    wide: Annotated[bool, Option("--wide", help="The table has a row per level and a column per record.")] = False,
    kind: Annotated[str | None, Option(metavar="cloud|stripes|ida", help="Default: what the runs look like.")] = None,
    unconverged: Annotated[
        str | None, Option(metavar="unknown|collapse", help="How to read runs that did not converge or are missing.")
    ] = None,
    capacity_beta: Annotated[float, Option(help="Dispersion of the thresholds.")] = 0.0,
    bootstrap: Annotated[int, Option(help="Resamples for the intervals; 0 for none.")] = 1000,
    seed: Seed = 1,
    firth: Annotated[bool, Option("--firth", help="Add Firth's penalised fit, for separated data.")] = False,
    shared_beta: Annotated[bool, Option("--shared-beta", help="Add a fit whose curves cannot cross.")] = False,
    out: Annotated[
        Path | None, Option(metavar="DIR", help="Also fit pairs; write tables, figures and a report.")
    ] = None,
    formats: Formats = None,
    answer: Annotated[
        str | None, Option(metavar="NAME", help="The answer's measure. Default: the best that hazard models supply.")
    ] = None,
    method: Annotated[str | None, Option(help="The answer's method. Default: the leading one.")] = None,
    figures: Annotated[str, Option(metavar="main|all", help="Which figures to write.")] = "main",
    verbose: Verbose = False,
    csv: Csv = False,
) -> None:
    """Fit and rank the measures of any table of runs."""
    from fragilis.reports.summary import summary_lines

    results = fragilis.fit_table(
        table,
        demand=demand,
        thresholds=_thresholds(threshold or []),
        failures=failures,
        trials=trials,
        measures=measure or (),
        record=record,
        status=status,
        status_words=dict(named(status_word, "--status-word")),
        wide=wide,
        kind=kind,
        unconverged=unconverged,
        capacity_beta=capacity_beta,
        bootstrap=bootstrap,
        seed=seed,
        pairs=out is not None,
        firth=firth,
        shared_beta=shared_beta,
        out=out,
        formats=formats or (),
        answer=answer,
        method=method,
        figures=figures,
        capacities=capacities or (),
        where=_assignments(where or [], "--where"),
        headings=_assignments(heading or [], "--heading"),
    )
    for line in results.reading:
        say(line)
    if csv:
        print_table(results.fragility, csv)
    else:
        if verbose:
            print_table(results.fragility[_FIT_COLUMNS])
        print_lines(summary_lines(results, verbose))
    print_warnings(results.warnings)
    if out:
        say(f"Results are in {out}; open {out / 'report.html'}")
