"""A script's recipe with Fragilis' corrections made: all that an engine needs to build a user's model."""

from dataclasses import dataclass, field

from fragilis.scripts.own_damping import for_damping
from fragilis.scripts.recipe import Command, Recipe
from fragilis.scripts.ties import Tie, mend_ties
from fragilis.structures.constant_damage import with_constant_damage
from fragilis.structures.corrections import Change, Correction
from fragilis.structures.damping import Damping


@dataclass(frozen=True)
class CorrectedRecipe:
    """The commands that make a user's model as Fragilis runs it.

    It is plain data that holds nothing of OpenSees, so it can be kept, compared and sent to another process.
    """

    original: Recipe
    """As the script gave it."""
    commands: tuple[Command, ...]
    """With the ties in a form that OpenSees keeps, and ready for the model file's damping."""
    handler: str
    """The constraint handler that keeps the ties: "Plain" or "Transformation"."""
    ties: tuple[Tie, ...] = field(compare=False)
    """As the script states them. They follow from `original`."""
    has_tie_springs: bool
    """Whether stiff springs stand for some ties."""
    corrections: tuple[Correction, ...]
    """Every change from the script as it is written."""

    @property
    def has_mended_ties(self) -> bool:
        of_ties = (Change.TIES_TO_MASTERS, Change.TIES_AS_SPRINGS)
        return any(correction.change in of_ties for correction in self.corrections)


def correct(recipe: Recipe, damping: Damping | None) -> CorrectedRecipe:
    """The recipe with its ties mended, and with its own damping taken out if the model file gives `damping`.

    Call it inside a worker. It builds the model in OpenSees to find the ties, and so wipes whatever stood there.
    """
    commands = list(recipe.commands)
    corrections = list(recipe.corrections)
    if damping:
        commands, damping_corrections = for_damping(commands, damping)
        corrections += damping_corrections
    steadied = [_with_constant_damage(command) for command in commands]
    if steadied != commands:
        corrections.append(Correction(Change.CONSTANT_DAMAGE))
    tied = mend_ties(steadied)
    if tied.correction:
        corrections.append(tied.correction)
    return CorrectedRecipe(
        original=recipe,
        commands=tuple(tied.commands),
        handler=tied.handler,
        ties=tuple(tied.ties),
        has_tie_springs=tied.has_springs,
        corrections=tuple(corrections),
    )


def _with_constant_damage(command: Command) -> Command:
    if command.name != "uniaxialMaterial" or command.words[0] != "Pinching4":
        return command
    return Command(command.name, (*command.words[:2], *with_constant_damage(command.words[2:])))
