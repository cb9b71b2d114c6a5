"""Leading a Python script's use of files through the sandbox.

Python's few basic functions on paths are wrapped, and pathlib, glob, shutil, numpy, pandas and the rest build on those.
The audit hook of `python_watch` is the net for whatever gets past the wrappers.
"""

import inspect
import os
import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache, partial
from multiprocessing.process import BaseProcess
from pathlib import Path
from typing import Any, Self

from fragilis.scripts import full_paths
from fragilis.scripts.mirror import Use
from fragilis.scripts.programs import program_words, shell_line, warn_of_program
from fragilis.scripts.python_watch import (
    active_sandbox,
    asks_for_variable,
    audit,
    is_called_by_script,
    reached,
    use_of_flags,
    watched_by,
)
from fragilis.scripts.sandbox import Sandbox
from fragilis.scripts.wrapping import wrap_everywhere, wrap_method

_USES_IN_OS = {
    Use.LOOK: ("access", "readlink", "listxattr", "getxattr"),
    Use.TOUCH: ("mkdir", "utime", "chmod", "chown", "lchown", "chflags", "setxattr", "removexattr", "mkfifo"),
    Use.READ: ("truncate",),
    Use.REMOVE: ("remove", "unlink", "rmdir"),
}
_LOOKS_IN_OS_PATH = ("exists", "lexists", "isfile", "isdir")
"""On Windows these do not go through `os.stat`."""
_open_folders: dict[int, str] = {}
"""The folders that have been opened, by descriptor. `shutil.rmtree` names files from those."""


@contextmanager
def files_watched(sandbox: Sandbox) -> Iterator[None]:
    """Within the block, Python's use of the user's files goes through this sandbox."""
    _install()
    _open_folders.clear()
    with watched_by(sandbox):
        yield


def _from_open_folder(path: Any, options: dict[str, Any], key: str = "dir_fd") -> Any:
    """A path that starts from an open folder, as a full one. The folder's descriptor is taken out of the options."""
    if options.get(key) not in _open_folders:
        return path
    return os.path.join(_open_folders[options.pop(key)], os.fsdecode(path))  # noqa: PTH118 (it stays text)


# The wrappers. Each takes the original function, and then the arguments of that.


def _on_path(use: Use, original: Callable[..., Any], path: Any, *arguments: Any, **options: Any) -> Any:
    return original(reached(_from_open_folder(path, options), use), *arguments, **options)


def _stat(original: Callable[..., Any], path: Any, **options: Any) -> Any:
    """The status of a file, with its true size even if it has not been filled."""
    place = reached(_from_open_folder(path, options), Use.LOOK)
    status = original(place, **options)
    if isinstance(place, int):
        return status
    with active_sandbox().working():
        lacking = active_sandbox().mirror.unfilled_size(Path(os.fsdecode(place)).absolute())
    if not lacking:
        return status
    fields, named_fields = status.__reduce__()[1]
    return os.stat_result((*fields[:6], status.st_size + lacking, *fields[7:]), named_fields)


def _use_of_mode(mode: str) -> Use:
    """What it is to open a file in a mode such as "rb"."""
    if "w" in mode:
        return Use.OVERWRITE
    return Use.READ if "r" in mode or "+" in mode else Use.TOUCH


def _open(original: Callable[..., Any], file: Any, mode: str = "r", *arguments: Any, **options: Any) -> Any:
    return original(reached(file, _use_of_mode(mode)), mode, *arguments, **options)


def _open_descriptor(original: Callable[..., int], path: Any, flags: int, *arguments: Any, **options: Any) -> int:
    place = reached(_from_open_folder(path, options), use_of_flags(flags))
    descriptor = original(place, flags, *arguments, **options)
    _open_folders[descriptor] = str(Path(os.fsdecode(place)).absolute())
    return descriptor


def _in_users_order(items: list[Any], names: list[Any], folder: Any) -> list[Any]:
    """The items of a listing in the order of the user's own folder. Any that the script has made come last."""
    with active_sandbox().working():
        order = active_sandbox().mirror.order_in(Path(os.fsdecode(folder)).absolute())
    places = [(order.get(os.fsdecode(name), len(order)), name) for name in names]
    return [items[index] for index in sorted(range(len(items)), key=places.__getitem__)]


def _folder_to_list(path: Any) -> Any:
    if isinstance(path, int):
        path = _open_folders.get(path, path)
    return reached("." if path is None else path, Use.LIST)


def _listdir(original: Callable[..., Any], path: Any = None) -> Any:
    folder = _folder_to_list(path)
    names = original(folder)
    return names if isinstance(folder, int) else _in_users_order(names, names, folder)


