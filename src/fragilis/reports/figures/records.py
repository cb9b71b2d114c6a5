"""Figures of records."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from fragilis.inputs.units import GRAVITY
from fragilis.motions.oscillator import spectrum
from fragilis.motions.record import Record
from fragilis.reports.figures.gallery import BLUE, GREY, RED, label, log_axes, panels

_PERIODS = np.geomspace(0.02, 6, 96)


def _spectrum_in_g(record: Record) -> np.ndarray:
    return spectrum(record, _PERIODS) / GRAVITY


def _set_up_for_spectra(axes: Any) -> None:
    log_axes(axes)
    axes.set(xlabel="period [s]", ylabel="Sa, 5 % damping [g]", xlim=_PERIODS[[0, -1]])


def spectra_figure(records: Sequence[Record], period: float | None) -> Figure:
    """The response spectra of records, with their median and scatter. `period` is the structure's T1, if known."""
    figure, (axes,) = panels(size=(7, 4.4))
    _set_up_for_spectra(axes)
    spectra = np.array([_spectrum_in_g(record) for record in records])
    axes.plot(_PERIODS, spectra.T, color=GREY, linewidth=0.4, alpha=0.45)
    low, median, high = np.quantile(spectra, [0.16, 0.5, 0.84], axis=0)
    axes.plot(_PERIODS, median, color=BLUE, linewidth=2, label=f"median of {len(records)} components")
    axes.plot(_PERIODS, low, "--", color=BLUE, label="16 and 84 %")
    axes.plot(_PERIODS, high, "--", color=BLUE)
    if period:
        axes.axvline(period, color=RED, linestyle=":", label=f"T1 = {period:.3g} s")
    axes.legend(loc="lower left")
    return figure


def record_figure(record: Record) -> Figure:
    """One record's acceleration, velocity and displacement, one above the other, beside its response spectrum."""
    histories = {
        "acceleration [g]": record.acceleration / GRAVITY,
        "velocity [m/s]": record.velocity,
        "displacement [m]": record.displacement,
    }
    figure = Figure(figsize=(11, 4.8), layout="constrained")
    mosaic: Any = [[name, name, name, "spectrum"] for name in histories]
    axes = figure.subplot_mosaic(mosaic, width_ratios=[1, 1, 1, 2])
    for name, history in histories.items():
        axes[name].plot(record.time, history, color=BLUE, linewidth=0.6)
        axes[name].set(ylabel=name, xlim=(0, record.time[-1]))
    axes["displacement [m]"].set_xlabel("time [s]")
    _set_up_for_spectra(axes["spectrum"])
    axes["spectrum"].plot(_PERIODS, _spectrum_in_g(record), color=BLUE)
    figure.suptitle(label(record.name, 100))
    return figure
