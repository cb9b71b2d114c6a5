"""Leading a Python script's use of files through the sandbox.

Python's few basic functions on paths are wrapped, and pathlib, glob, shutil, numpy, pandas and the rest build on those.
An audit hook is the net for whatever gets past the wrappers.
"""

import errno
import glob
import inspect
import os
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from enum import Enum, auto
from functools import cache, partial, update_wrapper
from pathlib import Path
from typing import Any, Self

from fragilis.scripts import full_paths
from fragilis.scripts.full_paths import lies_in
from fragilis.scripts.mirror import Use
from fragilis.scripts.programs import program_words, shell_line
from fragilis.scripts.sandbox import CHANGING_USES, Sandbox
from fragilis.structures.surroundings import FULL_PATH

_USES_IN_OS = {
    Use.LOOK: ("access", "readlink", "listxattr", "getxattr"),
    Use.TOUCH: ("mkdir", "utime", "chmod", "chown", "lchown", "chflags", "setxattr", "removexattr", "mkfifo"),
    Use.READ: ("truncate",),
    Use.REMOVE: ("remove", "unlink", "rmdir"),
}
_LOOKS_IN_OS_PATH = ("exists", "lexists", "isfile", "isdir")
"""On Windows these do not go through `os.stat`."""
_CHANGING_EVENTS = {
    "os.remove": 1, "os.rmdir": 1, "os.mkdir": 1, "os.truncate": 1, "os.chmod": 1, "os.utime": 1, "os.rename": 2,
}  # fmt: skip
"""Python's audit events that change files, and how many of the first arguments of each are paths."""
_ASKING_FOR_VARIABLES = ("get", "getenv", "__contains__", "expandvars")
_active: list[Sandbox] = []
"""The sandbox of the script that is running, if any."""
_open_folders: dict[int, str] = {}
"""The folders that have been opened, by descriptor. `shutil.rmtree` names files from those."""


@contextmanager
def files_watched(sandbox: Sandbox) -> Iterator[None]:
    """Within the block, Python's use of the user's files goes through this sandbox."""
    _install()
    _active[:] = [sandbox]
    try:
        yield
    finally:
        _active.clear()
        _open_folders.clear()


# Whose use of a file it is


class _Caller(Enum):
    SCRIPT = auto()
    """The user's code, perhaps through the standard library."""
    LIBRARY = auto()
    LIBRARY_LOADING = auto()
    """A library that is being imported. What it does with files is its own business."""


def _caller() -> _Caller:
    caller = _Caller.SCRIPT
    frame = inspect.currentframe()
    while frame and frame.f_code.co_filename == __file__:
        frame = frame.f_back
    while frame and not is_users_code(frame.f_code.co_filename):
        if frame.f_code.co_name == "<module>" and not frame.f_code.co_filename.startswith("<"):
            return _Caller.LIBRARY_LOADING
        if _is_installed(frame.f_code.co_filename):
            caller = _Caller.LIBRARY
        frame = frame.f_back
    return caller


@cache
def _is_installed(file: str) -> bool:
    return lies_in(file, full_paths.installed_packages())


@cache
def is_users_code(file: str) -> bool:
    """Whether a file of Python is the user's, and not that of Python itself or of an installed package."""
    is_outside_libraries = not _is_installed(file) and not lies_in(file, full_paths.standard_library())
    return is_outside_libraries and bool(FULL_PATH.match(file))


def _watched_name(path: Any, use: Use) -> str | None:
    """A path as text, if it is to go through the sandbox."""
    if not isinstance(path, str | bytes | os.PathLike):
        return None  # a descriptor, or a file that is open already
    name = os.fsdecode(path)
    if not name or "\0" in name:
        return None
    sandbox = _active[0]
    if not FULL_PATH.match(name) or lies_in(os.path.normpath(name), [str(sandbox.top)]):
        return None if _caller() is _Caller.LIBRARY_LOADING else name
    is_users = sandbox.is_users(name)
    if not is_users and use not in CHANGING_USES:
        return name if sandbox.has_written(name) else None
    caller = _caller()
    if caller is _Caller.LIBRARY:
        is_setting = lies_in(name, full_paths.settings_folders()) and not sandbox.is_in_project(name)
        return name if is_users and not is_setting else None
    return name if caller is _Caller.SCRIPT else None


def reached(path: Any, use: Use) -> Any:
    """What to use in the place of a path that a script or its library names. It is of the same type, text or bytes."""
    name = _watched_name(path, use) if _is_watching() else None
    if name is None:
        return path
    place = _active[0].reach(name, use)
    if not FULL_PATH.match(name) and ".." not in name and (os.sep == "\\" or "\\" not in name):
        return path  # it leads there as it is
    return os.fsencode(place) if isinstance(path, bytes) else str(place)


def _is_watching() -> bool:
    return bool(_active) and not _active[0].is_working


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
    with _active[0].working():
        lacking = _active[0].mirror.unfilled_size(Path(os.fsdecode(place)).absolute())
    if not lacking:
        return status
    fields, named_fields = status.__reduce__()[1]
    return os.stat_result((*fields[:6], status.st_size + lacking, *fields[7:]), named_fields)


def use_of_mode(mode: str) -> Use:
    """What it is to open a file in a mode such as "rb"."""
    if "w" in mode:
        return Use.OVERWRITE
    return Use.READ if "r" in mode or "+" in mode else Use.TOUCH


def _use_of_flags(flags: int) -> Use:
    if flags & os.O_TRUNC:
        return Use.OVERWRITE
    return Use.TOUCH if flags & (os.O_WRONLY | os.O_EXCL) else Use.READ


