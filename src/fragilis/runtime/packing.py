"""Values as bytes and back. Unpacking makes only plain data: it never runs code."""

import json
import sys
from collections.abc import Mapping
from itertools import pairwise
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


def pack(value: Any) -> bytes:
    """Numbers, text, bytes, arrays, frames and `Storable` values, in any lists, tuples and dictionaries.

    The first line is JSON: the value's structure, and the sizes of the blocks of bulk data that follow.
    """
    blocks: list[bytes] = []
    structure = _as_json(value, blocks)
    head = json.dumps([structure, [len(block) for block in blocks]])
    return b"".join([head.encode(), b"\n", *blocks])


def unpack(packed: bytes) -> Any:
    """The value that `pack` gave these bytes for."""
    start = packed.index(b"\n") + 1
    structure, sizes = json.loads(packed[:start])
    edges = start + np.cumsum([0, *sizes])
    blocks = [packed[first:last] for first, last in pairwise(edges)]
    return _from_json(structure, blocks)


def _as_json(value: Any, blocks: list[bytes]) -> Any:
    """The value as JSON can hold it, in which every list begins with its kind. Bulk data is added to `blocks`."""
    if type(value) in _PLAIN:
        return value
    if isinstance(value, np.generic):
        return value.item()
    if isinstance(value, bytes):
        blocks.append(value)
        return ["bytes", len(blocks) - 1]
    if isinstance(value, np.ndarray):
        content = value.ravel().tolist() if value.dtype.hasobject else value.tobytes()
        return ["array", value.dtype.str, value.shape, _as_json(content, blocks)]
    if isinstance(value, list | tuple):
        kind = "list" if isinstance(value, list) else "tuple"
        return [kind, *(_as_json(item, blocks) for item in value)]
    if isinstance(value, Mapping):
        return ["dict", *([_as_json(key, blocks), _as_json(item, blocks)] for key, item in value.items())]
    if isinstance(value, Storable):
        return ["storable", _as_json(value.stored(), blocks)]
    pandas = sys.modules.get("pandas")  # it cannot be one of its values unless it is loaded
    if pandas and value is pandas.NA:
        return ["missing"]
    if pandas and isinstance(value, pandas.DataFrame):
        columns = [(name, str(column.dtype), _cells(column)) for name, column in value.items()]
        return ["frame", _as_json(columns, blocks)]
    raise TypeError(f"a {type(value).__name__} is not plain data")


def _cells(column: Any) -> np.ndarray:
    """A column of one of pandas' own types, such as text or integers with gaps, becomes one of objects."""
    is_numpy = isinstance(column.dtype, np.dtype)
    return np.asarray(column.to_numpy(None if is_numpy else object))


def _from_json(structure: Any, blocks: list[bytes]) -> Any:
    match structure:
        case ["bytes", place]:
            return blocks[place]
        case ["array", "|O", shape, content]:
            return np.fromiter(_from_json(content, blocks), dtype=object).reshape(shape)
        case ["array", dtype, shape, content]:
            return np.frombuffer(_from_json(content, blocks), dtype).reshape(shape).copy()
        case ["list", *items]:
            return [_from_json(item, blocks) for item in items]
        case ["tuple", *items]:
            return tuple(_from_json(item, blocks) for item in items)
        case ["dict", *pairs]:
            return {_from_json(key, blocks): _from_json(item, blocks) for key, item in pairs}
        case ["storable", fields]:
            return restored(_from_json(fields, blocks))
        case ["missing"]:
            import pandas

            return pandas.NA
        case ["frame", packed_columns]:
            import pandas

            columns = _from_json(packed_columns, blocks)
            return pandas.DataFrame({name: pandas.Series(cells, dtype=dtype) for name, dtype, cells in columns})
        case list():
            raise ValueError("not plain data")
    return structure
