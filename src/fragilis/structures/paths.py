"""A model's values by their paths, such as `damping.ratio`, `storeys.2.mass` or `storeys.*.spring.strength`."""

import re
from collections.abc import Mapping
from typing import Any

from fragilis.inputs.errors import InputError, suggestion
from fragilis.structures.files import parse_model
from fragilis.structures.models import Model

Place = tuple[str | int, ...]


def find_values(model: Model, path: str) -> dict[Place, float]:
    """Every number that the path names. Lists count from 1; a list without an index, or with `*`, means all of it."""
    parts = [part for part in re.split(r"[.\[\]]", path.strip()) if part]
    data = model.model_dump(exclude_none=True)
    if model.has_script:
        data["parameters"] = model.script_values
        if parts and parts[0] not in data and parts[0].lower() not in ("damping", "heights", "parameters"):
            parts.insert(0, "parameters")
    return _descend(data, parts, (), path)


def _descend(node: Any, parts: list[str], place: Place, path: str) -> dict[Place, float]:
    here = ".".join(str(part + 1) if isinstance(part, int) else part for part in place) or "the model"
    if isinstance(node, list):
        indices = range(len(node))
        if parts and parts[0].isdecimal():
            if not 1 <= int(parts[0]) <= len(node):
                raise InputError(f"'{path}': {here} has entries 1 to {len(node)}, not {parts[0]}")
            indices = range(int(parts[0]) - 1, int(parts[0]))
        rest = parts[1:] if parts and (parts[0] == "*" or parts[0].isdecimal()) else parts
        return {key: value for i in indices for key, value in _descend(node[i], rest, (*place, i), path).items()}
    if isinstance(node, dict):
        key = parts[0] if parts and parts[0] in node else "".join(parts[:1]).lower()
        if key not in node:
            raise InputError(f"'{path}': {here} has no value '{key}'; {suggestion(key, node)}")
        return _descend(node[key], parts[1:], (*place, key), path)
    if parts or isinstance(node, bool) or not isinstance(node, int | float):
        raise InputError(f"'{path}' does not name a number in the model; {here} is {node!r}")
    return {place: float(node)}


def with_values(model: Model, values: Mapping[Place, float], where: str) -> Model:
    """The model with these values in place, validated again."""
    data = model.model_dump(exclude_none=True)  # a copy, down to the last list
    for place, value in values.items():
        node: Any = data
        for part in place[:-1]:
            node = node[part]
        node[place[-1]] = float(value)
    return parse_model(data | model.attachments, where)
