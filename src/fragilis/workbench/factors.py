"""What a calibration may change in a model, as factors on its present values."""

import copy
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from enum import Enum, auto
from functools import partial
from typing import Any, cast

import numpy as np

from fragilis.structures.files import parse_model
from fragilis.structures.models import Parametric
from fragilis.structures.paths import Place

Table = dict[str, Any]
"""A table of a model file, such as one spring's."""
Change = Callable[[Table, float], None]
"""Applies a factor to a table, in place."""

_SECTION_KEYS = {"x": "inertia_x", "y": "inertia_y", "z": "area", "torsion": "torsion_constant"}
"""The property of a stick's section that sets its stiffness along each direction."""
_BASE_SPRINGS = {
    "x": ("rocking_x", "sway_x"),
    "y": ("rocking_y", "sway_y"),
    "z": ("vertical",),
    "torsion": ("torsion",),
}


class Role(Enum):
    """What a factor acts on."""

    STIFFNESS = auto()
    STRENGTH = auto()
    BRANCH_LENGTH = auto()
    """The deformation from one point of a backbone to the next."""
    HARDENING = auto()


@dataclass(frozen=True)
class CalibrationFactor:
    """One factor that a calibration may change."""

    direction: str
    role: Role
    family: str
    """Factors of one family, such as one property of each storey, prefer to move together."""
    place: Place
    """Of the table that it changes, in the model."""
    change: Change


class TunableModel:
    """The factors that a calibration may change in a model, and the model that they give."""

    def __init__(self, model: Parametric, directions: Sequence[str], pushed: Sequence[str]) -> None:
        """Take the stiffnesses along all `directions`, and the backbones only along those that are `pushed`."""
        self._data = model.model_dump(exclude_none=True)
        self.factors = [
            factor
            for direction in directions
            for factor in _factors_along(self._data, direction)
            if factor.role is Role.STIFFNESS or direction in pushed
        ]

    def mask(self, *, direction: str | None = None, role: Role | None = None) -> np.ndarray:
        """Whether each factor has this direction and this role. One that is not given may be any."""
        return np.array([direction in (None, each.direction) and role in (None, each.role) for each in self.factors])

    @property
    def families(self) -> np.ndarray:
        return np.array([factor.family for factor in self.factors])

    def model(self, log_factors: np.ndarray) -> Parametric:
        """The model with each factor at the exponential of its entry."""
        data = copy.deepcopy(self._data)
        for factor, value in zip(self.factors, np.exp(log_factors).tolist(), strict=True):
            factor.change(_table_at(data, factor.place), value)
        return cast(Parametric, parse_model(data, "the calibrated model"))


def _table_at(data: Any, place: Place) -> Table:
    for part in place:
        data = data[part]
    return data


def _factors_along(data: Table, direction: str) -> Iterator[CalibrationFactor]:
    """The factors of all that resists motion along a direction: sections, springs, or an oscillator's period."""
    for index, storey in enumerate(data.get("storeys", [])):
        if "section" in storey:
            stiffen = partial(_scale, _SECTION_KEYS[direction])
            yield CalibrationFactor(
                direction, Role.STIFFNESS, f"{direction} section", ("storeys", index, "section"), stiffen
            )
    for place in _spring_places(data, direction):
        spring = _table_at(data, place)
        _complete_negative_side(spring)
        for role, name, change in _spring_changes(spring):
            yield CalibrationFactor(direction, role, f"{place[-1]} {name}", place, change)
    if "period" in data:
        yield CalibrationFactor(direction, Role.STIFFNESS, "period", (), _stiffen_by_period)


def _spring_places(data: Table, direction: str) -> Iterator[Place]:
    """Where the springs along a direction are: those of the foundation, an oscillator's, and those of the storeys."""
    for key in _BASE_SPRINGS[direction]:
        if key in data.get("base", {}):
            yield ("base", key)
    if "spring" in data:
        yield ("spring",)
    for index, storey in enumerate(data.get("storeys", [])):
        for key in ("spring", f"spring_{direction}"):
            if key in storey:
                yield ("storeys", index, key)


