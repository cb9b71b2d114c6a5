"""Figures of single measures."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from fragilis.fragility import evidence, scores
from fragilis.fragility.curves import Curve, curve_of
from fragilis.fragility.fits import Fits, level_free
from fragilis.fragility.observations import Problem
from fragilis.inputs.units import split_header, with_unit
from fragilis.reports.figures.gallery import (
    AMBER,
    BLUE,
    GREEN,
    GREY,
    RED,
    label,
    legend_under,
    line_style,
    log_axes,
    panels,
    thinned,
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


def draw_curve(
    axes: Any, row: pd.Series, fits: Fits, levels: np.ndarray, name: str, index: int, band: bool = True
) -> None:
    chance, style = curve_of(row).probability(levels), line_style(index)
    axes.plot(levels, chance, label=f"{label(name)}: median {row['median']:.3g}, β {row['beta']:.2g}", **style)
    draws = fits.draws.get((row["limit_state"], row["method"], row["measure"]))
    if band and draws is not None:
        ends = evidence.band(curve_of(row), draws, levels[::4], row["effective_records"])
        axes.fill_between(levels[::4], *ends, color=style["color"], alpha=0.16, linewidth=0)


def finish_curves(axes: Any, xlabel: str, below: bool = False) -> None:
    """With `below`, the legend stands under the axes."""
    axes.set(xlabel=xlabel, ylabel="probability of exceedance [-]", ylim=(-0.03, 1.03))
    axes.set_xlim(left=0)
    legend_under(axes) if below else axes.legend()


def overview(problems: Sequence[Problem], fits: Fits) -> Figure | None:
    """All limit states, a panel for each measure that is best for one of them."""
    best = [row for problem in problems if (row := fits.best(problem.name)) is not None]
    measures = list(dict.fromkeys(row["measure"] for row in best))[:2]
    if not measures:
        return None
    figure, all_axes = panels(len(measures), size=(2.2 + 4.2 * len(measures), 4.3 + 0.1 * len(problems)))
    for axes, measure in zip(all_axes, measures, strict=True):
        fitted = level_free(fits.scalar[(fits.scalar["measure"] == measure) & fits.scalar["median"].notna()])
        rows = [row for _, row in fitted.drop_duplicates("limit_state").iterrows()]
        levels = curve_levels([Curve(row["median"], row["beta"]) for row in rows])
        for row in rows:
            draw_curve(
                axes, row, fits, levels, row["limit_state"], [item.name for item in problems].index(row["limit_state"])
            )
        axes.set_xlim(0, levels[-1])
        shade_beyond(axes, problems, problems[0].index(measure))
        finish_curves(axes, axis_label(problems[0], measure), below=True)
    return figure


def _draw_cloud(axes: Any, problem: Problem, rows: pd.DataFrame, measure: str) -> None:
    data = problem.points
    assert data.demand is not None
    x, exceeded = data.values[:, problem.index(measure)], data.exceeded(problem.threshold)
    for outcome, name, style in ((0, "below", {"color": BLUE}), (1, "above", {"color": RED, "marker": "^"})):
        if (shown := thinned(data.ok & (exceeded == outcome) & (data.demand > 0) & (x > 0))).size:
            axes.scatter(
                x[shown], data.demand[shown], s=11, alpha=0.55, linewidths=0, label=f"{name} the threshold", **style
            )
    for status, marker, colour, height in (("collapsed", "x", "black", 0.985), ("unconverged", "|", AMBER, 0.955)):
        if (shown := thinned((data.status == status) & (x > 0))).size:
            axes.plot(
                x[shown],
                np.full(shown.size, height),
                marker,
                color=colour,
                label=status,
                transform=axes.get_xaxis_transform(),
            )
    axes.axhline(problem.threshold, color=GREY, linestyle=":", label=f"threshold {problem.threshold:.3g}")
    for _, row in rows[rows["method"] == "regression"].iterrows():
        ends = np.array([x[data.ok & (x > 0)].min(), np.nanmax(x[data.ok])])
        line = np.exp(row["intercept"]) * ends ** row["slope"]
        axes.plot(
            ends,
            line,
            color="black",
            linewidth=1.3,
            label=f"regression ±σ: slope {row['slope']:.2f}, σ {row['sigma']:.2g}",
        )
        axes.fill_between(
            ends, line / np.exp(row["sigma"]), line * np.exp(row["sigma"]), color="black", alpha=0.08, linewidth=0
        )
    for _, row in rows[rows["method"] == "local"].iterrows():
        _draw_window(axes, row, problem.threshold, x[x > 0])
    log_axes(axes)
    axes.set(xlabel=axis_label(problem, measure), ylabel=demand_label(problem.demand))
    legend_under(axes)


def _draw_window(axes: Any, row: pd.Series, threshold: float, intensities: np.ndarray) -> None:
    """The demands that the local regression reads, and its line over the intensities at which the curve rises."""
    window = threshold * np.exp([-row["window"], row["window"]])
    axes.axhspan(*window, color=GREEN, alpha=0.18, linewidth=0, label="window of the local regression")
    reach = max(row["window"], row["sigma"]) * np.array([-1, 1])
    ends = np.exp((np.log(threshold) + reach - row["intercept"]) / row["slope"])
    ends = ends.clip(intensities.min(), max(intensities.max(), row["median"]))
    line = np.exp(row["intercept"]) * ends ** row["slope"]
    axes.plot(ends, line, color=GREEN, linewidth=2.2, label=f"local: slope {row['slope']:.2f}, σ {row['sigma']:.2g}")


def _draw_observed(axes: Any, problem: Problem, column: int) -> None:
    """The shares of failures; and in grey, where there is no run."""
    name, x, shares = evidence.observed_shares(problem, column)
    if problem.capacities is not None:
        axes.step(np.append(x[:1], x), np.append(0, shares), "k", where="post", linewidth=0.9, label=name)
    else:
        axes.plot(x, shares, "ko", markersize=4, label=name)
    shade_beyond(axes, [problem], column)


def shade_beyond(axes: Any, problems: Sequence[Problem], column: int) -> None:
    """Grey out the intensities, from 0 to the axis' right end, at which there is no run."""
    values, right = np.concatenate([item.points.values[:, column] for item in problems]), axes.get_xlim()[1]
    if (values := values[values > 0]).size:
        for ends in ((0, values.min()), (min(values.max(), right), right)):
            axes.axvspan(*ends, color=GREY, alpha=0.13, linewidth=0, label="beyond the runs")
        axes.set_xlim(0, right)


