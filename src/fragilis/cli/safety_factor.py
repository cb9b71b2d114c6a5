"""`fragilis safety-factor`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import fragilis
from fragilis.cli.options import Csv, Formats, Out
from fragilis.cli.printing import print_outputs, print_table


def safety_factor(
    file: Annotated[Path, Argument(help="The design acceleration and the factors (TOML).")],
    over: Annotated[
        Path | None, Option(metavar="RESULTS", help="Set this campaign's curves and HCLPF beside them.")
    ] = None,
    out: Out = None,
    formats: Formats = None,
    csv: Csv = False,
) -> None:
    """Median capacity and HCLPF by safety factors."""
    if over and not out:  # `--over` draws the curves together, and that figure needs a folder.
        out = Path("results", file.stem)
    outputs = fragilis.safety_factor(file, over=over, out=out, formats=formats or ())
    if not csv:
        print_table(outputs.tables["factors"][["factor", "median", "beta_r", "beta_u", "share"]])
        print()
    print_outputs(outputs, csv, outputs.tables.get("hclpf_comparison"))
