"""The commands of a model while its script is still giving them, and which of them belong to a trial of its own.

A trial is a pushover, a free vibration or any other analysis that is neither gravity nor the shaking.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from fragilis.scripts.live import GravityState, LiveModel, read_eigenvalues, read_structure, state_steps
from fragilis.scripts.patterns import Space, has_weight, pushes, without_push
from fragilis.scripts.recipe import ANALYSIS, Command
from fragilis.scripts.ties import TIES
from fragilis.solver.library import opensees
from fragilis.solver.probes import node_field
from fragilis.structures.corrections import Change, Correction

INITIAL_CONDITIONS = ("setNodeDisp", "setNodeVel", "setNodeAccel")
_MESHERS = ("block2D", "block3D", "mesh")
"""The commands that make nodes by themselves, as joint elements do too."""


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
    place: Callable[[], str] | None = None
    """Gives the file and line that the script has reached, if the place of each command is to be kept."""
    commands: list[Command | None] = field(default_factory=list)
    """One that is taken back becomes None, so that the others keep their indices."""
    series: dict[int, Command] = field(default_factory=dict)
    """The `timeSeries` commands, by tag."""
    patterns: dict[int, LoadPattern] = field(default_factory=dict)
    trial_patterns: set[int] = field(default_factory=set)
    """The tags of the patterns that trials push with."""
    pushdown_patterns: set[int] = field(default_factory=set)
    """The tags of those among them that push down on a structure which carries its weight already."""
    has_ground_motion: bool = False
    corrections: dict[Correction, None] = field(default_factory=dict)
    """A set that keeps its order."""
    settings: dict[str, tuple[Any, ...]] = field(default_factory=dict)
    """The words that were last given to each command of an analysis."""
    nodes: dict[int, list[float]] = field(default_factory=dict)
    """Their coordinates, by tag."""
    initial_conditions: list[int] = field(default_factory=list)
    """The indices of the commands that have set a node's motion since the last analysis of gravity."""
    modal_ratios: tuple[float, ...] = ()
    mode_count: int = 0
    """How many modes the last `eigen` found."""
    commands_before_eigen: int = 0
    """How many commands had been given by then."""
    has_mass: bool = False
    unfinished: bool = False
    """Whether the last step of the gravity analysis failed to converge."""
    failed_analyses: int = 0
    recorders: list[Command] = field(default_factory=list)
    has_new_ties: bool = False
    """Whether ties were given since they were last mended in OpenSees."""
    is_moved: bool = False
    """Whether a trial has moved the model in OpenSees from its state under gravity."""
    live: LiveModel = field(default_factory=LiveModel)

    def carry_out(self, command: Command) -> Any:
        """Pass a command to OpenSees, note it, and return OpenSees' answer."""
        ops = opensees()
        answer = getattr(ops, command.name)(*command.words)
        self._add(command)
        if command.name == "analyze" and answer != 0:
            self.failed_analyses += 1
        if self.place:
            self.live.places[str(command)] = self.place()
        if command.name in _MESHERS or "Joint" in str(command.words[:1]):
            self.nodes.update({node: ops.nodeCoord(node) for node in set(ops.getNodeTags()) - self.nodes.keys()})
        return answer

    def _add(self, command: Command) -> None:
        """Append a command, and keep track of the setting, load, node or mass that it gives."""
        self.commands.append(command)
        if command.name in ANALYSIS:
            self.settings[command.name] = command.words
        elif command.name in ("load", "eleLoad", "sp") and self.patterns:
            newest_tag = next(reversed(self.patterns))
            self.patterns[newest_tag].indices.append(len(self.commands) - 1)
        elif command.name == "node":
            self.nodes[command.words[0]] = opensees().nodeCoord(command.words[0])
        elif command.name in TIES:
            self.has_new_ties = True
        elif command.name in INITIAL_CONDITIONS:
            self.initial_conditions.append(len(self.commands) - 1)
        if command.name == "mass" or "-mass" in command.words or "-rho" in command.words:
            self.has_mass = True

    def read_gravity_state(self) -> None:
        """Read the state of the model in OpenSees, unless a trial has spoilt it."""
        if not self.is_moved:
            step_count = state_steps(command for command in self.commands if command)
            self.live.state = GravityState(node_field(opensees().nodeDisp), step_count)

    def read_live_model(self) -> None:
        """Read all that can be of the model in OpenSees. The script cannot go on with its analysis afterwards."""
        self.live.structure = read_structure()
        for tag, pattern in self.patterns.items():
            is_plain = self.commands_of(tag)[0].words[0] == "Plain"  # the factor of any other follows the clock
            if pattern.is_held and is_plain and tag not in self.trial_patterns:
                self.live.load_factors[tag] = opensees().getLoadFactor(tag)
        self.read_gravity_state()
        if not self.is_moved:
            self.live.eigenvalues = read_eigenvalues()

    def take_back(self, indices: list[int]) -> None:
        """Leave these commands out of the recipe."""
        for index in indices:
            self.commands[index] = None

    def take_back_unheld_analyses(self) -> bool:
        """Leave out the analyses since the last `loadConst`, as a `reset` has undone them.

        Returns whether any of them was not that of a trial, which would have been left out anyway.
        """
        names = [command.name if command else "" for command in self.commands]
        start = max((index for index, name in enumerate(names) if name == "loadConst"), default=0)
        analyses = {index for index in range(start, len(names)) if names[index] == "analyze"}
        self.take_back(list(analyses))
        for pattern in self.patterns.values():
            analyses -= set(pattern.trial_indices)
        return bool(analyses)

    def add_correction(self, correction: Correction) -> None:
        self.corrections[correction] = None

    def setting(self, name: str) -> str:
        """The type that was last given to a command such as `integrator`; empty if none was."""
        words = self.settings.get(name)
        return str(words[0]) if words else ""

    @property
    def space(self) -> Space:
        return Space.of(self.nodes, self.up)

    @property
    def unanalysed_patterns(self) -> list[int]:
        """The tags of the patterns that no analysis has applied yet."""
        return [tag for tag, pattern in self.patterns.items() if not pattern.is_analysed]

    @property
    def growing_patterns(self) -> list[int]:
        """The tags of the patterns that the next analysis would raise."""
        return [tag for tag, pattern in self.patterns.items() if not pattern.is_held]

    @property
    def has_held_loads(self) -> bool:
        return any(pattern.is_held for pattern in self.patterns.values())

    def commands_of(self, tag: int) -> list[Command]:
        """The commands that define a pattern: its own, and then its loads."""
        commands = [self.commands[index] for index in self.patterns[tag].indices]
        return [command for command in commands if command]

    def is_lateral(self, tag: int) -> bool:
        """Whether a pattern pushes sideways, and has no part in gravity."""
        commands = self.commands_of(tag)
        return pushes(commands, self.space) and not has_weight(commands, self.space)

    def without_trials(self) -> tuple[tuple[Command, ...], list[Correction]]:
        """The commands without the analyses, pushes and initial conditions of trials; and what that changes."""
        commands = list(self.commands)
        corrections = []
        space = self.space
        trial_patterns = {tag: self.commands_of(tag) for tag in self.patterns if tag in self.trial_patterns}
        pushing = [tag for tag, loads in trial_patterns.items() if pushes(loads, space)]
        for tag, loads in trial_patterns.items():
            pattern = self.patterns[tag]
            left_out = list(pattern.trial_indices)
            # A pattern of moments alone drives the trial if no other does. Beside a push it is part of gravity.
            drives_trial = tag in pushing or not pushing
            if tag in self.pushdown_patterns:
                left_out += pattern.indices
                corrections.append(Correction.of(Change.PUSHDOWN_LEFT_OUT, tag))
            elif drives_trial and not has_weight(loads, space):
                left_out += pattern.indices
                corrections.append(Correction.of(Change.PATTERN_LEFT_OUT, tag))
            else:
                corrections.append(Correction.of(Change.PATTERN_KEPT, tag))
                if tag in pushing:
                    for index, load in zip(pattern.indices[1:], loads[1:], strict=True):
                        commands[index] = without_push(load, space)
            for index in left_out:
                commands[index] = None
        for index in self.initial_conditions:
            commands[index] = None
        if self.initial_conditions:
            corrections.append(Correction(Change.STARTS_FROM_REST))
        since_eigen = {command.name for command in commands[self.commands_before_eigen :] if command}
        if self.modal_ratios and since_eigen & {"node", "element", "mass", "analyze"}:
            corrections.append(Correction(Change.FINAL_MODES_DAMPED))
        return tuple(command for command in commands if command), corrections
