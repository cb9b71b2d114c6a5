"""Putting wrappers in the place of Python's own functions, wherever a script or its libraries may find those."""

import glob
import inspect
import os
import sys
import tempfile
from collections.abc import Callable
from functools import update_wrapper
from typing import Any

from fragilis.scripts.python_watch import is_watching


class _Wrapper:
    """Stands for one of Python's functions. Like a built-in one, it does not become a method when a class holds it.

    While a script runs, a call goes to `watched`, with the original function before its arguments.
    """

    def __init__(self, original: Callable[..., Any], watched: Callable[..., Any]) -> None:
        self._original = original
        self._watched = watched
        update_wrapper(self, original)

    def __call__(self, *arguments: Any, **options: Any) -> Any:
        if is_watching():
            return self._watched(self._original, *arguments, **options)
        return self._original(*arguments, **options)

    def __reduce__(self) -> str:
        return self._original.__name__


def wrap_method(owner: type, name: str, watched: Callable[..., Any]) -> None:
    wrapper = _Wrapper(getattr(owner, name), watched)
    setattr(owner, name, lambda *arguments, **options: wrapper(*arguments, **options))


def wrap_everywhere(watchers: dict[Any, Callable[..., Any]]) -> None:
    """Wrap each function with its watcher, wherever the modules that are loaded keep it."""
    wrappers = {id(original): _Wrapper(original, watched) for original, watched in watchers.items()}
    # The import system keeps the system's own module. Its searches are led by `python_imports`.
    modules = [module for name, module in list(sys.modules.items()) if name != os.name]
    namespaces = [vars(module) for module in modules if inspect.ismodule(module)]
    if numpy_files := sys.modules.get("numpy.lib._datasource"):
        namespaces.append(numpy_files._file_openers._file_openers)
    for namespace in namespaces:
        namespace.update({name: wrappers[id(value)] for name, value in namespace.items() if id(value) in wrappers})
    for module in (glob, tempfile):  # their classes keep some as attributes, or as the defaults of methods
        for _, holder in inspect.getmembers(module, inspect.isclass):
            if holder.__module__ == module.__name__:
                _replace_in_class(holder, wrappers)
    for supported in (os.supports_dir_fd, os.supports_fd, os.supports_follow_symlinks):
        supported.update([wrappers[id(function)] for function in supported if id(function) in wrappers])


def _replace_in_class(holder: type, wrappers: dict[int, _Wrapper]) -> None:
    for name in list(vars(holder)):
        member = getattr(holder, name, None)
        if id(member) in wrappers:
            setattr(holder, name, wrappers[id(member)])
        elif inspect.isfunction(member) and member.__defaults__:
            member.__defaults__ = tuple(wrappers.get(id(default), default) for default in member.__defaults__)
