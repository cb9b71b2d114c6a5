"""Figures of a campaign as a whole: IDA curves, sampling, and the check against Monte Carlo."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from fragilis.fragility.curves import Curve
from fragilis.reports.figures.gallery import BLUE, GREY, RED, label, line_style, log_axes, panels
from fragilis.reports.figures.scalar import curve_levels, demand_label, finish_curves

MAX_TRACES = 400


def ida_figure(runs: pd.DataFrame, measure: str, demand: str, thresholds: Mapping[str, float]) -> Figure | None:
    """Each trace up to its collapse, and fractiles of the intensity at which traces first reach each demand."""
    right = 1.5 * max(thresholds.values(), default=runs[demand].max())
    if not right > 0:
        return None
    grid, lines, reached = np.linspace(0, right, 200), [], []
    for _, trace in runs.sort_values("scale").groupby(["record", "sample"], sort=False):
        fallen = (trace["status"] == "collapsed").cummax()
        line = np.vstack([[0, 0], trace.loc[~fallen & (trace["status"] == "ok"), [demand, measure]].to_numpy(float)])
        line = np.vstack([line, [max(right, line[-1, 0]), line[-1, 1]]]) if fallen.any() else line
        lines.append(line)
        after = np.maximum(np.searchsorted(np.maximum.accumulate(line[:, 0]), grid), 1)
        (d0, a0), (d1, a1) = line[after - 1].T, line[np.minimum(after, len(line) - 1)].T
        reached.append(np.where(after < len(line), a0 + (a1 - a0) * (grid - d0) / (d1 - d0), np.inf))
    figure, (axes,) = panels(size=(7, 4.6))
    axes.add_collection(LineCollection(lines[:: 1 + len(lines) // MAX_TRACES], colors=GREY, linewidths=0.5, alpha=0.5))
    fractiles = np.quantile(reached, [0.16, 0.5, 0.84], axis=0, method="nearest")
    for share, values, dashes in zip((16, 50, 84), fractiles, (":", "-", "--"), strict=True):
        axes.plot(grid, values, color=BLUE, linestyle=dashes, linewidth=2, label=f"{share} % fractile")
    for name, threshold in thresholds.items():
        axes.axvline(threshold, color=RED, linewidth=0.9)
        axes.text(
            threshold,
            0.99,
            f"{label(name, 30)} ",
            color=RED,
            rotation=90,
            ha="right",
            va="top",
            transform=axes.get_xaxis_transform(),
        )
    top = 1.4 * np.max(fractiles, where=np.isfinite(fractiles), initial=0)
    axes.set(xlabel=demand_label(demand), ylabel=measure, xlim=(0, right), ylim=(0, top or runs[measure].max()))
    axes.legend(loc="lower right")
    return figure


def sampling_figure(row: pd.Series, effects: pd.DataFrame, axis: str) -> Figure:
    figure, (left, right) = panels(2, size=(11, max(3.8, 1.2 + 0.22 * len(effects))))
    curves = {
        "sampled": Curve(row["median"], row["beta"]),
        "nominal": Curve(row["median_nominal"], row["beta_nominal"]),
    }
    curves = {name: curve for name, curve in curves.items() if curve.median > 0}
    levels = curve_levels(list(curves.values()))
    for index, (name, curve) in enumerate(curves.items()):
        left.plot(
            levels,
            curve.probability(levels),
            label=f"{name}: median {curve.median:.3g}, β {curve.beta:.2g}",
            **line_style(index),
        )
    finish_curves(left, axis)
    right.barh(range(len(effects)), 100 * effects["share"].fillna(0), color=BLUE, height=0.6)
    right.set_yticks(range(len(effects)), [label(name) for name in effects["parameter"]])
    right.set(xlabel="share of the modelling variance [%]", ylim=(len(effects) - 0.4, -0.6))
    figure.suptitle(label(row["limit_state"], 90))
    return figure


def comparison_figure(reference: pd.DataFrame, curves: pd.DataFrame, errors: pd.DataFrame, axis: str) -> Figure:
    figure, (left, right) = panels(2)
    centres, fraction = reference["centre"], reference["probability"]
    levels = np.linspace(0.9 * centres.min(), 1.1 * centres.max(), 200)
    for index, (_, row) in enumerate(curves.iterrows()):
        if row["median"] > 0:
            chance = Curve(row["median"], row["beta"]).probability(levels)
            left.plot(levels, chance, label=f"{row['method']}: MSE {row['mse']:.2g}", **line_style(index))
        rows = errors[errors["method"] == row["method"]]
        right.plot(rows["runs"], rows["mse"], marker="o", markersize=4, label=row["method"], **line_style(index))
    gaps = [fraction - reference["low"], reference["high"] - fraction]
    left.errorbar(centres, fraction, gaps, fmt="ko", markersize=3.5, linewidth=1, capsize=2, label="Monte Carlo, 95 %")
    left.set(xlabel=axis, ylabel="probability of exceedance [-]")
    left.legend()
    if (errors["mse"] > 0).any():
        log_axes(right)
    right.set(xlabel="runs used by the fit [-]", ylabel="mean MSE over subsets [-]")
    right.legend()
    figure.suptitle(label(reference["limit_state"].iloc[0], 90))
    return figure
