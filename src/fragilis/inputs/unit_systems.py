"""Consistent systems of units, such as kip-in, and units made of forces, lengths and seconds."""

import re
from dataclasses import dataclass

from fragilis.inputs.units import FORCE_UNITS, LENGTH_UNITS, find_unit, unit_powers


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
        known = find_unit(unit)
        for word, power in unit_powers(known.name if known and known.kind == "moment" else unit).items():
            word_factor = self._into_simple(word)
            if word_factor is None:
                return None
            factor *= word_factor**power
        return factor

    def _into_simple(self, word: str) -> float | None:
        """The factor from this system to a unit of one word, such as `kn`; None if that is not known."""
        unit = find_unit(word)
        sizes = {
            "force": self.force,
            "length": self.length,
            "stress": self.force / self.length**2,
            "angle": 1.0,
            "ratio": 1.0,
            "time": 1.0,
        }
        if unit is None or unit.kind not in sizes:
            return None
        return sizes[unit.kind] / unit.size


def unit_system(spelling: str) -> UnitSystem:
    """The system for `kip-in`, `kN, m` or `N-mm-s`. Raises ValueError with the cure."""
    words = [word for word in re.split(r"[^a-z]+", spelling.lower()) if word not in ("", "s", "sec")]
    if words == ["si"]:
        words = ["n", "m"]
    names = [unit.name for unit in map(find_unit, words) if unit]
    force = next((name for name in names if name in FORCE_UNITS), None)
    length = next((name for name in names if name in LENGTH_UNITS), None)
    if len(words) != 2 or force is None or length is None:
        raise ValueError(
            f"has units = '{spelling}', which is not known; write a force ({', '.join(FORCE_UNITS)}) and a length "
            f'({", ".join(LENGTH_UNITS)}), as in "kip-in"'
        )
    return UnitSystem(f"{force}-{length}", FORCE_UNITS[force], LENGTH_UNITS[length])
