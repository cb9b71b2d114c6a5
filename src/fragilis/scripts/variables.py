"""Putting a model file's `parameters` in the place of the values that a Python script gives its top-level variables."""

import ast
from collections.abc import Iterator

HOOK = "__fragilis_value__"
PATH_HOOK = "__fragilis_path__"
FOLDER_HOOK = "__fragilis_folder__"
_DEFINITIONS = (ast.FunctionDef, ast.AsyncFunctionDef, ast.ClassDef)
_BLOCKS, _PARTS = (ast.If, ast.Try, ast.With), ("body", "orelse", "finalbody")


def top_level(body: list[ast.stmt]) -> Iterator[ast.stmt]:
    """A module's statements in order, with those under `if`, `try` and `with`."""
    for statement in body:
        if isinstance(statement, _BLOCKS):
            for part in _PARTS:
                yield from top_level(getattr(statement, part, []))
        else:
            yield statement


def _assigned(statement: ast.AST) -> list[str]:
    """The names that a statement sets, as in `a = 1`, `a = b = 1` and `a, b = 1, 2`."""
    if not (isinstance(statement, ast.Assign | ast.AnnAssign) and statement.value):
        return []
    targets = statement.targets if isinstance(statement, ast.Assign) else [statement.target]
    return [name for target in targets for name in _names(target, ast.Store)]


def _names(tree: ast.AST, use: type) -> list[str]:
    return [node.id for node in ast.walk(tree) if isinstance(node, ast.Name) and isinstance(node.ctx, use)]


def assigned_names(tree: ast.Module) -> set[str]:
    return {name for statement in top_level(tree.body) for name in _assigned(statement)}


def hooked(tree: ast.Module, others: set[str]) -> ast.Module:
    """The module with `name = HOOK("name", name)` after each assignment to a name, until that name is first used.

    A later assignment is the script's own business: `h` may first be a height and then a depth. The names in `others`
    are left alone. Texts that may be full paths go through `PATH_HOOK`, and what `chdir` is given through
    `FOLDER_HOOK`.
    """
    tree.body = list(_with_hooks(tree.body, set(others)))
    return ast.fix_missing_locations(_Paths().visit(tree))


def _with_hooks(body: list[ast.stmt], used: set[str]) -> Iterator[ast.stmt]:
    for statement in body:
        yield statement
        if isinstance(statement, _BLOCKS):
            used.update(_names(statement.test, ast.Load) if isinstance(statement, ast.If) else ())
            for part in _PARTS:
                if inner := getattr(statement, part, None):
                    setattr(statement, part, list(_with_hooks(inner, used)))
        elif not isinstance(statement, _DEFINITIONS) and not ast.unparse(statement).startswith("print("):
            used.update(_names(statement, ast.Load))
            for name in _assigned(statement):
                if name not in used:
                    again = ast.parse(f"{name} = {HOOK}({name!r}, {name})").body[0]
                    yield ast.increment_lineno(again, statement.lineno - 1)


def _call(hook: str, *arguments: ast.expr) -> ast.expr:
    return ast.copy_location(ast.Call(ast.Name(hook, ast.Load()), list(arguments), []), arguments[-1])


class _Paths(ast.NodeTransformer):
    def visit_Constant(self, node: ast.Constant) -> ast.expr:
        is_path = isinstance(node.value, str) and len(node.value) > 3 and (node.value[0] == "/" or node.value[1] == ":")
        return _call(PATH_HOOK, node) if is_path else node

    def visit_JoinedStr(self, node: ast.JoinedStr) -> ast.expr:
        first = node.values[0] if node.values else None
        is_path = isinstance(first, ast.Constant) and self.visit_Constant(first) is not first
        return _call(PATH_HOOK, node) if is_path else node

    def visit_Call(self, node: ast.Call) -> ast.Call:
        self.generic_visit(node)
        if ast.unparse(node.func) in ("os.chdir", "chdir") and len(node.args) == 1:
            node.args = [_call(FOLDER_HOOK, node.args[0])]
        return node

    def visit_MatchValue(self, node: ast.MatchValue) -> ast.MatchValue:
        return node
