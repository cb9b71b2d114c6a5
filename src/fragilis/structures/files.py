"""Reading and writing model files."""

import ast
import os
from contextlib import suppress
from pathlib import Path
from typing import Any, cast

import tomli_w

from fragilis.inputs.errors import InputError
from fragilis.inputs.schema import Schema, chosen_by, read_toml, validate
from fragilis.inputs.text import MEGABYTE, check_size, read_bytes
from fragilis.structures.models import Model, Oscillator, Shear, Stick
from fragilis.structures.user import UserModel

MAX_SOURCE_BYTES = 64 * MEGABYTE
KINDS: dict[str, type[Schema]] = {
    "oscillator": Oscillator,
    "shear": Shear,
    "stick": Stick,
    "python": UserModel,
    "tcl": UserModel,
}


def parse_model(data: dict[str, Any], where: object) -> Model:
    model: Model = validate(chosen_by("kind", KINDS), data, where)
    return model


def load_model(path: Path) -> Model:
    model = parse_model(read_toml(path), path)
    return with_sources(cast(UserModel, model), path) if model.has_script else model


def model_text(model: Model, heading: str) -> str:
    return "".join(f"# {line}\n" for line in heading.splitlines()) + tomli_w.dumps(model.description())


def with_sources(model: UserModel, path: Path) -> UserModel:
    """Take in the script, the modules beside it that it imports, and the files that the model file at `path` lists.

    Whatever else the script reads is found when it first runs.
    """
    script = Path(os.path.abspath(path.parent / model.file))  # noqa: PTH100 (links are not followed)
    folder = script.parent
    waiting = [script]
    for pattern in model.files:
        matches = []
        with suppress(ValueError):  # on another drive
            matches = [item for item in folder.glob(os.path.relpath(path.parent / pattern, folder)) if item.is_file()]
        if not matches:
            raise InputError(f"{path}: files: '{pattern}' matches no file; check the path")
        waiting += matches
    sources: dict[str, bytes] = {}
    while waiting:
        file = waiting.pop()
        name = file.relative_to(folder).as_posix()
        if name not in sources:
            sources[name] = read_bytes(file, MAX_SOURCE_BYTES)
            check_size(f"{path} with its files", sum(map(len, sources.values())), MAX_SOURCE_BYTES)
            if model.is_python and (file == script or file.suffix == ".py"):
                waiting += _local_imports(file, sources[name], folder)
    try:
        beside = Path(os.path.relpath(path.parent, folder)).as_posix()
    except ValueError:  # on another drive
        beside = "."
    model = model.model_copy(update={"file": script.name, "files": []})
    return model.with_findings(sources, home=folder.as_posix(), beside=beside)


def _local_imports(file: Path, source: bytes, folder: Path) -> list[Path]:
    try:
        tree = ast.parse(source, str(file))
    except (SyntaxError, ValueError, RecursionError) as error:
        raise InputError(f"{file}: not valid Python: {error}") from None
    names = {alias.name for node in ast.walk(tree) if isinstance(node, ast.Import) for alias in node.names}
    names |= {node.module for node in ast.walk(tree) if isinstance(node, ast.ImportFrom) and node.module}
    tops = {name.partition(".")[0] for name in names}
    return [found for top in tops for found in (*folder.glob(f"{top}.py"), *folder.glob(f"{top}/**/*.py"))]
