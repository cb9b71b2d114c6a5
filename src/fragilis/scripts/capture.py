"""Running a user's script to learn its recipe. Call these inside a worker."""

from dataclasses import replace
from typing import cast

from fragilis.inputs.errors import InputError, collect_warnings, warn
from fragilis.scripts.python import run_python
from fragilis.scripts.python_imports import users_search_path
from fragilis.scripts.recipe import Recipe
from fragilis.scripts.sandbox import Sandbox
from fragilis.scripts.session import Session
from fragilis.scripts.tcl import run_tcl
from fragilis.scripts.user_files import DiscoveredFiles
from fragilis.solver.library import opensees
from fragilis.structures.surroundings import Sighting
from fragilis.structures.user import UserModel

LONG_TRIAL = 3_000_000
"""Steps times elements. That takes about half a minute if the elements are simple."""


def capture(model: UserModel) -> Recipe:
    """The script's recipe. The script runs among only the files that the model carries."""
    return _run_script(model, discovering=False).recipe()


def witness(model: UserModel) -> Recipe:
    """The script's recipe, together with what its own model was like when Fragilis took over."""
    return _run_script(model, discovering=False, is_witnessed=True).recipe()


def discover(model: UserModel) -> tuple[UserModel, Recipe]:
    """Run the script for the first time. Returns the model with every file that it read, and its recipe."""
    model = model.with_findings(search_path=users_search_path(), surroundings=None)
    session = _run_script(model, discovering=True)
    recipe = session.recipe()
    stops_early = False
    before_trials = session.before_trials
    if before_trials and before_trials.model_definition == recipe.model_definition:
        # The script changes nothing after its first trial begins, so later runs of it can stop there.
        stops_early = True
        recipe = replace(before_trials, variables=recipe.variables)
        if session.trial_steps * len(recipe.named("element")) > LONG_TRIAL:
            warn(
                f"{model.file} ends in a trial of {session.trial_steps:,} steps, which changes nothing and is run each "
                "time that the model is read; to save that time, set stop_at_trial = true"
            )
    sandbox = session.sandbox
    files = cast(DiscoveredFiles, sandbox.files)
    model = model.with_findings(
        files.sources(), environment=sandbox.environment, variables=recipe.variables, stops_early=stops_early
    )
    discovered = model.with_findings(
        surroundings=files.surroundings(),
        sightings=_sightings_that_matter(model, recipe, files),
        files_sighted=tuple(sighting for sighting in files.sightings(with_changed=False) if not sighting.is_folder),
    )
    return discovered, recipe


def _sightings_that_matter(model: UserModel, recipe: Recipe, files: DiscoveredFiles) -> tuple[Sighting, ...]:
    """What the script found or listed without reading it; or nothing, if it builds the same model without all that.

    Most scripts look only for their own output, and a campaign must not be repeated whenever that has changed.
    """
    sightings = files.sightings(with_changed=True)
    if not sightings:
        return ()
    try:
        with collect_warnings():
            without = capture(model)  # the model does not have its surroundings yet
    except InputError:
        return files.sightings(with_changed=False)  # it cannot delete its old results if there are none
    return () if without.is_like(recipe, tolerance=1e-8) else sightings


def _run_script(model: UserModel, discovering: bool, is_witnessed: bool = False) -> Session:
    """The session of one run of the script, once it has ended."""
    run = run_python if model.is_python else run_tcl
    with Sandbox(model, discovering) as sandbox:
        session = Session(sandbox, model, is_witnessed)
        try:
            run(model, session)
            session.read_live_model()
        finally:
            opensees().wipe()  # closes the recorders' files
    if session.refusal:
        raise InputError(session.refusal)
    if not session.has_model:
        cure = "; if a function builds the model, name it with `function`" if model.is_python else ""
        raise InputError(f"{model.file} makes no node{cure}")
    return session
