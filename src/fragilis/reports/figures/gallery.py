"""The common look of the figures, and their rendering to files."""

import io
import math
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

import matplotlib as mpl
import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.layout_engine import TightLayoutEngine
from PIL import Image

from fragilis.reports.formats import checked_formats
from fragilis.runtime.workstation import Task, Workstation

Item = TypeVar("Item")
DPI = 130
# Okabe and Ito's colours, which colour-blind readers tell apart. Lines differ by their dashes too.
BLUE = "#0072B2"
RED = "#D55E00"
GREEN = "#009E73"
AMBER = "#E69F00"
PINK = "#CC79A7"
SKY = "#56B4E9"
GREY = "#777777"
_COLOURS = (BLUE, RED, GREEN, AMBER, PINK, SKY, "#000000")
_DASHES = ("-", "--", "-.", ":")
MAX_POINTS = 4000
"""The most marks of one kind in a scatter plot."""
_STYLE = {
    "text.parse_math": False,  # a name with $ in it is text
    "font.size": 9.5,
    "axes.titlesize": 10.5,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "grid.color": "#e6e6e6",
    "legend.fontsize": 8.5,
    "legend.edgecolor": "#dddddd",
    "axes.formatter.limits": (-4, 6),
    "pdf.fonttype": 42,
    "svg.hashsalt": "fragilis",
}


@dataclass(frozen=True)
class Picture:
    """A figure that has been drawn, with its place and caption in the report."""

    name: str
    section: str
    caption: str
    files: dict[str, bytes]
    """By format."""


def _png(figure: Figure) -> bytes:
    """A figure as a PNG file.

    It is drawn once, where `savefig` would draw twice; and in 256 colours, which makes the report a third of the size.
    """
    figure.set_dpi(DPI)
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    image = Image.frombuffer("RGBA", canvas.get_width_height(), canvas.buffer_rgba()).convert("RGB")
    image = image.quantize(256, Image.Quantize.FASTOCTREE)
    colours = np.reshape(image.getpalette() or [], (-1, 3))
    colours[colours.min(axis=1) > 250] = 255  # the paper stays white
    image.putpalette(colours.ravel().tolist())
    output = io.BytesIO()
    image.save(output, "png", dpi=(DPI, DPI), compress_level=3)
    return output.getvalue()


def _is_plain(figure: Figure) -> bool:
    """Whether a figure has only flat axes on a grid, and no legend."""
    if figure.legends:
        return False
    return all(type(axes) is Axes and axes.get_subplotspec() and axes.get_legend() is None for axes in figure.axes)


def render(draw: Callable[..., Figure | None], data: Sequence[Any], formats: Sequence[str]) -> dict[str, bytes]:
    """The figure `draw(*data)` in each format, PNG first; nothing if it returns None."""
    with mpl.rc_context(_STYLE), warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
        figure = draw(*data)
        if figure is None:
            return {}
        if _is_plain(figure):  # one pass places plain axes as well as the constrained layout's two do
            figure.set_layout_engine(TightLayoutEngine(pad=0.5, w_pad=1.0, h_pad=0.8))
        files = {"png": _png(figure)}
        for kind in formats[1:]:
            output = io.BytesIO()
            figure.savefig(output, format=kind, dpi=DPI)
            files[kind] = output.getvalue()
    return files


class Gallery:
    """Draws figures in the common style, and keeps them as files in memory."""

    def __init__(self, formats: Sequence[str] = (), workstation: Workstation | None = None) -> None:
        """PNG always, and these formats too. Without a workstation, every figure is drawn here and none is cached."""
        self.workstation = workstation or Workstation()
        self.formats = checked_formats(formats)
        self._asked: list[tuple[str, str, str, Task[dict[str, bytes]]]] = []

    def add(
        self,
        name: str,
        draw: Callable[..., Figure | None],
        *data: Any,
        section: str = "",
        caption: str = "",
        bulky: bool = False,
    ) -> None:
        """Ask for the figure `draw(*data)`, which is None where there is nothing to show.

        `bulky` data would take longer to hash, or to send to a helper, than to draw.
        """
        workstation = Workstation() if bulky else self.workstation
        self._asked.append((name, section, caption, workstation.submit(render, draw, data, self.formats)))

    @property
    def pictures(self) -> list[Picture]:
        drawn = [Picture(name, section, caption, task.result()) for name, section, caption, task in self._asked]
        return [picture for picture in drawn if picture.files]

    def files(self, folder: str = "figures/") -> dict[str, str | bytes]:
        return {f"{folder}{item.name}.{kind}": data for item in self.pictures for kind, data in item.files.items()}


