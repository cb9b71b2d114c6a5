"""The one table of units, the ways in which people spell them, and headers that carry a unit."""

import math
import re
from collections import Counter
from functools import lru_cache
from typing import NamedTuple

from fragilis.inputs.errors import InputError

GRAVITY = 9.80665
"""Standard gravity, in m/s²."""
_POUND = 0.45359237 * GRAVITY

# The size of each unit in SI, by its name. Stored runs are keyed by these very numbers, so never round or rewrite one.

LENGTH_UNITS = {"m": 1.0, "cm": 0.01, "mm": 0.001, "in": 0.0254, "ft": 0.3048}
FORCE_UNITS = {"N": 1.0, "kN": 1e3, "MN": 1e6, "kip": 1e3 * _POUND, "lbf": _POUND, "kgf": GRAVITY, "tf": 1e3 * GRAVITY}
_SMALL_LENGTHS = {"dm": 0.1, "um": 1e-6, "nm": 1e-9}
ACCELERATION_UNITS = {
    "g": GRAVITY,
    **{f"{name}/s2": size for name, size in (LENGTH_UNITS | _SMALL_LENGTHS).items()},
    "gal": 0.01,
    "mgal": 1e-5,
    "%g": GRAVITY / 100,
    "mg": GRAVITY / 1000,
    "ug": GRAVITY / 1e6,
    "g/10": GRAVITY / 10,
}
_SIZES_BY_KIND = {
    "acceleration": ACCELERATION_UNITS,
    "velocity": {
        **{f"{name}/s": size for name, size in (LENGTH_UNITS | _SMALL_LENGTHS).items()},
        "km/s": 1e3,
        "g s": GRAVITY,
    },
    "length": {**LENGTH_UNITS, "km": 1e3, "mile": 1609.344},
    "force": FORCE_UNITS,
    "moment": {
        f"{force}-{length}": newtons * metres
        for force, newtons in FORCE_UNITS.items()
        for length, metres in LENGTH_UNITS.items()
    },
    "stress": {
        "Pa": 1.0,
        "kPa": 1e3,
        "MPa": 1e6,
        "GPa": 1e9,
        "psi": _POUND / 0.0254**2,
        "ksi": 1e3 * _POUND / 0.0254**2,
    },
    "curvature": {f"1/{name}": 1 / size for name, size in LENGTH_UNITS.items()},
    "energy": {"m2/s2": 1.0, "cm2/s2": 1e-4},  # of a unit mass
    "angle": {"rad": 1.0, "mrad": 1e-3, "deg": math.pi / 180},
    "ratio": {"-": 1.0, "%": 0.01},
    "time": {"s": 1.0, "ms": 1e-3},
    "frequency": {"Hz": 1.0, "kHz": 1e3},
    # Hazard is counted in years, which are never turned into seconds.
    "years": {"year": 1.0},
    "rate": {"1/year": 1.0},
}

_OTHER_SPELLINGS = {
    "m": "meter meters metre metres",
    "cm": "centimeter centimeters centimetre centimetres",
    "mm": "millimeter millimeters millimetre millimetres",
    "in": "inch inches",
    "ft": "foot feet",
    "mile": "mi miles",
    "n": "newton newtons",
    "kn": "kilonewton kilonewtons",
    "kip": "kips",
    "lbf": "lb lbs",
    "tf": "tonf",
    "s": "sec secs second seconds seg sn",
    "ms": "msec msecs millisecond milliseconds",
    "hz": "hertz sps",
    "year": "years yr yrs annum anni jahre",
    "gal": "gals",
    "mg": "millig",
    "%": "percent percents percentage percentages pct",
    "rad": "radian radians",
    "deg": "degree degrees",
    "/": "per",
    "2": "squared",
    "cm/s": "kine kines cmps",
    "m/s": "mps",
    "in/s": "inps",
    "ft/s": "ftps",
    "m/s2": "mps2 ms2 ms-2 mss",
    "cm/s2": "cmps2 cms2 cms-2 cmss",
    "in/s2": "inps2 inchps2",
    "ft/s2": "ftps2",
    "g s": "gs",
    "kn m": "knm",
    "n mm": "nmm",
}
_USUAL_SPELLING = {other: usual for usual, others in _OTHER_SPELLINGS.items() for other in others.split()}
_WORD_AND_POWER = re.compile(r"([a-z]+|%)((?:-1|-?[2-4])(?![\d.]))?|[^\s*·._()-]")


class Unit(NamedTuple):
    """A unit, with its size in SI."""

    name: str
    kind: str
    """Such as "acceleration", "length" or "force". Units of one kind can be turned into each other."""
    size: float


