"""What the words above a block of numbers say about it."""

import re

from fragilis.inputs.units import ACCELERATION_UNITS, normal_unit
from fragilis.motions.formats.base import RecordFile

_LENGTH_PER_SECOND_SQUARED = r"(?:[cm]?m|in|ft) ?(?:/ ?s(?:ec)?(?: ?/ ?s(?:ec)?|(?:\^|\*\*)? ?[2²])|[ ·*]?s\^?-2)"
"""`cm/s/s`, `m/sec^2`, `in/s²`, `m s-2` and their like."""
_BEFORE_G = r"(?:[\[(]|\bunits?\W{1,9}(?:of |are |is )?|\bin |acc[a-z]*[_ /])\s{0,9}"
"""A lone letter g is a unit only after a bracket, `units of`, `in` or `acc_`."""
_UNIT = re.compile(
    rf"(?<![a-z/])(?P<plain>{_LENGTH_PER_SECOND_SQUARED}|gals?)(?![a-z\d])"
    rf"|{_BEFORE_G}(?P<gravity>%g|mg|g/10|g)(?![a-z\d/*·.]\w|[a-z\d])",
    re.IGNORECASE,
)
_FACTOR = re.compile(
    r"[x×*] ?10+\b(\^?-?\d)?"  # x 100
    r"|\b10(\^|\*\*)-?\d"  # 10^-3
    r"|\bg ?/ ?100+\b"  # g/1000
    r"|(?<=[\[(])(0\.0*1|1e-?\d+) ?(?=[a-z])",  # [0.01 m/s2]
    re.IGNORECASE,
)
# "PGA = 0.35 g" gives the unit of that one figure, which need not be the unit of the values.
_ABOUT_ONE_FIGURE = re.compile(r"\b(pg[avd]|peak|max\w*|min\w*|rms|sensitivity|full.scale)\b[^,;]*", re.IGNORECASE)
_ABOUT_THE_SITE = re.compile(r"(shear.wave velocity|vs30|depth|elevation|altitude|height)[^\n]*", re.IGNORECASE)
"""A velocity or a length that is not that of the values."""

SPECTRUM = "a spectrum"
"""A title may speak of the spectrum that a record was matched to, so only the values can confirm this one."""
_RAW_COUNTS = "raw counts"
_QUANTITIES = {
    SPECTRUM: r"\bspectr(um|a|al)\b(?![- ](compat|match))|psa @|\bp?sa\b\s*[\[(]|^\W*(period|freq\w*)\s*([\[(,;\t]|$)",
    "velocity": r"\bvel(ocity|oc)?(\b|_)|[\[(]\s*(c?m|mm|in)/s(ec)?\s*[\])]",
    "displacement": r"\bdisp(lacement|l)?(\b|_)|[\[(]\s*(c?m|mm)\s*[\])]",
    _RAW_COUNTS: r"\bcounts\b",
}
"""The words, and the units in brackets, by which a header shows that its values are no accelerogram."""


def stated_units(file: RecordFile, lines: list[str]) -> str | None:
    """The unit of acceleration that these lines give the values; None if they leave that to the user."""
    units = set()
    for line in lines:
        for match in _UNIT.finditer(_ABOUT_ONE_FIGURE.sub("", line)):
            units.add(normal_unit(match["plain"] or match["gravity"]))
    if not units:
        return None
    for line in lines:
        if _UNIT.search(line) and (factor := _FACTOR.search(line)):
            raise file.error(
                f"the header puts a factor on its units (`{factor[0]}`); apply it to the values, and remove it"
            )
    sizes = {ACCELERATION_UNITS[unit] for unit in units}  # gal and cm/s2 are one
    if len(sizes) == 1:
        return min(units)
    if file.units:
        return None
    raise file.error(f"the header names several units ({', '.join(sorted(units))}); say which with --units")


def stated_quantity(lines: list[str]) -> str | None:
    """What the lines say the values are, if that is not acceleration against time."""
    text = "\n".join(_ABOUT_ONE_FIGURE.sub("", line) for line in lines)
    text = _ABOUT_THE_SITE.sub("", text)
    names_acceleration = re.search(r"(?i)\bacc", text) or _UNIT.search(text)
    # A spectrum or raw counts may themselves be of acceleration, so that word rules out only the others.
    candidates = [SPECTRUM, _RAW_COUNTS] if names_acceleration else list(_QUANTITIES)
    for quantity in candidates:
        if re.search(_QUANTITIES[quantity], text, re.IGNORECASE | re.MULTILINE):
            return quantity
    return None
