"""What all figures of curves share, and the figure of the sweep over periods."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from fragilis.fragility.curves import Curve
from fragilis.fragility.observations import Problem
from fragilis.inputs.units import split_header, with_unit
from fragilis.reports.figures.gallery import (
    GREY,
    label,
    legend_under,
    line_style,
    log_axes,
    panels,
)


def axis_label(problem: Problem, measure: str) -> str:
    unit = problem.predictors[problem.index(measure)].unit
    return f"{label(measure)} [{unit}]" if unit else label(measure)


def demand_label(header: str) -> str:
    name, unit = split_header(header)
    return with_unit(label(name.replace("_", " ")), unit) + (" [-]" if not unit and name.endswith("_drift") else "")


def curve_levels(curves: Sequence[Curve]) -> np.ndarray:
    """Intensities over which to draw these curves."""
    top = max(min(float(curve.intensity(0.99)), 6 * curve.median) for curve in curves)
    return np.linspace(top / 400, 1.1 * top, 400)


def finish_curves(axes: Any, xlabel: str, below: bool = False) -> None:
    """With `below`, the legend stands under the axes."""
    axes.set(xlabel=xlabel, ylabel="probability of exceedance [-]", ylim=(-0.03, 1.03))
    axes.set_xlim(left=0)
    legend_under(axes) if below else axes.legend()


def sweep_figure(table: pd.DataFrame, period: float) -> Figure | None:
    if table["beta"].isna().all():
        return None
    figure, all_axes = panels(3, size=(11, 3.6), sharex=True)
    for axes, name, words in zip(all_axes, ("beta", "aic", "auc"), ("β", "AIC above its least", "AUC"), strict=True):
        for index, (method, rows) in enumerate(table.groupby("method", sort=False)):
            least, style = rows["aic"].min() if name == "aic" else 0, line_style(index)
            axes.plot(rows["period [s]"], rows[name] - least, label=method, **style)
            band = (rows[f"{name}_{end}"].astype(float) - least for end in ("min", "max"))
            axes.fill_between(rows["period [s]"], *band, color=style["color"], alpha=0.16, linewidth=0)
        axes.axvline(period, color=GREY, linestyle=":", label=f"T1 = {period:.3g} s")
        log_axes(axes, "x")
        axes.set(xlabel="period T of Sa(T) [s]", ylabel=f"{words} [-]")
    all_axes[0].set_ylim(0, min(all_axes[0].get_ylim()[1], max(1.5, 3 * table["beta"].min())))
    all_axes[0].legend()
    figure.suptitle(label(table["limit_state"].iloc[0], 90))
    return figure
