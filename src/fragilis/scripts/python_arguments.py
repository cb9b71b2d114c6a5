"""A script's command line. The model file's `parameters` reach the options of argparse, so a study can sample them."""

import argparse
import traceback
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any, NoReturn

from fragilis.inputs.errors import InputError

ARGUMENTS_CURE = 'if it takes a command line, give that in the model file, as in arguments = ["--storeys", "4"]'
_USAGE_STATUS = 2
"""The exit status with which programs refuse their command line."""


def wants_arguments(error: BaseException) -> bool:
    """Whether an error looks like that of a script which lacks its command line."""
    if isinstance(error, SystemExit):
        return error.code == _USAGE_STATUS or "usage" in str(error.code).lower()
    frames = traceback.extract_tb(error.__traceback__)
    return isinstance(error, IndexError | ValueError) and "argv" in (frames[-1].line or "")


class CommandLine:
    """Gives the parameters to the options of their names.

    A top-level variable of that name, one of `variable_names`, comes first, unless the option is required. The options'
    numbers are added to `variables`.
    """

    def __init__(self, parameters: Mapping[str, Any], variables: dict[str, float], variable_names: set[str]) -> None:
        self._parameters = parameters
        self._variables = variables
        self._variable_names = variable_names
        self.names: set[str] = set()
        """Of all the options that the script has."""
        self.required_names: set[str] = set()

    @contextmanager
    def in_argparse(self) -> Iterator[None]:
        """Within the block, every parser takes the parameters, and one that fails says how to satisfy it."""
        parser_class: Any = argparse.ArgumentParser
        parse = parser_class.parse_known_args
        fail = parser_class.error
        parser_class.parse_known_args = lambda *arguments, **options: self._parse(parse, *arguments, **options)
        parser_class.error = _refuse
        try:
            yield
        finally:
            parser_class.parse_known_args = parse
            parser_class.error = fail

    def _parse(self, parse: Callable[..., Any], parser: Any, *arguments: Any, **options: Any) -> Any:
        self.required_names |= {action.dest for action in parser._actions if action.required}
        left_to_variables = self._variable_names - self.required_names
        actions = [action for action in parser._actions if action.dest not in left_to_variables]
        given = [action for action in actions if action.dest in self._parameters]
        for action in given:
            action.required = False
        namespace, rest = parse(parser, *arguments, **options)
        for action in given:
            setattr(namespace, action.dest, _as_option(self._parameters[action.dest], action))
        for action in actions:
            self.names.add(action.dest)
            value: Any = getattr(namespace, action.dest, None)
            if type(value) in (int, float):
                self._variables[action.dest] = float(value)
        return namespace, rest


def _as_option(value: Any, action: argparse.Action) -> Any:
    """A parameter as the parser would have made it, had it stood on the command line."""
    if isinstance(value, list):
        return [_as_option(item, action) for item in value]
    if isinstance(value, bool) or not callable(action.type):
        return value
    if action.type is int and isinstance(value, float):
        return int(value) if value.is_integer() else _refuse_fraction(action.dest, value)
    return action.type(str(value))


def _refuse_fraction(name: str, value: float) -> NoReturn:
    raise InputError(f"parameters.{name} is {value:g}, but that option takes a whole number; give one")


def _refuse(parser: argparse.ArgumentParser, message: str) -> NoReturn:
    required = [action for action in parser._actions if action.required]
    if not required:
        raise InputError(f"its command line is refused: {message}; check `arguments` in the model file")
    words = ", ".join(f'"{word}"' for word in (*required[0].option_strings[-1:], "VALUE"))
    raise InputError(
        f"its command line is refused: {message}; give it in the model file as arguments = [{words}], or as "
        f"parameters = {{ {required[0].dest} = VALUE }}"
    )