def fit_figure(problem: Problem, fits: Fits) -> Figure | None:
    """The runs against the best measure, and its curve by each method."""
    best = fits.best(problem.name)
    if best is None:
        return None
    measure, table = best["measure"], level_free(fits.scalar)
    rows = table[(table["limit_state"] == problem.name) & (table["measure"] == measure) & table["median"].notna()]
    has_cloud = problem.points.demand is not None and bool(problem.points.ok.any())
    figure, axes = panels(1 + has_cloud, size=(10.6, 4.7) if has_cloud else None)
    if has_cloud:
        _draw_cloud(axes[0], problem, rows, measure)
    levels = curve_levels([Curve(best["median"], best["beta"])])
    for index, (_, row) in enumerate(rows.iterrows()):
        draw_curve(axes[-1], row, fits, levels, row["method"], index, band=index == 0)
    axes[-1].set_xlim(0, levels[-1])
    _draw_observed(axes[-1], problem, problem.index(measure))
    finish_curves(axes[-1], axis_label(problem, measure), below=True)
    figure.suptitle(label(problem.name, 90))
    return figure


def ranking_figure(problem: Problem, fits: Fits) -> Figure | None:
    best = fits.best(problem.name)
    if best is None or len(rows := fits.ranked(problem.name, best["method"])) < 2:
        return None
    figure, (gap, spread, share) = panels(3, size=(10, 1.5 + 0.24 * len(rows)), sharey=True)
    places = np.arange(len(rows))
    gap.barh(places, rows["aic"] - rows["aic"].min(), color=BLUE)
    gap.set_yticks(places, [label(row.measure, 28) + " *" * row.level_dependent for row in rows.itertuples()])
    gap.set(xlabel="AIC above the best [-]", ylim=(len(rows) - 0.4, -0.6))
    by_amplitude = rows["beta_amplitude"].notna().any()
    values = rows["beta_amplitude" if by_amplitude else "beta"]
    spread.hlines(
        places, rows["beta_low"] * values / rows["beta"], rows["beta_high"] * values / rows["beta"], color=BLUE
    )
    spread.plot(values, places, "o", color=BLUE, markersize=4)
    log_axes(spread, "x")
    spread.set_xlabel(("β of record amplitude" if by_amplitude else "β") + ", 95 % interval [-]")
    share.bar_label(
        share.barh(places, 100 * rows["first_share"].fillna(0), color=RED),
        [f" {100 * value:.0f}" if value >= 0.005 else "" for value in rows["first_share"]],
    )
    share.set(xlabel="first in resamples [%]", xlim=(0, 112))
    marked = " (* depends on the levels chosen)" if rows["level_dependent"].any() else ""
    figure.suptitle(f"{label(problem.name, 60)}: measures ranked by {best['method']}{marked}")
    return figure


def roc_figure(problem: Problem, fits: Fits) -> Figure | None:
    best, exceeded = fits.best(problem.name), problem.points.exceeded(problem.threshold)
    if best is None or pd.isna(best["auc"]):
        return None
    rows = fits.ranked(problem.name, best["method"])
    figure, (axes,) = panels(size=(5.4, 4.4))
    for index, (_, row) in enumerate(rows[(rows["rank"] <= 3) | (rows["measure"] == "PGA")].iterrows()):
        values = problem.points.values[:, problem.index(row["measure"])]
        curve = scores.roc(np.log(values[values > 0]), exceeded[values > 0])
        axes.plot(*curve, label=f"{label(row['measure'])}: AUC {row['auc']:.3f}", **line_style(index))
    axes.plot([0, 1], [0, 1], color=GREY, linewidth=0.8)
    axes.set(
        xlabel="false positive rate [-]", ylabel="true positive rate [-]", title=label(problem.name), aspect="equal"
    )
    axes.legend(loc="lower right")
    return figure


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
