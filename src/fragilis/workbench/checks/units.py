"""What a model's weights, sizes and moduli say of its units."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from fragilis.inputs.unit_systems import UnitSystem, unit_system
from fragilis.inputs.units import GRAVITY, LENGTH_UNITS
from fragilis.scripts.recipe import Command
from fragilis.workbench.checks.verdicts import DOUBTFUL, FAILED, PASSED, Check

USUAL_SYSTEMS = tuple(
    map(unit_system, ("N-m", "kN-m", "N-mm", "kip-in", "kip-ft", "kN-mm", "lbf-in", "kN-cm", "kgf-cm", "tf-m"))
)
"""Of two that fit a model equally well, the earlier is proposed."""
MODULI = {"steel": (190e9, 215e9), "concrete": (18e9, 45e9)}
"""The range of Young's modulus, in Pa."""
TALLEST_STOREY = 30.0
"""In m. A taller one casts doubt on the units."""
HEAVIEST = 2.5
"""In g, the most weight for a mass. Loads may be far less than its weight, as beside a leaning column, but not more."""
LIGHTEST = 0.02
"""In g. A frame may brace the mass of many bays that it does not carry, but not of more than this allows."""
MOST_SOFTENING = 8
"""Cracking makes concrete up to about six times softer."""
_POINTS = {"weight": 3.0, "storey": 1.0, "steel": 1.5, "concrete": 1.2}
"""How much each clue counts for a system of units."""
_MODULUS_INDEX = {
    ("element", "elasticBeamColumn"): 5, ("element", "ModElasticBeam2d"): 5, ("element", "ElasticTimoshenkoBeam"): 4,
    ("section", "Elastic"): 2, ("nDMaterial", "ElasticIsotropic"): 2, ("section", "ElasticMembranePlateSection"): 2,
}  # fmt: skip
"""Where Young's modulus stands among the words of a command, by its name and type."""


class KnownMaterial(NamedTuple):
    """A modulus in the model, and the material that has it in some system of units."""

    name: str
    modulus: float


@dataclass(frozen=True)
class UnitClues:
    """The numbers in a model that hint at its units. They are in those units, whichever they are."""

    weight_over_mass: float
    """0 if it has no weight."""
    tallest_storey: float
    """0 if not known."""
    moduli: Sequence[float]

    def length_by_weight(self, tolerance: float) -> str:
        """The unit of length in which the weight over the mass is g; empty if there is none."""
        for name, metres in LENGTH_UNITS.items():
            if abs(self.weight_over_mass * metres / GRAVITY - 1) < tolerance:
                return name
        return ""

    def weight_fits(self, system: UnitSystem) -> bool:
        return self.length_by_weight(0.25) == _length_name(system)

    def storey_fits(self, system: UnitSystem) -> bool:
        return 2.2 <= self.tallest_storey * system.length <= 8

    def material_in(self, system: UnitSystem) -> KnownMaterial | None:
        """The first modulus that would be steel's, or else concrete's, in this system."""
        for name, (lowest, highest) in MODULI.items():
            for modulus in self.moduli:
                if lowest <= modulus * system.force / system.length**2 <= highest:
                    return KnownMaterial(name, modulus)
        return None

    def likely_systems(self) -> list[UnitSystem]:
        """The usual system with the most in its favour, and then any that the model bears out as well.

        A modulus that is steel's in one system may be a concrete's in another, and then only the engineer can tell.
        """
        by_points = sorted(USUAL_SYSTEMS, key=self._points, reverse=True)
        best = by_points[0]
        if self._points(best) <= 0:
            return []
        if not self.material_in(best):
            return [best]
        rivals = [system for system in by_points[1:] if system.length == best.length and self.material_in(system)]
        return sorted([best, *rivals], key=USUAL_SYSTEMS.index)

    def speak_against(self, system: UnitSystem) -> bool:
        """Whether a modulus shows another system, while this one has no such modulus or gives the wrong weight."""
        likely = self.likely_systems()
        if not likely or self.material_in(likely[0]) is None:
            return False
        has_wrong_weight = self.weight_fits(likely[0]) and not self.weight_fits(system)
        return has_wrong_weight or self.material_in(system) is None

    def _points(self, system: UnitSystem) -> float:
        """How much speaks for a system. Nothing does if it gives the storeys an absurd height."""
        if self.tallest_storey and not 0.2 <= self.tallest_storey * system.length <= 400:
            return 0.0
        points = 0.0
        if self.weight_fits(system):
            points += _POINTS["weight"]
        if self.storey_fits(system):
            points += _POINTS["storey"]
        if material := self.material_in(system):
            points += _POINTS[material.name]
        return points

    def reasons_for(self, system: UnitSystem) -> list[str]:
        """What speaks for a system, in words."""
        length = _length_name(system)
        reasons = []
        if self.weight_fits(system):
            reasons.append(f"the weight is {self.weight_over_mass:.4g} times the mass, as g is in {length}/s²")
        if self.storey_fits(system):
            reasons.append(f"a storey of {self.tallest_storey:.4g} {length} is usual")
        if material := self.material_in(system):
            reasons.append(f"a modulus of {material.modulus:.4g} is that of {material.name} in {system.name}")
        return reasons


def _length_name(system: UnitSystem) -> str:
    """The "in" of "kip-in"."""
    return system.name.partition("-")[2]