def _open(original: Callable[..., Any], file: Any, mode: str = "r", *arguments: Any, **options: Any) -> Any:
    return original(reached(file, use_of_mode(mode)), mode, *arguments, **options)


def _open_descriptor(original: Callable[..., int], path: Any, flags: int, *arguments: Any, **options: Any) -> int:
    place = reached(_from_open_folder(path, options), _use_of_flags(flags))
    descriptor = original(place, flags, *arguments, **options)
    _open_folders[descriptor] = str(Path(os.fsdecode(place)).absolute())
    return descriptor


def _in_users_order(items: list[Any], names: list[Any], folder: Any) -> list[Any]:
    """The items of a listing in the order of the user's own folder. Any that the script has made come last."""
    with _active[0].working():
        order = _active[0].mirror.order_in(Path(os.fsdecode(folder)).absolute())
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
    original(path if isinstance(path, int) else _active[0].folder_to_enter(os.fsdecode(path)))


def _rename(original: Callable[..., None], src: Any, dst: Any, **options: Any) -> None:
    source = reached(_from_open_folder(src, options, "src_dir_fd"), Use.TOUCH)
    target = reached(_from_open_folder(dst, options, "dst_dir_fd"), Use.REMOVE)
    original(source, target, **options)
    _active[0].mirror.note_move(Path(os.fsdecode(source)).absolute(), Path(os.fsdecode(target)).absolute())


def _copy(original: Callable[..., Any], src: Any, dst: Any, *arguments: Any, **options: Any) -> Any:
    """A link, or a copy that Windows makes by itself."""
    return original(reached(src, Use.READ), reached(dst, Use.OVERWRITE), *arguments, **options)


def _system(original: Callable[..., int], command: str) -> int:
    return original(shell_line(os.fsdecode(command), _active[0]))


def _start_program(original: Callable[..., None], process: Any, args: Any, *arguments: Any, **options: Any) -> None:
    if _caller() is _Caller.SCRIPT and args:
        if isinstance(args, str | bytes | os.PathLike):
            args = shell_line(os.fsdecode(args), _active[0])
        else:
            args = program_words([os.fsdecode(word) for word in args], _active[0])
        if options.get("cwd"):
            options["cwd"] = _active[0].folder_to_enter(os.fsdecode(options["cwd"]))
    original(process, args, *arguments, **options)


def _variable(original: Callable[..., str], environment: Any, name: str) -> str:
    """A variable of the environment. It is noted if the script itself asks for it, or for the home folder."""
    frame = inspect.currentframe()
    while frame and (frame.f_code.co_filename == __file__ or frame.f_code.co_name in _ASKING_FOR_VARIABLES):
        frame = frame.f_back
    is_asked_directly = frame is not None and is_users_code(frame.f_code.co_filename)
    is_home = name in ("HOME", "USERPROFILE") and _caller() is _Caller.SCRIPT
    if environment is os.environ and (is_asked_directly or is_home):
        _active[0].note_variable(name)
    return original(environment, name)


class _Wrapper:
    """Stands for one of Python's functions. Like a built-in one, it does not become a method when a class holds it."""

    def __init__(self, original: Callable[..., Any], watched: Callable[..., Any]) -> None:
        self._original = original
        self._watched = watched
        update_wrapper(self, original)

    def __call__(self, *arguments: Any, **options: Any) -> Any:
        if _is_watching():
            return self._watched(self._original, *arguments, **options)
        return self._original(*arguments, **options)

    def __reduce__(self) -> str:
        return self._original.__name__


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
    _replace_everywhere({id(original): _Wrapper(original, watched) for original, watched in watchers.items()})

    _wrap_method(subprocess.Popen, "__init__", _start_program)
    _wrap_method(type(os.environ), "__getitem__", _variable)
    sys.addaudithook(_audit)


def _wrap_method(owner: type, name: str, watched: Callable[..., Any]) -> None:
    wrapper = _Wrapper(getattr(owner, name), watched)
    setattr(owner, name, lambda *arguments, **options: wrapper(*arguments, **options))


def _replace_everywhere(wrappers: dict[int, _Wrapper]) -> None:
    """Put the wrappers, by their originals' ids, wherever the modules that are loaded keep those originals."""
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


# The net


def _audit(event: str, arguments: tuple[Any, ...]) -> None:
    """Python tells this of each use of a file. It is too late to lead it elsewhere, but not to refuse it."""
    if event == "open" and _is_watching():
        path, _, flags = arguments
        _check_opening(path, _use_of_flags(flags), is_changed=bool(flags & (os.O_WRONLY | os.O_RDWR)))
    elif event in _CHANGING_EVENTS and _is_watching():
        for path in arguments[: _CHANGING_EVENTS[event]]:
            _check_opening(path, Use.TOUCH, is_changed=True)


def _check_opening(path: Any, use: Use, is_changed: bool) -> None:
    name = _watched_name(path, Use.TOUCH if is_changed else use)
    if name is None:
        return
    sandbox = _active[0]
    place = sandbox.reach(name, use)
    with sandbox.working():
        real = Path(os.path.abspath(name))  # noqa: PTH100 (links are not followed)
        is_harmless = place == real or (not is_changed and _content(place) == _content(real))
    if not is_harmless:
        verb = "change" if is_changed else "read"
        cure = "open it with open(), or give its path from the script's folder"
        error = sandbox.refuse(f"it would {verb} {name} in a way that Fragilis cannot lead to a copy; {cure}")
        raise PermissionError(errno.EACCES, str(error))


def _content(path: Path) -> bytes | None:
    return path.read_bytes() if path.is_file() else None
