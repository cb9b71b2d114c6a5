"""The user's files as a script may know them: from the disk the first time, and from the model ever after."""

import os
import posixpath
import stat
from collections.abc import Mapping
from contextlib import suppress
from pathlib import PurePosixPath

from fragilis.inputs.errors import InputError
from fragilis.inputs.text import check_size
from fragilis.scripts.full_paths import on_this_machine, portable
from fragilis.structures.files import MAX_SOURCE_BYTES
from fragilis.structures.surroundings import FULL_PATH, Entry, Sighting, Surroundings
from fragilis.structures.user import UserModel

_BYTECODE = "__pycache__"
"""Python's own, and never shown: a module is always read from its source."""
_RESULTS_STORE = "campaign.sqlite"


class UserFiles:
    """The files that a model carries, by their portable full paths on the machine where it was loaded.

    Whatever else is asked for was either absent there, or is refused. So every worker builds the same structure.
    """

    def __init__(self, model: UserModel) -> None:
        home = model.found.home
        self.drive = ""
        """That of the script's folder, if the model was loaded on Windows."""
        if not home.startswith("/") or home.startswith("//"):
            self.drive = str(PurePosixPath(*PurePosixPath(home).parts[: 3 if home.startswith("//") else 1]))
        self.home = portable(home, self.drive)
        self.model_folder = self.path_of(model.found.beside)
        self.start_folder = self.path_of(model.start_in or ".")
        self.project = self._project()
        self.contents = {self.path_of(name): content for name, content in model.sources.items()}
        self.named_in_full: set[PurePosixPath] = set()
        """The paths outside the project that the script has given in full."""
        self.changed: set[PurePosixPath] = set()
        """What the script believes that it has deleted, moved or overwritten."""
        self._surroundings = model.found.surroundings
        self._folders = {self.home, self.model_folder, self.start_folder}
        for path in (*self._folders, *self.contents):
            self._folders.update(path.parents)

    def _project(self) -> PurePosixPath:
        """The folder that holds both the script and the model file; or the script's, if they lie far apart."""
        for folder in (self.home, *self.home.parents[:4]):
            if self.model_folder.is_relative_to(folder) and len(folder.parts) > 1:
                return folder
        return self.home

    def path_of(self, name: str) -> PurePosixPath:
        """The full path of one of the model's `sources`."""
        if FULL_PATH.match(name):
            return portable(name, self.drive)
        return portable(f"{self.home}/{name}", self.drive)

    def name(self, path: PurePosixPath) -> str:
        """A path as the script knows it: in full if it gave it so, and else from its own folder."""
        is_given_in_full = not self.named_in_full.isdisjoint((path, *path.parents))
        is_on_other_drive = path.parts[0] != self.home.parts[0]
        if is_on_other_drive or (is_given_in_full and not path.is_relative_to(self.project)):
            return str(path)
        return posixpath.relpath(f"/{path}", f"/{self.home}")

    def entry(self, path: PurePosixPath) -> Entry | None:
        """What lies at a path; None if nothing is known to."""
        if self._surroundings and str(path) in self._surroundings.entries:
            return self._surroundings.entries[str(path)]
        neighbours = self.names_in(path.parent)
        if path.name in neighbours:
            return Entry(is_folder=neighbours[path.name])
        return self._carried_entry(path)

    def _carried_entry(self, path: PurePosixPath) -> Entry | None:
        """One of the model's own files, or a folder on the way to one."""
        if path in self.contents:
            return Entry(is_folder=False)
        if path in self._folders:
            return Entry(is_folder=True)
        return None

    def names_in(self, folder: PurePosixPath) -> Mapping[str, bool]:
        """The names in a folder, and whether each is a folder itself."""
        if self._surroundings is None:
            return {}
        return self._surroundings.listings.get(str(folder), {})

    def content(self, path: PurePosixPath) -> bytes:
        if path not in self.contents:
            raise self._not_carried("reads", path)
        return self.contents[path]

    def note_look(self, path: PurePosixPath) -> None:
        """The script asks whether a path exists. Refuse if the answer is not sure, or is no part of the model's key."""
        known = self._surroundings
        if known is None or path in self.contents or str(path) in known.entries:
            return
        entry = self.entry(path)
        is_unseen_file = entry is not None and not entry.is_folder
        is_unsure = entry is None and str(path.parent) not in known.listings
        if is_unseen_file or is_unsure:
            raise self._not_carried("looks for", path)

    def note_listing(self, folder: PurePosixPath) -> None:
        """The script lists a folder. Refuse if the model does not carry all its files."""
        if self._surroundings and str(folder) not in self._surroundings.listings:
            raise self._not_carried("lists", folder / "*")
        for name in self.names_in(folder):
            self.note_look(folder / name)

    def _not_carried(self, verb: str, path: PurePosixPath) -> InputError:
        pattern = self.name(path)
        if not FULL_PATH.match(pattern):
            pattern = posixpath.relpath(f"/{path}", f"/{self.model_folder}")
        return InputError(
            f"it {verb} {self.name(path)}, which it did not when it first ran, with the model file's own values; name "
            f'all that it may need in the model file, as in files = ["{pattern}"], where * stands for any text'
        )


