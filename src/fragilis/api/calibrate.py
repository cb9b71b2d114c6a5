"""Calibrating a simple model to a detailed one."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from fragilis.inputs.errors import InputError, collect_warnings, warn
from fragilis.inputs.unit_systems import unit_system
from fragilis.reports.drawing import figure_files
from fragilis.results.outputs import Outputs, deliver
from fragilis.runtime.workers import isolated
from fragilis.structures.files import load_model, model_text
from fragilis.structures.models import Parametric
from fragilis.workbench.calibration import (
    CURVE_TOLERANCE,
    FREQUENCY_TOLERANCE,
    UNEVEN,
    Response,
    Targets,
    calibrate,
    shear_at,
)
from fragilis.workbench.inspection import check_push
from fragilis.workbench.pushover_tables import read_pushover


def _comparison(targets: Targets, after: Response, before: Response) -> pd.DataFrame:
    """A curve's error is its largest gap from the target, over the target's peak."""
    rows = []
    for way, wanted in targets.frequencies.items():
        for target, result, start in zip(wanted, after.frequencies[way], before.frequencies[way], strict=True):
            rows.append(("frequency [Hz]", way, target, start, result, result / target - 1, FREQUENCY_TOLERANCE))
    for way, curve in targets.curves.items():
        found, peak = after.curves[way], curve[:, 1].max()
        gaps = shear_at(found, np.minimum(curve[:, 0], max(found[-1, 0], curve[-1, 0] * 0.99))) - curve[:, 1]
        peaks = (peak, before.curves[way][:, 1].max(), found[:, 1].max())
        rows.append(("pushover, peak base shear [N]", way, *peaks, gaps[np.abs(gaps).argmax()] / peak, CURVE_TOLERANCE))
    table = pd.DataFrame(rows, columns=["quantity", "direction", "target", "start", "result", "error", "tolerance"])
    return table.assign(met=table["error"].abs() <= table["tolerance"])


def calibrate_model(
    model: str | Path,
    *,
    frequencies: Mapping[str, Sequence[float]] | None = None,
    pushovers: Mapping[str, str | Path | pd.DataFrame] | None = None,
    units: str | None = None,
    pattern: str = "mode",
    out: str | Path,
    formats: Sequence[str] = (),
) -> Outputs:
    """Fit a simple model's stiffnesses and backbones to a detailed model's frequencies and pushover curves.

    Parameters
    ----------
    model
        The model file (TOML).
    frequencies
        By direction ("x", "y", "z" or "torsion"), the frequencies of its modes in Hz.
    pushovers
        By direction, a file or data frame of roof displacement and base shear, with their units in the headers.
    units
        The force and length of curves that do not state theirs, such as "kN-m".
    pattern
        The shape of the floor forces: "mode", "triangular" or "uniform".
    out
        The folder for `calibrated.toml`, `calibration.csv` and the figure.
    formats
        Further formats for the figures, "svg" or "pdf", beside PNG.

    Returns
    -------
    Outputs
        The table `calibration`, with a row per target. One that is not met gives a warning.

    Examples
    --------
    In a folder made by `fragilis init`:

    >>> import fragilis
    >>> fitted = fragilis.calibrate_model("models/frame8.toml", frequencies={"x": [1.5]}, out="tuned")
    >>> print(fitted.table["result"].round(2)[0])
    1.5
    """
    structure, frequencies, pushovers = load_model(Path(model)), frequencies or {}, pushovers or {}
    if not isinstance(structure, Parametric):
        raise InputError(
            f"{model}: a script of your own cannot be calibrated; calibrate a shear model or a stick to it"
        )
    if not (frequencies or pushovers) or not all(
        len(item) and 0 < min(item) <= max(item) < 1e4 for item in frequencies.values()
    ):
        raise InputError("give targets: positive frequencies as --frequency x=12.0, curves as --pushover x=curve.csv")
    for direction in pushovers:
        check_push(structure, direction, pattern)
    try:
        system = None if units is None else unit_system(units)
    except ValueError as error:
        raise InputError(f"the command {error}") from None
    with collect_warnings() as warnings:
        curves = {way: read_pushover(source, system) for way, source in pushovers.items()}
        targets = Targets({way: sorted(values) for way, values in frequencies.items()}, curves, pattern)
        result, after, before, unevenness = isolated(model, calibrate, structure, targets)
        if unevenness > UNEVEN:
            warn(
                f"one storey's stiffness changed {unevenness:.0f} times as much as another's, which moves the drift "
                "between storeys. If that is not how the structure is, give fewer targets or another kind of model"
            )
        table = _comparison(targets, after, before)
        for row in table[~table["met"]].itertuples():
            what = f"the {row.target:g} Hz" if row.quantity.startswith("freq") else "the pushover curve"
            warn(
                f"{what} along {row.direction} is not met: off by {row.error:+.2%}, where {row.tolerance:.1%} is wanted"
            )
    overlay = {
        way: {"target": curve, "calibrated": after.curves[way], "start": before.curves[way]}
        for way, curve in curves.items()
    }
    files = figure_files(
        out, formats, "calibration", "models.calibration_figure", overlay, table[table["quantity"] == "frequency [Hz]"]
    )
    heading = f"Calibrated by Fragilis from {Path(model).name}; calibration.csv has the targets.\n"
    heading += "Masses, damping and cyclic rules are those of that file: monotonic targets say nothing of them."
    return deliver({"calibration": table}, warnings, out, files | {"calibrated.toml": model_text(result, heading)})
