"""Scripts for xara, first named `opensees`. They run on OpenSeesPy, as far as that has their commands.

xara turns each call into a command of Tcl, so the calls here take the way of Tcl's commands.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import partial
from importlib.machinery import PathFinder
from types import ModuleType
from typing import Any, NoReturn

from fragilis.inputs.errors import InputError
from fragilis.scripts.python_words import plain_word
from fragilis.scripts.session import Session
from fragilis.scripts.tcl_forms import Translator
from fragilis.solver.library import command_names

_FLAGS = {
    "model": ("ndm", "ndf"),
    "node": ("mass", "ndf"),
    "section": ("GJ",),
    "element": ("mass", "cMass", "mat", "dir", "orient", "rho", "doRayleigh"),
    "timeSeries": ("dt", "factor", "filePath", "fileTime", "time", "values"),
    "pattern": ("accel", "fact"),
    "loadConst": ("time",),
    "algorithm": ("initial",),
}
"""By command, the keywords that are flags of OpenSees. Any other is refused, as OpenSees might pass over it."""
_PARTS_OF = {"patch": "section", "layer": "section", "fiber": "section", "load": "pattern", "eleLoad": "pattern"}
"""The commands that add to the latest section or load pattern. In xara a keyword of that name may choose another."""
_CURE = "which is what Fragilis runs; write it with OpenSeesPy's commands"


class _Interpreter:
    """Carries out the calls of one script."""

    def __init__(self, session: Session) -> None:
        self._translator = Translator(session, lambda text: tuple(text.split()))
        self._latest_tags: dict[str, Any] = {}
        self.model: object = None
        """The script's latest `Model`. OpenSeesPy holds one at a time."""

    def call(self, name: str, *arguments: Any, **keywords: Any) -> Any:
        if name == "recorder":  # xara orders its words freely, and OpenSeesPy may end the process over that
            return 0
        keywords.pop("comment", None)
        if name == "element" and str(arguments[0]).endswith("BeamColumn"):
            arguments = _beam_arguments(arguments, keywords)
        loads: Mapping[int, Any] = {}
        if name == "pattern":
            loads = keywords.pop("load", None) or keywords.pop("loads", {})
        if whole := _PARTS_OF.get(name):
            latest = self._latest_tags.get(whole)
            if keywords.pop(whole, latest) != latest:
                raise InputError(f"in OpenSeesPy a {name} joins the latest {whole}; move it to just after its own")
        words = list(_texts(arguments))
        for keyword, value in keywords.items():
            words += _flag_words(name, keyword, value)
        result = self._translator.run(name, tuple(words))
        if name in ("section", "pattern"):
            self._latest_tags[name] = arguments[1]
        for node, forces in loads.items():
            self.call("load", node, forces)
        return result


def _beam_arguments(arguments: tuple[Any, ...], keywords: dict[str, Any]) -> tuple[Any, ...]:
    """A beam-column's arguments as in Tcl. Its section and transformation are taken out of the keywords."""
    element_type, *values = arguments
    has_only_points = len(list(_texts(values))) == 4  # after its tag and two nodes
    if has_only_points and {"section", "transform"} <= keywords.keys():
        values += [keywords.pop("section"), keywords.pop("transform")]
    return (element_type, *values)


def _texts(values: Iterable[Any]) -> Iterator[str]:
    """Values as words of Tcl, with each list or tuple spread out."""
    for value in map(plain_word, values):
        if isinstance(value, list):
            yield from _texts(value)
        else:
            yield str(value)


def _flag_words(command: str, keyword: str, value: Any) -> list[str]:
    if keyword not in _FLAGS.get(command, ()):
        raise InputError(f"xara's {command}({keyword}=...) is unknown to OpenSeesPy, {_CURE}")
    if isinstance(value, bool):
        return [f"-{keyword}"] if value else []
    return [f"-{keyword}", *_texts([value])]


def _refuse(name: str) -> NoReturn:
    if name.startswith("_"):
        raise AttributeError(name)
    raise InputError(f"xara's {name} is unknown to OpenSeesPy, {_CURE}")


def _model_class(interpreter: _Interpreter, commands: Mapping[str, Callable[..., Any]]) -> type:
    class Model:
        """xara's model, whose methods are the commands of OpenSees."""

        def __init__(self, builder: str = "basic", *arguments: Any, echo_file: Any = None, **keywords: Any) -> None:
            interpreter.model = self
            interpreter.call("wipe")
            if arguments or keywords:
                interpreter.call("model", builder, *arguments, **keywords)

        def __getattr__(self, name: str) -> Callable[..., Any]:
            if name not in commands:
                _refuse(name)
            if interpreter.model is not self:
                raise InputError("it goes back to an earlier Model, but OpenSeesPy holds one at a time; build one only")
            return commands[name]

    return Model


def xara_modules(session: Session, own_build: Mapping[str, Any]) -> dict[str, ModuleType]:
    """The modules that stand for xara's, by name.

    People also import a build of their own as `opensees`, so that module has the commands of `own_build`.
    """
    interpreter = _Interpreter(session)
    commands: dict[str, Callable[..., Any]] = {name: partial(interpreter.call, name) for name in command_names()}
    commands["print"] = lambda *_, **__: None
    shared = {"Model": _model_class(interpreter, commands), "successful": 0}
    interface = ModuleType("opensees.openseespy")
    vars(interface).update(commands, **shared, __all__=[*command_names(), *shared], __getattr__=_refuse)
    packages = {"xara": _package("xara", shared), "opensees": _package("opensees", own_build)}
    vars(packages["opensees"])["openseespy"] = interface
    return {**packages, interface.__name__: interface}


def _package(name: str, contents: Mapping[str, Any]) -> ModuleType:
    """A package with these contents. If the real one is installed, its other modules, such as the units, are found."""
    real = PathFinder.find_spec(name)
    package = ModuleType(name)
    vars(package).update(contents, __path__=list(real.submodule_search_locations or []) if real else [])
    return package
