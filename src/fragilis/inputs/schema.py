"""TOML files as validated, frozen objects, with errors that name the key."""

import math
import re
import tomllib
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Annotated, Any, Literal, TypeVar, get_args, get_origin

from pydantic import BaseModel, ConfigDict, Field, ValidationError, model_validator

from fragilis.inputs.errors import InputError, suggestion
from fragilis.inputs.text import MEGABYTE, decode, read_bytes

MAX_BYTES = 4 * MEGABYTE

Positive = Annotated[float, Field(gt=0)]
NonNegative = Annotated[float, Field(ge=0)]
Share = Annotated[float, Field(ge=0, le=1)]
Seed = Annotated[int, Field(ge=0)]
Parsed = TypeVar("Parsed")


def listed(value: Any) -> Any:
    """For a key that takes a list, where one value may stand without its brackets."""
    return value if isinstance(value, list) else [value]


class Schema(BaseModel):
    """A TOML table. Keys and keywords may be in any letter case; an unknown key is an error."""

    model_config = ConfigDict(frozen=True, strict=True, allow_inf_nan=False, extra="forbid")

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, data: Any) -> Any:
        if not isinstance(data, dict):
            return data
        fields = cls.model_fields
        tidy = {}
        for key, value in data.items():
            name = key.strip().lower()
            field = fields.get(name)
            if field is None:
                raise ValueError(f"has the unknown key '{key}'; {suggestion(key, fields)}")
            if name in tidy:
                raise ValueError(f"has the key '{name}' twice; remove one")
            if isinstance(value, str) and get_origin(field.annotation) is Literal:
                choices, value = get_args(field.annotation), value.strip().lower()
                if value not in choices:
                    raise ValueError(f"has {name} = '{value}', which is not known; {suggestion(value, choices)}")
            for number in value if isinstance(value, list) else [value]:
                if isinstance(number, int | float) and (0 < abs(number) < 1e-40 or 1e40 < abs(number) < math.inf):
                    raise ValueError(f"has {name} outside 1e-40 to 1e40, too extreme to compute with; correct it")
            tidy[name] = value
        return tidy


def chosen_by(key: str, kinds: Mapping[str, type[Schema]], default: str = "") -> Callable[[Any], Any]:
    """A parser for a table whose class is named by one of its keys, such as `law` or `kind`."""

    def parse(data: Any) -> Any:
        if isinstance(data, Schema):
            return data
        if not isinstance(data, dict):
            raise ValueError(f"must be a table with the key '{key}'")
        kind = str(next((value for name, value in data.items() if name.lower() == key), default)).strip().lower()
        if not kind:
            raise ValueError(f"needs the key '{key}'; {suggestion('', kinds)}")
        if kind not in kinds:
            raise ValueError(f"has {key} = '{kind}', which is not known; {suggestion(kind, kinds)}")
        return kinds[kind].model_validate(data)

    return parse


def read_toml(path: Path) -> dict[str, Any]:
    text = decode(read_bytes(path, MAX_BYTES), path)
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise InputError(f"{path}: lists or tables are nested hundreds deep; flatten them") from None
    except ValueError as error:
        number = re.search(r"line (\d+)", str(error))
        line = text.split("\n")[int(number[1]) - 1].strip() if number else ""
        raise InputError(f"{path}: not valid TOML: {error}: `{line[:80]}`; {_toml_cure(line)}") from None


def _toml_cure(line: str) -> str:
    if "\\" in line:
        return "write paths with / or inside 'single quotes'"
    if re.search("[“”‘’]", line):
        return 'use straight quotes (")'
    if re.search(r"=\s*-?\d+,\d", line):
        return "write numbers with a decimal point"
    return 'write key = value, with text in "quotes", numbers such as 0.5, and each key once'


def validate(parse: Callable[[Any], Parsed], data: Any, where: object, whole: str = "the file") -> Parsed:
    """Parse data, and turn each fault into a message that names `where` and the key."""
    try:
        return parse(data)
    except ValidationError as error:
        raise InputError("\n".join(f"{where}: {_describe(item, whole)}" for item in error.errors()[:6])) from None
    except ValueError as error:
        raise InputError(f"{where}: {whole} {error}") from None


def _describe(error: Mapping[str, Any], whole: str) -> str:
    # Lists count from 1, as storeys do. Pydantic also names the members of a union, which are not keys.
    parts = [str(part + 1) if isinstance(part, int) else part for part in error["loc"]]
    key = ".".join(part for part in parts if "[" not in part and part not in ("str", "int", "float")) or whole
    if error["type"] == "missing":
        return f"{key} is missing; add it"
    if error["type"] == "value_error":
        return f"{key} {error['ctx']['error']}".replace(" .", ".", 1)  # a message may go on with a sub-key
    demand = re.sub(r"^\w+ should", "must", error["msg"])
    demand = re.sub(r"valid dictionary.*", "table", demand).replace(" after validation", "")
    return f"{key} {demand}, but is {str(error['input'])[:60]!r}"
