"""`fragilis simulate`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import fragilis
from fragilis.cli.printing import print_warnings


def simulate(
    suite: Annotated[Path, Argument(help="The suite file (TOML).")],
    out: Annotated[Path, Option(metavar="DIR", help="The folder for the records.")],
) -> None:
    """Write synthetic records as AT2 files, with a manifest."""
    outputs = fragilis.simulate_suite(suite, out=out)
    print_warnings(outputs.warnings)
    print(f"Wrote {len(outputs.table)} synthetic motions and manifest.csv to {out}")
