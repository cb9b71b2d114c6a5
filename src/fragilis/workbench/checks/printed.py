"""What OpenSees prints while it builds a model. It takes many a bad command with only a warning, which nobody sees."""

import re
from collections.abc import Iterable
from typing import NamedTuple

from fragilis.inputs.errors import warn
from fragilis.runtime.workers import clear_output, has_output, solver_output
from fragilis.scripts.recipe import ANALYSIS, Command, Recipe, carry_out
from fragilis.solver.library import opensees

MOST_SHOWN = 3
_WARNING = re.compile(
    r"warning|error|unknown|ignor|invalid|fail|\bnot\b|can'?t|cannot|doesn'?t|no \w+ (exists|with)|\bmust\b|incorrect",
    re.IGNORECASE,
)
"""Other lines are banners, by which a material or an element names its authors."""
_HARMLESS = re.compile(
    r"""
    converge | \bcompatible  # an iteration that went on; the check of gravity sees whether it ended in balance
    | not\ in\ same\ .-plane  # OpenSees 3.8 keeps that tie; the check of ties sees whether it holds
    | written\ by | developed\ by | copyright
    """,
    re.IGNORECASE | re.VERBOSE,
)
_DROPPED_LOAD = re.compile(r"add(unbal)?Load|applyLoad|load type", re.IGNORECASE)


class Printed(NamedTuple):
    """A warning of OpenSees."""

    text: str
    command: Command | None
    """That caused it; None if it came while Fragilis applied the loads."""

    @property
    def is_dropped_load(self) -> bool:
        return bool(_DROPPED_LOAD.search(self.text))


def replay_listening(commands: Iterable[Command]) -> list[Printed]:
    """Make the model afresh in OpenSees, and return the warnings that it printed."""
    opensees().wipe()
    clear_output()
    printed = []
    for command in commands:
        status = carry_out(command)
        warnings = latest_warnings()
        # The runs have a solver of their own, and the script may have tried a failed step again.
        is_of_solver = command.name in ANALYSIS and (command.name != "analyze" or status != 0)
        if not is_of_solver:
            printed += [Printed(text, command) for text in warnings]
    return printed


def latest_warnings() -> list[str]:
    """The warnings that OpenSees has printed since this was last asked."""
    if not has_output():
        return []
    lines = solver_output().split(" | ")
    clear_output()
    return [line for line in lines if _WARNING.search(line) and not _HARMLESS.search(line)]


def pass_on(printed: Iterable[Printed], recipe: Recipe) -> None:
    """Show the user the first few kinds of warning. Those that differ only in their numbers are one kind."""
    by_kind: dict[str, Printed] = {}
    for warning in printed:
        by_kind.setdefault(re.sub(r"[\d.e+-]*\d", "", warning.text), warning)
    for text, command in list(by_kind.values())[:MOST_SHOWN]:
        cause = recipe.quoted(command) if command else "the gravity analysis"
        warn(f"OpenSees warns at {cause}: {text}")