def _scandir(original: Callable[..., Any], path: Any = None) -> Any:
    folder = _folder_to_list(path)
    if isinstance(folder, int):
        return original(folder)
    with original(folder) as found:
        items = [_Listed(item) for item in found]
    return _Listing(_in_users_order(items, [item.name for item in items], folder))


class _Listed:
    """An item of `os.scandir`, whose status is asked of the sandbox."""

    def __init__(self, item: os.DirEntry[Any]) -> None:
        self._item = item

    def __getattr__(self, name: str) -> Any:
        return getattr(self._item, name)

    def __fspath__(self) -> Any:
        return self._item.path

    def stat(self, *, follow_symlinks: bool = True) -> os.stat_result:
        return os.stat(self._item.path, follow_symlinks=follow_symlinks)  # noqa: PTH116 (it may be bytes)


class _Listing(Iterator[_Listed]):
    """What `os.scandir` returns."""

    def __init__(self, items: list[_Listed]) -> None:
        self._items = iter(items)

    def __next__(self) -> _Listed:
        return next(self._items)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._items = iter(())


def _chdir(original: Callable[..., None], path: Any) -> None:
    original(path if isinstance(path, int) else active_sandbox().folder_to_enter(os.fsdecode(path)))


def _rename(original: Callable[..., None], src: Any, dst: Any, **options: Any) -> None:
    source = reached(_from_open_folder(src, options, "src_dir_fd"), Use.TOUCH)
    target = reached(_from_open_folder(dst, options, "dst_dir_fd"), Use.REMOVE)
    original(source, target, **options)
    active_sandbox().mirror.note_move(Path(os.fsdecode(source)).absolute(), Path(os.fsdecode(target)).absolute())


def _copy(original: Callable[..., Any], src: Any, dst: Any, *arguments: Any, **options: Any) -> Any:
    """A link, or a copy that Windows makes by itself."""
    return original(reached(src, Use.READ), reached(dst, Use.OVERWRITE), *arguments, **options)


def _final_path(original: Callable[..., Any], path: Any) -> Any:
    """Windows' way to resolve a path, which must exist by then."""
    reached(path, Use.LOOK)
    return original(path)


def _start_process(original: Callable[..., None], process: Any) -> None:
    warn_of_program("python", active_sandbox())
    original(process)


def _system(original: Callable[..., int], command: str) -> int:
    return original(shell_line(os.fsdecode(command), active_sandbox()))


def _start_program(original: Callable[..., None], process: Any, args: Any, *arguments: Any, **options: Any) -> None:
    if is_called_by_script() and args:
        if isinstance(args, str | bytes | os.PathLike):
            args = shell_line(os.fsdecode(args), active_sandbox())
        else:
            args = program_words([os.fsdecode(word) for word in args], active_sandbox())
        if options.get("cwd"):
            options["cwd"] = active_sandbox().folder_to_enter(os.fsdecode(options["cwd"]))
    original(process, args, *arguments, **options)


def _variable(original: Callable[..., str], environment: Any, name: str) -> str:
    if environment is os.environ and asks_for_variable(name):
        active_sandbox().note_variable(name)
    return original(environment, name)


@cache
def _install() -> None:
    """Wrap this worker's functions, once and for good. Between scripts the wrappers only pass calls on."""
    for folders in (full_paths.settings_folders, full_paths.installed_packages, full_paths.standard_library):
        folders()  # finding them uses files
    watchers: dict[Any, Callable[..., Any]] = {
        open: _open, os.open: _open_descriptor, os.stat: _stat, os.lstat: _stat, os.listdir: _listdir,
        os.scandir: _scandir, os.chdir: _chdir, os.rename: _rename, os.replace: _rename, os.link: _copy,
        os.symlink: _copy, os.system: _system,
    }  # fmt: skip
    for use, names in _USES_IN_OS.items():
        watchers |= {getattr(os, name): partial(_on_path, use) for name in names if hasattr(os, name)}
    for look in (getattr(os.path, name) for name in _LOOKS_IN_OS_PATH):
        if inspect.isbuiltin(look):
            watchers[look] = partial(_on_path, Use.LOOK)
    if copy_of_windows := getattr(sys.modules.get("_winapi"), "CopyFile2", None):
        watchers[copy_of_windows] = _copy
    if final_path := getattr(os.path, "_getfinalpathname", None):
        watchers[final_path] = _final_path
    wrap_everywhere(watchers)

    wrap_method(subprocess.Popen, "__init__", _start_program)
    wrap_method(BaseProcess, "start", _start_process)
    wrap_method(type(os.environ), "__getitem__", _variable)
    sys.addaudithook(audit)
