"""Where a user's script runs, so that all it reads is known and nothing it writes is kept.

Each path that the script names, relative or full, is led into a temporary `Mirror` of the user's disks. The script's
working directory lies there too, so even what a compiled library or another program writes to a relative path does no
harm. This is tidiness, not security.
"""

import os
import shutil
import sys
import tempfile
import threading
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path, PurePosixPath
from typing import Self

from fragilis.inputs.errors import InputError
from fragilis.inputs.saving import writing
from fragilis.runtime.workers import scratch_folder
from fragilis.scripts import full_paths
from fragilis.scripts.full_paths import lies_in, portable
from fragilis.scripts.mirror import Mirror, Use
from fragilis.scripts.user_files import DiscoveredFiles, UserFiles
from fragilis.structures.corrections import Change, Correction
from fragilis.structures.notebooks import cell_and_line, is_notebook
from fragilis.structures.surroundings import FULL_PATH
from fragilis.structures.user import UserModel

CHANGING_USES = (Use.TOUCH, Use.OVERWRITE, Use.REMOVE)
_DEVICES = ("/dev/", "\\\\.\\")


class Sandbox:
    """The surroundings of one run of a script. While it is entered, `start_folder` is the working directory.

    `top` is the whole mirror. In it, `folder` stands for the script's folder, and `model_folder` for the model file's.
    A sandbox that is `discovering` takes in the user's files as the script asks for them. Any other has only those
    that the model carries.
    """

    def __init__(self, model: UserModel, discovering: bool) -> None:
        self.model = model
        self.discovering = discovering
        self.files = DiscoveredFiles(model) if discovering else UserFiles(model)
        self.relocations: dict[Correction, None] = {}
        self.place: Callable[[], str] = lambda: model.file
        """Gives the file and line that the running script has reached, as in "frame.tcl, line 12"."""
        self.library_folders = [*full_paths.standard_library(), *full_paths.installed_packages()]
        """Their files are no part of the model."""
        self.environment: dict[str, str | None] = {}
        """The variables of the environment that the script has asked for."""

        with writing(scratch_folder()):
            self.top = Path(tempfile.mkdtemp(dir=scratch_folder(), prefix="")).resolve()
        self.mirror = Mirror(self.top, self.files)
        self.folder = self.mirror.copy_of(self.files.home)
        self.model_folder = self.mirror.copy_of(self.files.model_folder)
        self.start_folder = self.mirror.copy_of(self.files.start_folder)
        self._own_folders = (str(scratch_folder()), str(self.top.parent))
        self._environment_before = dict(os.environ)
        self._names: dict[Path | str, str] = {}
        self._refusal: InputError | None = None
        self._lock = threading.RLock()
        self._working_thread: int | None = None

    def __enter__(self) -> Self:
        with writing(self.top):
            self.mirror.bring(self.model_folder)
            self.mirror.bring(self.start_folder)
            for path in list(self.files.contents):
                self.mirror.prepare(self.mirror.copy_of(path), Use.READ)
            (self.top / "temp").mkdir()
        self._previous_directory = Path.cwd()
        self._previous_temporary = tempfile.tempdir
        os.chdir(self.start_folder)
        tempfile.tempdir = str(self.top / "temp")
        _set_environment(self.model.found.environment)
        return self

    def __exit__(self, *_: object) -> None:
        os.chdir(self._previous_directory)
        tempfile.tempdir = self._previous_temporary
        names = {*os.environ, *self._environment_before}
        _set_environment({name: self._environment_before.get(name) for name in names})
        shutil.rmtree(self.top, ignore_errors=True)
        if self._refusal:
            raise self._refusal from None

    def refuse(self, reason: object) -> InputError:
        """The error with which to stop the script. It is raised again at the end, in case the script catches it."""
        if self._refusal is None:
            self._refusal = InputError(f"{self.place()}: {reason}")
        return self._refusal

    @property
    def is_working(self) -> bool:
        """Whether it is the sandbox, and not the script, that is using files just now."""
        return self._working_thread == threading.get_ident()

    @contextmanager
    def working(self) -> Iterator[None]:
        """For the sandbox's own use of files. A script may have several threads, which take turns here."""
        with self._lock:
            before = self._working_thread
            self._working_thread = threading.get_ident()
            try:
                yield
            except InputError as error:
                raise self.refuse(error) from None
            finally:
                self._working_thread = before

    def note_variable(self, name: str) -> None:
        """The script asks for a variable of the environment."""
        if name.upper() != "PATH":  # each machine has its own
            spelling = name.upper() if sys.platform == "win32" else name
            self.environment[name] = self._environment_before.get(spelling)

    # Paths in messages

    def place_of(self, path: Path | str, line: int) -> str:
        """A line of one of the script's files, as a message names it."""
        name = self.name(path)
        if name == self.model.file and is_notebook(name):
            return f"{name}, {cell_and_line(self.model.sources[name], line)}"
        return f"{name}, line {line}"

    def name(self, path: Path | str) -> str:
        """A path of the mirror as the user knows it."""
        if path not in self._names:
            original = self.mirror.original_of(_absolute(path))
            self._names[path] = self.files.name(original) if original else Path(path).as_posix()
        return self._names[path]

    def without_mirror(self, message: str) -> str:
        """A message with the user's paths in the place of the mirror's."""
        root = self.files.home.parts[0]
        prefixes = {self.folder: "", self.mirror.copy_of(PurePosixPath(root)): root.rstrip("/") + "/"}
        for prefix, replacement in prefixes.items():
            native = f"{prefix}{os.sep}"
            for spelling in (f"{prefix.as_posix()}/", native, repr(native)[1:-1]):
                message = message.replace(spelling, replacement)
        return message

    def cure_for_missing(self, name: str) -> str | None:
        """What to do about a file that the script lacks, if it would find it when started from another folder."""
        if FULL_PATH.match(name):
            return None
        with self.working():
            for folder in (self.model_folder, *self.folder.parents[:2]):
                path = _absolute(folder / name)
                if self.mirror.bring(path) and folder != self.start_folder:
                    start_in = Path(os.path.relpath(folder, self.model_folder)).as_posix()
                    return f'it exists as {self.name(path)}, so set start_in = "{start_in}" in the model file'
        return None

    # From the paths that a script names to those in the mirror

    def reach(self, name: str, use: Use, by_library: bool = False) -> Path:
        """The path to use in the place of one that the script names, made ready for that use."""
        with self.working():
            path = self._locate(name, use)
            if self.mirror.original_of(path) is None:
                return path
            if FULL_PATH.match(name) and use in (Use.LOOK, Use.READ) and not path.exists():
                # A worker has folders of its own, of which the model knows nothing. Resolving a path passes those.
                if any(lies_in(folder, [name]) for folder in (*self._own_folders, *self.library_folders)):
                    return Path(name)
                if by_library:
                    return path
            self.mirror.prepare(path, use)
            # The script of another machine writes to folders that this one lacks, and so may a sampled structure.
            if use is Use.OVERWRITE and (FULL_PATH.match(name) or not self.discovering):
                path.parent.mkdir(parents=True, exist_ok=True)
            return path

    def readable(self, name: str, use: Use = Use.READ) -> Path:
        """The file that a script names, ready to read. As on Windows, its letter case and slashes do not matter."""
        with self.working():
            path = self.reach(name.replace("\\", "/"), use)
            if path.exists() or self.mirror.original_of(path) is None:
                return path
            namesake = self.mirror.in_any_case(path)
            return self.reach(str(namesake), use) if namesake else path

    def writable(self, name: str, use: Use = Use.OVERWRITE) -> Path:
        """Where in the mirror to write a file that a script names, wherever it wants it. Its folder is made."""
        with self.working():
            path = self.reach(name, use)
            path.parent.mkdir(parents=True, exist_ok=True)
            return path

    def folder_to_enter(self, name: str) -> Path:
        """Where to go when the script changes its folder. One of another machine is taken for the script's own."""
        with self.working():
            path = self.readable(name, Use.LOOK)
            if FULL_PATH.match(name) and not path.is_dir() and not lies_in(name, [str(self.top)]):
                return self.folder
            if self.mirror.original_of(path) is None and not lies_in(str(path), self._own_folders):
                # Relative paths must never lead out of the mirror, even in a folder of the system.
                path = self.mirror.copy_of(portable(str(path), self.files.drive))
                self.mirror.prepare(path, Use.LOOK)
            return path

    def inside(self, text: str) -> str:
        """A full path into the project, turned into the mirror's. Any other text stays as it is."""
        if len(text) > 1000 or "\0" in text or not FULL_PATH.match(text) or not self.is_users(text):
            return text
        path = portable(text, self.files.drive)
        if len(self.files.project.parts) < 2 or not path.is_relative_to(self.files.project):
            return text
        # The script may go on to append a file's name, and pathlib drops the slash.
        trailing_slash = "/" if text.endswith(("/", "\\")) else ""
        return self.mirror.copy_of(path).as_posix() + trailing_slash

    def is_users(self, full_path: str) -> bool:
        """Whether a full path outside the mirror is the user's, and not that of a library, the system or Fragilis."""
        if lies_in(full_path, [*self._own_folders, *self.library_folders]) or full_path.startswith(_DEVICES):
            return False
        return not self.is_reserved(full_path, full_paths.system_folders())

    def has_written(self, full_path: str) -> bool:
        """Whether the mirror has a file for this full path. If that is not the user's, the script has written it."""
        with self.working():
            return self.mirror.copy_of(portable(full_path, self.files.drive)).is_file()

    def is_reserved(self, full_path: str, folders: Iterable[str]) -> bool:
        """Whether a full path lies in one of these folders, unless it is part of a project that lies there too."""
        holding = [folder for folder in folders if lies_in(full_path, [folder])]
        project = str(self.files.project)
        if lies_in(full_path, [project]):
            return any(not lies_in(project, [folder]) for folder in holding)
        return bool(holding)

    def _locate(self, name: str, use: Use) -> Path:
        """The place in the mirror of a path that the script names; or that path itself, if it is not the user's."""
        if self.files.drive and sys.platform != "win32":  # the model came from Windows to this worker
            name = name.replace("\\", "/")
        is_of_other_system = FULL_PATH.match(name) and not Path(name).is_absolute()
        text = name if is_of_other_system else str(_absolute(name))
        if lies_in(text, self._own_folders) or text.startswith(_DEVICES):
            return Path(text)
        original = portable(text, self.files.drive)
        path = self.mirror.copy_of(original)
        if not self.is_users(text) and use not in CHANGING_USES and not self.has_written(text):
            return Path(text)
        if not self.files.home.is_relative_to(original) and not original.is_relative_to(self.files.project):
            self.files.named_in_full.add(original)
        self.mirror.bring(path)
        if use in CHANGING_USES or path.exists() or original.is_relative_to(self.files.project):
            return path
        if use is Use.LOOK and path.parent.is_dir():  # a folder of this machine, so the answer is simply no
            return path
        return self._relocated(name, original) or path

    def _relocated(self, name: str, original: PurePosixPath) -> Path | None:
        """For a path of another machine, the file or folder near the script whose name it ends in."""
        names = original.parts[1:]
        if len(names) < 2:
            return None
        for start in range(len(names)):  # the longest ending first
            for folder in (self.folder, self.model_folder, self.folder.parent):
                candidate = folder.joinpath(*names[start:])
                with suppress(OSError):
                    self.mirror.bring(candidate)
                    if candidate.exists():
                        self.relocations[Correction.of(Change.PATH_RELOCATED, name, self.name(candidate))] = None
                        return candidate
        return None


def _set_environment(variables: Mapping[str, str | None]) -> None:
    for name, value in variables.items():
        if value is None:
            os.environ.pop(name, None)
        elif os.environ.get(name) != value:
            os.environ[name] = value


def _absolute(path: Path | str) -> Path:
    return Path(os.path.abspath(path))  # noqa: PTH100 (links are not followed)
