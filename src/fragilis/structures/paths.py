"""A model's values by their paths, such as `damping.ratio`, `storeys.2.mass` or `storeys.*.spring.strength`."""

import re
from collections.abc import Mapping
from typing import Any

from fragilis.inputs.errors import InputError, suggestion
from fragilis.structures.files import parse_model
from fragilis.structures.models import Model

Place = tuple[str | int, ...]
"""Where one number stands in a model: keys, and indices of lists from 0."""

_SEPARATORS = re.compile(r"[.\[\]]")
"""Dots and brackets, so that `storeys[2].mass` is `storeys.2.mass`."""


def find_values(model: Model, path: str) -> dict[Place, float]:
    """Every number that the path names. Lists count from 1; a list without an index, or with `*`, means all of it."""
    parts = [part for part in _SEPARATORS.split(path.strip()) if part]
    data = model.model_dump(exclude_none=True)
    if model.has_script:
        data["parameters"] = model.script_values
        # A path that starts with no key of the model file is that of a parameter.
        if parts and parts[0] not in data and parts[0].lower() not in ("damping", "heights", "parameters"):
            parts.insert(0, "parameters")
    return _numbers_under(data, parts, (), path)


def _numbers_under(node: Any, parts: list[str], place: Place, path: str) -> dict[Place, float]:
    """The numbers that these last `parts` of the `path` name, from the node that stands at `place`."""
    first = parts[0] if parts else ""
    if isinstance(node, list):
        indices = range(len(node))
        if first.isdecimal():
            if not 1 <= int(first) <= len(node):
                raise InputError(f"'{path}': {_spelled(place)} has entries 1 to {len(node)}, not {first}")
            indices = range(int(first) - 1, int(first))
        if first.isdecimal() or first == "*":
            parts = parts[1:]
        numbers: dict[Place, float] = {}
        for index in indices:
            numbers |= _numbers_under(node[index], parts, (*place, index), path)
        return numbers
    if isinstance(node, dict):
        key = first if first in node else first.lower()  # a script's variables keep their letter case
        if key not in node:
            raise InputError(f"'{path}': {_spelled(place)} has no value '{key}'; {suggestion(key, node)}")
        return _numbers_under(node[key], parts[1:], (*place, key), path)
    is_number = isinstance(node, int | float) and not isinstance(node, bool)
    if parts or not is_number:
        raise InputError(f"'{path}' does not name a number in the model; {_spelled(place)} is {node!r}")
    return {place: float(node)}


def _spelled(place: Place) -> str:
    """A place as a user would write it, with lists counted from 1."""
    if not place:
        return "the model"
    return ".".join(str(part + 1) if isinstance(part, int) else part for part in place)


def with_values(model: Model, values: Mapping[Place, float], where: str) -> Model:
    """The model with these values in place, validated again."""
    data = model.model_dump(exclude_none=True)  # a copy, down to the last list
    for place, value in values.items():
        node: Any = data
        for part in place[:-1]:
            node = node[part]
        node[place[-1]] = float(value)
    return parse_model(data | model.attachments, where)
