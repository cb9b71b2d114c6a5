"""Figures of risk, safety factors and capacity from tests."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from fragilis.capacity.safety import Capacity
from fragilis.fragility.curves import Curve
from fragilis.reports.figures.gallery import BLUE, GREY, RED, label, line_style, log_axes, panels
from fragilis.reports.figures.scalar import curve_levels, finish_curves
from fragilis.risk.assessment import Risk
from fragilis.risk.rates import contributions, curve_rate


def risk_figure(risk: Risk) -> Figure:
    hazard, loss = risk.hazard, risk.tables.get("vulnerability")
    figure, axes = panels(2 + (loss is not None))
    ends = [curve.intensity([1e-6, 0.9999]) for curve in risk.curves.values()]
    levels = np.geomspace(np.min(ends) / 1.2, 2 * np.max(ends), 400)
    rates = hazard.rate(levels)
    axes[0].plot(
        levels[rates > 0], rates[rates > 0], color="black", linewidth=1.2, label=label(hazard.site or "hazard")
    )
    if hazard.tabulated:
        inside = np.flatnonzero((levels[0] <= hazard.levels) & (hazard.levels <= levels[-1]))
        inside = inside[:: 1 + inside.size // 40]
        axes[0].plot(hazard.levels[inside], hazard.rates[inside], "ko", markersize=3, label="tabulated")
    for index, (name, curve) in enumerate(risk.curves.items()):
        shares = contributions(hazard, curve, levels) / curve_rate(hazard, curve)
        axes[0].axvline(curve.median, **line_style(index) | {"linewidth": 1})
        axes[1].plot(
            np.sqrt(levels[1:] * levels[:-1]), shares / np.diff(np.log(levels)), label=label(name), **line_style(index)
        )
    log_axes(axes[0])
    log_axes(axes[1], "x")
    axes[0].set(xlabel=risk.axis, ylabel="rate of exceedance [1/year]")
    axes[1].set(xlabel=risk.axis, ylabel="share of the risk per unit of ln intensity [-]")
    axes[0].legend()
    axes[1].legend()
    if loss is not None:
        axes[2].plot(loss.iloc[:, 0], loss["loss_ratio"], color=BLUE)
        axes[2].set(xlabel=risk.axis, ylabel="mean loss ratio [-]")
    return figure


def draw_confidence(axes: Any, capacity: Capacity, levels: np.ndarray) -> None:
    """The curves of 95, 50 and 5 % confidence and the mean, with HCLPF marked."""
    for confidence, dashes in ((0.95, "--"), (0.5, "-"), (0.05, ":")):
        chance = capacity.curve(confidence).probability(levels)
        axes.plot(levels, chance, dashes, color=GREY, linewidth=1.3, label=f"{confidence:.0%} confidence")
    axes.plot(levels, capacity.mean_curve.probability(levels), color="black", linewidth=2, label="mean")
    axes.plot(capacity.hclpf, 0.05, "D", color=RED, markersize=5, zorder=4, label=f"HCLPF {capacity.hclpf:.3g}")


def safety_figure(capacity: Capacity, shares: pd.DataFrame, axis: str, others: Mapping[str, Curve]) -> Figure:
    figure, (left, right) = panels(2, size=(11, 4.4), width_ratios=[3, 2])
    mildest = sorted(others.values(), key=lambda curve: curve.median)[:1]
    levels = curve_levels([capacity.mean_curve, *mildest])
    draw_confidence(left, capacity, levels)
    for index, (name, curve) in enumerate(others.items()):
        left.plot(levels, curve.probability(levels), label=label(name), **line_style(index))
    finish_curves(left, axis)
    places = np.arange(len(shares))
    right.barh(places, 100 * shares["share_r"], color=BLUE, label="randomness")
    right.barh(
        places,
        100 * shares["share_u"],
        left=100 * shares["share_r"],
        color=RED,
        hatch="//",
        edgecolor="white",
        label="uncertainty",
    )
    right.set_yticks(places, [label(name, 30) for name in shares["factor"]])
    right.set(xlabel="share of the variance [%]", ylim=(len(shares) - 0.4, -0.6))
    right.legend()
    return figure


def capacity_figure(curves: pd.DataFrame) -> Figure:
    """A panel per damage state, a colour per class."""
    outputs = list(curves.groupby("output", sort=False))
    columns, rows = min(len(outputs), 3), -(-len(outputs) // 3)
    figure, all_axes = panels(columns, rows)
    for axes, (output, table) in zip(all_axes, outputs, strict=False):
        classes = list(table.groupby("class", sort=False))
        for index, (name, part) in enumerate(classes):
            style = line_style(index)
            if "probability_50" in part and part["probability_50"].notna().all():
                axes.plot(
                    part["value"],
                    part["probability_50"],
                    label=label(name) or "50 %, with the 15 to 85 % band",
                    **style,
                )
                axes.fill_between(
                    part["value"],
                    part["probability_15"],
                    part["probability_85"],
                    color=style["color"],
                    alpha=0.15,
                    linewidth=0,
                )
            else:
                axes.plot(part["value"], part["smoothed"], label=label(name) or "smoothed", **style)
            if len(classes) == 1:
                axes.step(part["value"], part["empirical"], "k", where="post", linewidth=0.9, label="empirical")
        finish_curves(axes, label(output))
    for axes in all_axes[len(outputs) :]:
        axes.set_visible(False)
    return figure
