"""`fragilis init`."""

from pathlib import Path
from typing import Annotated

from typer import Argument

from fragilis.api.init import init_project


def init(folder: Annotated[Path, Argument(help="Where to start the project.")] = Path()) -> None:
    """Copy the example models and studies into a folder."""
    written, kept = init_project(folder)
    message = f"Wrote {len(written)} files to {folder.resolve()}"
    if kept:
        message += f", and left {len(kept)} as they were"
    print(message)
    print(f"Next: fragilis run {folder / 'workflows' / 'quickstart.toml'}")