def _complete_negative_side(spring: Table) -> None:
    """Give a backbone that states half of its negative side the other half, so that the two can change together."""
    if "negative_forces" in spring or "negative_deformations" in spring:
        spring.setdefault("negative_forces", list(spring["forces"]))
        spring.setdefault("negative_deformations", list(spring["deformations"]))


def _spring_changes(spring: Table) -> Iterator[tuple[Role, str, Change]]:
    """Each change that a spring's law allows, with its role and a name."""
    law = spring["law"]
    if law == "opensees":  # what its values mean is not known
        return
    if law in ("hysteretic", "pinching4"):
        yield Role.STIFFNESS, "stiffness", partial(_change_backbone, Role.STIFFNESS, 0)
        for point in range(len(spring["forces"])):
            yield Role.STRENGTH, f"force {point}", partial(_change_backbone, Role.STRENGTH, point)
            if point > 0:  # the first branch's length follows from its stiffness and strength
                yield Role.BRANCH_LENGTH, f"branch {point}", partial(_change_backbone, Role.BRANCH_LENGTH, point)
        return
    yield Role.STIFFNESS, "stiffness", partial(_scale, "stiffness")
    if law == "imk":
        yield Role.STRENGTH, "strength", partial(_scale_both_sides, "strength")
        yield Role.HARDENING, "cap", _raise_cap
        for key in ("plastic_deformation", "post_cap_deformation"):
            yield Role.BRANCH_LENGTH, key, partial(_scale_both_sides, key)
        return
    for key in ("strength", "friction"):
        if key in spring:
            yield Role.STRENGTH, key, partial(_scale, key)
    if law == "bouc-wen":
        yield Role.STRENGTH, "strength", _strengthen_bouc_wen
    if "hardening" in spring:
        yield Role.HARDENING, "hardening", _harden


def _scale(key: str, table: Table, factor: float) -> None:
    table[key] *= factor


def _scale_both_sides(key: str, spring: Table, factor: float) -> None:
    for stated in spring.keys() & {key, f"negative_{key}"}:
        spring[stated] *= factor


def _raise_cap(spring: Table, factor: float) -> None:
    """Scale the force that an IMK spring gains from yield to its cap, on both sides."""
    for stated in spring.keys() & {"cap_ratio", "negative_cap_ratio"}:
        spring[stated] = 1 + factor * max(spring[stated] - 1, 0.01)  # from 0 no factor would lead away


def _stiffen_by_period(oscillator: Table, factor: float) -> None:
    oscillator["period"] *= factor**-0.5


def _harden(spring: Table, factor: float) -> None:
    """Scale the odds h / (1 - h) of the hardening ratio h, which therefore stays below 1."""
    odds = factor * max(spring["hardening"], 0.01) / (1 - spring["hardening"])  # from 0 no factor would lead away
    spring["hardening"] = odds / (1 + odds)


def _strengthen_bouc_wen(spring: Table, factor: float) -> None:
    """Scale the strength of a Bouc-Wen spring, which is inverse to beta + gamma."""
    spring["beta"] *= 1 / factor
    spring["gamma"] *= 1 / factor


def _change_backbone(role: Role, point: int, spring: Table, factor: float) -> None:
    """Change one point of a backbone, on both sides.

    The lengths of its branches are scaled, and not the deformations themselves, so that those stay in order.
    """
    sides = ("", "negative_") if "negative_forces" in spring else ("",)
    for side in sides:
        forces = np.array(spring[f"{side}forces"])
        lengths = np.diff(spring[f"{side}deformations"], prepend=0)
        if role is Role.STIFFNESS:
            lengths[0] /= factor
        elif role is Role.BRANCH_LENGTH:
            lengths[min(point, lengths.size - 1)] *= factor  # the negative side may have fewer points
        else:
            forces[min(point, forces.size - 1)] *= factor
            if point == 0:
                lengths[0] *= factor  # at the same stiffness
        spring[f"{side}forces"] = forces.tolist()
        spring[f"{side}deformations"] = np.cumsum(lengths).tolist()
