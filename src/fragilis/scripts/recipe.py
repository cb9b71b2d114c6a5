"""The OpenSees commands that make a user's model, up to where its own shaking or pushover would begin."""

import math
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import repeat, takewhile
from typing import Any, NamedTuple

from fragilis.inputs.errors import InputError
from fragilis.runtime.workers import solver_output
from fragilis.scripts.live import LiveModel
from fragilis.solver.library import opensees
from fragilis.structures.corrections import Correction

OWN_TAGS = 2_000_000_000
"""Tags from here on are for what Fragilis adds to a model."""
ANALYSIS = frozenset(
    {"analysis", "analyze", "algorithm", "constraints", "integrator", "numberer", "system", "test", "wipeAnalysis"}
    | {"initialize", "loadConst", "setTime", "reset", "domainChange"}
)
"""The commands that set up or run an analysis, and add nothing to the structure."""


class Command(NamedTuple):
    """One call of OpenSeesPy: `node(1, 0.0, 3.0)` has the name "node" and the words (1, 0.0, 3.0)."""

    name: str
    words: tuple[Any, ...]

    def after(self, flag: str) -> tuple[Any, ...]:
        """The numbers that follow a flag such as "-mass"; none if the command lacks the flag."""
        if flag not in self.words:
            return ()
        start = self.words.index(flag) + 1
        return tuple(leading_numbers(self.words[start:]))

    def without(self, flag: str) -> "Command":
        """The command without a flag and the numbers that follow it."""
        if flag not in self.words:
            return self
        start = self.words.index(flag)
        end = start + 1 + len(self.after(flag))
        return Command(self.name, self.words[:start] + self.words[end:])

    def __str__(self) -> str:
        return " ".join([self.name, *map(str, self.words[:12])])


@dataclass(frozen=True)
class Recipe:
    """A script's model as a list of commands: the structure and its gravity analysis, without trials or shaking."""

    commands: tuple[Command, ...]
    modal_ratios: tuple[float, ...] = ()
    """The script's own modal damping, which is not among the commands, as it needs the modes first."""
    corrections: tuple[Correction, ...] = ()
    """What was left out or changed while the script ran."""
    variables: Mapping[str, float] = field(default_factory=dict, compare=False)
    """The numbers that the script sets at its top level."""
    unfinished: bool = False
    """Whether the script's own gravity analysis ended in a step that did not converge."""
    failed_analyses: int = 0
    """How many of the script's noted analyses failed, as those do that it then tries in another way."""
    live: LiveModel = field(default_factory=LiveModel, compare=False)
    """What was read from the script's own model, if that run of the script was witnessed."""

    @property
    def model_definition(self) -> tuple[object, ...]:
        """All that shapes the model. Two recipes make the same model if theirs are equal.

        Settings and time series that come after the last analysis act on nothing, and are left out.
        """
        analyses = [index for index, command in enumerate(self.commands) if command.name == "analyze"]
        end = analyses[-1] + 1 if analyses else 0
        without_effect = ANALYSIS | {"timeSeries"}
        later = [command for command in self.commands[end:] if command.name not in without_effect]
        return (*self.commands[:end], *later, self.modal_ratios)

    @property
    def is_staged(self) -> bool:
        """Whether the script changes more than the loads between its first analysis and its last."""
        analyses = [index for index, command in enumerate(self.commands) if command.name == "analyze"]
        between = self.commands[analyses[0] : analyses[-1]] if analyses else ()
        unchanging = ANALYSIS | {"timeSeries", "pattern", "load", "eleLoad"}
        return any(command.name not in unchanging for command in between)

    def is_like(self, other: "Recipe", tolerance: float = 1e-3) -> bool:
        """Whether two recipes make the same model, but for the last digits, in which an eigenvalue solver varies."""
        return _are_close(self.model_definition, other.model_definition, tolerance)

    def named(self, name: str) -> list[Command]:
        """The commands of one name, such as every `load`."""
        return [command for command in self.commands if command.name == name]

    def quoted(self, command: Command) -> str:
        """A command for a message, with the file and line that gave it, if those are known."""
        place = self.live.places.get(str(command))
        return f"`{command}` ({place})" if place else f"`{command}`"


def _are_close(first: Any, second: Any, tolerance: float) -> bool:
    """Whether two nests of words are equal, with their numbers within this share of each other."""
    if isinstance(first, tuple | list) and isinstance(second, tuple | list):
        return len(first) == len(second) and all(map(_are_close, first, second, repeat(tolerance)))
    if isinstance(first, float) and isinstance(second, float):
        return math.isclose(first, second, rel_tol=tolerance, abs_tol=1e-9 * tolerance)
    return bool(first == second)


def replay(commands: Iterable[Command]) -> int:
    """Make the model afresh in OpenSees. Returns how many of its analyses failed."""
    opensees().wipe()
    failures = 0
    for command in commands:
        answer = carry_out(command)
        if command.name == "analyze" and answer != 0:
            failures += 1
    return failures


def carry_out(command: Command) -> Any:
    """Pass one command of a recipe to OpenSees, and return its answer."""
    ops = opensees()
    try:
        return getattr(ops, command.name)(*command.words)
    except ops.OpenSeesError:
        raise InputError(f"OpenSees refuses `{command}`: {solver_output()}") from None


def replay_unanalysed(commands: Iterable[Command]) -> None:
    """Make the structure afresh in OpenSees, but do not run its gravity analysis."""
    replay(command for command in commands if command.name not in ANALYSIS)


def fix_command(node: int, freedoms: Collection[int]) -> Command:
    """The `fix` that holds these freedoms, counted from 1, of a node that stands in OpenSees."""
    freedom_count = len(opensees().nodeDisp(node))
    flags = [int(freedom in freedoms) for freedom in range(1, freedom_count + 1)]
    return Command("fix", (node, *flags))


def leading_numbers(words: Iterable[Any]) -> list[Any]:
    """The words before the first that is a text, such as a flag."""
    return list(takewhile(lambda word: not isinstance(word, str), words))


def with_previous(words: Sequence[Any]) -> Iterator[tuple[Any, Any]]:
    """Each word as (the word before it, the word), to find the value of a flag. None comes before the first."""
    return zip((None, *words), words, strict=False)
