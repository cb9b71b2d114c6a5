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


def _spectra(axes: Any, records: Sequence[Record]) -> np.ndarray:
    log_axes(axes)
    axes.set(xlabel="period [s]", ylabel="Sa, 5 % damping [g]", xlim=_PERIODS[[0, -1]])
    return np.array([spectrum(record, _PERIODS) for record in records]) / GRAVITY


def spectra_figure(records: Sequence[Record], period: float | None) -> Figure:
    figure, (axes,) = panels(size=(7, 4.4))
    spectra = _spectra(axes, records)
    axes.plot(_PERIODS, spectra.T, color=GREY, linewidth=0.4, alpha=0.45)
    low, median, high = np.quantile(spectra, [0.16, 0.5, 0.84], axis=0)
    axes.plot(_PERIODS, median, color=BLUE, linewidth=2, label=f"median of {len(records)} components")
    axes.plot(_PERIODS, low, "--", _PERIODS, high, "--", color=BLUE)[0].set_label("16 and 84 %")
    if period:
        axes.axvline(period, color=RED, linestyle=":", label=f"T1 = {period:.3g} s")
    axes.legend(loc="lower left")
    return figure


def record_figure(record: Record) -> Figure:
    figure = Figure(figsize=(11, 4.8), layout="constrained")
    axes = figure.subplot_mosaic("aaas;vvvs;ddds", width_ratios=[1, 1, 1, 2])
    histories = {
        "acceleration [g]": record.acceleration / GRAVITY,
        "velocity [m/s]": record.velocity,
        "displacement [m]": record.displacement,
    }
    for key, (name, values) in zip("avd", histories.items(), strict=True):
        axes[key].plot(record.time, values, color=BLUE, linewidth=0.6)
        axes[key].set(ylabel=name, xlim=(0, record.time[-1]))
    axes["d"].set_xlabel("time [s]")
    axes["s"].plot(_PERIODS, _spectra(axes["s"], [record])[0], color=BLUE)
    figure.suptitle(label(record.name, 100))
    return figure
