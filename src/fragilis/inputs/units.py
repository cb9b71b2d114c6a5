"""Units of acceleration, length and force, and headers that carry a unit."""

import re

from fragilis.inputs.errors import InputError

GRAVITY = 9.80665
"""Standard gravity, in m/s²."""

# The size of each unit in SI, by its normal spelling.

ACCELERATION_UNITS = {
    "g": GRAVITY,
    "m/s2": 1.0,
    "cm/s2": 0.01,
    "gal": 0.01,
    "mm/s2": 0.001,
    "in/s2": 0.0254,
    "ft/s2": 0.3048,
    "%g": GRAVITY / 100,
    "mg": GRAVITY / 1000,
    "g/10": GRAVITY / 10,
}
LENGTH_UNITS = {"m": 1.0, "cm": 0.01, "mm": 0.001, "in": 0.0254, "ft": 0.3048}
FORCE_UNITS = {
    "n": 1.0,
    "kn": 1e3,
    "mn": 1e6,
    "kip": 4448.2216,
    "kips": 4448.2216,
    "lbf": 4.4482216,
    "lb": 4.4482216,
    "kgf": GRAVITY,
    "tonf": 1e3 * GRAVITY,
    "tf": 1e3 * GRAVITY,
}
_OTHER_UNITS = ("m/s", "cm/s", "s", "ms", "km", "rad", "%", "-", "year", "years", "1/year")
_CONVERTIBLE = [
    ACCELERATION_UNITS,
    {"m/s": 1.0, "cm/s": 0.01, "mm/s": 0.001, "in/s": 0.0254, "gs": GRAVITY},
    {"m": 1.0, "cm": 0.01, "mm": 0.001, "in": 0.0254},
]
"""The units in which a measure or a demand may come: of acceleration, of velocity and of displacement."""


def normal_unit(spelling: str) -> str:
    """One spelling for `CM/SEC/SEC`, `cm/s^2`, `cm/s²`, `cm s-2` and their like."""
    unit = re.sub(r"[\s^*·]", "", spelling.lower()).replace("²", "2").replace("sec", "s").replace("⁻", "-")
    unit = unit.replace("/s/s", "/s2").replace("s-2", "/s2").replace("//", "/")
    return {"gals": "gal", "g's": "g"}.get(unit, unit)


def acceleration_factor(spelling: str, where: str) -> float:
    """What turns a value in these units into m/s²."""
    factor = ACCELERATION_UNITS.get(normal_unit(spelling))
    if factor is None:
        raise InputError(f"{where}: '{spelling}' is not a unit of acceleration; use {', '.join(ACCELERATION_UNITS)}")
    return factor


def is_unit(text: str) -> bool:
    """Whether a text is one of the units that a table's header may carry."""
    return normal_unit(text) in (*ACCELERATION_UNITS, *LENGTH_UNITS, *FORCE_UNITS, *_OTHER_UNITS)


def split_header(header: str) -> tuple[str, str]:
    """A header's name and unit. `PGA [g]` and `PGA (g)` give ("PGA", "g"); the bracket of `Sa(T1)` is no unit."""
    header = header.strip()
    square = re.fullmatch(r"(?P<name>.*\S)\s*\[(?P<unit>[^\[\]]*)\]", header)
    if square:
        return square["name"], square["unit"].strip()
    curved = re.fullmatch(r"(?P<name>.*\S)\s*\((?P<unit>[^()]*)\)", header)
    if curved and is_unit(curved["unit"]):
        return curved["name"], curved["unit"].strip()
    return header, ""


def with_unit(name: str, unit: str) -> str:
    """A header such as `PGA [g]`; the name alone for a ratio."""
    return name if unit in ("", "-") else f"{name} [{unit}]"


def is_units_row(cells: list[str]) -> bool:
    """Whether every filled cell of a row is a unit, perhaps in brackets."""
    return all(not cell or is_unit(cell.strip("[]()")) for cell in cells)


def with_units_row(headers: list[str], cells: list[str], where: str) -> list[str]:
    """The headers with the units of the row under them."""
    merged = list(headers)
    for index, (header, cell) in enumerate(zip(headers, cells, strict=False)):
        _, header_unit = split_header(header)
        row_unit = cell.strip("[]()")
        if not header_unit:
            merged[index] = with_unit(header, row_unit)
        elif row_unit not in ("", "-") and normal_unit(header_unit) != normal_unit(row_unit):
            raise InputError(f"{where}: the unit '{cell}' stands under '{header}'; correct one of them")
    return merged


def conversion(unit: str, target: str, what: str) -> float:
    """The factor that turns a value in `unit` into one in `target`. `what` names the quantity in an error."""
    unit = normal_unit(unit)
    target = normal_unit(target)
    for family in _CONVERTIBLE:
        if unit in family and target in family:
            return family[unit] / family[target]
    if unit != target:
        stated = f"is in {unit}" if unit else "has no stated unit (head its column `name [unit]`)"
        raise InputError(f"{what} {stated}, which cannot be turned into {target}")
    return 1.0
