"""Consistent systems of units, such as kip-in, and units made of forces, lengths and seconds."""

import re
from dataclasses import dataclass

from fragilis.inputs.units import GRAVITY, LENGTH_UNITS

_POUND = 0.45359237 * GRAVITY
_FORCES = {"N": 1.0, "kN": 1e3, "MN": 1e6, "kip": 1e3 * _POUND, "lbf": _POUND, "kgf": GRAVITY, "tf": 1e3 * GRAVITY}
_SPELLINGS = {name.lower(): name for name in _FORCES} | {"kips": "kip", "lb": "lbf", "tonf": "tf"}
_SPELLINGS |= {name: name for name in LENGTH_UNITS} | {"inch": "in", "inches": "in", "feet": "ft"}
_STRESSES = {"pa": 1.0, "kpa": 1e3, "mpa": 1e6, "gpa": 1e9, "psi": _POUND / 0.0254**2, "ksi": 1e3 * _POUND / 0.0254**2}
_PLAIN = {"": 1.0, "-": 1.0, "1": 1.0, "rad": 1.0, "mrad": 1e-3, "%": 0.01, "deg": 0.017453292519943295, "s": 1.0}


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
        above, *below = unit.strip().lower().replace("²", "2").replace("^", "").split("/")
        factor = 1.0
        for sign, product in [(1, above), *((-1, part) for part in below)]:
            for word in re.split(r"[·*.\s()-]+", {"knm": "kn m", "nm": "n m", "nmm": "n mm"}.get(product, product)):
                parts = re.fullmatch(r"([a-z]+)([2-4])", word)
                if (own := self._into_simple(parts[1] if parts else word)) is None:
                    return None
                factor *= own ** (sign * int(parts[2] if parts else 1))
        return factor

    def _into_simple(self, word: str) -> float | None:
        name = _SPELLINGS.get(word, word)
        families = (
            (_FORCES, self.force),
            (LENGTH_UNITS, self.length),
            (_STRESSES, self.force / self.length**2),
            (_PLAIN, 1.0),
        )
        return next((size / family[name] for family, size in families if name in family), None)


def unit_system(spelling: str) -> UnitSystem:
    """The system for `kip-in`, `kN, m` or `N-mm-s`. Raises ValueError with the cure."""
    words = [word for word in re.split(r"[^a-z]+", spelling.lower()) if word not in ("", "s", "sec")]
    names = [_SPELLINGS.get(word, word) for word in (["n", "m"] if words == ["si"] else words)]
    force, length = sorted(names, key=lambda name: name not in _FORCES) if len(names) == 2 else ("", "")
    if force not in _FORCES or length not in LENGTH_UNITS:
        raise ValueError(
            f"has units = '{spelling}', which is not known; write a force ({', '.join(_FORCES)}) and a length "
            f'({", ".join(LENGTH_UNITS)}), as in "kip-in"'
        )
    return UnitSystem(f"{force}-{length}", _FORCES[force], LENGTH_UNITS[length])
