"""`fragilis capacity`."""

import re
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import fragilis
from fragilis.cli.options import Csv, Formats, Out, Seed, named, number, span
from fragilis.cli.printing import print_outputs, say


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
        width=_width(width),
        seed=seed,
        out=out,
        formats=formats or (),
    )
    print_outputs(outputs, csv)
    if not csv and not classes:
        for row in outputs.table.itertuples():
            say(_as_limit_state(row.output, row.median, row.beta))


def _width(text: str | None) -> float | list[float] | None:
    """The value of `--width`: one width, or the least and the most."""
    if text is None:
        return None
    if ":" in text:
        return span(text, "--width")
    return number(text, "--width")


def _as_limit_state(output: str, median: float, beta: float) -> str:
    """A line that gives a capacity as a study's limit state takes it."""
    is_in_percent = re.search(r"%|pct|percent", output.lower())
    if is_in_percent:
        threshold = f"{median / 100:.4g} (the column's percent, as a ratio)"
    else:
        threshold = f"{median:.4g} (in the column's unit; drifts must be ratios)"
    return f"{output} as a limit state: threshold = {threshold}, beta = {beta:.3g}"
