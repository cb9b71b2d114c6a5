"""What IPython gives the code of a notebook: `display`, and `get_ipython()` for its magics."""

import os
import re
import shlex
import sys
from pathlib import Path
from typing import Any

from fragilis.inputs.errors import InputError
from fragilis.structures.notebooks import is_notebook, notebook_code

_IDLE_MAGICS = (
    "matplotlib", "config", "load_ext", "reload_ext", "autoreload", "aimport", "autosave", "precision", "pip", "conda",
    "pwd", "ls", "who", "whos", "clear", "xmode", "timeit", "watermark", "gui",
    "html", "HTML", "markdown", "latex", "javascript", "js", "svg",
)  # fmt: skip
"""Those that only show, time or install something."""
_IDLE_COMMANDS = re.compile(r"(\S*python\S* -m |\{sys.executable\} -m )?(pip3?|conda|mamba|apt|apt-get|ls|dir|pwd)\b")
_VARIABLE = re.compile(r"\{(\w+)\}|\$(\w+)")


def notebook_names(namespace: dict[str, Any]) -> dict[str, Any]:
    """The names that a notebook has without importing them. `namespace` holds its variables."""
    shell = _Shell(namespace)
    return {"get_ipython": lambda: shell, "display": lambda *_, **__: None}


class _Shell:
    """Carries out those magics that can bear on a model. It refuses any that it does not know."""

    def __init__(self, namespace: dict[str, Any]) -> None:
        self._namespace = namespace
        self._first_names = {*namespace, "get_ipython", "display", "__builtins__"}

    def run_line_magic(self, name: str, line: str) -> None:
        words = self._words(line) if name in ("run", "cd") else []
        if name == "run" and words:
            self._run(*words[1:] if words[0] == "-i" else words)
        elif name == "cd" and words:
            os.chdir(" ".join(words))
        elif name == "reset":
            for variable in self._namespace.keys() - self._first_names:
                del self._namespace[variable]
        elif name not in _IDLE_MAGICS:
            raise InputError(f"the magic %{name} cannot be run here; write that line in Python, or take it out")

    def run_cell_magic(self, name: str, line: str, cell: str) -> None:
        if name == "writefile":
            *options, file = self._words(line)
            with Path(file).open("a" if options else "w", encoding="utf-8") as written:  # its one option appends
                written.write(cell)
        elif name not in _IDLE_MAGICS:
            raise InputError(f"the magic %%{name} cannot be run here; write that cell in Python, or take it out")

    def system(self, command: str) -> None:
        if not _IDLE_COMMANDS.match(command):
            os.system(self._expanded(command))

    def _run(self, file: str, *arguments: str) -> None:
        """Run another script or notebook among this one's variables."""
        path = Path(file).absolute()
        if not path.exists() and not path.suffix:
            path = path.with_suffix(".py")
        code = path.read_bytes()
        if is_notebook(path.name):
            code = notebook_code(code, Path(file)).encode()
        arguments_before = sys.argv
        sys.argv = [file, *arguments]
        try:
            exec(compile(code, path, "exec"), self._namespace)
        finally:
            sys.argv = arguments_before

    def _words(self, line: str) -> list[str]:
        return shlex.split(self._expanded(line).replace("\\", "/"))

    def _expanded(self, line: str) -> str:
        """A line with the values of the variables that it names as {name} or $name."""
        return _VARIABLE.sub(lambda found: str(self._namespace.get(found[1] or found[2], found[0])), line)
