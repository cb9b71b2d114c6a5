"""Running a user's Python: a whole script, or a function in it."""

import ast
import copy
import inspect
import os
import sys
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache, partial
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any

from fragilis.inputs.errors import InputError, listing, suggestion
from fragilis.runtime.workers import solver_output
from fragilis.scripts.session import Session, TakenOver
from fragilis.scripts.variables import FOLDER_HOOK, HOOK, PATH_HOOK, assigned_names, hooked, top_level
from fragilis.solver.library import command_names, opensees
from fragilis.structures.corrections import Change, Correction
from fragilis.structures.user import UserModel

_NAMES = ("openseespy.opensees", "openseespylinux.opensees", "openseespywin.opensees", "openseespymac.opensees")
_WINDOWS = ("vfo", "winsound", "openseespy.postprocessing")
"""Packages that only show or sound. They are replaced by stand-ins that do nothing."""
_PLOTTERS = ("opsvis", "openseespyvis", "pyvista", "plotly", "seaborn")
"""Replaced too, if they are not installed."""
_BUILD_HOOK = "__fragilis_build__"
_sessions: list[Session] = []


@cache
def _stand_between() -> None:
    """From now on, whoever imports OpenSeesPy in this worker talks to the running session."""
    real, proxy = opensees(), ModuleType("openseespy.opensees")

    def call(name: str, *words: Any) -> Any:
        return _sessions[0].call(name, *words)

    vars(proxy).update({name: partial(call, name) for name in command_names()}, OpenSeesError=real.OpenSeesError)
    for name in _NAMES:
        if package := sys.modules.get(name.partition(".")[0]):
            sys.modules[name] = vars(package)["opensees"] = proxy
    if PathFinder.find_spec("opensees") is None:  # the name under which people import a build of their own
        sys.modules["opensees"] = proxy
    os.environ["MPLBACKEND"] = "Agg"
    sys.dont_write_bytecode = True


class _Nothing(ModuleType):
    __path__: list[str] = []
    __all__: list[str] = []

    def __getattr__(self, name: str) -> Any:
        if name.startswith("__"):
            raise AttributeError(name)
        return self

    def __call__(self, *_: Any, **__: Any) -> Any:
        return self


class _Program:
    """Compiles the user's files with their hooks, and finds them for `import`."""

    def __init__(self, session: Session, values: dict[str, Any], main_names: set[str]) -> None:
        self.session, self.values, self.main_names = session, values, main_names
        self.reached: set[str] = set()

    def hooks(self) -> dict[str, Any]:
        sandbox = self.session.sandbox
        return {HOOK: self._value, PATH_HOOK: sandbox.inside, FOLDER_HOOK: sandbox.entered}

    def _value(self, name: str, value: Any) -> Any:
        self.reached.add(name)
        if isinstance(value, int | float) and not isinstance(value, bool):
            self.session.variables[name] = float(value)
        return self.converted(self.values[name], isinstance(value, Path)) if name in self.values else value

    def converted(self, value: Any, is_path: bool) -> Any:
        value = self.session.sandbox.inside(value) if isinstance(value, str) else copy.deepcopy(value)
        return Path(value) if is_path else value

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        sandbox, program = self.session.sandbox, self
        spec = PathFinder.find_spec(
            name, [sandbox.inside(str(entry)) for entry in (sys.path if path is None else path)]
        )
        shows = any(f"{name}.".startswith(f"{other}.") for other in _WINDOWS)
        if shows or (spec is None and name.partition(".")[0] in _PLOTTERS):
            return ModuleSpec(name, self, is_package=True)  # type: ignore[arg-type]
        if not (spec and spec.origin and spec.origin.endswith(".py") and Path(spec.origin).is_relative_to(sandbox.top)):
            return None

        class Loader(SourceFileLoader):
            def get_code(self, fullname: str) -> CodeType:
                tree = ast.parse(Path(self.path).read_bytes(), self.path)
                return compile(hooked(tree, program.main_names), self.path, "exec")

            def exec_module(self, module: ModuleType) -> None:
                vars(module).update(program.hooks())
                super().exec_module(module)

        spec.loader = Loader(name, spec.origin)
        return spec

    def create_module(self, spec: ModuleSpec) -> ModuleType:
        return _Nothing(spec.name)

    def exec_module(self, module: ModuleType) -> None:
        """A stand-in has nothing to run."""


