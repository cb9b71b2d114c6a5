"""Telling from its text how a user's Python file is meant to be run. It has one of three forms:

- a whole script, whose top-level variables take the model file's parameters;
- a function `build(parameters)`, which takes them as one dictionary;
- a function with arguments of its own, which takes them by name.
"""

import ast
from collections.abc import Mapping
from typing import Any

from fragilis.scripts.variables import assigned_names, top_level
from fragilis.structures.user import UserModel


def definitions_of(name: str, tree: ast.Module) -> list[ast.FunctionDef]:
    """The file's top-level definitions of a function, in order."""
    return [node for node in top_level(tree.body) if isinstance(node, ast.FunctionDef) and node.name == name]


def takes_dictionary(function: ast.FunctionDef | None, parameters: Mapping[str, Any]) -> bool:
    """Whether the function is of the form `build(parameters)`, and not one with arguments of its own.

    A function whose definition is not in the file, such as an imported one, is taken to be of that form.
    """
    if function is None:
        return True
    arguments = function.args
    names = [argument.arg for argument in (*arguments.posonlyargs, *arguments.args)]
    if not names:
        return arguments.vararg is not None  # build(*args)
    required_count = len(names) - len(arguments.defaults)
    if required_count > 1:
        return False
    first = names[0]
    is_looked_into = _looks_into(function, first)
    if first in parameters:  # then it is meant to get that value, unless it is used as no number can be
        return is_looked_into and isinstance(parameters[first], int | float)
    if required_count == 1 or is_looked_into:
        return True
    return ast.unparse(arguments.defaults[0]) in ("None", "{}")


def _looks_into(function: ast.FunctionDef, name: str) -> bool:
    """Whether the function has `name[...]` or `name.something` anywhere."""
    return any(
        isinstance(node, ast.Subscript | ast.Attribute) and getattr(node.value, "id", "") == name
        for node in ast.walk(function)
    )


def is_for_its_function(model: UserModel, tree: ast.Module, function: ast.FunctionDef | None) -> bool:
    """Whether the file is there for its function to be called. Otherwise it is a whole script."""
    if model.function != "build":  # the model file names one
        return True
    if function is None:
        imports = [node for node in top_level(tree.body) if isinstance(node, ast.ImportFrom)]
        imported_names = {alias.asname or alias.name for node in imports for alias in node.names}
        return "build" in assigned_names(tree) | imported_names
    argument_names = {argument.arg for argument in (*function.args.args, *function.args.kwonlyargs)}
    return takes_dictionary(function, model.parameters) or bool(argument_names & set(model.parameters))


def relative_import_depth(node: ast.AST) -> int:
    """The most dots in an import such as `from ..loads import mass`; 0 if the file can run without its package.

    One under `try` or `if` does not count, as that is how a file allows for both.
    """
    if isinstance(node, ast.ImportFrom):
        return node.level
    if isinstance(node, ast.Try | ast.If | ast.expr):
        return 0
    return max(map(relative_import_depth, ast.iter_child_nodes(node)), default=0)


def calls_build(tree: ast.Module) -> bool:
    """Whether the file itself calls `build`, anywhere outside that function."""
    definitions = definitions_of("build", tree)
    statements = [statement for statement in top_level(tree.body) if statement not in definitions]
    calls = [node for statement in statements for node in ast.walk(statement) if isinstance(node, ast.Call)]
    return any(ast.unparse(call.func) == "build" for call in calls)
