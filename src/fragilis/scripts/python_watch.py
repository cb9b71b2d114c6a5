"""Which uses of files belong to the running Python script, and the audit hook that is the net for those."""

import errno
import inspect
import os
from collections.abc import Iterator
from contextlib import contextmanager
from enum import Enum, auto
from functools import cache
from pathlib import Path
from types import FrameType
from typing import Any

from fragilis.scripts import full_paths
from fragilis.scripts.full_paths import lies_in
from fragilis.scripts.mirror import Use
from fragilis.scripts.programs import warn_of_program
from fragilis.scripts.sandbox import CHANGING_USES, Sandbox
from fragilis.structures.surroundings import FULL_PATH

_CHANGING_EVENTS = {
    "os.remove": 1, "os.rmdir": 1, "os.mkdir": 1, "os.truncate": 1, "os.chmod": 1, "os.utime": 1, "os.rename": 2,
}  # fmt: skip
"""Python's audit events that change files, and how many of the first arguments of each are paths."""
_ASKING_FOR_VARIABLES = ("get", "getenv", "__contains__", "expandvars")
_GO_BETWEENS = ("os", "subprocess")
_WATCHING_MODULES = (__name__, "fragilis.scripts.python_files", "fragilis.scripts.wrapping")
_active: list[Sandbox] = []
"""The sandbox of the script that is running, if any."""


@contextmanager
def watched_by(sandbox: Sandbox) -> Iterator[None]:
    _active[:] = [sandbox]
    try:
        yield
    finally:
        _active.clear()


def active_sandbox() -> Sandbox:
    return _active[0]


# Whose use of a file it is


class _Caller(Enum):
    SCRIPT = auto()
    """The user's code, perhaps through the standard library."""
    LIBRARY = auto()
    LIBRARY_LOADING = auto()
    """A library that is being imported. What it does with files is its own business."""


def _calling_frame() -> FrameType | None:
    """The frame that has called one of the wrapped functions."""
    frame = inspect.currentframe()
    while frame and frame.f_globals.get("__name__") in _WATCHING_MODULES:
        frame = frame.f_back
    return frame


def _caller() -> _Caller:
    caller = _Caller.SCRIPT
    frame = _calling_frame()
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
        is_setting = sandbox.is_reserved(name, full_paths.settings_folders())
        return name if is_users and not is_setting else None
    return name if caller is _Caller.SCRIPT else None


def reached(path: Any, use: Use) -> Any:
    """What to use in the place of a path that a script or its library names. It is of the same type, text or bytes."""
    name = _watched_name(path, use) if is_watching() else None
    if name is None:
        return path
    is_in_mirror = lies_in(name, [str(_active[0].top)])
    place = _active[0].reach(name, use, by_library=not is_in_mirror and _caller() is _Caller.LIBRARY)
    if not FULL_PATH.match(name) and ".." not in name and (os.sep == "\\" or "\\" not in name):
        return path  # it leads there as it is
    return os.fsencode(place) if isinstance(path, bytes) else str(place)


def use_of_flags(flags: int) -> Use:
    """What it is to open a file with these flags of `os.open`."""
    if flags & os.O_TRUNC:
        return Use.OVERWRITE
    return Use.TOUCH if flags & (os.O_WRONLY | os.O_EXCL) else Use.READ


def is_watching() -> bool:
    """Whether a script is running, and files are not just now being used by its sandbox."""
    return bool(_active) and not _active[0].is_working


def is_called_by_script() -> bool:
    """Whether the user's own code makes this call, by no other way than `os` or `subprocess`."""
    frame = _calling_frame()
    while frame and frame.f_globals.get("__name__") in _GO_BETWEENS:
        frame = frame.f_back
    return frame is not None and is_users_code(frame.f_code.co_filename)


def asks_for_variable(name: str) -> bool:
    """Whether it is the script itself that asks for this variable of the environment, or for the home folder."""
    if name in ("HOME", "USERPROFILE"):
        return _caller() is _Caller.SCRIPT
    frame = _calling_frame()
    while frame and frame.f_code.co_name in _ASKING_FOR_VARIABLES and not is_users_code(frame.f_code.co_filename):
        frame = frame.f_back
    return frame is not None and is_users_code(frame.f_code.co_filename)


# The net


def audit(event: str, arguments: tuple[Any, ...]) -> None:
    """Python tells this of each use of a file. It is too late to lead it elsewhere, but not to refuse it."""
    if event == "open" and is_watching():
        path, _, flags = arguments
        _check_opening(path, use_of_flags(flags), is_changed=bool(flags & (os.O_WRONLY | os.O_RDWR)))
    elif event in _CHANGING_EVENTS and is_watching():
        for path in arguments[: _CHANGING_EVENTS[event]]:
            _check_opening(path, Use.TOUCH, is_changed=True)
    elif event in ("os.exec", "os.spawn", "os.startfile") and is_watching():
        warn_of_program(event, _active[0])


def _check_opening(path: Any, use: Use, is_changed: bool) -> None:
    name = _watched_name(path, Use.TOUCH if is_changed else use)
    if name is None:
        return
    sandbox = _active[0]
    place = Path(os.path.abspath(reached(name, use)))  # noqa: PTH100 (links are not followed)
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
