"""The commands by which OpenSees itself reads or writes files. Their paths are led into the sandbox."""

import re
from contextlib import suppress
from typing import Any

from fragilis.inputs.errors import warn
from fragilis.scripts.recipe import Command, with_previous
from fragilis.scripts.sandbox import Sandbox
from fragilis.solver.library import opensees

_OUTPUT_FLAGS = ("-file", "file", "-fileAdd", "-fileCSV", "-xml", "-binary")
_CONVERTERS = ("convertBinaryToText", "convertTextToBinary", "stripXML")
"""Their first word is a file to read, and the others are files to write."""


def answer(command: Command, sandbox: Sandbox) -> Any:
    """Carry out a command that is no part of the recipe, and return what OpenSees answers."""
    name, words = command
    if name == "recorder":
        return _start_recorder(command, sandbox)
    if name == "database":
        words = (words[0], str(sandbox.writable(str(words[1]))))
    elif name == "ShallowFoundationGen":  # tag, node, input file and the footing's condition
        words = (*words[:2], str(sandbox.readable(str(words[2]))), *words[3:])
    elif name == "sdfResponse":  # its one text is the file of the forces
        words = tuple(str(sandbox.readable(word)) if isinstance(word, str) else word for word in words)
    elif name in _CONVERTERS:
        source, *targets = map(str, words)
        paths = [sandbox.readable(source), *map(sandbox.writable, targets)]
        words = tuple(map(str, paths))
    return getattr(opensees(), name)(*_writing_in_sandbox(words, sandbox))


def _start_recorder(command: Command, sandbox: Sandbox) -> Any:
    """Run a recorder this once, since the script may read back what it recorded under gravity."""
    recorder_type = command.words[0]
    if recorder_type in ("Collapse", "ElementRemoval"):
        warn("its Collapse recorder is not run, so no element is removed during the shaking")
    elif re.search("Node|Element|Drift", str(recorder_type)) and "-tcp" not in command.words:
        with suppress(opensees().OpenSeesError):
            return opensees().recorder(*_writing_in_sandbox(command.without("-timeSeries").words, sandbox))
    return 0


def _writing_in_sandbox(words: tuple[Any, ...], sandbox: Sandbox) -> list[Any]:
    """A command's words, with any file that it writes moved into the sandbox."""
    return [str(sandbox.writable(str(word))) if flag in _OUTPUT_FLAGS else word for flag, word in with_previous(words)]
