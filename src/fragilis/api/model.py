"""Inspecting a model: modes, pushover, cycles, and the histories of one run."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from fragilis.demands.catalogue import catalogue_of
from fragilis.engines.dispatch import find_modes
from fragilis.engines.opensees.transient import time_history
from fragilis.engines.runs import Run, Settings
from fragilis.inputs.errors import InputError, collect_warnings, listing, warn
from fragilis.inputs.units import GRAVITY
from fragilis.motions.pairing import horizontals
from fragilis.motions.quality import check_records
from fragilis.motions.reading import read_paths
from fragilis.motions.record import Motion
from fragilis.reports.drawing import figure_files
from fragilis.results.outputs import Outputs, deliver
from fragilis.runtime.workers import isolated
from fragilis.structures.files import load_model
from fragilis.workbench import inspection


def model_modes(model: str | Path, *, out: str | Path | None = None, formats: Sequence[str] = ()) -> Outputs:
    """Periods, frequencies and shares of the mass."""
    with collect_warnings() as warnings:
        modes = find_modes(load_model(Path(model)), model)
    return deliver(
        {"modes": inspection.mode_table(modes)},
        warnings,
        out,
        figure_files(out, formats, "modes", "models.modes_figure", modes),
    )


def _check_drifts(drifts: Sequence[float]) -> None:
    if len(drifts) > 100 or not all(0 < abs(drift) <= 10 for drift in drifts):
        raise InputError("--drift is roof displacement over height, such as 0.02; give up to 100 values, not 0")


def model_pushover(
    model: str | Path,
    *,
    direction: str = "x",
    drift: float | None = None,
    pattern: str = "mode",
    out: str | Path | None = None,
    formats: Sequence[str] = (),
) -> Outputs:
    """Base shear against roof displacement, up to a roof `drift` (negative to push the other way)."""
    _check_drifts([] if drift is None else [drift])
    structure = load_model(Path(model))
    with collect_warnings() as warnings:
        modes = find_modes(structure, model)
        drifts = inspection.pushover_drifts(drift or inspection.default_drift(structure, modes))
        table = inspection.force_table(structure, modes, model, direction, pattern, drifts)
    name = f"pushover_{direction}"
    return deliver(
        {name: table}, warnings, out, figure_files(out, formats, name, "models.force_figure", {direction: table})
    )


def model_cyclic(
    model: str | Path,
    *,
    direction: str = "x",
    drifts: Sequence[float] = (),
    cycles: int = 2,
    pattern: str = "mode",
    out: str | Path | None = None,
    formats: Sequence[str] = (),
) -> Outputs:
    """Hysteresis loops: `cycles` full cycles at each roof drift."""
    _check_drifts(drifts)
    if not 1 <= cycles <= 100:
        raise InputError(f"--cycles must be from 1 to 100, but is {cycles}")
    structure = load_model(Path(model))
    with collect_warnings() as warnings:
        modes = find_modes(structure, model)
        reach = inspection.default_drift(structure, modes)
        amplitudes = list(drifts) or [share * reach for share in (0.05, 0.125, 0.25, 0.5)]
        table = inspection.force_table(
            structure, modes, model, direction, pattern, inspection.cyclic_drifts(amplitudes, cycles)
        )
    name = f"cyclic_{direction}"
    return deliver(
        {name: table}, warnings, out, figure_files(out, formats, name, "models.force_figure", {direction: table}, 0.9)
    )


def model_history(
    model: str | Path,
    record: str | Path,
    second: str | Path | None = None,
    *,
    scale: float = 1.0,
    direction: str = "x",
    time_step: float | None = None,
    units: str | None = None,
    dt: float | None = None,
    out: str | Path | None = None,
    formats: Sequence[str] = (),
) -> Outputs:
    """The tables `history` and `peaks` of one run in OpenSees. Two horizontal components act along x and y."""
    if not 0 < abs(scale) < 1e6 or not (time_step is None or time_step >= 1e-6):
        raise InputError("--scale must be a factor other than 0, and --time-step a positive number of seconds")
    structure = load_model(Path(model))
    inspection.check_push(structure, direction, "mode")
    with collect_warnings() as warnings:
        modes = find_modes(structure, model)
        records = horizontals(read_paths([record, *([second] if second else [])], units, dt))
        if len(records) > len(structure.directions):
            if second:
                raise InputError(
                    f"{model}: takes {len(structure.directions)} component at most, "
                    f"not {listing(r.name for r in records)}"
                )
            warn(f"{record} has {len(records)} horizontal components; only {records[0].name} is used")
            records = records[:1]
        check_records(records)
        motion, directions = Motion.of(records[0].name, *records), "xy" if len(records) == 2 else direction
        history = isolated(
            model, time_history, Run(structure, motion, scale, Settings("opensees", directions, time_step))
        )
        if history.outcome.status != "ok":
            warn(f"the run is {history.outcome.status}: {history.outcome.message}")
    catalogue, columns = catalogue_of(structure, modes.heights, directions), {"time [s]": history.time}
    for way, item in zip(directions, records, strict=True):
        ground = scale * np.interp(history.time, item.time, item.acceleration, right=0) / GRAVITY
        columns[f"ground_acceleration{f'_{way}' if len(directions) > 1 else ''} [g]"] = ground
    table = pd.DataFrame(columns | {catalogue[name].header: values for name, values in history.demands.items()})
    peaks = [(catalogue[name].header, value) for name, value in (history.outcome.demands or {}).items()]
    named = [item.header for item in catalogue if item.signature and item.traced]
    return deliver(
        {"history": table, "peaks": pd.DataFrame(peaks, columns=["demand", "peak"])},
        warnings,
        out,
        figure_files(out, formats, "history", "models.history_figure", table, directions)
        | figure_files(out, formats, "demands", "models.demands_figure", table, named),
    )
