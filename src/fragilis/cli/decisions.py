"""`risk`, `safety-factor`, `capacity` and `export`."""

import re
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import fragilis
from fragilis.cli.options import Csv, Formats, Method, Out, Seed, named, number, span
from fragilis.cli.printing import print_outputs, print_table, say
from fragilis.inputs.errors import InputError

_RISK_COLUMNS = [
    "limit_state", "method", "measure", "annual_rate", "annual_rate_low", "annual_rate_high", "return_period",
    "probability_50y", "note",
]  # fmt: skip


def risk(
    results: Annotated[Path | None, Argument(help="A results folder; or give --median and --beta.")] = None,
    median: Annotated[float | None, Option(help="Of a curve, in the hazard's unit.")] = None,
    beta: Annotated[float | None, Option(help="Of that curve.")] = None,
    hazard: Annotated[Path | None, Option(metavar="FILE", help="A hazard curve; or give --k0 and --k.")] = None,
    site: Annotated[str | None, Option(help="By name, lon,lat or row number, where the file has several.")] = None,
    k0: Annotated[float | None, Option("--k0", help="The annual rate of exceeding intensity 1.")] = None,
    k: Annotated[float | None, Option("--k", help="The slope of the power law k0·a^−k.")] = None,
    measure: Annotated[str | None, Option(metavar="NAME", help="The measure that the hazard is for.")] = None,
    method: Method = None,
    out: Out = None,
    formats: Formats = None,
    csv: Csv = False,
) -> None:
    """Annual rate and 50-year probability of each limit state."""
    source: Path | fragilis.Curve
    if results is None and median is not None and beta is not None:
        source = fragilis.Curve(median, beta)
    elif results is not None and median is None and beta is None:
        source = results
    else:
        raise InputError("give either a results folder, or both --median and --beta")
    outputs = fragilis.assess_risk(
        source, hazard=hazard, site=site, k0=k0, k=k, measure=measure, method=method, out=out, formats=formats or ()
    )
    print_outputs(outputs, csv, outputs.table.filter(_RISK_COLUMNS))
    if "loss" in outputs.tables:
        say(f"Average annual loss: {outputs.tables['loss'].iloc[0, 0]:.3g} of the value")


def safety_factor(
    file: Annotated[Path, Argument(help="The design acceleration and the factors (TOML).")],
    over: Annotated[
        Path | None, Option(metavar="RESULTS", help="Draw this campaign's curves in the figure too.")
    ] = None,
    out: Out = None,
    formats: Formats = None,
    csv: Csv = False,
) -> None:
    """Median capacity and HCLPF by safety factors."""
    outputs = fragilis.safety_factor(
        file, over=over, out=out or (over and Path("results", file.stem)), formats=formats or ()
    )
    if not csv:
        print_table(outputs.tables["factors"][["factor", "median", "beta_r", "beta_u", "share"]])
        print()
    print_outputs(outputs, csv)


def capacity(
    table: Annotated[Path, Argument(help="A CSV or xlsx table with a row per test.")],
    output: Annotated[list[str], Option(metavar="COL", help="The capacity; repeat for several damage states.")],
    at: Annotated[list[str] | None, Option(metavar="NAME=VALUE...", help="The inputs to estimate at.")] = None,
    cov: Annotated[
        list[str] | None, Option(metavar="NAME=COV...", help="Makes an input lognormal about its value.")
    ] = None,
    classes: Annotated[
        Path | None, Option(metavar="FILE", help="A table of queries, in place of --at and --cov.")
    ] = None,
    bounds: Annotated[
        list[str] | None, Option(metavar="NAME=LO:HI...", help="Default: the range of the tests.")
    ] = None,
    width: Annotated[str | None, Option(metavar="W|LEAST:MOST", help="Default: by cross-validation.")] = None,
    seed: Seed = 1,
    out: Out = None,
    formats: Formats = None,
    csv: Csv = False,
) -> None:
    """Capacity from test data, by the CAE method."""
    outputs = fragilis.estimate_capacity(
        table,
        outputs=output,
        at={name: number(value, "--at") for name, value in named(at, "--at")},
        covs={name: number(value, "--cov") for name, value in named(cov, "--cov")},
        classes=classes,
        bounds={name: span(value, "--bounds") for name, value in named(bounds, "--bounds")},
        width=None if width is None else span(width, "--width") if ":" in width else number(width, "--width"),
        seed=seed,
        out=out,
        formats=formats or (),
    )
    print_outputs(outputs, csv)
    for row in [] if csv or classes else outputs.table.itertuples():
        percent = re.search(r"%|pct|percent", row.output.lower())
        unit = "the column's percent, as a ratio" if percent else "in the column's unit; drifts must be ratios"
        say(
            f"{row.output} as a limit state: threshold = {row.median / (100 if percent else 1):.4g} ({unit}), "
            f"beta = {row.beta:.3g}"
        )


def export(
    results: Annotated[Path, Argument(help="A results folder.")],
    to: Annotated[str, Option(metavar="openquake|pelicun", help="The tool to write for.")],
    out: Annotated[Path, Option(metavar="PATH", help="A file, or a folder.")],
    measure: Annotated[str | None, Option(metavar="NAME", help="Default: the best that the tool knows.")] = None,
    method: Method = None,
    limit_state: Annotated[list[str] | None, Option(metavar="NAME", help="Repeat for several. Default: all.")] = None,
    discrete: Annotated[bool, Option("--discrete", help="OpenQuake: tabulate the curves.")] = False,
) -> None:
    """Write the curves for OpenQuake or pelicun."""
    for path in fragilis.export_results(
        results, to=to, out=out, measure=measure, method=method, limit_states=limit_state or (), discrete=discrete
    ):
        print(f"Wrote {path}")
