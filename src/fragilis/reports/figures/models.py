"""Figures of a model: modes, capacity curves, loops, histories."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from fragilis.engines.modes import Modes
from fragilis.reports.figures.gallery import BLUE, GREY, RED, label, legend_below, line_style, panels

MODES_DRAWN = 6
MARKS_DRAWN = 7
DISPLACEMENT, SHEAR = "roof_displacement [m]", "base_shear [N]"


def _force_unit(peak: float) -> tuple[float, str]:
    return (1e6, "MN") if peak >= 2e6 else (1e3, "kN") if peak >= 2e3 else (1.0, "N")


def modes_figure(modes: Modes) -> Figure:
    count, levels = min(MODES_DRAWN, modes.periods.size), np.append(0, np.cumsum(modes.heights))
    figure, all_axes = panels(count, size=(1.8 + 1.55 * count, 3.8), sharey=True)
    for mode, axes in enumerate(all_axes):
        # Torsion is not a length, so each mode is drawn in the one direction that carries most of its mass.
        direction = max(modes.shares, key=lambda name: modes.shares[name][mode])
        shape = modes.shapes[direction][mode]
        axes.axvline(0, color=GREY, linewidth=0.8)
        axes.plot(np.append(0, shape / (shape[np.abs(shape).argmax()] or 1)), levels, "o-", color=BLUE, markersize=4)
        title = (
            f"{modes.periods[mode]:.3g} s, "
            f"{1 / modes.periods[mode]:.4g} Hz\n{modes.shares[direction][mode]:.0%} of the mass"
        )
        axes.set(xlim=(-1.2, 1.2), xlabel=f"mode {mode + 1}, {direction} [-]")
        axes.set_title(title, size=9)
    all_axes[0].set_ylabel("height [m]")
    return figure


def _draw_forces(axes: Any, curves: Mapping[str, pd.DataFrame], width: float = 1.8) -> None:
    size, unit = _force_unit(max(curve[SHEAR].abs().max() for curve in curves.values()))
    for index, (name, curve) in enumerate(curves.items()):
        axes.plot(curve[DISPLACEMENT], curve[SHEAR] / size, label=name, **line_style(index) | {"linewidth": width})
    axes.set(xlabel="roof displacement [m]", ylabel=f"base shear [{unit}]")


def force_figure(curves: Mapping[str, pd.DataFrame], width: float = 1.8) -> Figure:
    """Base shear against roof displacement, by name."""
    figure, (axes,) = panels()
    _draw_forces(axes, curves, width)
    axes.legend()
    return figure


def capacity_curve_figure(curves: Mapping[str, pd.DataFrame], marks: Mapping[str, float]) -> Figure:
    """The same with some roof displacements marked; and closer up, if the whole curve would hide the first of them."""
    reach, first = max(curve[DISPLACEMENT].max() for curve in curves.values()), min(marks.values(), default=np.inf)
    ends = [reach] if not 0 < first < reach / 8 else [3 * first, reach]
    figure, all_axes = panels(len(ends))
    for axes, end in zip(all_axes, ends, strict=True):
        _draw_forces(axes, {name: own[own[DISPLACEMENT].shift(fill_value=0) <= end] for name, own in curves.items()})
        for index, (name, place) in enumerate(list(marks.items())[-MARKS_DRAWN:], len(curves)):
            if place < reach:
                axes.axvline(place, label=label(name), **line_style(index) | {"linewidth": 1.1})
        axes.set_xlim(0, end)
        axes.locator_params("x", nbins=5)
    all_axes[0].set_title("Close up" if len(ends) > 1 else "")
    legend_below(figure, all_axes[-1])
    return figure


def calibration_figure(curves: Mapping[str, Mapping[str, np.ndarray]], frequencies: pd.DataFrame) -> Figure:
    """`curves` holds, by direction, the rows of displacement and shear for `target`, `calibrated` and `start`."""
    figure, all_axes = panels(len(curves) + bool(len(frequencies)))
    for axes, (direction, named) in zip(all_axes, curves.items(), strict=False):
        size, unit = _force_unit(named["target"][:, 1].max())
        styles = {"target": {"color": "#bbbbbb", "linewidth": 5}, "calibrated": line_style(0), "start": line_style(1)}
        for name, curve in named.items():
            axes.plot(curve[:, 0], curve[:, 1] / size, label=name, **styles[name])
        axes.set(xlabel=f"roof displacement, {direction} [m]", ylabel=f"base shear [{unit}]")
        axes.legend()
    if len(frequencies):
        axes, places = all_axes[-1], np.arange(len(frequencies))
        for index, (column, name) in enumerate((("target", "target"), ("result", "calibrated"), ("start", "start"))):
            colour = line_style(index - 1)["color"] if index else "#bbbbbb"
            axes.bar(places + 0.27 * (index - 1), frequencies[column], 0.25, color=colour, label=name)
        axes.set_xticks(places, frequencies["direction"])
        axes.set_ylabel("frequency [Hz]")
        axes.legend()
    return figure


def history_figure(table: pd.DataFrame, directions: str) -> Figure:
    figure = Figure(figsize=(11, 6.4), layout="constrained")
    axes = figure.subplot_mosaic("gl;dl;al;vl", width_ratios=[2, 1])
    size, unit = _force_unit(table.filter(like="base_shear").abs().max().max())
    rows = {
        "g": ("ground_acceleration", "g"),
        "d": ("roof_displacement", "m"),
        "a": ("roof_acceleration", "g"),
        "v": ("base_shear", "N"),
    }
    for index, direction in enumerate(directions):
        side, style = (
            f"_{direction}" if len(directions) > 1 else "",
            {"color": line_style(index)["color"], "linewidth": 0.6},
        )
        values = {
            key: table[f"{name}{side} [{own}]"] / (size if key == "v" else 1) for key, (name, own) in rows.items()
        }
        for key, (name, own) in rows.items():
            axes[key].plot(table["time [s]"], values[key], **style)
            axes[key].set_ylabel(f"{name.replace('_', chr(10))} [{unit if key == 'v' else own}]")
        axes["l"].plot(values["d"], values["v"], label=direction, **style)
    axes["v"].set_xlabel("time [s]")
    axes["l"].set(xlabel="roof displacement [m]", ylabel=f"base shear [{unit}]")
    axes["l"].locator_params("x", nbins=4)
    axes["l"].legend()
    return figure


def demands_figure(table: pd.DataFrame, headers: Sequence[str]) -> Figure | None:
    """The histories of the demands that the user named, each with its peak."""
    if not headers:
        return None
    columns = 1 + (len(headers) - 1) // 8
    rows = -(-len(headers) // columns)
    figure, all_axes = panels(columns, rows, size=(5 + 4 * columns, 0.9 + 1.5 * rows), sharex=True)
    for axes, header in zip(all_axes, headers, strict=False):
        values, peak = table[header], table[header].abs().idxmax()
        axes.plot(table["time [s]"], values, color=BLUE, linewidth=0.7)
        axes.plot(table["time [s]"][peak], values[peak], "o", color=RED, markersize=4)
        axes.set_title(f"{label(header, 60)}: peak {abs(values[peak]):.4g}", loc="left", size=9.5)
    for axes in all_axes[-columns:]:
        axes.set_xlabel("time [s]")
    return figure
