"""Drawing only when there is a folder to draw into: loading matplotlib takes half a second."""

import importlib
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from fragilis.reports.formats import checked_formats


@dataclass(frozen=True)
class Drawing:
    """Which figures a report writes, and in which formats."""

    formats: tuple[str, ...]
    every_figure: bool = False
    """Otherwise only those that a reader would put in a paper."""

    def file_names(self, further_figures: Sequence[str] = ()) -> list[str]:
        """The files of a report: its page, the figures that every report has, and these."""
        figures = ("curves", "ranking", "heatmap-beta", *further_figures)
        return ["report.html", *(f"figures/{name}" for name in figure_names(self.formats, *figures))]


def figure_names(formats: Sequence[str], *figures: str) -> list[str]:
    """The names of these figures' files, in PNG and in these formats."""
    return [f"{figure}.{kind}" for figure in figures for kind in checked_formats(formats)]


def figure_files(
    out: str | Path | None, formats: Sequence[str], name: str, draw: str, *data: Any
) -> dict[str, str | bytes]:
    """One figure in each format, by file name; nothing if there is no folder to write to.

    `draw` names a function of `fragilis.reports.figures`, as `module.function`.
    """
    if out is None:
        return {}
    from fragilis.reports.figures.gallery import Gallery

    module, function = draw.split(".")
    gallery = Gallery(formats)
    gallery.add(name, getattr(importlib.import_module(f"fragilis.reports.figures.{module}"), function), *data)
    return gallery.files(folder="")
