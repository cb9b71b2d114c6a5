"""`fragilis measures`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import fragilis
from fragilis.cli.options import Csv, Formats, Out, Step, Units, span
from fragilis.cli.printing import print_outputs, say

FILES_SHOWN = 30


def measures(
    files: Annotated[list[str], Argument(metavar="FILE...", help="Record files, folders, patterns or zip archives.")],
    period: Annotated[float | None, Option(metavar="T1", help="The structure's period in s.")] = None,
    measure: Annotated[
        list[str] | None, Option(metavar="NAME", help="Repeat for several. Default: the standard 19.")
    ] = None,
    units: Units = None,
    dt: Step = None,
    pair: Annotated[bool, Option("--pair", help="A row per horizontal pair, by geometric mean.")] = False,
    combine: Annotated[str | None, Option(metavar="HOW", help="A row per pair: geomean, max, rotd50, rotd100.")] = None,
    baseline: Annotated[int | None, Option(metavar="DEGREE", help="Remove a polynomial baseline.")] = None,
    bandpass: Annotated[str | None, Option(metavar="LOW:HIGH", help="Filter between these corners in Hz.")] = None,
    trim: Annotated[str | None, Option(metavar="FROM:TO", help="Keep these shares of Arias intensity.")] = None,
    plot: Annotated[
        bool, Option("--plot", help="Draw histories and spectra, by default into results/measures.")
    ] = False,
    out: Out = None,
    formats: Formats = None,
    csv: Csv = False,
) -> None:
    """Intensity measures of records."""
    if pair and not combine:
        combine = "geomean"
    if plot and not out:
        out = Path("results", "measures")
    outputs = fragilis.measure_records(
        files,
        period=period,
        measures=measure or (),
        units=units,
        dt=dt,
        combine=combine or None,
        baseline=baseline,
        bandpass=span(bandpass, "--bandpass") if bandpass else None,
        trim=span(trim, "--trim") if trim else None,
        out=out,
        formats=formats or (),
    )
    print_outputs(outputs, csv)
    others = [row for row in outputs.tables["files"].itertuples() if not row.use.startswith("read")]
    for row in others[:FILES_SHOWN]:
        say(f"{row.file}: {row.use}")
    if len(others) > FILES_SHOWN:
        say(f"... and {len(others) - FILES_SHOWN:,} more; --out writes files.csv, which lists them all")
