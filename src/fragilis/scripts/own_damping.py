"""The damping that a script gives its model, and making way for that of the model file."""

import re
from collections.abc import Iterator, Sequence

from fragilis.inputs.errors import listing
from fragilis.scripts.recipe import Command
from fragilis.structures.corrections import Change, Correction
from fragilis.structures.damping import Damping

_SETTERS = ("rayleigh", "setElementRayleighDampingFactors", "setElementRayleighFactors")
_DEVICES = re.compile("visc|damper|maxwell|gap|^ent$|impact", re.IGNORECASE)
_TRUSSES = re.compile(r"(corot)?truss(section)?", re.IGNORECASE)
_SPRINGS = ("zeroLength", "twoNodeLink")


def damps(command: Command) -> bool:
    return command.name in _SETTERS or "-rayleigh" in command.words or "-damp" in command.words


def without_damping(commands: Sequence[Command]) -> list[Command]:
    """Dampers stay: they are part of the structure."""
    return [item.without("-damp").without("-rayleigh") for item in commands if item.name not in _SETTERS]


def has_dampers(commands: Sequence[Command]) -> bool:
    """Whether some material or element resists velocity."""
    return any(
        re.search("visc|damper|maxwell|lysmer|absorb|inert", str(item.words[0]), re.IGNORECASE)
        or (item.words[0] == "Elastic" and item.name == "uniaxialMaterial" and any(item.words[3:4]))
        for item in commands
        if item.name in ("uniaxialMaterial", "element")
    )


def for_damping(commands: Sequence[Command], damping: Damping) -> tuple[list[Command], list[Correction]]:
    """The commands, ready to take this damping in place of their own; and the corrections that this needs.

    Trusses and springs take no damping on stiffness unless they ask for it. Those that say nothing get it, except
    springs that can yield and devices, where it would carry load that the spring itself has shed.
    """
    corrections = []
    if any("-damp" in command.words for command in commands):
        corrections.append(Correction(Change.ELEMENT_DAMPING_REPLACED))
    commands = without_damping(commands)
    if damping.kind == "rayleigh" and (damping.ratio or damping.stiffness_factor):
        places = list(_undamped(commands))
        for place in places:
            name, words = commands[place]
            commands[place] = Command(name, (*words, "-doRayleigh", *([] if words[0] == "twoNodeLink" else [1])))
        if places:
            tags = listing(commands[place].words[1] for place in places)
            corrections.append(Correction.of(Change.RAYLEIGH_ADDED, tags))
    return commands, corrections


def _undamped(commands: Sequence[Command]) -> Iterator[int]:
    laws = {item.words[1]: item.words for item in commands if item.name == "uniaxialMaterial"}
    for place, command in enumerate(commands):
        if command.name != "element" or "-doRayleigh" in command.words:
            continue
        kind = str(command.words[0])
        if _TRUSSES.fullmatch(kind):
            law = laws.get(command.words[5], ("",)) if len(command.words) > 5 and "ection" not in kind else ("",)
            if not _DEVICES.search(law[0]):
                yield place
        elif kind in _SPRINGS:
            own = [laws.get(tag, ("",)) for tag in command.after("-mat")]
            if all(law[0] == "Elastic" and not any(law[3:4]) for law in own):
                yield place
