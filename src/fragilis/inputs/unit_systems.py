"""Consistent systems of units, such as kip-in, and units made of forces, lengths and seconds."""

import math
import re
from dataclasses import dataclass

from fragilis.inputs.units import GRAVITY, LENGTH_UNITS

# The size of each unit in SI.
_POUND = 0.45359237 * GRAVITY
_FORCES = {"N": 1.0, "kN": 1e3, "MN": 1e6, "kip": 1e3 * _POUND, "lbf": _POUND, "kgf": GRAVITY, "tf": 1e3 * GRAVITY}
_STRESSES = {"pa": 1.0, "kpa": 1e3, "mpa": 1e6, "gpa": 1e9, "psi": _POUND / 0.0254**2, "ksi": 1e3 * _POUND / 0.0254**2}
_SAME_IN_ALL_SYSTEMS = {
    "": 1.0,
    "-": 1.0,
    "1": 1.0,
    "rad": 1.0,
    "mrad": 1e-3,
    "%": 0.01,
    "deg": math.pi / 180,
    "s": 1.0,
}

_SPELLINGS = {
    **{name.lower(): name for name in _FORCES},
    "kips": "kip",
    "lb": "lbf",
    "tonf": "tf",
    "inch": "in",
    "inches": "in",
    "feet": "ft",
}
"""The name in our tables for a word in lower case, where the two differ."""
_MOMENTS = {"knm": "kn m", "nm": "n m", "nmm": "n mm"}
"""Products that are written without a sign between their factors."""


@dataclass(frozen=True)
class UnitSystem:
    """A force and a length. Time is in s, and so mass is in force·s²/length."""

    name: str = "N-m"
    force: float = 1.0
    """In N."""
    length: float = 1.0
    """In m."""

    @property
    def mass(self) -> float:
        """In kg."""
        return self.force / self.length

    def into(self, unit: str) -> float | None:
        """The factor from this system to a unit such as `kN·m`, `1/m` or `MPa`; None if that is not known."""
        factor = 1.0
        for word, power in _powers(unit):
            word_factor = self._into_simple(word)
            if word_factor is None:
                return None
            factor *= word_factor**power
        return factor

    def _into_simple(self, word: str) -> float | None:
        """The factor from this system to a unit of one word, such as `kn`; None if that is not known."""
        name = _SPELLINGS.get(word, word)
        if name in _FORCES:
            return self.force / _FORCES[name]
        if name in LENGTH_UNITS:
            return self.length / LENGTH_UNITS[name]
        if name in _STRESSES:
            return self.force / self.length**2 / _STRESSES[name]
        if name in _SAME_IN_ALL_SYSTEMS:
            return 1.0 / _SAME_IN_ALL_SYSTEMS[name]
        return None


def _powers(unit: str) -> list[tuple[str, int]]:
    """The words of a unit with their powers: `kN/m^2` gives [("kn", 1), ("m", -2)]."""
    products = unit.strip().lower().replace("²", "2").replace("^", "").split("/")
    powers = []
    for place, product in enumerate(products):
        sign = 1 if place == 0 else -1
        for word in re.split(r"[·*.\s()-]+", _MOMENTS.get(product, product)):
            if raised := re.fullmatch(r"([a-z]+)([2-4])", word):
                powers.append((raised[1], sign * int(raised[2])))
            else:
                powers.append((word, sign))
    return powers


def unit_system(spelling: str) -> UnitSystem:
    """The system for `kip-in`, `kN, m` or `N-mm-s`. Raises ValueError with the cure."""
    words = [word for word in re.split(r"[^a-z]+", spelling.lower()) if word not in ("", "s", "sec")]
    if words == ["si"]:
        words = ["n", "m"]
    names = [_SPELLINGS.get(word, word) for word in words]
    force = next((name for name in names if name in _FORCES), None)
    length = next((name for name in names if name in LENGTH_UNITS), None)
    if len(names) != 2 or force is None or length is None:
        raise ValueError(
            f"has units = '{spelling}', which is not known; write a force ({', '.join(_FORCES)}) and a length "
            f'({", ".join(LENGTH_UNITS)}), as in "kip-in"'
        )
    return UnitSystem(f"{force}-{length}", _FORCES[force], LENGTH_UNITS[length])
