"""Annual rates and losses, from curves and a hazard."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from fragilis.fragility.curves import Curve
from fragilis.hazard.curves import HazardSource
from fragilis.hazard.files import load_hazard
from fragilis.inputs.errors import InputError, collect_warnings
from fragilis.inputs.schema import validate
from fragilis.reports.drawing import figure_files
from fragilis.results.folder import as_results
from fragilis.results.outputs import Outputs, deliver
from fragilis.results.results import Results, results_risk
from fragilis.risk.assessment import curve_risk


def assess_risk(
    fragility: Results | Curve | str | Path,
    *,
    hazard: str | Path | None = None,
    site: str | None = None,
    k0: float | None = None,
    k: float | None = None,
    measure: str | None = None,
    method: str | None = None,
    out: str | Path | None = None,
    formats: Sequence[str] = (),
) -> Outputs:
    """Annual rates for results or for one curve, under a `hazard` file or the power law k0·a^−k."""
    given = {"file": hazard and str(hazard), "site": site, "k0": k0, "k": k}
    with collect_warnings() as warnings:
        curve = load_hazard(validate(HazardSource.model_validate, given, "risk", "the command"), Path())
        if isinstance(fragility, Curve):
            if not (0 < fragility.median < np.inf and 0 <= fragility.beta <= 5):
                raise InputError("--median must be positive, and --beta from 0 to 5")
            risk = curve_risk(fragility, curve, measure)
        else:
            risk = results_risk(as_results(fragility), curve, measure, method)
    return deliver(risk.tables, warnings, out, figure_files(out, formats, "risk", "decisions.risk_figure", risk))
