"""The JSON of the USGS hazard services, in its older and its newer form."""

import json
from dataclasses import replace
from typing import Any

import numpy as np

from fragilis.hazard.choosing import Request, choose_measure
from fragilis.hazard.curves import Hazard, tabulated_hazard
from fragilis.hazard.headings import RATE, Meaning, read_meaning
from fragilis.hazard.levels import read_intensity
from fragilis.inputs.accounts import Entry, give_account
from fragilis.inputs.errors import InputError
from fragilis.inputs.headings import read_heading
from fragilis.inputs.vocabulary import HAZARD


def read_usgs(text: str, where: str, request: Request) -> Hazard:
    """The total hazard curve of one measure."""
    try:
        response = json.loads(text)["response"]
        curves = response if isinstance(response, list) else response["hazardCurves"]
        measures = [_measure_of(curve) for curve in curves]
        index = choose_measure(measures, request.measure, where)
        metadata = curves[index].get("metadata") or response["metadata"]
        levels, values = _total_hazard(curves[index], metadata)
        heading = read_heading(str(metadata.get("ylabel", "")), HAZARD)
        level_heading = read_heading(str(metadata.get("xlabel", "")), HAZARD)
    except (ValueError, KeyError, TypeError, AttributeError, IndexError, RecursionError) as error:
        raise InputError(
            f"{where}: not a whole USGS hazard curve ({error}); download it again, or give two columns of a table"
        ) from None
    meaning = request.meaning or read_meaning(heading, where) or Meaning(RATE, 1.0)
    intensity = request.intensity
    if intensity is None:
        labelled = read_intensity(level_heading, where)
        # One label may serve all of a file's measures, so it may say g for PGV too.
        unit = "cm/s" if measures[index] == "PGV" else labelled.unit
        intensity = replace(labelled, measure=measures[index], unit=unit or "g")
    hazard = tabulated_hazard(levels, meaning.rates(values, where), where, str(meaning), intensity)
    entries = [Entry(level_heading.text, "the levels", level_heading), Entry(heading.text, "the hazard", heading)]
    give_account(where, hazard.description, entries)
    return hazard


def _measure_of(curve: dict[str, Any]) -> str:
    """The name of a curve's measure. The USGS writes SA(0.2) as `SA0P2`."""
    name = curve.get("imt") or curve["metadata"]["imt"]
    if isinstance(name, dict):
        name = name["value"]
    heading = read_heading(str(name), HAZARD)
    return heading.measure.upper() if heading.period else str(name)


def _total_hazard(curve: dict[str, Any], metadata: dict[str, Any]) -> tuple[np.ndarray, np.ndarray]:
    """The levels and the values of a curve, for all its sources together. Each form has its own keys for them."""
    (total,) = [part for part in curve["data"] if part["component"] == "Total"]
    points = total.get("values", {})
    levels = np.array(points.get("xs") or metadata.get("xvals") or metadata["xvalues"], dtype=float)
    values = np.array(points.get("ys") or total.get("yvals") or total["yvalues"], dtype=float)
    values = values.reshape(levels.size)  # a ValueError unless each level has one
    if not np.isfinite([levels, values]).all():
        raise ValueError("a value is missing")
    return levels, values
