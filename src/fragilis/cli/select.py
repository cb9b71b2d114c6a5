"""`fragilis select`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import fragilis
from fragilis.cli.options import Csv, Formats, Out
from fragilis.cli.printing import print_outputs, say


def select(
    site: Annotated[Path, Argument(help="The site file (TOML).")],
    period: Annotated[float | None, Option(metavar="SECONDS", help="T1, if the site file uses it.")] = None,
    out: Out = None,
    formats: Formats = None,
    csv: Csv = False,
) -> None:
    """Select and scale records for a site, stripe by stripe."""
    outputs = fragilis.select_records(site, period=period, out=out, formats=formats or ())
    stripes = outputs.tables["stripes"]
    print_outputs(outputs, csv, stripes.drop(columns=["component", "note"]))
    say(stripes["component"].iloc[0])
    is_from_flatfile = "z" in outputs.table  # Only a flatfile's manifest names vertical components.
    if out is None:
        say("Nothing was written; --out DIR writes the manifest and the figures.")
    elif is_from_flatfile:
        say(f"{out / 'downloads.txt'} lists the records to download, a search to a line.")
