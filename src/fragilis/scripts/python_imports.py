"""What a user's Python script gets when it imports: the session in the place of OpenSeesPy, and its own modules."""

import ast
import os
import sys
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from functools import cache, partial
from importlib.machinery import ExtensionFileLoader, ModuleSpec, PathFinder, SourceFileLoader, all_suffixes
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any

from fragilis.scripts import full_paths
from fragilis.scripts.compiled_readers import OPENERS, watch_loaded_readers
from fragilis.scripts.full_paths import lies_in
from fragilis.scripts.mirror import Use
from fragilis.scripts.python_forms import relative_import_depth
from fragilis.scripts.python_watch import is_users_code
from fragilis.scripts.python_words import plain_word
from fragilis.scripts.sandbox import Sandbox
from fragilis.scripts.session import Session
from fragilis.scripts.variables import assigned_names, hooked
from fragilis.scripts.xara import xara_modules
from fragilis.solver.library import command_names, opensees
from fragilis.structures.surroundings import FULL_PATH

_OPENSEES_MODULES = (
    "openseespy.opensees",
    "openseespylinux.opensees",
    "openseespywin.opensees",
    "openseespymac.opensees",
)
_ALWAYS_REPLACED = ("vfo", "winsound", "openseespy.postprocessing")
"""Packages that only show or sound. They are replaced by stand-ins that do nothing."""
_REPLACED_IF_MISSING = ("opsvis", "openseespyvis", "pyvista", "plotly", "seaborn", "IPython", "veux")
_running: list[Session] = []
"""The session of the script that is running. The commands of the imported OpenSeesPy find it here."""


def users_search_path() -> tuple[str, ...]:
    """The folders from which this Python imports, other than its own and those of installed packages."""
    reserved = (*full_paths.standard_library(), *full_paths.installed_packages(), *full_paths.system_folders())
    folders = [Path(folder).absolute() for folder in sys.path]
    return tuple(folder.as_posix() for folder in folders if not lies_in(str(folder), reserved))


@contextmanager
def as_program(module: ModuleType, tree: ast.Module, session: Session, hooks: Mapping[str, Any]) -> Iterator[None]:
    """Let the script see what it would as a program of its own, and afterwards forget its modules.

    The user's modules that it imports get the `hooks` too, but not on the variables of the script itself.
    """
    sys.modules.update(xara_modules(session, own_build=_replace_opensees()))
    sandbox = session.sandbox
    finder = _Finder(sandbox, hooks, assigned_names(tree))
    path_before = list(sys.path)
    arguments_before = sys.argv
    modules_before = dict(sys.modules)
    _enter_package(module, tree, sandbox)
    sys.argv = [str(module.__file__), *sandbox.model.arguments]
    sys.modules[module.__name__] = module
    # After the finders of built-in modules, as a script's own folder is.
    sys.meta_path.insert(sys.meta_path.index(PathFinder), finder)
    watch_loaded_readers()
    os.environ["MPLBACKEND"] = "Agg"  # so that a script's plots open no window
    _running[:] = [session]
    try:
        yield
    finally:
        sys.meta_path.remove(finder)
        sys.path[:] = path_before
        sys.argv = arguments_before
        for name in set(sys.modules) - set(modules_before):
            if _comes_from(sandbox, sys.modules[name]):
                del sys.modules[name]
        sys.modules["__main__"] = modules_before["__main__"]
        sys.path_importer_cache.clear()
        if pyplot := sys.modules.get("matplotlib.pyplot"):
            pyplot.close("all")


def _enter_package(module: ModuleType, tree: ast.Module, sandbox: Sandbox) -> None:
    """Set the folders from which the script imports. One that needs its package is started as by `python -m`."""
    depth = relative_import_depth(tree)
    root = sandbox.folder
    packages: list[str] = []
    while root.parent != sandbox.top and (len(packages) < depth or _is_package(root, sandbox)):
        packages.insert(0, root.name)
        root = root.parent
    if depth:
        module.__package__ = ".".join(packages)
    if depth and not sandbox.model.start_in:
        os.chdir(root)
    first = root if depth else sandbox.folder
    last = [folder for folder in (*sandbox.model.found.search_path, str(root)) if folder not in sys.path]
    sys.path[:] = [str(first), str(sandbox.model_folder), *sys.path, *last]


def _is_package(folder: Path, sandbox: Sandbox) -> bool:
    return sandbox.reach(str(folder / "__init__.py"), Use.IMPORT).is_file()


def _comes_from(sandbox: Sandbox, module: ModuleType) -> bool:
    """Whether a module is one of the user's. A package without `__init__.py` shows its folder only in its spec."""
    attributes = getattr(module, "__dict__", {})
    file = str(attributes.get("__file__"))
    is_loaded_by_full_path = file.endswith(".py") and is_users_code(file) and sandbox.is_users(file)
    return is_loaded_by_full_path or sandbox.top.name in f"{file} {attributes.get('__spec__')}"


