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


def _measure(imt: Any) -> str:
    """`SA0P2` is Sa(0.2)."""
    return re.sub(r"SA(\d+)P(\d+)", r"SA(\1.\2)", str(imt["value"] if isinstance(imt, dict) else imt))


def read_usgs(text: str, where: str, wanted: Identity | None, meaning: Meaning | None) -> Hazard:
    try:
        response = json.loads(text)["response"]
        curves = response if isinstance(response, list) else response["hazardCurves"]
        names = [_measure(item.get("imt") or item["metadata"]["imt"]) for item in curves]
        at = choose_measure(names, wanted, where)
        facts = curves[at].get("metadata") or response["metadata"]
        (total,) = [item for item in curves[at]["data"] if item["component"] == "Total"]
        own = total.get("values", {})
        levels = np.array(own.get("xs") or facts.get("xvals") or facts["xvalues"], dtype=float)
        values = np.array(own.get("ys") or total.get("yvals") or total["yvalues"], dtype=float).reshape(levels.size)
        if not np.isfinite([levels, values]).all():
            raise ValueError("a value is missing")
        heading, unit = str(facts.get("ylabel", "")), split_header(str(facts.get("xlabel", "")))[1]
    except (ValueError, KeyError, TypeError, AttributeError, IndexError, RecursionError) as error:
        raise InputError(
            f"{where}: not a whole USGS hazard curve ({error}); download it again, or give two columns of a table"
        ) from None
    meaning = meaning or read_heading(heading, where) or Meaning(RATE, 1.0)
    unit = "cm/s" if names[at] == "PGV" else unit or "g"  # one label may serve all of a file's measures
    return tabulated_hazard(levels, meaning.rates(values, where), where, meaning, names[at], unit)
