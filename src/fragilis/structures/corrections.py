"""What Fragilis does otherwise than a user's script is written."""

from dataclasses import dataclass
from enum import Enum


class Change(Enum):
    """The kinds of correction.

    Each value is part of the key of every run that was stored with that correction, so it must never be edited: users
    would have to make those runs again. What they read is in `reports/corrections.py`.
    """

    WHOLE_SCRIPT = "the file is run as a whole script, as it adds to the model after calling build()"
    RESET_LEFT_OUT = "the script's reset is left out, so that gravity stays"
    GROUND_MOTION_LEFT_OUT = "the script's own ground motion is left out"
    PATTERN_APPLIED = "load pattern {0} is applied, though loadConst came before any analysis of it"
    STOPPED_AT_DYNAMICS = "the script stops where its own dynamic analysis begins"
    TRIAL_LEFT_OUT = "the script's own pushover or other trial is left out"
    PATTERN_LEFT_OUT = "load pattern {0} is left out"
    FINAL_MODES_DAMPED = "modal damping acts in the modes of the finished model"
    PATTERN_KEPT = "load pattern {0} of a trial stays, but for its push"
    CHANGED_AFTER_TRIAL = "the script is followed to the end of its trials"
    PUSHDOWN_LEFT_OUT = "load pattern {0} of a pushdown is left out"
    UNDONE_ANALYSES_LEFT_OUT = "the analyses that a reset undoes are left out"
    STARTS_FROM_REST = "the script's initial conditions are left out"
    PATH_RELOCATED = "{0} does not exist, so {1} stands for it"
    ELEMENT_DAMPING_REPLACED = "the elements' own -damp gives way to [damping]"
    RAYLEIGH_ADDED = "trusses and elastic springs take -doRayleigh ({0})"
    TIES_TO_MASTERS = "nodes with chained, doubled or fixed ties are tied straight to their final masters ({0})"
    TIES_AS_SPRINGS = "nodes with chained, doubled or fixed ties are held by stiff springs ({0})"
    EQUATION_AS_TIE = "equationConstraint becomes equalDOF"
    TIES_MENDED_EARLY = "the script's own analyses see the mended ties"
    SETTLED = "the model settles before the shaking"
    MOVED_MODES_DAMPED = "Rayleigh damping is set in modes {0}"
    COMMITTED_STIFFNESS = "Rayleigh damping takes the committed stiffness"
    CONSTANT_DAMAGE = "Pinching4 takes its constant damage from the start"
    MORE_MODES_DAMPED = "modal damping acts in {0} modes"
    OTHER_SUPPORTS_ALONG_Y = "base shear along y is summed over other supports than along x"
    SHAKEN_BY_LOADS = "the ground acts through nodal loads, as OpenSees shakes element mass wrongly"


_WITHOUT_KEY = (Change.PATTERN_LEFT_OUT, Change.FINAL_MODES_DAMPED)
"""These only tell of what every release has done, so they must not make a stored run stale."""


@dataclass(frozen=True)
class Correction:
    """One change to a model, with the tags, paths or numbers that it concerns."""

    change: Change
    details: tuple[str, ...] = ()

    @classmethod
    def of(cls, change: Change, *details: object) -> "Correction":
        """The correction with these details, as text."""
        return cls(change, tuple(map(str, details)))

    @property
    def key(self) -> str:
        """Its part in the key of a stored run; empty if it has none."""
        if self.change in _WITHOUT_KEY:
            return ""
        return self.change.value.format(*self.details)
