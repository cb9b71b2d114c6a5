"""What calibration may change in a model, as logarithms of factors on its present values."""

import copy
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from fragilis.structures.files import parse_model
from fragilis.structures.models import Model

Table = dict[str, Any]
_SECTION_KEYS = {"x": "inertia_x", "y": "inertia_y", "z": "area", "torsion": "torsion_constant"}
_BASE_KEYS = {"x": ("rocking_x", "sway_x"), "y": ("rocking_y", "sway_y"), "z": ("vertical",), "torsion": ("torsion",)}


@dataclass(frozen=True)
class Knob:
    """One factor that a calibration may change."""

    direction: str
    role: str
    """`stiffness`, `strength`, `stretch` or `shape`."""
    family: str
    """Knobs of one family, such as one property of each storey, prefer to move together."""
    turn: Callable[[Table, float], None]


def _node(data: Table, place: Sequence[Any]) -> Any:
    for part in place:
        data = data[part]
    return data


def _scale(place: Sequence[Any], key: str, data: Table, factor: float) -> None:
    _node(data, place)[key] *= factor


def _harden(place: Sequence[Any], data: Table, factor: float) -> None:
    spring = _node(data, place)
    odds = factor * max(spring["hardening"], 0.01) / (1 - spring["hardening"])  # from 0 no factor would lead away
    spring["hardening"] = odds / (1 + odds)


def _soften(place: Sequence[Any], data: Table, factor: float) -> None:
    """Bouc-Wen's strength is inverse to beta + gamma."""
    for key in ("beta", "gamma"):
        _scale(place, key, data, 1 / factor)


def _reshape(place: Sequence[Any], part: str, point: int, data: Table, factor: float) -> None:
    """Change a backbone on both sides. The gaps between its deformations are scaled, so they stay in order."""
    spring = _node(data, place)
    for side in ("", "negative_"):
        if side and "negative_forces" not in spring and "negative_deformations" not in spring:
            return
        forces, gaps = np.array(spring[f"{side}forces"]), np.diff(spring[f"{side}deformations"], prepend=0)
        if part == "stiffness":
            gaps[0] /= factor
        elif part == "gap":
            gaps[min(point, gaps.size - 1)] *= factor
        else:
            forces[min(point, forces.size - 1)] *= factor
            gaps[0] *= factor if point == 0 else 1  # at the same stiffness
        spring[f"{side}forces"], spring[f"{side}deformations"] = forces.tolist(), np.cumsum(gaps).tolist()


def _spring_knobs(spring: Table, place: tuple[Any, ...], direction: str, family: str, pushed: bool) -> list[Knob]:
    law = spring["law"]
    if law == "opensees":
        return []
    turns: list[tuple[str, str, Callable[[Table, float], None]]] = []
    if law == "hysteretic":
        if "negative_forces" in spring or "negative_deformations" in spring:
            for key in ("forces", "deformations"):
                spring.setdefault(f"negative_{key}", list(spring[key]))
        turns.append(("stiffness", "stiffness", partial(_reshape, place, "stiffness", 0)))
        for point in range(len(spring["forces"])):
            turns.append(("strength", f"force {point}", partial(_reshape, place, "force", point)))
            turns += [("stretch", f"gap {point}", partial(_reshape, place, "gap", point))] * bool(point)
    else:
        turns.append(("stiffness", "stiffness", partial(_scale, place, "stiffness")))
        turns += [("strength", key, partial(_scale, place, key)) for key in ("strength", "friction") if key in spring]
        turns += [("strength", "strength", partial(_soften, place))] * (law == "bouc-wen")
        turns += [("shape", "hardening", partial(_harden, place))] * ("hardening" in spring)
    return [
        Knob(direction, role, f"{family} {name}", turn) for role, name, turn in turns if pushed or role == "stiffness"
    ]


class Knobs:
    """The factors that a calibration may change in a model, and the model that they give."""

    def __init__(self, model: Model, directions: Sequence[str], pushed: Sequence[str]) -> None:
        """Stiffnesses in all these directions; backbones only where a pushover curve can tell of them."""
        self._data, self.knobs = model.model_dump(exclude_none=True), list[Knob]()
        data = self._data
        for direction in directions:
            places: list[tuple[Any, ...]] = [
                ("base", key) for key in _BASE_KEYS[direction] if key in data.get("base", {})
            ]
            places += [("spring",)] * ("spring" in data)
            for index, storey in enumerate(data.get("storeys", [])):
                places += [("storeys", index, key) for key in ("spring", f"spring_{direction}") if key in storey]
                if "section" in storey:
                    turn = partial(_scale, ("storeys", index, "section"), _SECTION_KEYS[direction])
                    self.knobs.append(Knob(direction, "stiffness", f"{direction} section", turn))
            for place in places:
                self.knobs += _spring_knobs(_node(data, place), place, direction, place[-1], direction in pushed)
            if "period" in data:
                self.knobs.append(
                    Knob(
                        direction,
                        "stiffness",
                        "period",
                        lambda table, factor: _scale((), "period", table, factor**-0.5),
                    )
                )

    def where(self, direction: str, role: str) -> np.ndarray:
        return np.array([knob.direction == direction and knob.role == role for knob in self.knobs])

    def model(self, logs: np.ndarray) -> Model:
        data = copy.deepcopy(self._data)
        for knob, factor in zip(self.knobs, np.exp(logs).tolist(), strict=True):
            knob.turn(data, factor)
        return parse_model(data, "the calibrated model")
