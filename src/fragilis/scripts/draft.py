"""The commands of a model while its script is still giving them, and which of them belong to a trial of its own.

A trial is a pushover, a free vibration or any other analysis that is neither gravity nor the shaking.
"""

from dataclasses import dataclass, field
from typing import Any

from fragilis.scripts.recipe import ANALYSIS, Command
from fragilis.structures.corrections import Correction

LATERAL_SHARE = 0.01
"""A pattern is lateral if less than this share of its loads is vertical."""


@dataclass
class LoadPattern:
    """What is known of one load pattern. Its commands are given by their indices in the draft's."""

    indices: list[int]
    """Of the `pattern` command itself, and then of its loads."""
    is_analysed: bool = False
    is_held: bool = False
    """Whether `loadConst` has made it constant."""
    trial_indices: list[int] = field(default_factory=list)
    """Of the analyses that only pushed with it."""


@dataclass
class Draft:
    """The model since the last `wipe`."""

    up: str
    """The vertical axis of a model in space, as the model file gives it."""
    commands: list[Command | None] = field(default_factory=list)
    """One that is taken back becomes None, so that the others keep their indices."""
    series: dict[int, Command] = field(default_factory=dict)
    """The `timeSeries` commands, by tag."""
    patterns: dict[int, LoadPattern] = field(default_factory=dict)
    trial_patterns: set[int] = field(default_factory=set)
    """The tags of the patterns that trials push with."""
    has_ground_motion: bool = False
    corrections: dict[Correction, None] = field(default_factory=dict)
    """A set that keeps its order."""
    settings: dict[str, tuple[Any, ...]] = field(default_factory=dict)
    """The words that were last given to each command of an analysis."""
    nodes: set[int] = field(default_factory=set)
    modal_ratios: tuple[float, ...] = ()
    mode_count: int = 0
    """How many modes the last `eigen` found."""
    has_mass: bool = False
    unfinished: bool = False
    """Whether the last step of the gravity analysis failed to converge."""

    def add(self, command: Command) -> None:
        """Append a command, and keep track of the setting, load, node or mass that it gives."""
        self.commands.append(command)
        if command.name in ANALYSIS:
            self.settings[command.name] = command.words
        elif command.name in ("load", "eleLoad", "sp") and self.patterns:
            newest_tag = next(reversed(self.patterns))
            self.patterns[newest_tag].indices.append(len(self.commands) - 1)
        elif command.name == "node":
            self.nodes.add(command.words[0])
        if command.name == "mass" or "-mass" in command.words or "-rho" in command.words:
            self.has_mass = True

    def take_back(self, indices: list[int]) -> None:
        """Leave these commands out of the recipe."""
        for index in indices:
            self.commands[index] = None

    def add_correction(self, correction: Correction) -> None:
        self.corrections[correction] = None

    def setting(self, name: str) -> str:
        """The type that was last given to a command such as `integrator`; empty if none was."""
        words = self.settings.get(name)
        return str(words[0]) if words else ""

    @property
    def vertical_freedom(self) -> int:
        """Counted from 1; 0 in a model on a line."""
        stated = (command.after("-ndm")[0] for command in self.commands if command and "-ndm" in command.words)
        dimensions = next(stated, 2)
        if dimensions == 1:
            return 0
        if dimensions == 2 or self.up == "y":
            return 2
        return 3

    @property
    def unanalysed_patterns(self) -> list[int]:
        """The tags of the patterns that no analysis has applied yet."""
        return [tag for tag, pattern in self.patterns.items() if not pattern.is_analysed]

    @property
    def growing_patterns(self) -> list[int]:
        """The tags of the patterns that the next analysis would raise."""
        return [tag for tag, pattern in self.patterns.items() if not pattern.is_held]

    def commands_of(self, tag: int) -> list[Command]:
        """The commands that define a pattern: its own, and then its loads."""
        commands = [self.commands[index] for index in self.patterns[tag].indices]
        return [command for command in commands if command]

    def is_lateral(self, tag: int) -> bool:
        """Whether a pattern has no part in gravity. One with loads on elements is taken to have a part."""
        commands = self.commands_of(tag)
        pattern_type = commands[0].words[0]
        if pattern_type != "Plain" or any(command.name == "eleLoad" for command in commands):
            return False
        up = self.vertical_freedom
        loads = [_forces(command) for command in commands if command.name == "load"]
        vertical_load = sum(abs(load[up - 1]) for load in loads if 0 < up <= len(load))
        total_load = sum(abs(component) for load in loads for component in load[:3])
        # sp node freedom displacement
        is_moved_sideways = any(name == "sp" and words[1] != up and words[2] for name, words in commands)
        if is_moved_sideways and not vertical_load:
            return True
        return vertical_load < LATERAL_SHARE * total_load

    def without_trials(self) -> tuple[Command, ...]:
        """The commands without the analyses of trials. Of the patterns of trials, only the vertical loads stay."""
        commands = list(self.commands)
        up = self.vertical_freedom
        for tag in self.trial_patterns & set(self.patterns):
            pattern = self.patterns[tag]
            pattern_index, *load_indices = pattern.indices
            for index in load_indices:
                commands[index] = _vertical_part(commands[index], up)
            if not any(commands[index] for index in load_indices):
                commands[pattern_index] = None
            for index in pattern.trial_indices:
                commands[index] = None
        return tuple(command for command in commands if command)


def _forces(load: Command) -> list[float]:
    """The components of a nodal load, without its node and its flags."""
    return [word for word in load.words[1:] if not isinstance(word, str)]


def _vertical_part(load: Command | None, up: int) -> Command | None:
    """The part of a load that may be gravity, if any: all of an element's load, and the vertical of a node's."""
    if load is None or load.name == "sp":
        return None
    if load.name == "eleLoad":
        return load
    forces = [force if freedom == up else 0.0 for freedom, force in enumerate(_forces(load), 1)]
    if not any(forces):
        return None
    node = load.words[0]
    return Command("load", (node, *forces))
