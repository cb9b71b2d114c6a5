"""What the words above a block of numbers say about it."""

import re

from fragilis.inputs.units import ACCELERATION_UNITS, normal_unit
from fragilis.motions.formats.base import RecordFile

_PER_SECOND_SQUARED = r"(?:[cm]?m|in|ft) ?(?:/ ?s(?:ec)?(?: ?/ ?s(?:ec)?|(?:\^|\*\*)? ?[2²])|[ ·*]?s\^?-2)"
_UNIT = re.compile(
    rf"(?<![a-z/])({_PER_SECOND_SQUARED}|gals?)(?![a-z\d])"
    r"|(?:[\[(]|\bunits?\W{1,9}(?:of |are |is )?|\bin |acc[a-z]*[_ /])\s{0,9}(%g|mg|g/10|g)(?![a-z\d/*·.]\w|[a-z\d])",
    re.IGNORECASE,
)
_FACTOR = re.compile(
    r"[x×*] ?10+\b(\^?-?\d)?|\b10(\^|\*\*)-?\d|\bg ?/ ?100+\b|(?<=[\[(])(0\.0*1|1e-?\d+) ?(?=[a-z])", re.IGNORECASE
)
# "PGA = 0.35 g" gives the unit of that one figure, which need not be the unit of the values.
_ABOUT_ONE_FIGURE = re.compile(r"\b(pg[avd]|peak|max\w*|min\w*|rms|sensitivity|full.scale)\b[^,;]*", re.IGNORECASE)
SPECTRUM = "a spectrum"
"""A title may speak of the spectrum that a record was matched to, so only the values can confirm this one."""
_QUANTITIES = {
    SPECTRUM: r"\bspectr(um|a|al)\b(?![- ](compat|match))|psa @|\bp?sa\b\s*[\[(]|^\W*(period|freq\w*)\s*([\[(,;\t]|$)",
    "velocity": r"\bvel(ocity|oc)?(\b|_)|[\[(]\s*(c?m|mm|in)/s(ec)?\s*[\])]",
    "displacement": r"\bdisp(lacement|l)?(\b|_)|[\[(]\s*(c?m|mm)\s*[\])]",
    "raw counts": r"\bcounts\b",
}


def stated_units(file: RecordFile, lines: list[str]) -> str | None:
    found = {
        normal_unit(match[1] or match[2]) for line in lines for match in _UNIT.finditer(_ABOUT_ONE_FIGURE.sub("", line))
    }
    if found and (factor := next(filter(None, (_FACTOR.search(line) for line in lines if _UNIT.search(line))), None)):
        raise file.error(
            f"the header puts a factor on its units (`{factor[0]}`); apply it to the values, and remove it"
        )
    if len({ACCELERATION_UNITS[unit] for unit in found}) > 1:
        if file.units:
            return None
        raise file.error(f"the header names several units ({', '.join(sorted(found))}); say which with --units")
    return min(found, default=None)


def stated_quantity(lines: list[str]) -> str | None:
    """What the lines say the values are, if that is not acceleration against time."""
    text = "\n".join(_ABOUT_ONE_FIGURE.sub("", line) for line in lines)
    text = re.sub(r"(?i)(shear.wave velocity|vs30|depth|elevation|altitude|height)[^\n]*", "", text)
    acceleration = re.search(r"(?i)\bacc", text) or _UNIT.search(text)
    for quantity, pattern in _QUANTITIES.items():
        if re.search(pattern, text, re.IGNORECASE | re.MULTILINE) and (
            not acceleration or quantity in (SPECTRUM, "raw counts")
        ):
            return quantity
    return None
