"""Standing between a script and OpenSees: noting what builds the model, and stopping where its own analysis begins."""

from dataclasses import replace
from typing import Any, NoReturn

import numpy as np

from fragilis.inputs.errors import warn
from fragilis.scripts import loading
from fragilis.scripts.commands import ANSWERED, IGNORED, why_refused
from fragilis.scripts.draft import Draft
from fragilis.scripts.output import answer
from fragilis.scripts.patterns import shakes_sideways
from fragilis.scripts.recipe import OWN_TAGS, Command, Recipe, replay
from fragilis.scripts.sandbox import Sandbox
from fragilis.scripts.ties import as_equal_dof, mend_ties
from fragilis.solver.library import opensees
from fragilis.structures.corrections import Change, Correction
from fragilis.structures.user import UserModel

MAX_COMMANDS = 2_000_000
MAX_TRIAL_STEPS = 1_000_000
"""A script whose own pushovers and other trials take more steps is refused. Some never end."""
_PUSHOVER_INTEGRATORS = ("DisplacementControl", "ArcLength", "ArcLength1", "MinUnbalDispNorm")


class TakenOver(BaseException):
    """Ends the script. Not an `Exception`, so that the script does not catch it."""


class Session:
    """One run of a script. `call` takes the place of every OpenSees command.

    What becomes of a command is listed in `commands.py`. A method `_on_<command>` deals with one that needs more.

    The script stops at its own shaking. Its trials are run to their end, as it may go on to change the model, unless it
    is known that it does not: then it `stops_early`, at the first.
    """

    def __init__(self, sandbox: Sandbox, model: UserModel, is_witnessed: bool) -> None:
        self.sandbox = sandbox
        self.floors = set(model.floors)
        self.up = model.up
        self.stops_early = model.stop_at_trial or model.found.stops_early
        self.mends_ties = model.found.mends_ties_early
        self.is_witnessed = is_witnessed
        """Whether the script's own model is read, to be compared with its replay."""
        self.variables: dict[str, float] = {}
        self.restart()

    def restart(self) -> None:
        """Forget every command so far."""
        opensees().wipe()
        self.draft = self._new_draft()
        self.is_over = False
        self.refusal = ""
        """Why the script was stopped for good, with the place."""
        self.before_trials: Recipe | None = None
        self.corrections: dict[Correction, None] = {}
        self._wiped_draft = self._new_draft()
        self.trial_steps = 0

    def call(self, name: str, *words: Any) -> Any:
        """Carry out a command of the script, and return what the script should get back."""
        if self.is_over:
            raise TakenOver
        if reason := why_refused(name):
            self._refuse(reason)
        if len(self.draft.commands) > MAX_COMMANDS:
            self._refuse(f"it gives over {MAX_COMMANDS:,} commands before its shaking; take its loops out")
        if name in IGNORED:
            return None
        command = Command(name, words)
        if handler := getattr(self, f"_on_{name}", None):
            return handler(command)
        if name in ANSWERED:
            return answer(command, self.sandbox)
        return self.draft.carry_out(command)

    @property
    def has_model(self) -> bool:
        return bool(self.draft.nodes or self._wiped_draft.nodes)

    def recipe(self) -> Recipe:
        """The model as the script left it, or as it last stood before a `wipe`."""
        draft = self._wiped_draft
        if self._draft_replaces_wiped() or not draft.nodes:
            draft = self.draft
        commands, of_trials = draft.without_trials()
        corrections = (*(draft.corrections | self.corrections | self.sandbox.relocations), *of_trials)
        recipe = Recipe(
            commands,
            modal_ratios=draft.modal_ratios,
            corrections=corrections,
            variables=dict(self.variables),
            unfinished=draft.unfinished,
            failed_analyses=draft.failed_analyses,
            live=draft.live,
        )
        if self.before_trials and self.before_trials.model_definition != recipe.model_definition:
            return replace(recipe, corrections=(*corrections, Correction(Change.CHANGED_AFTER_TRIAL)))
        return recipe

    def forgives(self, error: str) -> bool:
        """Whether an error came too late to matter: after the shaking began, or with a warning after a trial."""
        if self.is_over:
            return True
        if self.before_trials is None:
            return False
        warn(f"the model is taken as it stood when the script failed, after a trial of its own: {error}")
        return True

    def read_live_model(self) -> None:
        """Read the model that stands in OpenSees, now that the script has done with it."""
        if self.is_witnessed and self._draft_replaces_wiped():
            self.draft.read_live_model()

    def _new_draft(self) -> Draft:
        # The sandbox learns how to tell a place only once the script begins.
        return Draft(self.up, place=(lambda: self.sandbox.place()) if self.is_witnessed else None)

    def _draft_is_structure(self) -> bool:
        """Whether the draft has the model file's floors. A script may first test a section in a model of its own."""
        return bool(self.draft.nodes) and self.floors <= self.draft.nodes.keys()

    def _draft_replaces_wiped(self) -> bool:
        """Whether the draft is a better candidate than the one last wiped. One with mass beats one without."""
        return self._draft_is_structure() and (self.draft.has_mass or not self._wiped_draft.has_mass)

    # The model and its output

    def _on_wipe(self, command: Command) -> None:
        self.read_live_model()
        if self._draft_replaces_wiped():
            self._wiped_draft = self.draft
        self.draft = self._new_draft()
        opensees().wipe()

    def _on_recorder(self, command: Command) -> Any:
        self.draft.recorders.append(command)
        return answer(command, self.sandbox)

    def _on_remove(self, command: Command) -> None:
        kind, tag = (*command.words, 0)[:2]  # `remove recorders` has no tag
        if kind in ("recorder", "recorders"):
            opensees().remove("recorders")
            self.draft.recorders.clear()
        elif kind in ("loadPattern", "pattern"):
            loading.remove_pattern(self.draft, command, tag)
        elif kind == "timeSeries":
            loading.remove_series(self.draft, command, tag)
        else:
            self.draft.carry_out(command)

    def _on_setNodeDisp(self, command: Command) -> None:
        self._leave_gravity_state()
        self.draft.carry_out(command)

    def _on_equationConstraint(self, command: Command) -> None:
        tie = as_equal_dof(command)
        if tie is None:
            self._refuse(
                f"`{command}` is refused, as OpenSees would lose it in the modes and the runs; "
                "state that tie by equalDOF or rigidLink, or by a stiff element"
            )
        self.draft.carry_out(tie)
        self.draft.add_correction(Correction(Change.EQUATION_AS_TIE))

    def _mend_ties(self) -> None:
        """Build the model again with its ties mended, before the script analyses it and uses what it finds."""
        draft = self.draft
        if not self.mends_ties or not draft.has_new_ties:
            return
        draft.has_new_ties = False
        replay(mend_ties([command for command in draft.commands if command]).commands)
        for recorder in draft.recorders:
            answer(recorder, self.sandbox)

    def _on_getEleTags(self, command: Command) -> list[int]:
        """The script's own elements, without the springs that stand for its ties."""
        return [tag for tag in opensees().getEleTags(*command.words) if tag < OWN_TAGS]

    def _on_eigen(self, command: Command) -> Any:
        self._mend_ties()
        eigenvalues = opensees().eigen(*command.words)
        self.draft.mode_count = np.size(eigenvalues)
        self.draft.commands_before_eigen = len(self.draft.commands)
        return eigenvalues

    def _on_modalDamping(self, command: Command) -> None:
        ratios = np.hstack(command.words).tolist()
        if len(ratios) == 1:  # it is for every mode that `eigen` found
            ratios = ratios * self.draft.mode_count
        self.draft.modal_ratios = tuple(ratios)

    _on_modalDampingQ = _on_modalDamping

    # Loads

    def _on_timeSeries(self, command: Command) -> None:
        loading.define_series(self.draft, command)

    def _on_pattern(self, command: Command) -> None:
        loading.define_pattern(self.draft, command, self.sandbox, self._draft_is_structure())

    def _on_imposedMotion(self, command: Command) -> None:
        loading.fix_moved_support(self.draft, command)

    _on_imposedSupportMotion = _on_imposedMotion

    def _on_loadConst(self, command: Command) -> None:
        loading.hold_patterns(self.draft, command)

    # Analyses

    def _on_system(self, command: Command) -> None:
        if command.words[0] in ("SparseSPD", "SparseSYM"):  # these end the process if they are dropped unused
            command = Command("system", ("UmfPack",))
        self.draft.carry_out(command)

    def _on_constraints(self, command: Command) -> None:
        if command.words[0] != "Lagrange":
            return self.draft.carry_out(command)
        # It ends the process in some builds of OpenSeesPy. Auto keeps any ties too, while the script runs.
        self.draft.carry_out(Command("constraints", ("Transformation",)))
        return opensees().constraints("Auto")

    def _on_reset(self, command: Command) -> None:
        """Note a `reset`, unless it would undo a gravity that is held: those loads stay, and so must their effect."""
        draft = self.draft
        growing = draft.growing_patterns
        applies_gravity_again = any(draft.patterns[tag].is_analysed for tag in set(growing) - draft.trial_patterns)
        if applies_gravity_again:
            draft.carry_out(command)
            for tag in growing:
                draft.patterns[tag].is_analysed = False
            return
        if draft.has_held_loads:
            self._leave_gravity_state()
        opensees().reset()
        draft.add_correction(Correction(Change.RESET_LEFT_OUT))
        if draft.take_back_unheld_analyses():
            draft.live.state = None
            draft.add_correction(Correction(Change.UNDONE_ANALYSES_LEFT_OUT))

    def _on_analyze(self, command: Command) -> Any:
        """Stop the script at its shaking, run a trial without noting it, and note any other analysis."""
        draft = self.draft
        self._mend_ties()
        integrator = draft.setting("integrator")
        if integrator == "GimmeMCK":  # it only forms matrices
            self._leave_gravity_state()
            return opensees().analyze(*command.words)
        if not self._draft_is_structure():  # a test of a section, or an early stage of the construction
            for tag in draft.unanalysed_patterns:
                draft.patterns[tag].is_analysed = True
            return draft.carry_out(command)

        lateral = [tag for tag in draft.growing_patterns if tag in draft.trial_patterns or draft.is_lateral(tag)]
        has_time_step = len(command.words) > 1
        is_dynamic = has_time_step or "Transient" in draft.setting("analysis")
        if is_dynamic and draft.has_ground_motion:
            loading.sort_out_at_shaking(draft, lateral)
            draft.add_correction(Correction(Change.STOPPED_AT_DYNAMICS))
            self._stop()
        if integrator in _PUSHOVER_INTEGRATORS:
            driven_freedom = draft.settings["integrator"][2:3]  # DisplacementControl node freedom step
            if driven_freedom != (draft.space.vertical,):
                self._mark_trial(draft.unanalysed_patterns)
                return self._run_trial(command)
            if draft.has_held_loads:  # gravity is there, so this is a pushdown
                lateral = draft.growing_patterns
                draft.pushdown_patterns.update(lateral)
        # Some scripts apply gravity by a damped transient analysis, before any shaking is defined. That is no trial.
        if is_dynamic and (lateral or draft.initial_conditions or not draft.growing_patterns):
            self._mark_trial(lateral)
            return self._run_trial(command)
        return self._apply_loads(command, lateral)

    def _apply_loads(self, command: Command, lateral: list[int]) -> Any:
        """Run and note an analysis that raises the loads. It is a trial if it adds lateral loads and no others."""
        draft = self.draft
        unanalysed = draft.unanalysed_patterns
        adds_only_lateral = bool(lateral) and set(unanalysed) <= set(lateral)
        began_with_gravity = any(tag not in unanalysed and tag not in draft.trial_patterns for tag in lateral)
        is_trial = adds_only_lateral and not began_with_gravity
        if is_trial:  # noted all the same, as loadConst may yet make the load a lasting one
            self._mark_trial(lateral)
            draft.patterns[lateral[0]].trial_indices.append(len(draft.commands))
        status = self.draft.carry_out(command)
        if not is_trial:
            draft.unfinished = status != 0
            draft.initial_conditions.clear()  # they are part of this analysis
            with_gravity = [tag for tag in unanalysed if shakes_sideways(draft.commands_of(tag)[0], draft.space)]
            draft.trial_patterns.difference_update(with_gravity)
        for tag in unanalysed:
            draft.patterns[tag].is_analysed = True
        return status

    def _on_responseSpectrumAnalysis(self, command: Command) -> Any:
        self._mark_trial([])
        return opensees().responseSpectrumAnalysis(*command.words)

    def _mark_trial(self, patterns: list[int]) -> None:
        """Note that a trial is under way with these patterns, and stop the script if it need not go on."""
        draft = self.draft
        draft.trial_patterns.update(patterns)
        draft.add_correction(Correction(Change.TRIAL_LEFT_OUT))
        if draft.has_mass and self.before_trials is None:
            self.before_trials = self.recipe()
        if self.before_trials and self.stops_early:
            self._stop()
        self._leave_gravity_state()

    def _leave_gravity_state(self) -> None:
        """Note that the model is about to be moved in a way that its replay will not repeat."""
        if self.is_witnessed:
            self.draft.read_gravity_state()
        self.draft.is_moved = True

    def _run_trial(self, command: Command) -> int:
        """Run a trial without noting it. Returns OpenSees' status: 0 if it converged."""
        draft = self.draft
        for tag in draft.unanalysed_patterns:
            draft.patterns[tag].is_analysed = draft.is_lateral(tag)
        step_count, *time_steps = command.words
        allowed_steps = min(step_count, MAX_TRIAL_STEPS - self.trial_steps)
        self.trial_steps += allowed_steps
        status = int(opensees().analyze(allowed_steps, *time_steps))
        if status == 0 and allowed_steps < step_count:
            self._refuse(
                f"its pushovers or other trials take over {MAX_TRIAL_STEPS:,} steps, so what it does after them is not "
                "known. Shorten them; or if the model is complete before them, set stop_at_trial = true"
            )
        return status

    def _refuse(self, reason: str) -> NoReturn:
        """End the script for good. An ordinary error would not do, as the script might catch it and go on."""
        self.refusal = f"{self.sandbox.place()}: {reason}"
        self._stop()

    def _stop(self) -> NoReturn:
        self.is_over = True
        raise TakenOver
