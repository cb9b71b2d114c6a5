"""The tools that can be exported to."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from fragilis.exports.curves import Export
from fragilis.measures.identity import Identity

Speller = Callable[[Identity], tuple[str, str] | None]
Writer = Callable[[Export, Path], dict[Path, str]]


@dataclass(frozen=True)
class Tool:
    """A tool that can be exported to."""

    name: str
    spell: Speller
    write: Writer
    takes_discrete: bool
    """Whether `--discrete` applies to it."""
    needs_order: bool
    """Whether curves that cross would give it a negative probability."""
    reads: tuple[str, ...]
    """The tables that it needs beside `fragility`."""


TARGETS: dict[str, Tool] = {}


def target(
    name: str, spell: Speller, takes_discrete: bool = False, needs_order: bool = False, reads: tuple[str, ...] = ()
) -> Callable[[Writer], Writer]:
    """Register a function that gives the files for a tool, by their paths.

    `spell` gives the tool's name and unit for a measure, or None if the tool does not know it.
    """

    def register(write: Writer) -> Writer:
        TARGETS[name] = Tool(name, spell, write, takes_discrete, needs_order, reads)
        return write

    return register
