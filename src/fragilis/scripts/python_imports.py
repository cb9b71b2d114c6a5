"""What a user's Python script gets when it imports: the session in the place of OpenSeesPy, and its own modules."""

import ast
import os
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import cache, partial
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any

from fragilis.scripts.python_words import plain_word
from fragilis.scripts.sandbox import Sandbox
from fragilis.scripts.session import Session
from fragilis.scripts.variables import hooked
from fragilis.solver.library import command_names, opensees

_OWN_BUILD = "opensees"
"""The name under which people import a build of their own."""
_OPENSEES_MODULES = (
    "openseespy.opensees",
    "openseespylinux.opensees",
    "openseespywin.opensees",
    "openseespymac.opensees",
)
_ALWAYS_REPLACED = ("vfo", "winsound", "openseespy.postprocessing")
"""Packages that only show or sound. They are replaced by stand-ins that do nothing."""
_REPLACED_IF_MISSING = ("opsvis", "openseespyvis", "pyvista", "plotly", "seaborn")
_running: list[Session] = []
"""The session of the script that is running. The commands of the imported OpenSeesPy find it here."""


@contextmanager
def as_program(module: ModuleType, session: Session, hooks: Mapping[str, Any], main_names: set[str]) -> Iterator[None]:
    """Let the script see what it would as a program of its own, and afterwards forget its modules.

    The user's modules that it imports get the `hooks` too, but not on `main_names`, the variables of the script itself.
    """
    _replace_opensees()
    sandbox = session.sandbox
    finder = _Finder(sandbox, hooks, main_names)
    path_before = list(sys.path)
    arguments_before = sys.argv
    modules_before = dict(sys.modules)
    sys.path[:0] = [str(sandbox.folder), str(sandbox.model_folder)]
    sys.argv = [str(module.__file__)]
    sys.modules[module.__name__] = module
    # After the finders of built-in modules, as a script's own folder is.
    sys.meta_path.insert(sys.meta_path.index(PathFinder), finder)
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


def _comes_from(sandbox: Sandbox, module: ModuleType) -> bool:
    """Whether a module is one of the user's. A package without `__init__.py` shows its folder only in its spec."""
    attributes = getattr(module, "__dict__", {})
    return sandbox.top.name in f"{attributes.get('__file__')} {attributes.get('__spec__')}"


@cache
def _replace_opensees() -> None:
    """Ready this worker for scripts, once: whoever imports OpenSeesPy from now on talks to the running session."""

    def call(name: str, *words: Any) -> Any:
        return _running[0].call(name, *map(plain_word, words))

    proxy = ModuleType("openseespy.opensees")
    commands = {name: partial(call, name) for name in command_names()}
    vars(proxy).update(commands, OpenSeesError=opensees().OpenSeesError)
    # Loading the solver has imported those of its packages that exist on this platform.
    for name in _OPENSEES_MODULES:
        if package := sys.modules.get(name.partition(".")[0]):
            sys.modules[name] = proxy
            vars(package)["opensees"] = proxy
    if PathFinder.find_spec(_OWN_BUILD) is None:
        sys.modules[_OWN_BUILD] = proxy
    os.environ["MPLBACKEND"] = "Agg"  # so that a script's plots open no window
    sys.dont_write_bytecode = True  # so that a script's imports leave no files


class _Finder:
    """Answers `import` for the user's own modules and for the packages that are replaced. It leaves others alone."""

    def __init__(self, sandbox: Sandbox, hooks: Mapping[str, Any], main_names: set[str]) -> None:
        self.sandbox = sandbox
        self.hooks = hooks
        self.main_names = main_names

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        folders = sys.path if path is None else path
        spec = PathFinder.find_spec(name, [self.sandbox.inside(str(folder)) for folder in folders])
        only_shows = any(f"{name}.".startswith(f"{package}.") for package in _ALWAYS_REPLACED)
        is_missing_plotter = spec is None and name.partition(".")[0] in _REPLACED_IF_MISSING
        if only_shows or is_missing_plotter:
            return ModuleSpec(name, _StandInLoader(), is_package=True)  # type: ignore[arg-type]
        if spec is None or not spec.origin:
            return None
        if not spec.origin.endswith(".py") or not Path(spec.origin).is_relative_to(self.sandbox.top):
            return None
        spec.loader = _HookedLoader(name, spec.origin, self.hooks, self.main_names)
        return spec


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