class DiscoveredFiles(UserFiles):
    """The user's files on this machine's disk, which is only ever read. All that the script learns of them is noted."""

    def __init__(self, model: UserModel) -> None:
        super().__init__(model)
        self._names = {self.path_of(name): name for name in model.sources}
        self._entries: dict[PurePosixPath, Entry | None] = {}
        self._listings: dict[PurePosixPath, dict[str, bool]] = {}
        self._looked_for: set[PurePosixPath] = set()
        self._listed: set[PurePosixPath] = set()

    def entry(self, path: PurePosixPath) -> Entry | None:
        if path not in self._entries:
            self._entries[path] = _entry_on_disk(path) or self._carried_entry(path)
        return self._entries[path]

    def names_in(self, folder: PurePosixPath) -> Mapping[str, bool]:
        if folder not in self._listings:
            self._listings[folder] = {}
            with suppress(OSError), os.scandir(on_this_machine(folder)) as found:
                self._listings[folder] = {item.name: item.is_dir() for item in found if item.name != _BYTECODE}
        return self._listings[folder]

    def content(self, path: PurePosixPath) -> bytes:
        if path not in self.contents:
            file = on_this_machine(path)
            size = file.stat().st_size + sum(map(len, self.contents.values()))
            check_size(f"{self.name(path)}, with the script's other files", size, MAX_SOURCE_BYTES)
            self.contents[path] = file.read_bytes()
            self._names[path] = self.name(path)
        return self.contents[path]

    def note_look(self, path: PurePosixPath) -> None:
        self._looked_for.add(path)

    def note_listing(self, folder: PurePosixPath) -> None:
        self._listed.add(folder)

    def sources(self) -> dict[str, bytes]:
        """The content of each file that the script has read, by its name."""
        return {self._names[path]: content for path, content in self.contents.items()}

    def surroundings(self) -> Surroundings:
        """All that a later run needs to be told the same. A sampled structure may try other names in those folders."""
        for path in (*self._looked_for - self._folders, *self.contents, *self.changed):
            self.names_in(path.parent)
        self.names_in(self.start_folder)
        entries = {str(path): entry for path, entry in self._entries.items()}
        return Surroundings(entries, {str(folder): names for folder, names in self._listings.items()})

    def sightings(self, with_changed: bool) -> tuple[Sighting, ...]:
        """What the script found or listed, beyond the files that it read and the folders that hold them.

        What it went on to delete or overwrite is left out, unless `with_changed`.
        """
        implied = {*self.contents, *self._folders, *(folder for path in self.contents for folder in path.parents)}
        found: list[tuple[PurePosixPath, bool, int | None]] = []
        for path in sorted(self._looked_for - implied):
            if entry := self.entry(path):
                found.append((path, entry.is_folder, None if entry.is_folder else entry.size))
        for folder in sorted(self._listed):
            # In the system's order, since a script may take the first.
            found += [(folder / name, is_folder, None) for name, is_folder in self.names_in(folder).items()]
        return tuple(
            Sighting(self.name(path), is_folder, size)
            for path, is_folder, size in found
            if with_changed or self.changed.isdisjoint((path, *path.parents))
            if not (is_folder and _entry_on_disk(path / _RESULTS_STORE))  # a campaign must not outdate itself
        )


def _entry_on_disk(path: PurePosixPath) -> Entry | None:
    """The file or folder at a path. A link counts as what it points to."""
    if path.name == _BYTECODE:
        return None
    if path.parent == PurePosixPath("//"):  # a server of Windows, of which only the shares can be asked
        return Entry(is_folder=True)
    try:
        status = on_this_machine(path).stat()
    except (OSError, ValueError):
        return None
    if stat.S_ISDIR(status.st_mode):
        return Entry(is_folder=True, modified=status.st_mtime)
    if stat.S_ISREG(status.st_mode):
        return Entry(is_folder=False, size=status.st_size, modified=status.st_mtime)
    return None
