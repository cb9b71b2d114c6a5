"""The folder in which a user's script runs, so that all it reads is known and nothing it writes is kept.

The first time, the user's folders are mirrored by empty files, and each is filled when the script opens it. Those files
then travel with the model, and every later run of the script sees only them. This is tidiness, not security.
"""

import os
import re
import shutil
import sys
import tempfile
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path, PureWindowsPath
from typing import Any, Self

from fragilis.inputs.saving import writing
from fragilis.inputs.text import check_size, read_bytes
from fragilis.runtime.workers import scratch_folder
from fragilis.structures.corrections import Change, Correction
from fragilis.structures.files import MAX_SOURCE_BYTES
from fragilis.structures.user import UserModel

LEVELS_ABOVE = 4
"""How many of the script's own folders are mirrored, for paths such as `../records`."""
MIRRORED_AT_ONCE = 2000
"""Mirroring goes into no further folder once it has made this many stand-ins."""
_FULL_PATH = re.compile(r"/|[A-Za-z]:[/\\]")
"""How a full path begins: with a slash, or on Windows with a drive."""
# Python's audit events, by what the script is about to do.
_CHANGING_EVENTS = ("os.remove", "os.rmdir", "os.mkdir", "os.rename", "shutil.rmtree")
_OPENING_EVENTS = ("open", "os.rename", "os.chdir")
_LISTING_EVENTS = ("os.listdir", "os.scandir", "os.chdir")
_active: list["Sandbox"] = []
"""The sandbox that is entered, if any. The audit hook finds it here."""


