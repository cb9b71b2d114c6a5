"""A hash of all that a value holds, by which the cache knows a call's arguments again."""

import dataclasses
import hashlib
import sys
from collections.abc import Mapping
from enum import Enum
from pathlib import PurePath
from typing import Any

import numpy as np
from pydantic import BaseModel

_SIMPLE = (type(None), bool, int, float, str, range)


def hash_of(*values: Any) -> str:
    """Equal only for values that hold the same. A data frame's index does not count.

    Our own classes are hashed by all their fields, so no list of what matters has to be kept. A class whose fields are
    bulky, or make no difference, can give something else in their place, from a method `hashed`.
    """
    return _Hasher().digest(values).hex()[:32]


class _Hasher:
    """It hashes each object once, however many others hold it."""

    def __init__(self) -> None:
        # Each object is kept beside its digest, as its id could otherwise pass to another.
        self._known: dict[int, tuple[bytes, Any]] = {}

    def digest(self, value: Any) -> bytes:
        if isinstance(value, np.generic):
            value = value.item()
        if type(value) in _SIMPLE:
            return ascii(value).encode() + b"\0"
        if id(value) not in self._known:
            state = hashlib.sha256(type(value).__qualname__.encode() + b"\0")
            state.update(self._content(value))
            self._known[id(value)] = (b"#" + state.digest(), value)
        return self._known[id(value)][0]

    def _content(self, value: Any) -> bytes:
        if isinstance(value, bytes):
            return value
        if isinstance(value, np.ndarray) and not value.dtype.hasobject:
            return f"{value.dtype.str} {value.shape}".encode() + value.tobytes()
        if isinstance(value, set | frozenset):
            return b"".join(sorted(map(self.digest, value)))
        return b"".join(map(self.digest, _parts(value)))


def _parts(value: Any) -> Any:
    """The values that a value consists of."""
    if isinstance(value, list | tuple):
        return value
    if isinstance(value, type) or hasattr(value, "__qualname__"):
        return _function_parts(value)
    if hasattr(type(value), "hashed"):
        return [value.hashed()]
    if dataclasses.is_dataclass(value):
        return [getattr(value, field.name) for field in dataclasses.fields(value)]
    if isinstance(value, BaseModel):
        return [getattr(value, name) for name in type(value).model_fields]
    if isinstance(value, Enum | PurePath):
        return [str(value)]
    if type(value).__module__.startswith("fragilis."):
        names = getattr(value, "__slots__", None) or vars(value)
        return [(name, getattr(value, name)) for name in names]
    if isinstance(value, Mapping):
        return list(value.items())
    if isinstance(value, np.ndarray):
        return [value.shape, *value.ravel().tolist()]
    return _pandas_parts(value)


def _function_parts(function: Any) -> list[str]:
    """A class or a function is known by its name, as the cache is emptied whenever the code changes."""
    if getattr(function, "__closure__", None) or hasattr(function, "__self__"):
        raise TypeError(f"cannot tell what {function.__qualname__} depends on; pass that to it as arguments")
    return [function.__module__, function.__qualname__]


def _pandas_parts(value: Any) -> list[Any]:
    pandas = sys.modules.get("pandas")  # it cannot be one of its values unless it is loaded
    if pandas and value is pandas.NA:
        return []
    if pandas and isinstance(value, pandas.Series):
        return [value.index.tolist(), value.tolist()]
    if pandas and isinstance(value, pandas.DataFrame):
        return [(name, str(column.dtype), np.asarray(column)) for name, column in value.items()]
    raise TypeError(f"cannot tell what a {type(value).__name__} holds")
