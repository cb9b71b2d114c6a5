"""Figures of floor spectra, HCLPF and the parts of a system."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from fragilis.capacity.safety import Capacity
from fragilis.fragility.curves import Curve
from fragilis.inputs.units import with_unit
from fragilis.reports.figures.decisions import draw_confidence
from fragilis.reports.figures.gallery import BLUE, GREY, RED, label, legend_below, line_style, log_axes, panels
from fragilis.reports.figures.scalar import curve_levels

MOST_PANELS = 12
MOST_PARTS = 7
_HATCHES = ("", "//", "..", "xx", "\\\\", "--", "oo")


def floor_spectra_figure(table: pd.DataFrame, frequencies: Sequence[float], unit: str) -> Figure:
    """One floor, direction and damping: a panel for each level."""
    levels, first = list(table.groupby("level", dropna=False)), table.iloc[0]
    levels = [levels[place] for place in np.unique(np.linspace(0, len(levels) - 1, MOST_PANELS).round().astype(int))]
    columns = min(len(levels), 3 if len(levels) != 4 else 2)
    figure, all_axes = panels(columns, -(-len(levels) // columns))
    for axes, (level, rows) in zip(all_axes, levels, strict=False):
        x = rows["frequency [Hz]"]
        axes.plot(x, rows["median [g]"], color=BLUE, linewidth=1.8, label="median")
        axes.plot(x, rows["p84 [g]"], "--", color=BLUE, linewidth=1.1, label="84 %")
        axes.plot(x, rows["broadened [g]"], "-.", color=RED, linewidth=1.3, label="median, broadened")
        axes.plot(x, rows["ground [g]"], color="black", linewidth=0.9, label="ground, median")
        for number, frequency in enumerate(own for own in frequencies if x.min() <= own <= x.max()):
            axes.axvline(frequency, color=GREY, linestyle=":", label=None if number else "the structure's frequencies")
        log_axes(axes, "x")
        at = f"{first['measure']} = {level:.3g} {unit}, " if pd.notna(level) else ""
        axes.set(
            xlabel="frequency [Hz]", ylabel="spectral acceleration [g]", title=f"{at}{rows['runs'].iloc[0]:,} runs"
        )
        axes.set_ylim(bottom=0)
    for axes in all_axes[len(levels) :]:
        axes.set_visible(False)
    legend_below(figure, all_axes[0])
    figure.suptitle(f"Floor {first['floor']} along {first['direction']}, {100 * first['damping']:g} % damping")
    return figure


def hclpf_figure(row: pd.Series) -> Figure:
    """The family of curves; and their lower tails, in which HCLPF lies."""
    figure, both = panels(2, size=(10.6, 4.5))
    mean = Curve(row["median"], row["beta_c"])
    levels = curve_levels([mean])
    for axes in both:
        if pd.notna(row["hclpf"]):
            draw_confidence(axes, Capacity(row["median"], row["beta_r"], row["beta_u"]), levels)
            axes.hlines(0.05, row["hclpf_low"], row["hclpf_high"], color=RED, label="its 95 % interval")
        else:
            axes.plot(levels, mean.probability(levels), color="black", linewidth=2, label="mean")
        words = f"1 % of the mean: {row['hclpf_composite']:.3g}"
        axes.plot(row["hclpf_composite"], 0.01, "o", color=BLUE, markersize=5, zorder=4, label=words)
        axes.axvspan(0, row["weakest_run"], color=GREY, alpha=0.13, linewidth=0, label="below the weakest run")
        axes.set(xlabel=with_unit(label(row["measure"]), row["unit"]), ylabel="probability of failure [-]")
    both[0].set(xlim=(0, levels[-1]), ylim=(-0.02, 1.02))
    both[1].set(xlim=(0, 1.05 * row["median"]), ylim=(0, 0.2), title="The lower tail")
    parts = f", β_R {row['beta_r']:.2f}, β_U {row['beta_u']:.2f}" if pd.notna(row["hclpf"]) else ""
    both[0].set_title(f"median {row['median']:.3g}{parts}, β_C {row['beta_c']:.2f}")
    legend_below(figure, both[0])
    figure.suptitle(label(row["limit_state"], 90))
    return figure


def governing_figure(table: pd.DataFrame, traced: bool) -> Figure | None:
    """At each level, the share of the runs that each part makes fail."""
    if not table["governs"].any():
        return None
    shares = table.pivot_table(index="level", columns="demand", values="share", sort=False).sort_index()
    shares = shares[shares.sum().sort_values(ascending=False, kind="stable").index]
    if shares.shape[1] > MOST_PARTS:
        shares = shares.iloc[:, : MOST_PARTS - 1].assign(**{"(others)": shares.iloc[:, MOST_PARTS - 1 :].sum(axis=1)})
    figure, (axes,) = panels(size=(7.5, 4.3))
    places, below, first = np.arange(len(shares)), np.zeros(len(shares)), table.iloc[0]
    for index, (name, own) in enumerate(shares.items()):
        style = {"color": line_style(index)["color"], "hatch": _HATCHES[index], "edgecolor": "white"}
        axes.bar(places, 100 * own, bottom=below, label=label(str(name)), **style)
        below = below + 100 * own.to_numpy()
    every = 1 + len(places) // 14
    axes.set_xticks(places[::every], [f"{level:.3g}" for level in shares.index[::every]])
    what = "of the traces that first fail there" if traced else "of the runs"
    axes.set(xlabel=with_unit(label(first["measure"]), first["unit"]), ylabel=f"share {what} [%]", ylim=(0, 102))
    axes.set_title(f"{label(first['limit_state'], 60)}: the part that governs")
    legend_below(figure, axes)
    return figure
