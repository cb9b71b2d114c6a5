"""Full paths: their one spelling on every system, and which of them belong to the machine and not to the user."""

import os
import site
import sys
import sysconfig
from collections.abc import Iterable
from functools import cache
from pathlib import Path, PurePosixPath, PureWindowsPath

_UNIX_SYSTEM = ("/dev", "/proc", "/sys", "/etc", "/usr", "/bin", "/sbin", "/lib", "/lib64", "/System", "/Library")
_WINDOWS_SYSTEM = ("SYSTEMROOT", "PROGRAMFILES", "PROGRAMFILES(X86)")
_SETTINGS_IN_HOME = (
    ".cache", ".config", ".local", ".matplotlib", ".fonts", ".ipython",
    "AppData/Roaming", "AppData/Local/Microsoft", "AppData/Local/matplotlib", "Library/Caches", "Library/Fonts",
)  # fmt: skip
_SETTINGS_VARIABLES = ("XDG_CACHE_HOME", "XDG_CONFIG_HOME", "MPLCONFIGDIR", "NUMBA_CACHE_DIR")


def portable(text: str, drive: str = "") -> PurePosixPath:
    """A full path of any system, with forward slashes and without `..`. Its first part is "/", "//" or a drive.

    On Windows a path such as "/data" lies on the current `drive`.
    """
    if text.startswith("/") and not drive:
        anchor = "/"
        names = PurePosixPath(text).parts[1:]
    else:
        path = PureWindowsPath(text.removeprefix("\\\\?\\"))
        anchor = path.drive or drive
        anchor = anchor.replace("\\", "/")
        if anchor.endswith(":"):
            anchor = anchor.upper()
        names = path.parts[1:]
    kept: list[str] = []
    for name in names:
        if name == "..":
            del kept[-1:]
        else:
            kept.append(name)
    return PurePosixPath(anchor, *kept)


def on_this_machine(path: PurePosixPath) -> Path:
    """A portable path as this system takes it. A bare "C:" would mean the current folder of that drive."""
    return Path(f"{path}/")


def lies_in(path: str, folders: Iterable[str]) -> bool:
    """Whether a full path is one of these folders, or inside one."""
    beginnings = tuple(os.path.normcase(folder).rstrip(os.sep) + os.sep for folder in folders)
    return (os.path.normcase(path) + os.sep).startswith(beginnings)


@cache
def standard_library() -> tuple[str, ...]:
    return (str(Path(os.__file__).parent), sysconfig.get_path("stdlib"), sysconfig.get_path("platstdlib"))


@cache
def installed_packages() -> tuple[str, ...]:
    """The folders of Fragilis itself, and of the packages that pip or conda has installed."""
    folders = [str(Path(__file__).parents[1]), *site.getsitepackages(), site.getusersitepackages()]
    folders += [folder for folder in sys.path if _holds_packages(Path(folder))]
    return tuple(folders)


def _holds_packages(folder: Path) -> bool:
    if folder.name in ("site-packages", "dist-packages"):
        return True
    return folder.is_absolute() and any(folder.glob("*.dist-info"))  # as after `pip install --target`


@cache
def system_folders() -> tuple[str, ...]:
    """The folders of the operating system and of Python."""
    folders = [sys.prefix, sys.base_prefix]
    if sys.platform == "win32":
        folders += [os.environ[name] for name in _WINDOWS_SYSTEM if name in os.environ]
    else:
        folders += _UNIX_SYSTEM
    return tuple(folder for folder in folders if Path(folder).name)  # never a whole drive


@cache
def settings_folders() -> tuple[str, ...]:
    """Where libraries keep their settings and caches."""
    home = Path(os.path.expanduser("~"))  # noqa: PTH111 (an account may have no home, and then pathlib raises)
    folders = [str(home / name) for name in _SETTINGS_IN_HOME]
    folders += [os.environ[name] for name in _SETTINGS_VARIABLES if os.environ.get(name)]
    return tuple(folders)
