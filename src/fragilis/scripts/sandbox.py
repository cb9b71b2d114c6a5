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
from contextlib import suppress
from functools import cache
from itertools import product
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
_CHANGES = ("os.remove", "os.rmdir", "os.mkdir", "os.rename", "shutil.rmtree")
_active: list["Sandbox"] = []


def _absolute(path: Any) -> Path:
    return Path(os.path.abspath(os.fsdecode(path)))  # noqa: PTH100 (links are not followed)


class Sandbox:
    """While it is entered, the script's folder inside it is the working directory."""

    def __init__(self, model: UserModel, discovering: bool) -> None:
        self.discovering, self.model = discovering, model
        home = Path(model.found.home)
        kept = home.parts[bool(home.anchor) :][-LEVELS_ABOVE:]
        with writing(scratch_folder()):
            self.top = Path(tempfile.mkdtemp(dir=scratch_folder())).resolve()
        self.folder, self._real_top = self.top.joinpath(*kept), Path(*home.parts[: len(home.parts) - len(kept)])
        self.beside = _absolute(self.folder / model.found.beside)
        self._root = Path(os.path.commonpath([home, os.path.normpath(home / model.found.beside)]))
        if len(self._root.parts) < max(2, len(self._real_top.parts)):  # the model file lies far from the script
            self._root = home
        self.sources = dict(model.sources)
        self.folders: set[str] = set()
        self.relocations: dict[Correction, None] = {}
        self._empty: set[Path] = set()
        self._mirrored: set[Path] = set()
        self._busy = False

    def __enter__(self) -> Self:
        with writing(self.top):
            for name in (".", *self.model.found.folders):
                _absolute(self.folder / name).mkdir(parents=True, exist_ok=True)
            for name, content in self.sources.items():
                if (path := _absolute(self.folder / name)).is_relative_to(self.top):
                    path.parent.mkdir(parents=True, exist_ok=True)
                    path.write_bytes(content)
            for folder, depth in ((self.folder, 3), (self.beside, 2), (self.folder.parent, 1)):
                self.mirror(folder, depth)
        self._before = Path.cwd()
        os.chdir(self.folder)
        _listen()
        _active.append(self)
        return self

    def __exit__(self, *_: object) -> None:
        _active.clear()
        os.chdir(self._before)
        shutil.rmtree(self.top, ignore_errors=True)

    def name(self, path: Path | str) -> str:
        """A path as the user knows it: from the script's folder."""
        return Path(os.path.relpath(path, self.folder)).as_posix()

    def inside(self, path: str) -> str:
        """A full path into the user's folder, turned into the mirror's. Any other text stays as it is."""
        if len(path) > 1000 or "\0" in path or not re.match(r"/|[A-Za-z]:[/\\]", path):
            return path
        if not Path(path).is_absolute() or not self._is_users(Path(os.path.normpath(path))):
            return self._relocated(path)
        mirrored = self.top / Path(os.path.normpath(path)).relative_to(self._real_top)
        self.mirror(mirrored.parent, 1)
        return mirrored.as_posix() + ("/" if path.endswith(("/", "\\")) else "")

    def _relocated(self, path: str) -> str:
        """A path of another machine, as the file or folder near the script whose name it ends in."""
        parts = PureWindowsPath(path).parts[1:]
        if len(parts) < 2 or path.startswith(self.top.as_posix()) or os.path.exists(path):  # noqa: PTH110 (any text)
            return path
        for start, folder in product(range(len(parts)), (self.folder, self.beside, self.folder.parent)):
            if (found := _absolute(folder.joinpath(*parts[start:]))).is_relative_to(self.top) and found.exists():
                self.relocations[Correction.of(Change.PATH_RELOCATED, path, self.name(found))] = None
                self.folders.add(self.name(found if found.is_dir() else found.parent))
                return found.as_posix() + ("/" if path.endswith(("/", "\\")) else "")
        return path

    def entered(self, path: Any) -> Any:
        """Where the script changes its folder to. One of another machine is taken for the script's own."""
        if (
            isinstance(path, str)
            and re.match(r"/|[A-Za-z]:[/\\]", path)
            and not Path(path := self.inside(path)).is_dir()
        ):
            return self.folder.as_posix()
        return path

    def _is_users(self, path: Path) -> bool:
        ours = (sys.prefix, sys.base_prefix, scratch_folder(), self.top)
        within = path.is_relative_to(self._root) and len(self._root.parts) > 1
        if not within or any(path.is_relative_to(other) for other in ours if not self._root.is_relative_to(other)):
            return False
        # A model may lie in the home folder itself, where libraries keep their caches.
        return not any(part.startswith(".") or part == "AppData" for part in path.relative_to(self._root).parts)

    def mirror(self, folder: Path, depth: int) -> None:
        """Show the script what a folder of the user's holds, to this depth."""
        if not self.discovering or not folder.is_relative_to(self.top):
            return
        waiting, made, busy, self._busy = deque([(folder, depth)]), 0, self._busy, True
        while waiting and made < MIRRORED_AT_ONCE:
            here, left = waiting.popleft()
            with suppress(OSError):
                for entry in sorted(self._real(here).iterdir())[: 10 * MIRRORED_AT_ONCE]:
                    path = here / entry.name
                    if entry.name.startswith((".", "__pycache__")):
                        continue
                    if here not in self._mirrored:
                        made += self._stand_in(path)
                    if left > 1 and path.is_dir():
                        waiting.append((path, left - 1))
                self._mirrored.add(here)
        self._busy = busy

    def _real(self, path: Path) -> Path:
        return self._real_top / path.relative_to(self.top)

    def _stand_in(self, path: Path) -> bool:
        real = self._real(path)
        if path.exists() or not real.exists():
            return False
        path.parent.mkdir(parents=True, exist_ok=True)
        if real.is_dir():
            path.mkdir()
        else:
            path.touch()
            self._empty.add(path)
        return True

    def opening(self, name: Any, reading: bool) -> None:
        """Get ready for the script to open this file, or to enter this folder."""
        path = _absolute(name)
        if not self.discovering or not path.is_relative_to(self.top) or path == self.top:
            return
        busy, self._busy = self._busy, True
        try:
            self._stand_in(path.parent)
            if path.parent not in self._mirrored:
                self._stand_in(path)
            if self._real(folder := path if path.is_dir() else path.parent).is_dir():
                self.folders.add(self.name(folder))
            if reading and path in self._empty:
                self.sources[self.name(path)] = content = read_bytes(self._real(path), MAX_SOURCE_BYTES)
                check_size("the script with its files", sum(map(len, self.sources.values())), MAX_SOURCE_BYTES)
                path.write_bytes(content)
            self._empty.discard(path)
        finally:
            self._busy = busy

    def readable(self, name: str) -> Path:
        """The file that a script names, ready to read. As on Windows, its letter case and slashes do not matter."""
        path = _absolute(self.inside(name.replace("\\", "/")))
        self.mirror(path.parent, 1)
        if not path.exists() and path.parent.is_dir():
            path = next((item for item in path.parent.iterdir() if item.name.lower() == path.name.lower()), path)
        self.opening(path, True)
        return path

    def writable(self, name: str) -> Path:
        """Where inside the sandbox to write a file that a script names, wherever it wants it."""
        path = _absolute(self.inside(name))
        if not path.is_relative_to(self.top):
            path = self.top.joinpath(".elsewhere", *path.parts[1:])
        self.opening(path, False)
        path.parent.mkdir(parents=True, exist_ok=True)
        return path

    def notice(self, event: str, arguments: tuple[Any, ...]) -> None:
        """Act on one of Python's audit events."""
        if self._busy or not arguments or not isinstance(arguments[0], str | bytes | os.PathLike):
            return
        path = _absolute(arguments[0])
        flags = arguments[2] if event == "open" else 0
        if (event in _CHANGES or flags & (os.O_WRONLY | os.O_RDWR)) and self._is_users(path):
            raise PermissionError(f"it would change {path}; write to a path relative to the script instead")
        if event in ("open", "os.rename", "os.chdir"):
            self.opening(path, not flags & (os.O_WRONLY | os.O_TRUNC))
        if event in ("os.listdir", "os.scandir", "os.chdir"):
            self.mirror(path, 2)


@cache
def _listen() -> None:
    """An audit hook cannot be removed, so one serves every sandbox of this worker."""
    events = {"open", "os.listdir", "os.scandir", "os.chdir", *_CHANGES}

    def hook(event: str, arguments: tuple[Any, ...]) -> None:
        if _active and event in events:
            _active[0].notice(event, arguments)

    sys.addaudithook(hook)
