"""Figures of a campaign as a whole: sampling, and the check against Monte Carlo."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from fragilis.fragility.curves import Curve
from fragilis.reports.figures.gallery import BLUE, label, line_style, log_axes, panels
from fragilis.reports.figures.scalar import curve_levels, finish_curves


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