@cache
def _replace_opensees() -> dict[str, Any]:
    """Ready this worker for scripts, once: whoever imports OpenSeesPy from now on talks to the running session.

    Returns the contents of that module.
    """

    def call(name: str, *words: Any) -> Any:
        return _running[0].call(name, *map(plain_word, words))

    proxy = ModuleType("openseespy.opensees")
    commands = {name: partial(call, name) for name in command_names()}
    commands["OpenSeesError"] = opensees().OpenSeesError
    vars(proxy).update(commands)
    # Loading the solver has imported those of its packages that exist on this platform.
    for name in _OPENSEES_MODULES:
        if package := sys.modules.get(name.partition(".")[0]):
            sys.modules[name] = proxy
            vars(package)["opensees"] = proxy
    sys.dont_write_bytecode = True  # so that a script's imports leave no files
    return commands


class _Finder:
    """Answers `import` for the user's own modules and for the packages that are replaced. It leaves others alone."""

    def __init__(self, sandbox: Sandbox, hooks: Mapping[str, Any], main_names: set[str]) -> None:
        self.sandbox = sandbox
        self.hooks = hooks
        self.main_names = main_names

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        with self.sandbox.working():
            spec = PathFinder.find_spec(name, self._folders_to_search(name, sys.path if path is None else path))
        only_shows = any(f"{name}.".startswith(f"{package}.") for package in _ALWAYS_REPLACED)
        is_missing_plotter = spec is None and name.partition(".")[0] in _REPLACED_IF_MISSING
        if only_shows or is_missing_plotter:
            return ModuleSpec(name, _StandInLoader(), is_package=True)  # type: ignore[arg-type]
        if spec is None:
            return None
        if spec.origin and Path(spec.origin).is_relative_to(self.sandbox.top):
            self.sandbox.reach(spec.origin, Use.READ)
            if isinstance(spec.loader, SourceFileLoader):
                spec.loader = _HookedLoader(name, spec.origin, self.hooks, self.main_names)
        elif name in OPENERS and isinstance(spec.loader, SourceFileLoader | ExtensionFileLoader):
            spec.loader = _ReaderLoader(spec.loader)  # type: ignore[assignment]
        return spec

    def _folders_to_search(self, name: str, folders: Iterable[Any]) -> list[str]:
        """The folders of a search, with the user's led into the mirror and any candidates brought there."""
        stem = name.rpartition(".")[2]
        searched = []
        for folder in map(str, folders):
            is_elsewhere = FULL_PATH.match(folder) and not lies_in(folder, [str(self.sandbox.top)])
            # An installed package may put an entry there that is no folder, for a finder of its own.
            if (is_elsewhere and not self.sandbox.is_users(folder)) or folder.startswith("__editable__"):
                searched.append(folder)
                continue
            mirrored = self.sandbox.reach(folder or ".", Use.IMPORT)
            if mirrored.is_file():  # a zip archive
                self.sandbox.reach(str(mirrored), Use.READ)
            for suffix in all_suffixes():
                self.sandbox.mirror.bring(mirrored / f"{stem}{suffix}")
                self.sandbox.mirror.bring(mirrored / stem / f"__init__{suffix}")
            sys.path_importer_cache.pop(str(mirrored), None)  # it remembers what the folder held
            searched.append(str(mirrored))
        return searched


class _ReaderLoader:
    """Loads a library that opens files in compiled code, and then has its paths led to the sandbox."""

    def __init__(self, loader: SourceFileLoader | ExtensionFileLoader) -> None:
        self._loader = loader

    def __getattr__(self, name: str) -> Any:
        return getattr(self._loader, name)

    def exec_module(self, module: ModuleType) -> None:
        self._loader.exec_module(module)
        watch_loaded_readers()


class _HookedLoader(SourceFileLoader):
    """Loads one of the user's modules with hooks, so that the model file's parameters reach its variables too."""

    def __init__(self, name: str, path: str, hooks: Mapping[str, Any], main_names: set[str]) -> None:
        super().__init__(name, path)
        self.hooks = hooks
        self.main_names = main_names

    def get_code(self, fullname: str) -> CodeType:
        tree = ast.parse(Path(self.path).read_bytes(), self.path)
        return compile(hooked(tree, self.main_names), self.path, "exec")

    def exec_module(self, module: ModuleType) -> None:
        vars(module).update(self.hooks)
        super().exec_module(module)


class _StandIn(ModuleType):
    """A package that does nothing: any attribute of it, and any call, gives the stand-in again."""

    __path__: list[str] = []
    __all__: list[str] = []

    def __getattr__(self, name: str) -> Any:
        if name.startswith("__"):
            raise AttributeError(name)
        return self

    def __call__(self, *_: Any, **__: Any) -> Any:
        return self


class _StandInLoader:
    def create_module(self, spec: ModuleSpec) -> ModuleType:
        return _StandIn(spec.name)

    def exec_module(self, module: ModuleType) -> None:
        """A stand-in has nothing to run."""
