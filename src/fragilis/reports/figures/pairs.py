"""Figures of pairs of measures."""

from functools import cache
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import colors, ticker
from matplotlib.collections import PathCollection
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.path import Path
from matplotlib.textpath import TextPath
from matplotlib.transforms import IdentityTransform

from fragilis.fragility.curves import Curve, Surface
from fragilis.fragility.fits import Fits, level_free
from fragilis.fragility.observations import Problem
from fragilis.reports.figures.gallery import BLUE, RED, label, legend_under, line_style, log_axes, panels, thinned
from fragilis.reports.figures.scalar import axis_label, finish_curves

MAX_LABELLED = 24


def leading_pairs(problem: Problem, fits: Fits) -> pd.DataFrame:
    """The ranked pairs of the first method that has any."""
    tables = [fits.ranked(problem.name, method, pairs=True) for method in problem.methods]
    return next((table for table in tables if len(table)), tables[0])


@cache
def _outline(text: str, bold: bool) -> Path:
    """In points, about its centre."""
    path = TextPath((0, 0), text, 7.5, FontProperties(weight="bold" if bold else "normal"))
    return Path(path.vertices - (path.vertices[:, 0].max() / 2, 2.7), path.codes)


def _write_cells(axes: Any, grid: np.ndarray, score: str, norm: colors.Normalize) -> None:
    """Each cell's number. They are one collection of outlines, as each text would be laid out on its own."""
    rows, places = np.nonzero(~np.isnan(grid))
    values, decimals = grid[rows, places], 2 + (score == "auc")
    texts = [f"{own:.0f}" if score == "aic" or own >= 10 else f"{own:.{decimals}f}".removeprefix("0") for own in values]
    numbers = PathCollection(
        [_outline(text[:4], bool(bold)) for text, bold in zip(texts, rows == places, strict=True)],
        sizes=[1],
        offsets=np.column_stack([places, rows]) + 0.5,
        offset_transform=axes.transData,
        transform=IdentityTransform(),
        facecolors=np.where((norm(values) > 0.55) == (score == "auc"), "black", "white").tolist(),
        linewidths=0,
        snap=False,
    )
    axes.add_collection(numbers, autolim=False)


def heatmap(problem: Problem, fits: Fits, score: str) -> Figure | None:
    """One score, beta, aic or auc, for every pair of measures. Bright is better in all three."""
    pairs, names = leading_pairs(problem, fits), [item.name for item in problem.predictors]
    if pairs.empty:
        return None
    method = pairs["method"].iloc[0]
    singles = fits.ranked(problem.name, method)
    column = "beta_amplitude" if score == "beta" and pairs["beta_amplitude"].notna().any() else score
    grid = np.full((len(names), len(names)), np.nan)
    for first, second, value in zip(*(pairs[key] for key in ("measure_1", "measure_2", column)), strict=True):
        grid[names.index(second), names.index(first)] = value
    for name, value in zip(singles["measure"], singles[column], strict=True):
        grid[names.index(name), names.index(name)] = value
    if np.isnan(grid).all():
        return None
    grid -= np.nanmin(grid) if score == "aic" else 0
    low, high = np.nanmin(grid), np.nanmax(grid) if score == "auc" else np.nanquantile(grid, 0.9)
    norm, side = colors.Normalize(low, max(high, low + 1e-9)), min(9.0, 3.2 + 0.3 * len(names))
    figure, (axes,) = panels(size=(side + 0.9, side))
    image = axes.pcolormesh(
        grid, cmap="viridis" if score == "auc" else "viridis_r", norm=norm, edgecolors="white", linewidth=0.4
    )
    if len(names) <= MAX_LABELLED:
        _write_cells(axes, grid, score, norm)
    centres, short = np.arange(len(names)) + 0.5, [label(name, 24) for name in names]
    axes.set_xticks(centres, short, rotation=55, ha="right", rotation_mode="anchor")
    axes.set_yticks(centres, short)
    axes.set(ylim=(len(names), 0), aspect="equal", title=f"{label(problem.name, 50)}: pairs by {method}")
    axes.grid(False)
    words = {"beta": "β", "beta_amplitude": "β of record amplitude", "aic": "AIC above the best", "auc": "AUC"}[column]
    figure.colorbar(image, shrink=0.6, label=f"{words} [-]", extend="neither" if score == "auc" else "max")
    return figure


