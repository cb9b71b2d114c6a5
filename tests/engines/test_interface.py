"""Engines stand behind one interface, and nothing else asks which engine, or which kind of model, it has."""

import ast
import pickle
from collections import deque
from dataclasses import replace
from pathlib import Path

import pytest

import fragilis
from fragilis.demands.catalogue import Catalogue, catalogue_of
from fragilis.demands.summaries import Summary
from fragilis.engines.dispatch import ENGINES, execute, faster_engine, take_batch
from fragilis.engines.runs import Batch
from fragilis.structures.files import KINDS
from support import LINEAR, make_run, motion, shaking

PACKAGE = Path(fragilis.__file__).parent
MODEL_CLASSES = {"Parametric", *(kind.__name__ for kind in KINDS.values())}


def runs_of(*engines):
    return [make_run(LINEAR, motion(shaking(0)), scale, engine=engine) for scale, engine in enumerate(engines, 1)]


def test_runs_of_two_engines_make_no_batch():
    for make in (Batch, execute):
        with pytest.raises(ValueError, match="one engine"):
            make(runs_of("compiled", "opensees"))


def test_a_mixed_queue_is_cut_into_batches_of_one_engine_and_keeps_its_order():
    runs = runs_of("compiled", "compiled", "opensees", "opensees", "compiled")
    queue, batches = deque(runs), []
    while queue:
        batches.append(take_batch(queue, free_workers=1))
    assert [[run.scale for run in batch] for batch in batches] == [[1, 2], [3], [4], [5]]
    assert [batch.settings.engine for batch in batches] == ["compiled", "opensees", "opensees", "compiled"]


def test_a_queue_is_shared_among_the_free_workers():
    assert len(take_batch(deque(runs_of(*["compiled"] * 10)), free_workers=3)) == 4


def test_a_batch_reaches_a_worker_as_a_batch():
    assert pickle.loads(pickle.dumps(Batch(runs_of("compiled")))).settings.engine == "compiled"


def test_a_faster_engine_is_named_only_if_it_takes_the_shaking_and_the_demands():
    (run,) = runs_of("opensees")
    demands = catalogue_of(run.model, [1.0], "x")
    unusual = Catalogue([replace(demands["roof_drift"], summary=type("Energy", (Summary,), {}))])
    assert faster_engine(run.model, run.settings, demands) is ENGINES["compiled"]
    assert faster_engine(run.model, replace(run.settings, engine="compiled"), demands) is None
    assert faster_engine(run.model, replace(run.settings, vertical=True), demands) is None
    assert faster_engine(run.model, run.settings, unusual) is None
    assert ENGINES["compiled"].demand_obstacles(run.model, unusual, vertical=False) == ["the demand roof_drift"]


def names_in(node):
    """The variables and attributes in an expression."""
    parts = list(ast.walk(node))
    variables = {part.id for part in parts if isinstance(part, ast.Name)}
    return variables | {part.attr for part in parts if isinstance(part, ast.Attribute)}


def tells_apart(node):
    """Whether this piece of code asks for an engine's name or a model's kind."""
    if isinstance(node, ast.Call) and isinstance(node.func, ast.Name) and len(node.args) > 1:
        if node.func.id in ("getattr", "hasattr"):
            return ast.unparse(node.args[0]).endswith("model") and isinstance(node.args[1], ast.Constant)
        return node.func.id in ("isinstance", "issubclass") and bool(names_in(node.args[1]) & MODEL_CLASSES)
    if isinstance(node, ast.MatchClass):
        return bool(names_in(node.cls) & MODEL_CLASSES)
    if isinstance(node, ast.Match):
        return ast.unparse(node.subject).endswith(("engine", "engine.name", "model.kind"))
    if not isinstance(node, ast.Compare):
        return False
    texts = {part.value for part in ast.walk(node) if isinstance(part, ast.Constant)}
    names = names_in(node)
    names_engine = bool(texts & set(ENGINES)) and "law" not in names  # a spring's law can be called "opensees" too
    names_kind = bool(texts & set(KINDS)) and "kind" in names and ast.unparse(node.left) != "self.kind"
    return names_engine or names_kind or bool(names & MODEL_CLASSES)


@pytest.mark.parametrize(
    "code",
    [
        'run.settings.engine == "compiled"',
        'name not in ("compiled", solver_name())',
        "isinstance(part, Motion | UserModel)",
        "type(model) is Stick",
        'model.kind != "tcl"',
        'getattr(campaign.model, "p_delta", False)',
    ],
)
def test_the_search_finds_each_way_of_asking(code):
    assert any(tells_apart(node) for node in ast.walk(ast.parse(code)))


def test_nothing_outside_the_engines_compares_the_name_of_an_engine_or_the_kind_of_a_model():
    found = []
    for path in sorted(PACKAGE.rglob("*.py")):
        name = path.relative_to(PACKAGE).as_posix()
        if not name.startswith("engines/"):
            tree = ast.parse(path.read_text(encoding="utf-8"))
            found += [f"{name}:{node.lineno}" for node in ast.walk(tree) if tells_apart(node)]
    assert not found
