"""From a user's model to its recipe."""

from fragilis.inputs.errors import InputError
from fragilis.scripts.python import run_python
from fragilis.scripts.recipe import Recipe
from fragilis.scripts.sandbox import Sandbox
from fragilis.scripts.session import Session
from fragilis.scripts.tcl import run_tcl
from fragilis.solver.library import opensees
from fragilis.structures.user import UserModel


def _run(model: UserModel, discovering: bool) -> Session:
    with Sandbox(model, discovering) as sandbox:
        session = Session(sandbox, model.floors, model.up, model.found.stops_early)
        try:
            (run_tcl if model.kind == "tcl" else run_python)(model, session)
        finally:
            opensees().wipe()  # closes the recorders' files
    if not session.has_model:
        cure = "; if a function builds the model, name it with `function`" if model.kind == "python" else ""
        raise InputError(f"{model.file} makes no node{cure}")
    return session


def capture(model: UserModel) -> Recipe:
    """Run the script among only the files that the model carries."""
    return _run(model, discovering=False).recipe()


def discover(model: UserModel) -> tuple[UserModel, Recipe]:
    """Run the script for the first time. Returns the model with every file that it read, and its recipe."""
    session = _run(model, discovering=True)
    recipe, early, sandbox = session.recipe(), session.before_trials, session.sandbox
    stops_early = early is not None and early.model_definition == recipe.model_definition
    findings = {"folders": tuple(sorted(sandbox.folders)), "variables": recipe.variables, "stops_early": stops_early}
    return model.with_findings(sandbox.sources, **findings), early if early and stops_early else recipe
