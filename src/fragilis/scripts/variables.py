"""Putting a model file's `parameters` in the place of the values that a Python script gives its top-level variables.

The script's syntax tree gets calls of *hooks*: functions that Fragilis puts among its globals, under the names below.
"""

import ast
from collections.abc import Iterator

VALUE_HOOK = "__fragilis_value__"
PATH_HOOK = "__fragilis_path__"
_DEFINITIONS = (ast.FunctionDef, ast.AsyncFunctionDef, ast.ClassDef)
_BLOCKS = (ast.If, ast.Try, ast.With)
"""Statements whose contents still count as the top level."""
_BRANCHES = ("body", "orelse", "finalbody")


def top_level(body: list[ast.stmt]) -> Iterator[ast.stmt]:
    """A module's statements in order, with those under `if`, `try` and `with`."""
    for statement in body:
        if isinstance(statement, _BLOCKS):
            for branch in _BRANCHES:
                yield from top_level(getattr(statement, branch, []))
        else:
            yield statement


def assigned_names(tree: ast.Module) -> set[str]:
    """The names of a module's top-level variables."""
    return {name for statement in top_level(tree.body) for name in _assigned(statement)}


def _assigned(statement: ast.AST) -> list[str]:
    """The names that a statement sets, as in `a = 1`, `a = b = 1` and `a, b = 1, 2`."""
    if isinstance(statement, ast.Assign):
        return [name for target in statement.targets for name in _names(target, ast.Store)]
    if isinstance(statement, ast.AnnAssign) and statement.value:
        return _names(statement.target, ast.Store)
    return []


def _names(tree: ast.AST, use: type) -> list[str]:
    """The names that are read (`ast.Load`) or set (`ast.Store`) anywhere in a piece of code."""
    return [node.id for node in ast.walk(tree) if isinstance(node, ast.Name) and isinstance(node.ctx, use)]


def hooked(tree: ast.Module, left_alone: set[str]) -> ast.Module:
    """The module with `name = VALUE_HOOK("name", name)` after each assignment to a name, until that is first used.

    A later assignment is the script's own business: `h` may first be a height and then a depth. The names in
    `left_alone` get no hook. Texts that may be full paths go through `PATH_HOOK`.
    The tree is changed in place.
    """
    tree.body = list(_with_value_hooks(tree.body, set(left_alone)))
    return ast.fix_missing_locations(_PathHooks().visit(tree))


def _with_value_hooks(body: list[ast.stmt], used: set[str]) -> Iterator[ast.stmt]:
    """The statements, each followed by its hooks. `used` gathers the names that have been read so far."""
    for statement in body:
        yield statement
        if isinstance(statement, _BLOCKS):
            if isinstance(statement, ast.If):
                used.update(_names(statement.test, ast.Load))
            for branch in _BRANCHES:
                if inner := getattr(statement, branch, None):
                    setattr(statement, branch, list(_with_value_hooks(inner, used)))
            continue
        # Neither defining a function nor printing a value counts as using it.
        if isinstance(statement, _DEFINITIONS) or ast.unparse(statement).startswith("print("):
            continue
        used.update(_names(statement, ast.Load))
        for name in _assigned(statement):
            if name not in used:
                hook = ast.parse(f"{name} = {VALUE_HOOK}({name!r}, {name})").body[0]
                yield ast.increment_lineno(hook, statement.lineno - 1)  # so that errors name the script's line


class _PathHooks(ast.NodeTransformer):
    """Wraps the full paths that are written in a script in calls of their hook.

    That leads those into the project to the mirror, even if they go to a compiled library that the sandbox cannot see.
    """

    def visit_Constant(self, node: ast.Constant) -> ast.expr:
        return _hook_call(PATH_HOOK, node) if _may_be_full_path(node) else node

    def visit_JoinedStr(self, node: ast.JoinedStr) -> ast.expr:
        """An f-string is wrapped as a whole, if it begins as a full path does."""
        if node.values and _may_be_full_path(node.values[0]):
            return _hook_call(PATH_HOOK, node)
        return node

    def visit_MatchValue(self, node: ast.MatchValue) -> ast.MatchValue:
        """The pattern of a `case` stays, as Python allows no call there."""
        return node


def _may_be_full_path(node: ast.expr) -> bool:
    """Whether this is a text such as "/home/..." or "C:..."."""
    if not isinstance(node, ast.Constant) or not isinstance(node.value, str):
        return False
    text = node.value
    return len(text) > 3 and (text[0] == "/" or text[1] == ":")


def _hook_call(hook: str, argument: ast.expr) -> ast.expr:
    call = ast.Call(ast.Name(hook, ast.Load()), [argument], [])
    return ast.copy_location(call, argument)