def unit_powers(spelling: str) -> dict[str, int]:
    """The words of a unit in lower case, with their powers: `kips/in^2` gives {"kip": 1, "in": -2}."""
    text = spelling.lower().replace("²", "2").replace("⁻", "-").replace("¹", "1").replace("'s", "")
    text = re.sub(r"[µμ]", "u", re.sub(r"\s*(\^|\*\*)\s*|\bof\b", "", text))
    text = re.sub(r"c?ms-?2|[a-z]+ps2|[a-z]+", lambda word: _USUAL_SPELLING.get(word[0], word[0]), text)
    if spelling.lower().endswith("squared"):
        text = text.replace(" 2", "2")
    powers: Counter[str] = Counter()
    for place, product in enumerate(text.split("/")):
        sign = 1 if place == 0 else -1
        if place == 0 and product.strip() == "1":
            continue
        for match in _WORD_AND_POWER.finditer(product):
            powers[match[1] or match[0]] += sign * int(match[2] or 1)
    return dict(powers)


UNITS = {name: Unit(name, kind, size) for kind, sizes in _SIZES_BY_KIND.items() for name, size in sizes.items()}
_UNITS_BY_POWERS = {frozenset(unit_powers(name).items()): unit for name, unit in UNITS.items()}
_WRITTEN_WHOLE = {"-": "-", "unitless": "-", "nm": "N-m", "1/a": "1/year", "1/y": "1/year", "1/s": "Hz"}
"""Spellings whose words mean something else, or nothing, in any other unit."""
UNIT_WORDS = {word for name in UNITS for word in unit_powers(name)} | {*_USUAL_SPELLING, *_WRITTEN_WHOLE}
"""Every word that a unit may hold, in lower case."""


@lru_cache(maxsize=4096)
def find_unit(spelling: str) -> Unit | None:
    """The unit that is spelled so, such as `CM/SEC/SEC`, `cm/s²`, `cm s-2` or `KN`; None if it is none."""
    if name := _WRITTEN_WHOLE.get("".join(spelling.lower().split())):
        return UNITS[name]
    powers = unit_powers(spelling)
    if powers == {"year": 1} and "/" in spelling:  # `rate/yr⁻¹` divides the rate by its unit
        return UNITS["1/year"]
    if not powers:
        return None
    # A name such as `cm_s2` can hold no slash, and nobody means a length times a second.
    if powers.get("s", 0) > 0 and powers.keys() & LENGTH_UNITS.keys():
        powers["s"] = -powers["s"]
    if next(iter(powers)) == "s" and len(powers) > 1:  # the s of `1.0 s m/s2` is that of a period
        return None
    return _UNITS_BY_POWERS.get(frozenset(powers.items()))


def normal_unit(spelling: str) -> str:
    """One spelling, in lower case, for all those of a unit. Any other text only loses its spaces and capitals."""
    unit = find_unit(spelling)
    return unit.name.lower() if unit else "".join(spelling.lower().split())


def split_factor(spelling: str) -> tuple[float | None, str]:
    """The number before a unit, as in `0.1 gal`, and the unit. The number is None if there is none."""
    match = re.fullmatch(r"\s*(\d*\.?\d+(?:e[-+]?\d\d?)?)\s*([a-z%].*)", spelling, re.IGNORECASE)
    if match and float(match[1]) > 0:
        return float(match[1]), match[2]
    return None, spelling


def acceleration_factor(spelling: str, where: str) -> float:
    """What turns a value in these units into m/s². They may have a number before them, as in `0.1 gal`."""
    factor, unit_spelling = split_factor(spelling)
    unit = find_unit(unit_spelling)
    if unit is None or unit.kind != "acceleration":
        raise InputError(f"{where}: '{spelling}' is not a unit of acceleration; use {', '.join(ACCELERATION_UNITS)}")
    return unit.size if factor is None else factor * unit.size


def is_unit(text: str) -> bool:
    """Whether a text is one of the units that a table's header may carry."""
    return find_unit(text) is not None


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


def conversion(unit: str, target: str, what: str) -> float:
    """The factor that turns a value in `unit` into one in `target`. `what` names the quantity in an error."""
    given_factor, given_name = split_factor(unit)
    wanted_factor, wanted_name = split_factor(target)
    given = find_unit(given_name)
    wanted = find_unit(wanted_name)
    if given and wanted and given.kind == wanted.kind:
        given_size = given.size if given_factor is None else given_factor * given.size
        wanted_size = wanted.size if wanted_factor is None else wanted_factor * wanted.size
        return given_size / wanted_size
    if normal_unit(unit) != normal_unit(target):
        stated = f"is in {normal_unit(unit)}" if unit else "has no stated unit (head its column `name [unit]`)"
        raise InputError(f"{what} {stated}, which cannot be turned into {normal_unit(target)}")
    return 1.0