class Sandbox:
    """A temporary mirror of the script's surroundings. While it is entered, `folder` is the working directory.

    `top` is the whole mirror. In it, `folder` stands for the script's folder, and `model_folder` for the model file's.
    A sandbox that is `discovering` takes in the user's files as the script asks for them, and lists them in `sources`
    and `folders`. Any other has only those that the model carries.
    """

    def __init__(self, model: UserModel, discovering: bool) -> None:
        self.model = model
        self.discovering = discovering
        self.sources = dict(model.sources)
        self.folders: set[str] = set()
        self.relocations: dict[Correction, None] = {}
        self.place: Callable[[], str] = lambda: model.file
        """Gives the file and line that the running script has reached, as in "frame.tcl, line 12"."""

        home = Path(model.found.home)
        folder_names = home.parts[1:] if home.anchor else home.parts
        mirrored_names = folder_names[-LEVELS_ABOVE:]
        with writing(scratch_folder()):
            self.top = Path(tempfile.mkdtemp(dir=scratch_folder())).resolve()
        self.folder = self.top.joinpath(*mirrored_names)
        self.model_folder = _absolute(self.folder / model.found.beside)
        # The user's folder that `top` stands for.
        self._real_top = Path(*home.parts[: len(home.parts) - len(mirrored_names)])
        # The user's folder that holds both the script and the model file.
        self._project = Path(os.path.commonpath([home, os.path.normpath(home / model.found.beside)]))
        if len(self._project.parts) < max(2, len(self._real_top.parts)):  # the model file lies far from the script
            self._project = home

        self._unfilled_files: set[Path] = set()
        self._mirrored_folders: set[Path] = set()
        self._is_watching = True

    def __enter__(self) -> Self:
        with writing(self.top):
            for name in (".", *self.model.found.folders):
                _absolute(self.folder / name).mkdir(parents=True, exist_ok=True)
            for name, content in self.sources.items():
                path = _absolute(self.folder / name)
                if path.is_relative_to(self.top):
                    path.parent.mkdir(parents=True, exist_ok=True)
                    path.write_bytes(content)
            self.mirror(self.folder, depth=3)
            self.mirror(self.model_folder, depth=2)
            self.mirror(self.folder.parent, depth=1)
        self._previous_directory = Path.cwd()
        os.chdir(self.folder)
        _install_audit_hook()
        _active.append(self)
        return self

    def __exit__(self, *_: object) -> None:
        _active.clear()
        os.chdir(self._previous_directory)
        shutil.rmtree(self.top, ignore_errors=True)

    # From the paths that a script names to those in the sandbox

    def name(self, path: Path | str) -> str:
        """A path as the user knows it: from the script's folder."""
        return _relative_name(path, self.folder)

    def inside(self, text: str) -> str:
        """A full path into the user's folder, turned into the mirror's. Any other text stays as it is."""
        if len(text) > 1000 or "\0" in text or not _FULL_PATH.match(text):
            return text
        path = Path(os.path.normpath(text))
        if not Path(text).is_absolute() or not self._is_in_project(path):
            return self._relocated(text)
        mirrored = self.top / path.relative_to(self._real_top)
        self.mirror(mirrored.parent, depth=1)
        return mirrored.as_posix() + _trailing_slash(text)

    def _relocated(self, text: str) -> str:
        """A path of another machine, as the file or folder near the script whose name it ends in."""
        names = PureWindowsPath(text).parts[1:]  # this class splits at either kind of slash
        if len(names) < 2 or text.startswith(self.top.as_posix()) or os.path.exists(text):  # noqa: PTH110 (any text)
            return text
        for start in range(len(names)):  # the longest ending first
            for folder in (self.folder, self.model_folder, self.folder.parent):
                candidate = _absolute(folder.joinpath(*names[start:]))
                if candidate.is_relative_to(self.top) and candidate.exists():
                    self.relocations[Correction.of(Change.PATH_RELOCATED, text, self.name(candidate))] = None
                    self.folders.add(self.name(_folder_of(candidate)))
                    return candidate.as_posix() + _trailing_slash(text)
        return text

    def folder_to_enter(self, path: Any) -> Any:
        """Where to go when the script changes its folder. One of another machine is taken for the script's own."""
        if not isinstance(path, str) or not _FULL_PATH.match(path):
            return path
        mirrored = self.inside(path)
        return mirrored if Path(mirrored).is_dir() else self.folder.as_posix()

    def readable(self, name: str) -> Path:
        """The file that a script names, ready to read. As on Windows, its letter case and slashes do not matter."""
        path = _absolute(self.inside(name.replace("\\", "/")))
        self.mirror(path.parent, depth=1)
        if not path.exists() and path.parent.is_dir():
            namesakes = [other for other in path.parent.iterdir() if other.name.lower() == path.name.lower()]
            if namesakes:
                path = namesakes[0]
        self._prepare(path, reading=True)
        return path

    def writable(self, name: str) -> Path:
        """Where inside the sandbox to write a file that a script names, wherever it wants it."""
        path = _absolute(self.inside(name))
        if not path.is_relative_to(self.top):
            path = self.top.joinpath(".elsewhere", *path.parts[1:])
        self._prepare(path, reading=False)
        path.parent.mkdir(parents=True, exist_ok=True)
        return path

    def _is_in_project(self, path: Path) -> bool:
        """Whether a real path is among the user's files for this model, and not Python's or Fragilis' own."""
        is_whole_drive = len(self._project.parts) <= 1
        if is_whole_drive or not path.is_relative_to(self._project):
            return False
        for reserved in (sys.prefix, sys.base_prefix, scratch_folder(), self.top):
            if path.is_relative_to(reserved) and not self._project.is_relative_to(reserved):
                return False
        # A model may lie in the home folder itself, where libraries keep their caches.
        names = path.relative_to(self._project).parts
        return not any(name.startswith(".") or name == "AppData" for name in names)

    # Taking in the user's files

    def mirror(self, folder: Path, depth: int) -> None:
        """Show the script what a folder of the user's holds, to this depth."""
        if not self.discovering or not folder.is_relative_to(self.top):
            return
        queue = deque([(folder, depth)])
        made = 0
        with self._unwatched():
            while queue and made < MIRRORED_AT_ONCE:
                current, levels_left = queue.popleft()
                with suppress(OSError):
                    for entry in sorted(self._real(current).iterdir())[: 10 * MIRRORED_AT_ONCE]:
                        if entry.name.startswith((".", "__pycache__")):
                            continue
                        path = current / entry.name
                        if current not in self._mirrored_folders and self._make_stand_in(path):
                            made += 1
                        if levels_left > 1 and path.is_dir():
                            queue.append((path, levels_left - 1))
                    self._mirrored_folders.add(current)

    def _real(self, path: Path) -> Path:
        """The user's file or folder that a path in the sandbox stands for."""
        return self._real_top / path.relative_to(self.top)

    def _make_stand_in(self, path: Path) -> bool:
        """Make an empty file or folder where the user has a real one. Returns whether one was made."""
        real = self._real(path)
        if path.exists() or not real.exists():
            return False
        path.parent.mkdir(parents=True, exist_ok=True)
        if real.is_dir():
            path.mkdir()
        else:
            path.touch()
            self._unfilled_files.add(path)
        return True

    def _prepare(self, path: Path, reading: bool) -> None:
        """Get ready for the script to open this file, or to enter this folder. A file to be read is filled."""
        if not self.discovering or not path.is_relative_to(self.top) or path == self.top:
            return
        with self._unwatched():
            self._make_stand_in(path.parent)
            if path.parent not in self._mirrored_folders:
                self._make_stand_in(path)
            folder = _folder_of(path)
            if self._real(folder).is_dir():
                self.folders.add(self.name(folder))
            if reading and path in self._unfilled_files:
                content = read_bytes(self._real(path), MAX_SOURCE_BYTES)
                self.sources[self.name(path)] = content
                check_size("the script with its files", sum(map(len, self.sources.values())), MAX_SOURCE_BYTES)
                path.write_bytes(content)
            self._unfilled_files.discard(path)

    # Watching what a Python script does with files

    @contextmanager
    def _unwatched(self) -> Iterator[None]:
        """For the sandbox's own work on files, which raises audit events just as the script's does."""
        was_watching = self._is_watching
        self._is_watching = False
        try:
            yield
        finally:
            self._is_watching = was_watching

    def on_audit_event(self, event: str, arguments: tuple[Any, ...]) -> None:
        """Get ready for what the script is about to do with a path, or refuse it if it would change a user's file."""
        if not self._is_watching or not arguments or not isinstance(arguments[0], str | bytes | os.PathLike):
            return
        path = _absolute(arguments[0])
        flags = arguments[2] if event == "open" else 0
        would_change = event in _CHANGING_EVENTS or flags & (os.O_WRONLY | os.O_RDWR)
        if would_change and self._is_in_project(path):
            raise PermissionError(f"it would change {path}; write to a path relative to the script instead")
        if event in _OPENING_EVENTS:
            ignores_content = flags & (os.O_WRONLY | os.O_TRUNC)
            self._prepare(path, reading=not ignores_content)
        if event in _LISTING_EVENTS:
            self.mirror(path, depth=2)


@cache
def _install_audit_hook() -> None:
    """Have Python tell the active sandbox of each use of a file. A hook cannot be removed, so one serves them all."""
    events = {*_CHANGING_EVENTS, *_OPENING_EVENTS, *_LISTING_EVENTS}

    def hook(event: str, arguments: tuple[Any, ...]) -> None:
        if _active and event in events:
            _active[0].on_audit_event(event, arguments)

    sys.addaudithook(hook)


@cache
def _relative_name(path: Path | str, folder: Path) -> str:
    return Path(os.path.relpath(path, folder)).as_posix()


def _absolute(path: Any) -> Path:
    return Path(os.path.abspath(os.fsdecode(path)))  # noqa: PTH100 (links are not followed)


def _folder_of(path: Path) -> Path:
    """A folder itself, or the one that holds a file."""
    return path if path.is_dir() else path.parent


def _trailing_slash(text: str) -> str:
    """The slash that ends a path, if any. pathlib drops it, but the script may go on to append a file's name."""
    return "/" if text.endswith(("/", "\\")) else ""