@contextmanager
def _as_program(program: _Program, module: ModuleType) -> Iterator[None]:
    """Let the script see what it would as a program of its own, and afterwards forget its modules."""
    _stand_between()
    sandbox = program.session.sandbox
    path, arguments, modules = list(sys.path), sys.argv, dict(sys.modules)
    sys.path[:0], sys.argv = [str(sandbox.folder), str(sandbox.beside)], [str(module.__file__)]
    sys.modules[module.__name__] = module
    # After the finders of built-in modules, as a script's own folder is.
    sys.meta_path.insert(sys.meta_path.index(PathFinder), program)
    _sessions[:] = [program.session]
    try:
        yield
    finally:
        sys.meta_path.remove(program)
        sys.path[:], sys.argv = path, arguments
        for name in set(sys.modules) - set(modules):
            facts = getattr(sys.modules[name], "__dict__", {})
            if sandbox.top.name in f"{facts.get('__file__')} {facts.get('__spec__')}":
                del sys.modules[name]
        sys.modules["__main__"] = modules["__main__"]
        sys.path_importer_cache.clear()
        if pyplot := sys.modules.get("matplotlib.pyplot"):
            pyplot.close("all")


def _takes_table(function: ast.FunctionDef | None, parameters: dict[str, Any]) -> bool:
    """Whether the function is of the form `build(parameters)`, and not one with arguments of its own."""
    if function is None:
        return True
    names = [argument.arg for argument in (*function.args.posonlyargs, *function.args.args)]
    required = len(names) - len(function.args.defaults)
    if not names or required > 1:
        return not names and function.args.vararg is not None
    looked_up = any(
        isinstance(node, ast.Subscript | ast.Attribute) and getattr(node.value, "id", "") == names[0]
        for node in ast.walk(function)
    )
    if names[0] in parameters:
        return looked_up and isinstance(parameters[names[0]], int | float)
    return required == 1 or looked_up or ast.unparse(function.args.defaults[0]) in ("None", "{}")


def _is_called(model: UserModel, tree: ast.Module, function: ast.FunctionDef | None) -> bool:
    """Whether the file is there for its function. Otherwise it is a whole script."""
    if model.function != "build":
        return True
    if function is None:
        imports = [item for node in top_level(tree.body) if isinstance(node, ast.ImportFrom) for item in node.names]
        return "build" in assigned_names(tree) | {item.asname or item.name for item in imports}
    own = {argument.arg for argument in (*function.args.args, *function.args.kwonlyargs)}
    return _takes_table(function, model.parameters) or bool(own & set(model.parameters))


def _goes_on_after_building(model: UserModel, tree: ast.Module, session: Session) -> bool:
    """Try a file that calls its own `build` as a whole script. It is one if it adds to the model, or analyses it."""
    body = [node for node in top_level(tree.body) if not (isinstance(node, ast.FunctionDef) and node.name == "build")]
    if not any(
        isinstance(node, ast.Call) and ast.unparse(node.func) == "build" for item in body for node in ast.walk(item)
    ):
        return False
    program, module, built = _Program(session, {}, assigned_names(tree)), ModuleType("__main__"), []
    path = session.sandbox.folder / model.file

    def with_parameters(function: Callable[..., Any]) -> Callable[..., Any]:
        def build(*given: Any, **named: Any) -> Any:
            if model.parameters:
                given = ({**(given[0] if given and given[0] else {}), **copy.deepcopy(model.parameters)}, *given[1:])
            result = function(*given, **named)
            built.append(len(session.recipe().model_definition))
            return result

        return build

    whole = copy.deepcopy(tree)
    for node in top_level(whole.body):
        if isinstance(node, ast.FunctionDef) and node.name == "build":
            node.decorator_list.insert(0, ast.copy_location(ast.Name(_BUILD_HOOK, ast.Load()), node))
    vars(module).update(program.hooks() | {_BUILD_HOOK: with_parameters}, __file__=str(path))
    with suppress(InputError), _as_program(program, module), _explained(model, session):
        exec(compile(hooked(whole, set()), path, "exec"), vars(module))
    if built and len(session.recipe().model_definition) > built[-1]:
        session.variables.clear()
        session.corrections[Correction(Change.WHOLE_SCRIPT)] = None
        return True
    session.restart()
    return False


