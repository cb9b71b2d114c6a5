"""The JSON of the USGS hazard services, in its older and its newer form."""

import json
import re
from typing import Any

import numpy as np

from fragilis.hazard.curves import Hazard, tabulated_hazard
from fragilis.hazard.headings import RATE, Meaning, read_heading
from fragilis.hazard.sites import choose_measure
from fragilis.inputs.errors import InputError
from fragilis.inputs.units import split_header
from fragilis.measures.identity import Identity


def read_usgs(text: str, where: str, wanted: Identity | None, meaning: Meaning | None) -> Hazard:
    """The total hazard curve of one measure. `meaning` overrides the label of its numbers."""
    try:
        response = json.loads(text)["response"]
        curves = response if isinstance(response, list) else response["hazardCurves"]
        measures = [_measure_of(curve) for curve in curves]
        index = choose_measure(measures, wanted, where)
        metadata = curves[index].get("metadata") or response["metadata"]
        levels, values = _total_hazard(curves[index], metadata)
        heading = str(metadata.get("ylabel", ""))
        _, unit = split_header(str(metadata.get("xlabel", "")))
    except (ValueError, KeyError, TypeError, AttributeError, IndexError, RecursionError) as error:
        raise InputError(
            f"{where}: not a whole USGS hazard curve ({error}); download it again, or give two columns of a table"
        ) from None
    meaning = meaning or read_heading(heading, where) or Meaning(RATE, 1.0)
    measure = measures[index]
    if measure == "PGV":  # One label may serve all of a file's measures, so it may say g here too.
        unit = "cm/s"
    return tabulated_hazard(levels, meaning.rates(values, where), where, str(meaning), measure, unit or "g")


def _measure_of(curve: dict[str, Any]) -> str:
    """The name of a curve's measure. The USGS writes SA(0.2) as `SA0P2`."""
    name = curve.get("imt") or curve["metadata"]["imt"]
    if isinstance(name, dict):
        name = name["value"]
    return re.sub(r"SA(\d+)P(\d+)", r"SA(\1.\2)", str(name))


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
