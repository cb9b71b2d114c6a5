"""What a model's weights, sizes and moduli say of its units."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fragilis.inputs.unit_systems import UnitSystem, unit_system
from fragilis.inputs.units import GRAVITY, LENGTH_UNITS
from fragilis.scripts.recipe import Command
from fragilis.workbench.checks.verdicts import DOUBTFUL, FAILED, PASSED, Check

USUAL = tuple(
    map(unit_system, ("N-m", "kN-m", "N-mm", "kip-in", "kip-ft", "kN-mm", "lbf-in", "kN-cm", "kgf-cm", "tf-m"))
)
MODULI = {"steel": (190e9, 215e9), "concrete": (18e9, 45e9)}
"""In Pa."""
TALLEST_STOREY = 30.0
_MODULUS_AT = {
    ("element", "elasticBeamColumn"): 5, ("element", "ModElasticBeam2d"): 5, ("element", "ElasticTimoshenkoBeam"): 4,
    ("section", "Elastic"): 2, ("nDMaterial", "ElasticIsotropic"): 2, ("section", "ElasticMembranePlateSection"): 2,
}  # fmt: skip


@dataclass(frozen=True)
class Evidence:
    """All in the model's own units."""

    gravity: float
    """Its weight over its mass; 0 if it has no weight."""
    storey: float
    """The height of its tallest storey; 0 if not known."""
    moduli: Sequence[float]

    def length_by_weight(self, within: float) -> str:
        """The unit of length in which the weight is that of the mass."""
        return next((n for n, size in LENGTH_UNITS.items() if abs(self.gravity * size / GRAVITY - 1) < within), "")

    def material(self, system: UnitSystem) -> str:
        """Words for the first modulus that would be steel's or concrete's in this system."""
        for name, (low, high) in MODULI.items():
            for value in self.moduli:
                if low <= value * system.force / system.length**2 <= high:
                    return f"a modulus of {value:.4g} is that of {name} in {system.name}"
        return ""

    def reasons(self, system: UnitSystem) -> list[str]:
        """What speaks for a system."""
        length = system.name.partition("-")[2]
        weight = f"the weight is {self.gravity:.4g} times the mass, as g is in {length}/s²"
        storey = f"a storey of {self.storey:.4g} {length} is usual"
        fits = [self.length_by_weight(0.25) == length, 2.2 <= self.storey * system.length <= 8]
        return [text for text, fit in zip([weight, storey], fits, strict=True) if fit] + [self.material(system)] * bool(
            self.material(system)
        )

    def likely(self) -> UnitSystem | None:
        """The usual system with the most in its favour, if any has."""

        def score(system: UnitSystem) -> float:
            absurd = self.storey and not 0.2 <= self.storey * system.length <= 400
            words = " ".join(self.reasons(system))
            return (
                -1
                if absurd
                else 3 * ("weight" in words)
                + ("storey" in words)
                + 1.5 * ("steel" in words)
                + 1.2 * ("concrete" in words)
            )

        best = max(USUAL, key=score)
        return best if score(best) > 0 else None


def moduli_of(commands: Sequence[Command]) -> list[float]:
    """The Young's moduli that the commands plainly state. A spring is told from steel by its yield strain."""
    found = []
    for name, words in commands:
        numbers = [word for word in words if isinstance(word, int | float)]
        at = _MODULUS_AT.get((name, words[0])) if words and isinstance(words[0], str) else None
        if at and len(numbers) > max(at, 5 * (name == "element")):
            found.append(float(words[at]))
        elif name == "uniaxialMaterial" and words[0] in ("Steel01", "Steel02") and 1e-3 < words[2] / words[3] < 3e-3:
            found += [float(words[3])] * any(item.name in ("patch", "layer", "fiber") for item in commands)
    values, counts = np.unique(found, return_counts=True)
    return [float(value) for value in values[np.argsort(-counts, kind="stable")][:20]]


def check_units(evidence: Evidence, system: UnitSystem, stated: bool) -> Check:
    """Gravity loads may be a small part of the mass's weight, as beside a leaning column, but hardly far more."""
    length, likely = system.name.partition("-")[2], evidence.likely()
    gravity, storey = evidence.gravity * system.length / GRAVITY, evidence.storey * system.length
    found = [f"weight {gravity:.3g} g times the mass"] * bool(gravity) + [f"storeys up to {storey:.3g} m"]
    confirmed = evidence.length_by_weight(0.25) == length
    other = likely if likely and likely.name != system.name else None
    against, verdict = "", PASSED
    if gravity > 2.5 or evidence.length_by_weight(0.01) not in ("", length):
        against, verdict = f"its weight is {evidence.gravity:.4g} times its mass, which is not g in {length}/s²", FAILED
    elif not stated and storey > TALLEST_STOREY and not confirmed and not evidence.material(system):
        against, verdict = f"a storey is {storey:g} m high", FAILED if other and evidence.material(other) else DOUBTFUL
    elif not stated and other and evidence.material(other) and not evidence.material(system):
        against = "; ".join(evidence.reasons(other))
        verdict = DOUBTFUL if len(evidence.reasons(other)) > 1 else PASSED
    if verdict == PASSED:
        return Check("units", system.name, ", ".join(found))
    cure = f'; they look like units = "{other.name}"' if other else ', such as units = "kip-in"'
    rule = f"it does not seem to be in {system.name}" if stated else "without `units` the model must be in m, kg and N"
    note = f"{against}, and {rule}. State the script's units in the model file{cure}"
    return Check("units", system.name, ", ".join(found), verdict, note)
