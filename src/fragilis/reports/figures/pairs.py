"""The figure of the best pair of measures."""

import numpy as np
from matplotlib import ticker
from matplotlib.figure import Figure

from fragilis.fragility.curves import Curve, Surface
from fragilis.fragility.fits import Fits, level_free
from fragilis.fragility.observations import Problem
from fragilis.reports.figures.gallery import BLUE, RED, label, legend_under, line_style, log_axes, thinned
from fragilis.reports.figures.heatmaps import leading_pairs
from fragilis.reports.figures.scalar import axis_label, finish_curves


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
