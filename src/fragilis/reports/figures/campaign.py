"""The figure of the check against Monte Carlo."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from fragilis.fragility.curves import Curve
from fragilis.reports.figures.gallery import label, line_style, log_axes, panels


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