def panels(
    columns: int = 1, rows: int = 1, size: tuple[float, float] | None = None, **options: Any
) -> tuple[Figure, Any]:
    """A figure, and its axes as a flat array."""
    figure = Figure(figsize=size or (min(11.0, 2.2 + 4.2 * columns), 0.8 + 3.2 * rows), layout="constrained")
    return figure, figure.subplots(rows, columns, squeeze=False, **options).ravel()


def panel_grid(count: int, panel_size: tuple[float, float], most_columns: int = 3) -> tuple[Figure, list[Any]]:
    """A figure with so many panels of this size in inches, and their axes."""
    rows = math.ceil(count / most_columns)
    columns = math.ceil(count / rows)
    figure = Figure(figsize=(columns * panel_size[0], rows * panel_size[1]), layout="constrained")
    return figure, [figure.add_subplot(rows, columns, place + 1) for place in range(count)]


def spread(items: Sequence[Item], most: int) -> list[Item]:
    """All the items; or if there are too many, an even choice from the first to the last."""
    places = np.linspace(0, len(items) - 1, min(len(items), most))
    return [items[round(place)] for place in places]


def legend_entries(*all_axes: Any) -> dict[str, Any]:
    """The line or mark for each label in these axes. A label that is used twice is there once."""
    entries = {}
    for axes in all_axes:
        for handle, text in zip(*axes.get_legend_handles_labels(), strict=True):
            entries[text] = handle
    return entries


def legend_below(figure: Figure, *all_axes: Any) -> None:
    """One legend for these axes, under the figure, where it can cover nothing."""
    entries = legend_entries(*all_axes)
    longest = max(map(len, entries), default=1)
    column_inches = 0.7 + 0.065 * longest
    columns = max(1, int(figure.get_figwidth() / column_inches))
    figure.legend(entries.values(), entries, loc="outside lower center", ncols=columns, frameon=False)


def legend_under(axes: Any) -> None:
    """A legend under one of a figure's axes, in two columns if its labels are short."""
    entries = legend_entries(axes)
    longest = max(map(len, entries), default=0)
    columns = 2 if longest <= 44 else 1
    place = {"loc": "upper center", "bbox_to_anchor": (0.5, -0.16), "columnspacing": 1}
    axes.legend(entries.values(), entries, ncols=columns, frameon=False, **place)


def line_style(index: int) -> dict[str, Any]:
    """The colour, dashes and width of the line with this number in a figure."""
    return {"color": _COLOURS[index % len(_COLOURS)], "linestyle": _DASHES[index % len(_DASHES)], "linewidth": 1.8}


def label(text: str, most: int = 44) -> str:
    """A user's text as a label.

    Short enough to fit, and not starting with the underscore that would hide it from a legend.
    """
    text = " ".join(text.split())
    if len(text) > most:
        text = text[: most - 1] + "…"
    if text.startswith("_"):
        text = " " + text
    return text


class _LogTicks(ticker.LogLocator):
    """The ticks of a logarithmic axis: even steps if it is short, then 1, 2 and 5, and if it is long, powers of ten."""

    def tick_values(self, low: float, high: float) -> Any:
        decades = np.log10(high / low) if low > 0 else 10
        if decades < 0.6:
            return np.asarray(ticker.MaxNLocator(5).tick_values(low, high))
        self.set_params(subs=(1, 2, 5) if decades < 2.4 else (1,))
        return np.asarray(super().tick_values(low, high))


def log_axes(axes: Any, which: str = "xy") -> None:
    """Logarithmic axes with plain numbers."""
    for name in which:
        getattr(axes, f"set_{name}scale")("log")
        axis = getattr(axes, f"{name}axis")
        axis.set_major_locator(_LogTicks())
        axis.set_major_formatter(ticker.FuncFormatter(lambda value, _: f"{value:g}"))
        axis.set_minor_locator(ticker.NullLocator())


def thinned(rows: np.ndarray) -> np.ndarray:
    """The indices at which `rows` is true; or a fixed random choice of them, if there are too many to draw."""
    indices = np.flatnonzero(rows)
    if indices.size <= MAX_POINTS:
        return indices
    return np.random.default_rng(0).choice(indices, MAX_POINTS, replace=False)
