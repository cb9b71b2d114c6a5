"""Other programs that a script starts. Fragilis cannot see what they do with files, only what they are told."""

import re
from pathlib import PureWindowsPath

from fragilis.inputs.errors import warn
from fragilis.scripts.mirror import Use
from fragilis.scripts.sandbox import Sandbox
from fragilis.structures.surroundings import FULL_PATH

_HARMLESS = ("cls", "clear", "pause", "title", "color", "chcp", "mkdir", "md")
"""Commands that neither read a file nor change one."""
_WORD_OF_SHELL = re.compile(r"""(?<=")[^"]+(?="(?:\s|$))|(?<=')[^']+(?='(?:\s|$))|[^\s"'<>|;&=]+""")
_SHELL_OPERATORS = re.compile(r"[<>|;&]")
_LARGEST_FILE = 8_000_000
"""In bytes. A larger file on a command line is more likely an old result than an input."""


def program_words(words: list[str], sandbox: Sandbox) -> list[str]:
    """A program and its arguments, with the user's paths among them led into the mirror. It is warned of."""
    program, *arguments = words
    warn_of_program(program, sandbox)
    if not FULL_PATH.match(program):  # a program elsewhere is started where it lies, beside its libraries
        _led_into_mirror(program, sandbox)
    return [program, *(_led_into_mirror(argument, sandbox) for argument in arguments)]


def shell_line(line: str, sandbox: Sandbox) -> str:
    """A line for the shell, with the user's paths in it led into the mirror. It is warned of."""
    program = _WORD_OF_SHELL.search(line)
    if program is None:
        return line
    warn_of_program(line if _SHELL_OPERATORS.search(line) else program[0], sandbox)
    arguments = _WORD_OF_SHELL.sub(lambda word: _led_into_mirror(word[0], sandbox), line[program.end() :])
    return line[: program.end()] + arguments


def warn_of_program(program: str, sandbox: Sandbox) -> None:
    if PureWindowsPath(program).name.lower() not in _HARMLESS:
        warn(
            f"{sandbox.place()}: it starts another program (`{sandbox.without_mirror(program)[:60]}`), which Fragilis "
            "cannot watch or keep from changing files; name any file that it reads under `files`"
        )


def _led_into_mirror(word: str, sandbox: Sandbox) -> str:
    """An argument of a program. If it names a file of the user's, that is taken as read."""
    is_switch = word.startswith("/") and word.count("/") == 1  # such as /Q on Windows
    if is_switch or len(word) > 250 or "\0" in word or not word:
        return word
    with sandbox.working():
        try:
            path = sandbox.reach(word, Use.TOUCH if FULL_PATH.match(word) and sandbox.is_users(word) else Use.IMPORT)
            if path.is_file() and sandbox.mirror.unfilled_size(path) <= _LARGEST_FILE:
                sandbox.reach(word, Use.READ)
        except OSError:  # it is no path
            return word
    return str(path) if FULL_PATH.match(word) and sandbox.is_users(word) else word
