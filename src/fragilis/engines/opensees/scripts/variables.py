"""Putting a model file's `parameters` in the place of the values that a Python script gives its top-level variables."""

import ast
from collections.abc import Iterator

HOOK = "__fragilis_value__"
PATH_HOOK = "__fragilis_path__"
FOLDER_HOOK = "__fragilis_folder__"
_DEFINITIONS = (ast.FunctionDef, ast.AsyncFunctionDef, ast.ClassDef)


def top_level(body: list[ast.stmt]) -> Iterator[ast.AST]:
    """A module's statements in order, with those under `if`, `try` and `with`, and the conditions themselves."""
    for statement in body:
        if isinstance(statement, ast.If | ast.Try | ast.With):
            yield from [statement.test] if isinstance(statement, ast.If) else []
            for part in ("body", "orelse", "finalbody"):
                yield from top_level(getattr(statement, part, []))
        else:
            yield statement


def _assignments(statement: ast.AST) -> Iterator[tuple[str, ast.AST, int | None]]:
    """The names that a statement sets; for `a, b = 1, 2`, each with its place."""
    if isinstance(statement, ast.Assign | ast.AnnAssign) and statement.value:
        for target in statement.targets if isinstance(statement, ast.Assign) else [statement.target]:
            if isinstance(target, ast.Name):
                yield target.id, statement, None
            elif isinstance(target, ast.Tuple) and len(target.elts) == len(getattr(statement.value, "elts", ())):
                named = ((at, item) for at, item in enumerate(target.elts) if isinstance(item, ast.Name))
                yield from ((item.id, statement.value, at) for at, item in named)


def assigned_names(tree: ast.Module) -> set[str]:
    return {name for statement in top_level(tree.body) for name, _, _ in _assignments(statement)}


def hooked(tree: ast.Module, others: set[str]) -> ast.Module:
    """The module with each `name = value` as `name = HOOK("name", value)`, until that name is first used.

    A later assignment is the script's own business: `h` may first be a height and then a depth. The names in `others`
    are left alone. Texts that may be full paths go through `PATH_HOOK`, and what `chdir` is given through
    `FOLDER_HOOK`.
    """
    used = set(others)
    for statement in top_level(tree.body):
        if isinstance(statement, _DEFINITIONS):
            continue
        used |= {
            node.id for node in ast.walk(statement) if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Load)
        }
        for name, holder, place in list(_assignments(statement)):
            if name in used:
                continue
            if isinstance(holder, ast.Assign | ast.AnnAssign) and holder.value:
                holder.value = _call(HOOK, ast.Constant(name), holder.value)
            elif isinstance(holder, ast.Tuple | ast.List) and place is not None:
                holder.elts[place] = _call(HOOK, ast.Constant(name), holder.elts[place])
    return ast.fix_missing_locations(_Paths().visit(tree))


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
