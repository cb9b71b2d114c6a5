"""Units of acceleration, and headers that carry a unit."""

import re

from fragilis.inputs.errors import InputError

GRAVITY = 9.80665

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
FORCE_UNITS = {"n": 1.0, "kn": 1e3, "mn": 1e6, "kip": 4448.2216, "kips": 4448.2216, "lbf": 4.4482216}
FORCE_UNITS |= {"lb": FORCE_UNITS["lbf"], "kgf": GRAVITY, "tonf": 1e3 * GRAVITY, "tf": 1e3 * GRAVITY}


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
    others = ("m/s", "cm/s", "s", "ms", "km", "rad", "%", "-", "year", "years", "1/year")
    return normal_unit(text) in (*ACCELERATION_UNITS, *LENGTH_UNITS, *FORCE_UNITS, *others)


def split_header(header: str) -> tuple[str, str]:
    """`PGA [g]` and `PGA (g)` give ("PGA", "g"); the bracket of `Sa(T1)` is no unit."""
    header = header.strip()
    if match := re.fullmatch(r"(.*\S)\s*\[([^\[\]]*)\]", header):
        return match[1], match[2].strip()
    if (match := re.fullmatch(r"(.*\S)\s*\(([^()]*)\)", header)) and is_unit(match[2]):
        return match[1], match[2].strip()
    return header, ""


def with_unit(name: str, unit: str) -> str:
    """A header such as `PGA [g]`; the name alone for a ratio."""
    return name if unit in ("", "-") else f"{name} [{unit}]"


def is_units_row(cells: list[str]) -> bool:
    return all(not cell or is_unit(cell.strip("[]()")) for cell in cells)


def with_units_row(headers: list[str], cells: list[str], where: str) -> list[str]:
    """The headers with the units of the row under them."""
    merged = list(headers)
    for index, (header, cell) in enumerate(zip(headers, cells, strict=False)):
        own, unit = split_header(header)[1], cell.strip("[]()")
        if own and unit not in ("", "-") and normal_unit(own) != normal_unit(unit):
            raise InputError(f"{where}: the unit '{cell}' stands under '{header}'; correct one of them")
        merged[index] = header if own else with_unit(header, unit)
    return merged


_TO_SI = [
    ACCELERATION_UNITS,
    {"m/s": 1.0, "cm/s": 0.01, "mm/s": 0.001, "in/s": 0.0254, "gs": GRAVITY},
    {"m": 1.0, "cm": 0.01, "mm": 0.001, "in": 0.0254},
]


def conversion(unit: str, target: str, what: str) -> float:
    """What turns a value in `unit` into one in `target`."""
    unit, target = normal_unit(unit), normal_unit(target)
    for family in _TO_SI:
        if unit in family and target in family:
            return family[unit] / family[target]
    if unit != target:
        stated = f"is in {unit}" if unit else "has no stated unit (head its column `name [unit]`)"
        raise InputError(f"{what} {stated}, which cannot be turned into {target}")
    return 1.0