def moduli_of(commands: Sequence[Command]) -> list[float]:
    """Up to 20 of the Young's moduli that the commands plainly state, the most often used first."""
    has_fibres = any(command.name in ("patch", "layer", "fiber") for command in commands)
    moduli = []
    for command in commands:
        if (modulus := _elastic_modulus(command)) is not None:
            moduli.append(modulus)
        elif _yields_like_steel(command) and has_fibres:
            moduli.append(float(command.words[3]))
    values, counts = np.unique(moduli, return_counts=True)
    commonest_first = np.argsort(-counts, kind="stable")
    return values[commonest_first][:20].tolist()


def _elastic_modulus(command: Command) -> float | None:
    """The Young's modulus of an elastic element, section or material; None for any other command."""
    name, words = command
    if not words or not isinstance(words[0], str):
        return None
    index = _MODULUS_INDEX.get((name, words[0]))
    if index is None:
        return None
    number_count = sum(isinstance(word, int | float) for word in words)
    names_a_section = name == "element" and number_count <= 5  # tag, two nodes, section and transformation
    if number_count <= index or names_a_section:
        return None
    return float(words[index])


def _yields_like_steel(command: Command) -> bool:
    """Whether a command makes a Steel01 or Steel02 with the yield strain of steel. Springs use those laws too."""
    if command.name != "uniaxialMaterial" or command.words[0] not in ("Steel01", "Steel02"):
        return False
    strength, modulus = command.words[2:4]
    return 1e-3 < strength / modulus < 3e-3


def check_units(clues: UnitClues, system: UnitSystem, is_stated: bool) -> Check:
    """The model's numbers must make sense in its units. `is_stated` says whether the model file gives those."""
    weight_in_g = clues.weight_over_mass * system.length / GRAVITY
    found = f"storeys up to {clues.tallest_storey * system.length:.3g} m"
    if weight_in_g:
        found = f"weight {weight_in_g:.3g} g times the mass, {found}"
    if masses_check := _masses_in_another_unit(clues, system, found):
        return masses_check
    if weight_in_g > HEAVIEST and clues.storey_fits(system) and clues.material_in(system):
        note = (
            f"its weight is {weight_in_g:.3g} times that of its mass, though its storeys and moduli fit {system.name}; "
            "check the unit of the masses, and that they include all that the loads stand for, as on a leaning column"
        )
        return Check("units", system.name, found, FAILED, note)
    likely = clues.likely_systems()
    rival = likely[0] if likely and system.name not in [each.name for each in likely] else None
    verdict, objection = _objection(clues, system, rival, is_stated)
    if verdict == PASSED:
        return Check("units", system.name, found)
    cure = f'; they look like units = "{rival.name}"' if rival else ', such as units = "kip-in"'
    rule = "without `units` the model must be in m, kg and N"
    if is_stated:
        rule = f"it does not seem to be in {system.name}"
    note = f"{objection}, and {rule}. State the script's units in the model file{cure}"
    return Check("units", system.name, found, verdict, note)


def _masses_in_another_unit(clues: UnitClues, system: UnitSystem, found: str) -> Check | None:
    """The check of a model whose weight over mass is g in another unit of length, in which its storeys are absurd.

    Then the lengths are right. Either the masses were found with the wrong g, or it is chance.
    """
    other = clues.length_by_weight(0.01)
    length = _length_name(system)
    if other in ("", length) or not clues.storey_fits(system):
        return None
    if 1 < clues.tallest_storey * LENGTH_UNITS[other] < TALLEST_STOREY:
        return None
    share = clues.weight_over_mass * system.length / GRAVITY
    note = (
        f"its weight is {clues.weight_over_mass:.4g} times its mass, which is g in {other}/s², but its storeys fit "
        f"{system.name}. If the masses are weights over that g, divide by {GRAVITY / system.length:.4g} instead"
    )
    if LIGHTEST <= share < 1:
        note += "; if it carries only part of its weight, waive this check"
        return Check("units", system.name, found, DOUBTFUL, note)
    return Check("units", system.name, found, FAILED, note)


def check_strength(softening: float, direction: str, system: UnitSystem) -> list[Check]:
    """A doubt if the model is this many times softer under 0.01 g than in its modes, and that is too much."""
    if softening <= MOST_SOFTENING:
        return []
    note = (
        f"along {direction} the structure has yielded under 0.01 of its weight; "
        f"check that its strengths are in {system.name}, as its other numbers are"
    )
    return [Check("units", "", "yields under 0.01 g", DOUBTFUL, note)]


def _objection(clues: UnitClues, system: UnitSystem, rival: UnitSystem | None, is_stated: bool) -> tuple[str, str]:
    """The verdict on a system of units, and what speaks against it. `rival` is a system that fits better."""
    length = _length_name(system)
    is_too_heavy = clues.weight_over_mass * system.length / GRAVITY > HEAVIEST
    is_g_in_another_unit = clues.length_by_weight(0.01) not in ("", length)
    if is_too_heavy or is_g_in_another_unit:
        return FAILED, f"its weight is {clues.weight_over_mass:.4g} times its mass, which is not g in {length}/s²"
    # The other clues are weaker. They yield to the user's word, and to a modulus that fits.
    if is_stated or clues.material_in(system):
        return PASSED, ""
    rival_reasons = clues.reasons_for(rival) if rival and clues.material_in(rival) else []
    storey = clues.tallest_storey * system.length
    if storey > TALLEST_STOREY and not clues.weight_fits(system):
        return FAILED if rival_reasons else DOUBTFUL, f"a storey is {storey:g} m high"
    if len(rival_reasons) > 1:  # a modulus, and something more
        return DOUBTFUL, "; ".join(rival_reasons)
    return PASSED, ""
