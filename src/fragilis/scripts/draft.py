"""The commands of a model while its script is still giving them, and which of them belong to a trial of its own.

A trial is a pushover, a free vibration or any other analysis that is neither gravity nor the shaking.
"""

from dataclasses import dataclass, field
from typing import Any

from fragilis.scripts.recipe import Command
from fragilis.structures.corrections import Correction

LATERAL_SHARE = 0.01


@dataclass
class Pattern:
    places: list[int]
    """Of its commands, among the model's."""
    is_analysed: bool = False
    is_held: bool = False
    trials: list[int] = field(default_factory=list)
    """The places of the analyses that only pushed with it."""


@dataclass
class Draft:
    """The model since the last `wipe`. A command that is taken back becomes None."""

    up: str
    commands: list[Command | None] = field(default_factory=list)
    series: dict[int, Command] = field(default_factory=dict)
    patterns: dict[int, Pattern] = field(default_factory=dict)
    shakings: set[int] = field(default_factory=set)
    corrections: dict[Correction, None] = field(default_factory=dict)
    settings: dict[str, tuple[Any, ...]] = field(default_factory=dict)
    nodes: set[int] = field(default_factory=set)
    modal_ratios: tuple[float, ...] = ()
    modes: int = 0
    has_mass: bool = False
    unfinished: bool = False
    pushing: set[int] = field(default_factory=set)
    """The patterns of trials."""

    def setting(self, name: str) -> str:
        """The kind that was last given to a command such as `integrator`."""
        return str((*self.settings.get(name, ()), "")[0])

    @property
    def vertical(self) -> int:
        """The vertical freedom, from 1; 0 in a model on a line."""
        dimensions = next((item.after("-ndm")[0] for item in self.commands if item and "-ndm" in item.words), 2)
        return 0 if dimensions == 1 else 2 if dimensions == 2 or self.up == "y" else 3

    @property
    def waiting(self) -> list[int]:
        return [tag for tag, pattern in self.patterns.items() if not pattern.is_analysed]

    @property
    def growing(self) -> list[int]:
        """The patterns that the next analysis would raise."""
        return [tag for tag, pattern in self.patterns.items() if not pattern.is_held]

    def is_lateral(self, tag: int) -> bool:
        """Whether a pattern has no part in gravity."""
        commands = [item for place in self.patterns[tag].places if (item := self.commands[place])]
        if commands[0].words[0] != "Plain" or any(item.name == "eleLoad" for item in commands):
            return False
        up, loads = self.vertical, [_forces(item) for item in commands if item.name == "load"]
        weight = sum(abs(load[up - 1]) for load in loads if 0 < up <= len(load))
        moved = any(item.name == "sp" and item.words[1] != up and item.words[2] for item in commands)
        return (moved and not weight) or weight < LATERAL_SHARE * sum(abs(part) for load in loads for part in load[:3])

    def take_back(self, places: list[int]) -> None:
        for place in places:
            self.commands[place] = None

    def finished(self) -> tuple[Command, ...]:
        """The commands without the trials, and without all of their loads but the vertical."""
        commands, up = list(self.commands), self.vertical
        for tag in self.pushing & set(self.patterns):
            first, *places = self.patterns[tag].places
            for place in places:
                commands[place] = _vertical_part(commands[place], up)
            for place in self.patterns[tag].trials + [first] * (not any(commands[place] for place in places)):
                commands[place] = None
        return tuple(filter(None, commands))


def _forces(load: Command) -> list[float]:
    return [word for word in load.words[1:] if not isinstance(word, str)]


def _vertical_part(command: Command | None, up: int) -> Command | None:
    if command is None or command.name != "load":
        return command if command and command.name == "eleLoad" else None
    forces = [force * (freedom == up) for freedom, force in enumerate(_forces(command), 1)]
    return Command("load", (command.words[0], *forces)) if any(forces) else None
