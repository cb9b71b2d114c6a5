"""The damping that a script gives its model, and replacing it by that of the model file."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

from fragilis.inputs.errors import listing
from fragilis.scripts.recipe import Command, Recipe, leading_numbers
from fragilis.structures.corrections import Change, Correction
from fragilis.structures.damping import Damping

_RAYLEIGH_COMMANDS = ("rayleigh", "setElementRayleighDampingFactors", "setElementRayleighFactors")
_DAMPERS = re.compile("visc|damper|maxwell|lysmer|absorb|inert", re.IGNORECASE)
"""Parts of the names of materials and elements that resist motion itself: dashpots, absorbing boundaries, inerters."""
_DEVICES = re.compile("visc|damper|maxwell|gap|^ent$|impact", re.IGNORECASE)
"""Parts of the names of materials that make a truss a damper or a contact, and no structural member."""
_TRUSSES = re.compile(r"(corot)?truss(section)?", re.IGNORECASE)
_SPRINGS = ("zeroLength", "twoNodeLink")

Material = tuple[Any, ...]
"""The words of a `uniaxialMaterial`: its type, its tag and its values."""
_UNKNOWN_MATERIAL: Material = ("",)


def damps(command: Command) -> bool:
    """Whether a command gives Rayleigh damping, or an element's `-damp`, to the model or a part of it."""
    return command.name in _RAYLEIGH_COMMANDS or "-rayleigh" in command.words or "-damp" in command.words


def sets_damping(recipe: Recipe) -> bool:
    """Whether the script sets damping of any kind. Dampers do not count."""
    return bool(recipe.modal_ratios) or any(map(damps, recipe.commands))


def rayleigh_of_script(recipe: Recipe) -> tuple[float, float] | None:
    """The script's factors on mass and on stiffness; None if its damping differs from part to part of the model."""
    damping_commands = [command for command in recipe.commands if damps(command)]
    if not damping_commands:
        return 0.0, 0.0
    last = damping_commands[-1]
    is_for_all = last.name == "rayleigh" and len(last.words) == 4  # further words name nodes or elements
    if not is_for_all or any("-damp" in command.words for command in damping_commands):
        return None
    on_mass, *on_stiffnesses = last.words  # the current, the initial and the committed stiffness
    return on_mass, sum(on_stiffnesses)


def damps_initial_stiffness(recipe: Recipe) -> bool:
    """Whether any of the script's Rayleigh damping is in proportion to the initial stiffness."""
    for command in recipe.commands:
        factors = command.after("-rayleigh")
        if command.name in _RAYLEIGH_COMMANDS:
            factors = tuple(leading_numbers(command.words)[-4:])
        if any(factors[2:3]):
            return True
    return False


def has_dampers(commands: Sequence[Command]) -> bool:
    """Whether some material or element resists velocity."""
    for name, words in commands:
        if name in ("uniaxialMaterial", "element") and _DAMPERS.search(str(words[0])):
            return True
        if name == "uniaxialMaterial" and words[0] == "Elastic" and _has_viscosity(words):
            return True
    return False


def _has_viscosity(elastic: Material) -> bool:
    """Whether `Elastic tag E eta` has an eta other than zero."""
    return any(elastic[3:4])


def without_damping(commands: Sequence[Command]) -> list[Command]:
    """The commands without the script's damping. Dampers stay: they are part of the structure."""
    return [
        command.without("-damp").without("-rayleigh") for command in commands if command.name not in _RAYLEIGH_COMMANDS
    ]


def for_damping(commands: Sequence[Command], damping: Damping) -> tuple[list[Command], list[Correction]]:
    """The commands, ready to take this damping in place of their own; and the corrections that this needs."""
    corrections = []
    if any("-damp" in command.words for command in commands):
        corrections.append(Correction(Change.ELEMENT_DAMPING_REPLACED))
    commands = without_damping(commands)
    if damping.kind == "rayleigh" and (damping.ratio or damping.stiffness_factor):
        materials = {words[1]: words for name, words in commands if name == "uniaxialMaterial"}
        changed_tags = []
        for index, command in enumerate(commands):
            if _needs_rayleigh_flag(command, materials):
                commands[index] = _with_rayleigh_flag(command)
                changed_tags.append(command.words[1])
        if changed_tags:
            corrections.append(Correction.of(Change.RAYLEIGH_ADDED, listing(changed_tags)))
    return commands, corrections


def _needs_rayleigh_flag(command: Command, materials: Mapping[int, Material]) -> bool:
    """Whether a command makes an element that should be damped, but that OpenSees would leave undamped.

    Trusses and springs take no damping on stiffness unless they ask for it. Those that say nothing get it, except
    springs that can yield and devices, where it would carry load that the spring itself has shed.
    """
    if command.name != "element" or "-doRayleigh" in command.words:
        return False
    element_type = str(command.words[0])
    if _TRUSSES.fullmatch(element_type):
        if "ection" in element_type or len(command.words) <= 5:  # it has a section, and no material
            return True
        material = materials.get(command.words[5], _UNKNOWN_MATERIAL)  # Truss tag node node area material
        return not _DEVICES.search(material[0])
    if element_type in _SPRINGS:
        used = [materials.get(tag, _UNKNOWN_MATERIAL) for tag in command.after("-mat")]
        return all(material[0] == "Elastic" and not _has_viscosity(material) for material in used)
    return False


def _with_rayleigh_flag(element: Command) -> Command:
    if element.words[0] == "twoNodeLink":  # it takes the flag without a value
        return Command(element.name, (*element.words, "-doRayleigh"))
    return Command(element.name, (*element.words, "-doRayleigh", 1))