def run_python(model: UserModel, session: Session) -> None:
    """Run the script until the session takes over, or to its end."""
    path = session.sandbox.folder / model.file
    tree = ast.parse(model.sources[model.file], str(path))
    definitions = [node for node in top_level(tree.body) if isinstance(node, ast.FunctionDef)]
    definition = next((node for node in reversed(definitions) if node.name == model.function), None)
    called, table = _is_called(model, tree, definition), _takes_table(definition, model.parameters)
    if called and table and model.function == "build" and _goes_on_after_building(model, tree, session):
        return
    program = _Program(session, {} if called and table else model.parameters, assigned_names(tree))
    module = ModuleType("__model__" if called else "__main__")
    vars(module).update(program.hooks(), __file__=str(path))
    with _as_program(program, module), _explained(model, session):
        with suppress(TakenOver):
            exec(compile(hooked(tree, set()), path, "exec"), vars(module))
        function: Any = vars(module).get(model.function)
        is_own = callable(function) and not isinstance(function, partial if not called else ())
        if called and not is_own:
            raise InputError(f"{model.file} defines no function {model.function}(parameters); add it")
        if is_own and (called or not session.has_model):
            session.restart()
            if table:
                session.variables.clear()
                program.reached |= set(model.parameters)
                function(copy.deepcopy(model.parameters))
            else:
                function(**_arguments(function, model, program))
    if unused := [name for name in model.parameters if name not in program.reached]:
        raise InputError(
            f"parameters.{unused[0]} is no argument or top-level variable of {model.file}; "
            + suggestion(unused[0], sorted(program.reached))
        )


def _arguments(function: Callable[..., Any], model: UserModel, program: _Program) -> dict[str, Any]:
    own = inspect.signature(function).parameters
    named = {name: item for name, item in own.items() if item.kind not in (item.VAR_KEYWORD, item.VAR_POSITIONAL)}
    if missing := [name for name, item in named.items() if item.default is item.empty and name not in model.parameters]:
        raise InputError(f"{model.function}() needs {listing(missing, 20)}; give each under [parameters]")
    if any(item.kind is item.VAR_KEYWORD for item in own.values()):
        program.reached |= (extra := set(model.parameters) - program.reached)
    else:
        extra = set()
    program.reached |= set(named)
    defaults = {name: item.default for name, item in named.items() if type(item.default) in (int, float)}
    program.session.variables.update(defaults)
    return {
        name: program.converted(value, name in named and str(named[name].annotation).rstrip("'>").endswith("Path"))
        for name, value in model.parameters.items()
        if name in named or name in extra
    }


@contextmanager
def _explained(model: UserModel, session: Session) -> Iterator[None]:
    """Turn whatever stops the script into a message that names its file and line."""
    sandbox = session.sandbox
    try:
        yield
    except TakenOver:
        pass
    except (Exception, SystemExit) as error:
        if session.over or (isinstance(error, SystemExit) and not error.code and session.has_model):
            return
        frames = [item for item in traceback.extract_tb(error.__traceback__) if str(sandbox.top) in item.filename]
        if isinstance(error, InputError) and not frames:
            raise
        places = [f"{sandbox.name(item.filename)}, line {item.lineno}" for item in frames] or [model.file]
        place = places[-1] + (f" (reached from {places[0]})" if len(places) > 1 else "")
        text = f"{type(error).__name__}: {error}".replace(f"{sandbox.folder}{os.sep}", "")
        if isinstance(error, opensees().OpenSeesError):
            text = f"OpenSees refuses it: {solver_output()[-300:]}"
        elif isinstance(error, FileNotFoundError):
            text += "; check the path, and if it is right, list the files that it reads under `files`"
        elif isinstance(error, ModuleNotFoundError):
            text += "; install it, or put the model file in the folder that holds it"
        elif isinstance(error, EOFError):
            text += "; nobody can answer input() here, so set that variable in the script"
        if not session.forgives(f"{place}: {text}"):
            raise InputError(f"{place}: {text}") from None
