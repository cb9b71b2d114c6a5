"""A Jupyter notebook as one Python script: its code cells from top to bottom."""

import ast
import json
import re
from pathlib import Path

from fragilis.inputs.errors import InputError

_CELL_MARK = "# %% code cell "
_MAGIC = re.compile(r"(?P<indent>\s*)(?P<target>\w+\s*=\s*)?(?P<sign>%|!)(?P<name>[^\s=]\S*)\s*(?P<rest>.*)")
_HELP = re.compile(r"(?P<indent>\s*)(\?+[\w.]+|[\w.]+\?+)\s*")
_CELLS_OF_PYTHON = ("time", "timeit", "capture", "prun")
"""The cell magics that run their cell as it is."""


def is_notebook(file_name: str) -> bool:
    return file_name.lower().endswith(".ipynb")


def notebook_code(content: bytes, path: Path) -> str:
    """The code of a notebook. IPython's magics become calls of `get_ipython()`, and each line keeps its number."""
    try:
        notebook = json.loads(content)
        cells = ["".join(cell["source"]) for cell in notebook["cells"] if cell["cell_type"] == "code"]
        cell_types = {cell["cell_type"] for cell in notebook["cells"]}
        language = notebook.get("metadata", {}).get("kernelspec", {}).get("language", "python").lower()
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError):
        raise InputError(f"{path}: not a notebook of format 4; open it in Jupyter and save it again") from None
    if unknown := cell_types - {"code", "markdown", "raw"}:
        raise InputError(f"{path}: has a cell of the unknown type {unknown.pop()!r}; make it one of code or of text")
    if not language.startswith("python"):
        raise InputError(f"{path}: a notebook in {language}, not in Python; save its code as a script")
    code = "".join(f"{_CELL_MARK}{number}\n{_cell_code(cell)}\n" for number, cell in enumerate(cells, start=1))
    return code.encode(errors="replace").decode()  # JSON may hold half a character


def cell_and_line(code: bytes, line: int) -> str:
    """Where a line of `notebook_code` stands in the notebook, as in "code cell 3, line 2"."""
    before = code.splitlines()[:line]
    marks = [index for index, text in enumerate(before) if text.startswith(_CELL_MARK.encode())]
    return f"code cell {len(marks)}, line {line - marks[-1] - 1}"


def _cell_code(cell: str) -> str:
    lines = cell.replace("\r\n", "\n").split("\n")
    if cell.lstrip().startswith("%%"):
        first = next(index for index, line in enumerate(lines) if line.strip())
        name, _, rest = lines[first].strip().removeprefix("%%").partition(" ")
        if name not in _CELLS_OF_PYTHON:
            body = "\n".join(lines[first + 1 :]) + "\n"
            return f"get_ipython().run_cell_magic({name!r}, {rest!r}, {body!r})"
        lines[first] = ""
    # Only a line at which Python stumbles is taken for a magic, since a line of a text may begin with % too.
    while (index := _first_bad_line(lines)) is not None:
        replacement = _line_in_python(lines[index])
        if replacement is None:
            break
        lines[index] = replacement
    return "\n".join(lines)


def _first_bad_line(lines: list[str]) -> int | None:
    try:
        ast.parse("\n".join(lines))
    except SyntaxError as error:
        # A stray quote or bracket in a magic is reported before any earlier magic, and at its own line.
        return min(error.lineno or 1, len(lines)) - 1
    except (ValueError, RecursionError):
        return None
    return None


def _line_in_python(line: str) -> str | None:
    """A line of IPython's own in Python; None if it is no such line."""
    if asks_for_help := _HELP.fullmatch(line):
        return f"{asks_for_help['indent']}pass"
    if re.match(r"\s*(pip|conda) install ", line):  # IPython allows these without the sign
        return "pass"
    magic = _MAGIC.fullmatch(re.sub(r"^(\s*!)\s+", r"\1", line))
    if magic is None:
        return None
    start = magic["indent"] + (magic["target"] or "")
    if magic["sign"] == "!":
        command = f"{magic['name']} {magic['rest']}"
        return f"{start}get_ipython().system({command!r})"
    if magic["name"] == "time":
        return start + magic["rest"]
    return f"{start}get_ipython().run_line_magic({magic['name']!r}, {magic['rest']!r})"
