"""Libraries that open files in compiled code, where Python does not see it. Their paths are led to the sandbox here."""

import inspect
import os
import sys
from collections.abc import Callable
from functools import wraps
from typing import Any, NamedTuple

from fragilis.scripts.mirror import Use
from fragilis.scripts.python_watch import reached


class _Opener(NamedTuple):
    """A function or class of a library that takes a path."""

    name: str
    path_keyword: str
    use: Use | None = None
    """None if the next argument, `mode`, tells."""
    position: int = 0
    """Of the path among the arguments."""


OPENERS = {
    "h5py": [_Opener("File", "name")],
    "tables": [_Opener("File", "filename")],
    "netCDF4": [_Opener("Dataset", "filename")],
    "sqlite3": [_Opener("connect", "database", Use.READ)],
    "sqlite3.dbapi2": [_Opener("connect", "database", Use.READ)],
    "pyarrow.parquet": [
        _Opener("read_table", "source", Use.READ),
        _Opener("ParquetFile", "source", Use.READ),
        _Opener("ParquetWriter", "where", Use.OVERWRITE),
    ],
    "pyarrow.feather": [
        _Opener("read_table", "source", Use.READ),
        _Opener("read_feather", "source", Use.READ),
        _Opener("write_feather", "dest", Use.OVERWRITE, position=1),
    ],
    "pandas.io.parquet": [_Opener("to_parquet", "path", Use.OVERWRITE, position=1)],
    "lxml.etree": [_Opener("parse", "source", Use.READ)],
}
"""By module."""
_watched_modules: set[str] = set()


def watch_loaded_readers() -> None:
    """Wrap the openers of those libraries that have been imported, each once."""
    for module_name in OPENERS.keys() & sys.modules.keys() - _watched_modules:
        module = sys.modules[module_name]
        if all(hasattr(module, opener.name) for opener in OPENERS[module_name]):
            _watched_modules.add(module_name)
            for opener in OPENERS[module_name]:
                _wrap(module, opener)


def _wrap(module: Any, opener: _Opener) -> None:
    original = getattr(module, opener.name)
    if not inspect.isclass(original):
        setattr(module, opener.name, _with_path_led(original, opener, opener.position))
        return
    initializer = _with_path_led(original.__init__, opener, opener.position + 1)  # after `self`
    try:
        original.__init__ = initializer  # type: ignore[method-assign]
    except TypeError:  # a compiled class cannot be changed
        setattr(module, opener.name, type(opener.name, (original,), {"__init__": initializer, "__slots__": ()}))


def _with_path_led(function: Callable[..., Any], opener: _Opener, position: int) -> Callable[..., Any]:
    """A function that has the path at this position among its arguments, with that led to the sandbox."""

    @wraps(function)
    def led(*given: Any, **options: Any) -> Any:
        arguments = list(given)
        mode = arguments[position + 1] if len(arguments) > position + 1 else options.get("mode", "r")
        use = opener.use or (Use.OVERWRITE if mode == "w" else Use.READ)
        if len(arguments) > position:
            arguments[position] = _led_path(arguments[position], use)
        elif opener.path_keyword in options:
            options[opener.path_keyword] = _led_path(options[opener.path_keyword], use)
        return function(*arguments, **options)

    return led


def _led_path(path: Any, use: Use) -> Any:
    if isinstance(path, str) and path.startswith("file:"):  # as SQLite takes it, perhaps with options
        name, mark, query = path.removeprefix("file:").removeprefix("//").partition("?")
        return f"file:{os.fspath(reached(name, use))}{mark}{query}"
    return path if path == ":memory:" else reached(path, use)
