"""A temporary copy of the user's disks that holds only what a script has reached so far."""

import os
from enum import Enum, auto
from pathlib import Path, PurePosixPath

from fragilis.scripts.user_files import UserFiles

_ROOT_NAMES = {"/": "_", "//": "__"}
"""The mirror's folders for the root of Unix and for the servers of Windows. That of a drive is its letter."""


class Use(Enum):
    """What a script is about to do with a path."""

    LOOK = auto()
    """Ask whether it exists, or how large it is."""
    READ = auto()
    LIST = auto()
    TOUCH = auto()
    """Make it, add to it or set its times, without learning what it holds."""
    OVERWRITE = auto()
    REMOVE = auto()
    IMPORT = auto()
    """Search it for a module. What is found is then read."""


class Mirror:
    """The copy, in the folder `top`. The user's "C:/work/frame.py" is its "C/work/frame.py".

    A file is first an empty *stand-in*, and is filled when it is read. Once a path has been brought in, it is never
    brought in again, so whatever the script deletes or changes stays so.
    """

    def __init__(self, top: Path, files: UserFiles) -> None:
        self.top = top
        self.files = files
        # For each path that has been brought in, the user's path that it still stands for. A file that has been
        # filled, and anything that the script has made, stands for none.
        self._origins: dict[Path, PurePosixPath | None] = {}
        self._touched: set[Path] = set()

    def copy_of(self, path: PurePosixPath) -> Path:
        """Where a path of the user's lies in the mirror."""
        root, *names = path.parts
        return self.top.joinpath(_ROOT_NAMES.get(root, root.rstrip(":")), *names)

    def original_of(self, path: Path) -> PurePosixPath | None:
        """The user's path at this place of the mirror; None for a path outside it."""
        if path == self.top or not path.is_relative_to(self.top):
            return None
        root, *names = path.relative_to(self.top).parts
        for original, name in _ROOT_NAMES.items():
            if root == name:
                return PurePosixPath(original, *names)
        return PurePosixPath(f"{root.upper()}:", *names) if len(root) == 1 else None

    def prepare(self, path: Path, use: Use) -> None:
        """Make a path of the mirror what the script would find at the user's."""
        origin = self.bring(path)
        if use in (Use.LOOK, Use.READ, Use.LIST):
            self._note_look(path)
        if origin is None:
            return
        if path.is_dir():
            self._prepare_folder(path, origin, use)
        elif self._is_replaced(path):
            self._origins[path] = None
        else:
            self._prepare_file(path, origin, use)

    def _prepare_folder(self, path: Path, origin: PurePosixPath, use: Use) -> None:
        if use is Use.LIST:
            self.files.note_listing(origin)
        if use is Use.REMOVE:
            self.files.changed.add(origin)
        if use is Use.IMPORT:
            self.files.names_in(origin)  # a sampled structure may import another module from it
        if use in (Use.LIST, Use.REMOVE):  # a folder that is not empty cannot be removed
            for name in self.files.names_in(origin):
                self.bring(path / name)

    def _prepare_file(self, path: Path, origin: PurePosixPath, use: Use) -> None:
        if use is Use.READ:
            self._fill(path, origin)
        if use is Use.TOUCH:
            self._touched.add(path)
        if use is Use.OVERWRITE:
            self._origins[path] = None
        if use in (Use.OVERWRITE, Use.REMOVE):
            self.files.changed.add(origin)

    def _is_replaced(self, stand_in: Path) -> bool:
        """Whether a stand-in has been deleted, or written by something that the sandbox does not see."""
        return not stand_in.exists() or (stand_in.stat().st_size > 0 and stand_in not in self._touched)

    def bring(self, path: Path) -> PurePosixPath | None:
        """Make the stand-in for a path, and its folders, unless that has been done. Returns what it stands for."""
        if path in self._origins:
            return self._origins[path]
        if self.original_of(path) is None:
            return None
        if path.parent == self.top:
            path.mkdir(exist_ok=True)
            origin = self.original_of(path)
        else:
            folder = self.bring(path.parent)
            origin = folder / path.name if folder and path.parent.is_dir() else None
            if origin and not self._make_stand_in(path, origin):
                origin = None
        self._origins[path] = origin
        return origin

    def _make_stand_in(self, path: Path, origin: PurePosixPath) -> bool:
        """Make an empty file or folder where the user has a real one. Returns whether the path now stands for that."""
        entry = self.files.entry(origin)
        if entry is None:
            return False
        if path.exists():  # under another letter case, or made by another program
            return path.is_dir() or path.stat().st_size == 0
        if entry.is_folder:
            path.mkdir()
        else:
            path.touch()
        self._set_time(path, origin)
        return True

    def _set_time(self, path: Path, origin: PurePosixPath) -> None:
        entry = self.files.entry(origin)
        if entry and entry.modified > 0:
            os.utime(path, (entry.modified, entry.modified))

    def _fill(self, path: Path, origin: PurePosixPath) -> None:
        appended = path.read_bytes()  # by the script, to the stand-in
        path.write_bytes(self.files.content(origin) + appended)
        if not appended:
            self._set_time(path, origin)
        self._origins[path] = None

    def _note_look(self, path: Path) -> None:
        """Note that the script learns whether the user has this path, or the first folder of it that is absent."""
        while not path.parent.is_dir():
            path = path.parent
        if origin := self._origins.get(path):
            self.files.note_look(origin)
            return
        folder = self._origins.get(path.parent)
        if folder and not path.exists() and folder / path.name not in self.files.changed:
            self.files.note_look(folder / path.name)

    def note_move(self, source: Path, target: Path) -> None:
        """The script has renamed a file or folder. Its stand-ins stand for the same files under their new names."""
        if source == target:
            return
        if origin := self._origins.get(source):
            self.files.changed.add(origin)
        for path in [path for path in self._origins if path.is_relative_to(target)]:
            del self._origins[path]
        for path in [path for path in self._origins if path.is_relative_to(source)]:
            moved = target / path.relative_to(source)
            self._origins[moved] = self._origins[path]
            if path in self._touched:
                self._touched.add(moved)
        self.note_removal(source)

    def note_removal(self, removed: Path) -> None:
        """The script has deleted a file, or a folder with all that it held."""
        for path in self._origins:
            if path.is_relative_to(removed):
                self._origins[path] = None

    def unfilled_size(self, path: Path) -> int:
        """The bytes that a stand-in lacks."""
        origin = self._origins.get(path)
        entry = self.files.entry(origin) if origin else None
        return entry.size if entry else 0

    def order_in(self, folder: Path) -> dict[str, int]:
        """The place of each name in a listing of the user's folder. The mirror's own order may be another."""
        origin = self._origins.get(folder)
        names = self.files.names_in(origin) if origin else {}
        return {name: index for index, name in enumerate(names)}

    def in_any_case(self, path: Path) -> Path | None:
        """The file or folder whose path differs from this one in letter case at most; None if there is none."""
        self.bring(path)
        if path.exists():
            return path
        folder = self.in_any_case(path.parent)
        if folder is None or not folder.is_dir():
            return None
        for name in self.names_in(folder):
            if name.lower() == path.name.lower():
                self.bring(folder / name)
                return folder / name if (folder / name).exists() else None
        return None

    def names_in(self, folder: Path) -> list[str]:
        """The names in a folder, whether or not they have been brought in."""
        return [*self.order_in(folder), *(path.name for path in folder.iterdir())]
