"""Running a user's script as often as it takes to know its recipe, and that the recipe gives the script's own model."""

from dataclasses import replace
from typing import NamedTuple

from fragilis.inputs.errors import collect_warnings, warn
from fragilis.scripts.capture import capture, discover, witness
from fragilis.scripts.corrected import CorrectedRecipe, correct
from fragilis.scripts.own_damping import has_dampers, sets_damping, without_damping
from fragilis.scripts.recipe import Recipe
from fragilis.structures.corrections import Change, Correction
from fragilis.structures.user import UserModel
from fragilis.workbench.checks.likeness import check_replay
from fragilis.workbench.checks.printed import Printed, replay_listening
from fragilis.workbench.checks.verdicts import Check


class ReadScript(NamedTuple):
    model: UserModel
    """With the files that its script reads."""
    recipe: CorrectedRecipe
    replay_check: Check
    printed: list[Printed]
    """What OpenSees warned of while it built the model."""


def read_script(model: UserModel) -> ReadScript:
    """Learn a script's recipe. Call it inside a worker.

    The script runs first among the user's files, and then as a worker will run it, among only those that it read. If
    its ties need mending, it runs once more, to see whether it then builds something else.
    """
    model, first = discover(model)
    with collect_warnings():  # the first run has given them
        second = witness(model)
    if not first.is_like(second):
        warn(
            f"{model.file} builds another model each time that it runs. Seed its random numbers; or if compiled code "
            "or another program reads files for it, name those under `files`"
        )
    if not (model.damping or sets_damping(second) or has_dampers(second.commands)):
        warn(f"neither {model.file} nor a [damping] table damps the model; add damping = {{ ratio = 0.05 }}, say")
    recipe = correct(second, model.damping)

    # The script's own model has its ties as it states them. What mending does to them is checked by itself.
    printed = replay_listening(second.commands if recipe.has_mended_ties else recipe.commands)
    replay_check = check_replay(second, model.up)
    if recipe.has_mended_ties:
        model, recipe = _with_ties_mended_early(model, recipe)
    return ReadScript(model, recipe, replay_check, printed)


def _with_ties_mended_early(model: UserModel, recipe: CorrectedRecipe) -> tuple[UserModel, CorrectedRecipe]:
    """The model whose script sees the mended ties, if that changes what it builds, as damping from `eigen` does."""
    mended_model = model.with_findings(mends_ties_early=True)
    with collect_warnings():
        mended = replace(capture(mended_model), live=recipe.original.live)
    if _as_it_acts(recipe.original, model).is_like(_as_it_acts(mended, model)):
        return model, recipe
    mended_recipe = correct(mended, model.damping)
    corrections = (*mended_recipe.corrections, Correction(Change.TIES_MENDED_EARLY))
    return mended_model, replace(mended_recipe, corrections=corrections)


def _as_it_acts(recipe: Recipe, model: UserModel) -> Recipe:
    """The recipe without the damping that the model file replaces."""
    if model.damping is None:
        return recipe
    return replace(recipe, commands=tuple(without_damping(recipe.commands)), modal_ratios=())
