"""Corrections are part of the keys of stored runs, whatever words users read for them."""

from fragilis import model_check
from fragilis.reports.corrections import correction_table
from fragilis.structures.corrections import Change, Correction
from fragilis.workbench.examination import examine
from support import ROOT

MODEL = ROOT / "tests/fixtures/corrected/model.toml"
KEYS_OF_RELEASE_1_1 = [
    "the file is run as a whole script, as it adds to the model after calling build()",
    "the script's reset is left out, so that gravity stays",
    "the script's own ground motion is left out",
    "load pattern A is applied, though loadConst came before any analysis of it",
    "the script stops where its own dynamic analysis begins",
    "the script's own pushover or other trial is left out",
    "A does not exist, so B stands for it",
    "the elements' own -damp gives way to [damping]",
    "trusses and elastic springs take -doRayleigh (A)",
    "nodes with chained, doubled or fixed ties are tied straight to their final masters (A)",
    "nodes with chained, doubled or fixed ties are held by stiff springs (A)",
    "modal damping acts in A modes",
    "base shear along y is summed over other supports than along x",
    "the ground acts through nodal loads, as OpenSees shakes element mass wrongly",
]


def test_every_key_of_release_1_1_is_still_a_key_and_every_change_has_words():
    corrections = [Correction.of(change, "A", "B") for change in Change]
    assert set(KEYS_OF_RELEASE_1_1) <= {correction.key for correction in corrections}
    assert correction_table(corrections)["correction"].nunique() == len(corrections)


def test_a_corrected_model_has_the_fingerprint_that_release_1_1_stored_its_runs_under():
    assert examine(MODEL, checked=True).model.fingerprint == "cdf983c5fc487a3ed05fb33c3e4f10a7"
    assert "so that they are damped too" in " ".join(model_check(MODEL).tables["corrections"]["correction"])
