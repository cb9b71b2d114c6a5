"""A model's corrections in words. These may be reworded freely, as no stored run depends on them."""

from collections.abc import Iterable

import pandas as pd

from fragilis.structures.corrections import Change, Correction

_WORDS = {
    Change.WHOLE_SCRIPT: "the file is run as a whole script, as it adds to the model after calling build()",
    Change.RESET_LEFT_OUT: "the script's reset is left out, so that the gravity loads stay on the structure",
    Change.GROUND_MOTION_LEFT_OUT: "the script's own ground motion is left out",
    Change.PATTERN_APPLIED: "load pattern {0} is applied, though loadConst came before any analysis of it",
    Change.STOPPED_AT_DYNAMICS: "the script stops where its own dynamic analysis begins",
    Change.TRIAL_LEFT_OUT: "the script's own pushover or other trial is left out",
    Change.PATTERN_LEFT_OUT: "load pattern {0} is left out, as it has no weight and belongs to a trial or the shaking",
    Change.PATTERN_KEPT: "load pattern {0} is applied as gravity, without any sideways push that it gave to a trial",
    Change.CHANGED_AFTER_TRIAL: "what the script changes in the model after its trial is kept",
    Change.PUSHDOWN_LEFT_OUT: "load pattern {0} is left out, as it pushes down after gravity and is never held",
    Change.UNDONE_ANALYSES_LEFT_OUT: "the load cases that the script undoes by reset are left out",
    Change.FINAL_MODES_DAMPED: "modal damping acts in the finished model's modes, not in those of the earlier eigen",
    Change.STARTS_FROM_REST: "the displacements and velocities that the script sets are left out: runs start from rest",
    Change.PATH_RELOCATED: "{0} does not exist, so {1} stands for it",
    Change.ELEMENT_DAMPING_REPLACED: "the elements' own -damp gives way to the model file's [damping]",
    Change.RAYLEIGH_ADDED: "trusses and elastic springs take -doRayleigh, so that they are damped too (elements {0})",
    Change.TIES_TO_MASTERS: "nodes with chained, doubled or fixed ties are tied straight to their final masters ({0})",
    Change.TIES_AS_SPRINGS: "nodes with chained, doubled or fixed ties are held by stiff springs ({0})",
    Change.EQUATION_AS_TIE: "each equationConstraint is stated as the equalDOF that it amounts to",
    Change.TIES_MENDED_EARLY: "the script's own eigen and analyses see the mended ties, as it builds on their results",
    Change.SETTLED: "the model is not in balance as the script leaves it, so it settles in a static step",
    Change.MOVED_MODES_DAMPED: "the damping ratio is set in the modes that the ground moves ({0}), not in 1 and 2",
    Change.COMMITTED_STIFFNESS: "damping takes the committed stiffness, as the initial one brakes corotational members",
    Change.CONSTANT_DAMAGE: "Pinching4's damage with the exponent 0 counts from the start, not as rounding decides",
    Change.MORE_MODES_DAMPED: "modal damping acts in {0} modes",
    Change.OTHER_SUPPORTS_ALONG_Y: "base shear along y is summed over other supports than along x",
    Change.SHAKEN_BY_LOADS: "the ground acts through nodal loads, as OpenSees shakes element mass wrongly",
}


def correction_table(corrections: Iterable[Correction]) -> pd.DataFrame:
    """A sentence for each correction, in the column `correction`."""
    sentences = [_WORDS[correction.change].format(*correction.details) for correction in corrections]
    return pd.DataFrame({"correction": sentences}, dtype=str)
