"""The OpenSees commands that make a user's model, up to where its own shaking or pushover would begin."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from fragilis.inputs.errors import InputError
from fragilis.runtime.workers import solver_output
from fragilis.solver.library import opensees
from fragilis.structures.corrections import Correction

OWN_TAGS = 2_000_000_000
"""Tags from here on are for what Fragilis adds to a model."""
ANALYSIS = frozenset(
    {"analysis", "analyze", "algorithm", "constraints", "integrator", "numberer", "system", "test", "wipeAnalysis"}
    | {"initialize", "loadConst", "setTime", "reset", "domainChange"}
)


class Command(NamedTuple):
    name: str
    words: tuple[Any, ...]

    def after(self, flag: str) -> tuple[Any, ...]:
        """The values that follow a flag, up to the next one."""
        rest = self.words[self.words.index(flag) + 1 :] if flag in self.words else ()
        return rest[: next((at for at, word in enumerate(rest) if isinstance(word, str)), len(rest))]

    def without(self, flag: str) -> "Command":
        if flag not in self.words:
            return self
        at = self.words.index(flag)
        return Command(self.name, self.words[:at] + self.words[at + 1 + len(self.after(flag)) :])

    def __str__(self) -> str:
        return " ".join([self.name, *map(str, self.words[:12])])


@dataclass(frozen=True)
class Recipe:
    commands: tuple[Command, ...]
    modal_ratios: tuple[float, ...] = ()
    """The script's own modal damping, which is not among the commands, as it needs the modes first."""
    corrections: tuple[Correction, ...] = ()
    variables: Mapping[str, float] = field(default_factory=dict, compare=False)
    unfinished: bool = False
    """Whether the script's own gravity analysis ended in a step that did not converge."""

    @property
    def model_definition(self) -> tuple[object, ...]:
        """All that shapes the model, without the settings of analyses that follow its last one."""
        last = max((at for at, command in enumerate(self.commands) if command.name == "analyze"), default=-1)
        later = [command for command in self.commands[last + 1 :] if command.name not in ANALYSIS | {"timeSeries"}]
        return (*self.commands[: last + 1], *later, self.modal_ratios)

    def named(self, name: str) -> list[Command]:
        return [command for command in self.commands if command.name == name]


def replay(commands: Iterable[Command]) -> None:
    """Make the model afresh in OpenSees."""
    ops = opensees()
    ops.wipe()
    for command in commands:
        try:
            getattr(ops, command.name)(*command.words)
        except ops.OpenSeesError:
            raise InputError(f"OpenSees refuses `{command}`: {solver_output()}") from None
