"""Values as bytes and back, and a hash of any value. Unpacking makes only plain data: it never runs code."""

import dataclasses
import hashlib
import json
import sys
from collections.abc import Mapping
from enum import Enum
from pathlib import PurePath
from typing import Any

import numpy as np
from pydantic import BaseModel, ConfigDict

_PLAIN = (type(None), bool, int, float, str)
_STORABLE: dict[str, type["Storable"]] = {}


class Storable(BaseModel):
    """A small value that can be packed, or written as JSON, under the name of its class."""

    model_config = ConfigDict(frozen=True, defer_build=True)

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        _STORABLE[cls.__name__] = cls

    def stored(self) -> dict[str, Any]:
        return {"kind": type(self).__name__, **self.model_dump()}


def restored(stored: Mapping[str, Any]) -> Any:
    """The value that `Storable.stored` gave this for. Only our own classes can be made, from validated fields."""
    return _STORABLE[stored["kind"]].model_validate(stored)


def _flat(value: Any, blocks: list[bytes]) -> Any:
    """The value as JSON can hold it, in which every list begins with its kind. Bulk data goes into `blocks`."""
    pandas = sys.modules.get("pandas")  # it cannot be one of its values unless it is loaded
    if type(value) in _PLAIN:
        return value
    if isinstance(value, np.generic):
        return value.item()
    if isinstance(value, bytes):
        blocks.append(value)
        return ["bytes", len(blocks) - 1]
    if isinstance(value, np.ndarray):
        content = _flat(value.ravel().tolist() if value.dtype.hasobject else value.tobytes(), blocks)
        return ["array", value.dtype.str, value.shape, content]
    if isinstance(value, list | tuple):
        return ["list" if isinstance(value, list) else "tuple", *(_flat(item, blocks) for item in value)]
    if isinstance(value, Mapping):
        return ["dict", *([_flat(key, blocks), _flat(item, blocks)] for key, item in value.items())]
    if isinstance(value, Storable):
        return ["storable", _flat(value.stored(), blocks)]
    if pandas and value is pandas.NA:
        return ["missing"]
    if pandas and isinstance(value, pandas.DataFrame):
        columns = [(name, str(own.dtype), _cells(own)) for name, own in value.items()]
        return ["frame", _flat(columns, blocks)]
    return ["object", type(value).__qualname__, _flat(_parts(value, pandas), blocks)]


def _cells(column: Any) -> np.ndarray:
    return np.asarray(column.to_numpy(None if isinstance(column.dtype, np.dtype) else object))


def _parts(value: Any, pandas: Any) -> Any:
    """All that a value of another kind consists of. It can be hashed, but not unpacked."""
    if dataclasses.is_dataclass(value) and not isinstance(value, type):
        return [getattr(value, field.name) for field in dataclasses.fields(value)]
    if isinstance(value, BaseModel):
        return dict(value)
    if pandas and isinstance(value, pandas.Series):
        return [value.index.tolist(), value.tolist()]
    if isinstance(value, Enum):
        return value.name
    if isinstance(value, PurePath):
        return str(value)
    if callable(value) and not getattr(value, "__closure__", None):
        return [value.__module__, value.__qualname__]
    raise TypeError(f"cannot tell what a {type(value).__name__} holds")


def hash_of(*values: Any) -> str:
    """Equal only for values that hold the same. A frame's index does not count."""
    blocks: list[bytes] = []
    state = hashlib.sha256(json.dumps([_flat(values, blocks), [len(block) for block in blocks]]).encode())
    for block in blocks:
        state.update(block)
    return state.hexdigest()[:32]


def pack(value: Any) -> bytes:
    """Numbers, text, bytes, arrays, frames and `Storable` values, in any lists, tuples and dictionaries."""
    blocks: list[bytes] = []
    head = json.dumps([_flat(value, blocks), [len(block) for block in blocks]])
    return b"".join([head.encode(), b"\n", *blocks])


def unpack(packed: bytes) -> Any:
    start = packed.index(b"\n") + 1
    flat, sizes = json.loads(packed[:start])
    ends = start + np.cumsum([0, *sizes])

    def built(item: Any) -> Any:
        match item:
            case ["bytes", place]:
                return packed[ends[place] : ends[place + 1]]
            case ["array", "|O", shape, content]:
                return np.fromiter(built(content), dtype=object).reshape(shape)
            case ["array", kind, shape, content]:
                return np.frombuffer(built(content), kind).reshape(shape).copy()
            case ["list", *items]:
                return list(map(built, items))
            case ["tuple", *items]:
                return tuple(map(built, items))
            case ["dict", *pairs]:
                return {built(key): built(own) for key, own in pairs}
            case ["storable", fields]:
                return restored(built(fields))
            case ["missing"]:
                import pandas

                return pandas.NA
            case ["frame", columns]:
                import pandas

                return pandas.DataFrame({name: pandas.Series(own, dtype=kind) for name, kind, own in built(columns)})
            case list():
                raise ValueError("not plain data")
        return item

    return built(flat)