def _with_margin(values: np.ndarray) -> tuple[float, float]:
    """The ends of a logarithmic axis that cuts none of these points."""
    margin = max((values.max() / values.min()) ** 0.04, 1.01)
    return values.min() / margin, values.max() * margin


def surface_figure(problem: Problem, fits: Fits) -> Figure | None:
    """The best pair: its surface, its lines of equal probability over the runs, and slices beside the single curve."""
    pairs = level_free(leading_pairs(problem, fits))
    if pairs.empty:
        return None
    pair = pairs.iloc[0]
    singles = fits.ranked(problem.name, pair["method"]).set_index("measure")
    names, slopes = [pair["measure_1"], pair["measure_2"]], [pair["c2"], pair["c3"]]
    if singles["rank"].get(names[1], np.inf) < singles["rank"].get(names[0], np.inf):
        names, slopes = names[::-1], slopes[::-1]  # the better measure along x
    surface, titles = Surface(pair["c1"], *slopes), [axis_label(problem, name) for name in names]
    x, y = (problem.points.values[:, problem.index(name)] for name in names)
    valid, exceeded = (x > 0) & (y > 0), problem.points.exceeded(problem.threshold)
    ends = [_with_margin(values[valid]) for values in (x, y)]
    grid = np.meshgrid(*(np.geomspace(*own, 60) for own in ends))
    chance = surface.probability(*grid)
    figure = Figure(figsize=(12, 4.9), layout="constrained")
    solid = figure.add_subplot(1, 3, 1, projection="3d")
    solid.plot_surface(*np.log10(grid), chance, cmap="viridis", vmin=0, vmax=1, rcount=20, ccount=20, linewidth=0)
    for axis in (solid.xaxis, solid.yaxis):
        axis.set_major_locator(ticker.MaxNLocator(4))
        axis.set_major_formatter(ticker.FuncFormatter(lambda value, _: f"{float(f'{10**value:.2g}'):g}"))
    solid.set(xlabel=titles[0], ylabel=titles[1], zlim=(0, 1))
    solid.set_title("probability of exceedance [-]", size=9.5, y=0.95)
    solid.view_init(24, -122)
    solid.set_box_aspect(None, zoom=0.86)
    plan = figure.add_subplot(1, 3, 2)
    for outcome, name, colour, marker in ((0, "survived", BLUE, "o"), (1, "failed", RED, "^")):
        shown = thinned(valid & (exceeded == outcome))
        plan.scatter(x[shown], y[shown], s=11, alpha=0.55, linewidths=0, label=name, color=colour, marker=marker)
    for level, dashes in ((0.05, ":"), (0.5, "-"), (0.95, "--")):
        if chance.min() < level < chance.max():
            plan.contour(*grid, chance, [level], colors="black", linewidths=1.1, linestyles=dashes)
            plan.plot([], [], color="black", linewidth=1.1, linestyle=dashes, label=f"P = {level:g}")
    log_axes(plan)
    plan.set(xlabel=titles[0], ylabel=titles[1], xlim=ends[0], ylim=ends[1])
    legend_under(plan)
    cut, levels = figure.add_subplot(1, 3, 3), np.linspace(x[valid].min() / 10, np.quantile(x[valid], 0.995), 300)
    for index, value in enumerate(np.quantile(y[valid], [0.16, 0.5, 0.84])):
        cut.plot(levels, surface.probability(levels, value), label=f"{titles[1]} = {value:.3g}", **line_style(index))
    if names[0] in singles.index:
        alone = Curve(*singles.loc[names[0], ["median", "beta"]])
        cut.plot(levels, alone.probability(levels), color="black", linewidth=1, label=f"{label(names[0])} alone")
    finish_curves(cut, titles[0], below=True)
    figure.suptitle(f"{label(problem.name, 70)}: the best pair by {pair['method']}")
    return figure
