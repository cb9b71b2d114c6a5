"""Standing between a script and OpenSees: noting what builds the model, and stopping where its own analysis begins."""

import re
import time
from contextlib import suppress
from typing import Any

import numpy as np

from fragilis.inputs.errors import InputError, warn
from fragilis.scripts.draft import Draft, Pattern
from fragilis.scripts.recipe import ANALYSIS, Command, Recipe
from fragilis.scripts.sandbox import Sandbox
from fragilis.solver.library import opensees
from fragilis.structures.corrections import Change, Correction

MAX_COMMANDS = 2_000_000
TRIAL_SECONDS = 30.0
"""After this long in its own pushovers and other trials, a script is stopped."""
_QUESTIONS = re.compile(
    r"get.*|node[A-Z].*|ele(?!ment|Load).*|basic.*|section[A-Z].*|test[IN].*|.*CPU|num[FI].*|.*[vV]ersion|reactions"
    r"|systemSize|classType|cbdiDisplacement|record|start|stop|setPrecision|setMaxOpenFiles|setStrain|barrier"
    r"|testUniaxialMaterial|modalProperties|print[ABX]|save|restore"
)
_IGNORED = ("logFile", "printModel", "printGID", "build", "groundMotion")
_PUSHING = ("DisplacementControl", "ArcLength", "ArcLength1", "MinUnbalDispNorm")
_STEADY = ("Constant", "ConstantSeries", "Linear", "LinearSeries")


class TakenOver(BaseException):
    """Ends the script. Not an `Exception`, so that the script does not catch it."""


class Session:
    """One run of a script. `call` takes the place of every OpenSees command.

    The script stops at its own shaking. Its trials are run, as it may go on to change the model, unless it is known
    that it does not: then it `stops_early`, at the first.
    """

    def __init__(self, sandbox: Sandbox, floors: list[int], up: str, stops_early: bool) -> None:
        self.sandbox, self.floors, self.up, self.stops_early = sandbox, set(floors), up, stops_early
        self.variables: dict[str, float] = {}
        self.restart()

    def restart(self) -> None:
        opensees().wipe()
        self.draft, self._wiped, self.over = Draft(self.up), Draft(self.up), False
        self.before_trials: Recipe | None = None
        self.corrections: dict[Correction, None] = {}
        self._trial_seconds = 0.0

    def call(self, name: str, *given: Any) -> Any:
        if self.over:
            raise TakenOver
        if name in _IGNORED:
            return None
        words = tuple(word.item() if isinstance(word, np.generic) else word for word in given)
        if _QUESTIONS.fullmatch(name):
            return getattr(opensees(), name)(*self._redirected(words))
        return getattr(self, f"_on_{name}", self._note)(Command(name, words))

    def _note(self, command: Command) -> Any:
        draft = self.draft
        result = getattr(opensees(), command.name)(*command.words)
        if len(draft.commands) >= MAX_COMMANDS:
            raise InputError(f"it gives over {MAX_COMMANDS:,} commands before its shaking; take its loops out")
        draft.commands.append(command)
        if command.name in ANALYSIS:
            draft.settings[command.name] = command.words
        elif command.name in ("load", "eleLoad", "sp") and draft.patterns:
            draft.patterns[next(reversed(draft.patterns))].places.append(len(draft.commands) - 1)
        elif command.name == "node":
            draft.nodes.add(command.words[0])
        elif command.name in ("block2D", "block3D", "mesh", "ShallowFoundationGen") or "Joint" in str(
            command.words[:1]
        ):
            draft.nodes.update(opensees().getNodeTags())
        draft.has_mass |= command.name == "mass" or "-mass" in command.words or "-rho" in command.words
        return result

    def _redirected(self, words: tuple[Any, ...]) -> list[Any]:
        return [
            str(self.sandbox.writable(str(word))) if flag in ("-file", "-xml", "-binary", "-fileCSV") else word
            for flag, word in zip((None, *words), words, strict=False)
        ]

    def _is_the_structure(self, draft: Draft) -> bool:
        """A script may first test a section or a material in a model of its own."""
        return bool(draft.nodes) and self.floors <= draft.nodes

    def _on_wipe(self, command: Command) -> None:
        if self._is_the_structure(self.draft) and (self.draft.has_mass or not self._wiped.has_mass):
            self._wiped = self.draft
        self.draft = Draft(self.up)
        opensees().wipe()

    def _on_recorder(self, command: Command) -> Any:
        """The script may read back what it recorded under gravity, so its recorders run this once."""
        if command.words[0] == "Collapse":
            warn("its Collapse recorder is not run, so no element is removed during the shaking")
        elif re.search("Node|Element|Drift", str(command.words[0])) and "-tcp" not in command.words:
            with suppress(opensees().OpenSeesError):
                return opensees().recorder(*self._redirected(command.without("-timeSeries").words))
        return 0

    def _on_remove(self, command: Command) -> None:
        draft, (kind, tag) = self.draft, (*command.words, 0)[:2]
        if kind in ("recorder", "recorders"):
            opensees().remove("recorders")
        elif kind in ("loadPattern", "pattern") and tag in draft.patterns:
            pattern = draft.patterns.pop(tag)
            if pattern.trials or tag in draft.pushing:
                opensees().remove(kind, tag)
                draft.take_back(pattern.places + pattern.trials)
                draft.pushing.discard(tag)
            else:
                self._note(command)
        elif kind not in ("timeSeries", "loadPattern", "pattern"):
            self._note(command)

    def _on_reset(self, command: Command) -> None:
        """It undoes a trial, which is left out anyway. It would also undo gravity, while its loads stay."""
        draft = self.draft
        if any(draft.patterns[tag].is_analysed and tag not in draft.pushing for tag in draft.growing):
            self._note(command)
            for tag in draft.growing:
                draft.patterns[tag].is_analysed = False
        else:
            opensees().reset()
            draft.corrections[Correction(Change.RESET_LEFT_OUT)] = None

    def _on_database(self, command: Command) -> None:
        opensees().database(command.words[0], str(self.sandbox.writable(str(command.words[1]))))

    def _on_system(self, command: Command) -> None:
        """These two end the process if they are dropped unused."""
        self._note(Command("system", ("UmfPack",)) if command.words[0] in ("SparseSPD", "SparseSYM") else command)

    def _on_timeSeries(self, command: Command) -> None:
        """A record is made only if a load needs it, so the script's own may be missing."""
        self.draft.series[command.words[1]] = command
        if command.words[0] in _STEADY:
            self._note(command)

    def _on_pattern(self, command: Command) -> None:
        draft, (kind, tag, *_) = self.draft, command.words
        number = command.words[2:3] if kind == "Plain" else command.after("-accel")
        series = draft.series.get(number[0]) if number else None
        steady = series is not None and series.words[0] in _STEADY
        if kind != "Plain" and not steady and self._is_the_structure(draft):
            draft.shakings.add(tag)
            draft.corrections[Correction(Change.GROUND_MOTION_LEFT_OUT)] = None
            return
        if series and not steady:
            self._note(self._with_values(draft.series.pop(number[0])))
        self._note(command)
        draft.patterns[tag] = Pattern([len(draft.commands) - 1])

    def _with_values(self, series: Command) -> Command:
        words: list[Any] = []
        for flag, word in zip((None, *series.words), series.words, strict=False):
            if flag in ("-filePath", "-fileTime"):
                words[-1] = "-values" if flag == "-filePath" else "-time"
                words += map(float, self.sandbox.readable(str(word)).read_bytes().split())
            else:
                words.append(word)
        return Command(series.name, tuple(words))

    def _on_imposedMotion(self, command: Command) -> None:
        """A support that the script moves is one that the ground carries."""
        ops, (node, freedom, *_) = opensees(), command.words
        if freedom not in (ops.getFixedDOFs(node) or []):
            self._note(Command("fix", (node, *(int(at == freedom) for at in range(1, len(ops.nodeDisp(node)) + 1)))))

    _on_imposedSupportMotion = _on_imposedMotion

    def _on_constraints(self, command: Command) -> None:
        if command.words[0] != "Lagrange":
            return self._note(command)
        # It ends the process in some builds of OpenSeesPy. Auto keeps any ties too, while the script runs.
        self._note(Command("constraints", ("Transformation",)))
        return opensees().constraints("Auto")

    def _on_eigen(self, command: Command) -> Any:
        values = opensees().eigen(*command.words)
        self.draft.modes = np.size(values)
        return values

    def _on_modalDamping(self, command: Command) -> None:
        ratios = np.hstack(command.words).tolist()
        self.draft.modal_ratios = tuple(ratios * self.draft.modes if len(ratios) == 1 else ratios)

    _on_modalDampingQ = _on_modalDamping

    def _on_loadConst(self, command: Command) -> None:
        draft = self.draft
        self._note(command)
        for tag in draft.growing:
            pattern = draft.patterns[tag]
            if pattern.is_analysed:
                pattern.is_held = True
                draft.pushing -= {tag} if pattern.trials else set()  # a lateral load that is meant to stay
                continue
            # OpenSees would freeze it at zero. So it is defined again after the command, and applied later.
            again = [draft.commands[place] for place in pattern.places]
            draft.take_back(draft.patterns.pop(tag).places)
            opensees().remove("loadPattern", tag)
            draft.patterns[tag] = Pattern([len(draft.commands)])
            for item in filter(None, again):
                self._note(item)
            draft.corrections[Correction.of(Change.PATTERN_APPLIED, tag)] = None

    def _on_analyze(self, command: Command) -> Any:
        draft = self.draft
        if draft.setting("integrator") == "GimmeMCK":  # it only forms matrices
            return opensees().analyze(*command.words)
        if not self._is_the_structure(draft):
            return self._note(command)
        waiting, lateral = (
            draft.waiting,
            [tag for tag in draft.growing if tag in draft.pushing or draft.is_lateral(tag)],
        )
        is_dynamic = len(command.words) > 1 or "Transient" in draft.setting("analysis")
        if is_dynamic and draft.shakings:
            draft.pushing |= set(lateral)
            draft.corrections[Correction(Change.STOPPED_AT_DYNAMICS)] = None
            self._stop()
        is_driven = draft.setting("integrator") in _PUSHING and draft.settings["integrator"][2:3] != (draft.vertical,)
        # Some scripts apply gravity by a damped transient analysis, before any shaking is defined.
        if is_driven or (is_dynamic and (lateral or not draft.growing)):
            self._begin_trial(waiting if is_driven else lateral)
            return self._run_trial(command)
        is_trial = bool(lateral) and set(waiting) <= set(lateral)
        is_trial &= all(tag in waiting or tag in draft.pushing for tag in lateral)
        if is_trial:  # noted all the same, as loadConst may yet make the load a lasting one
            self._begin_trial(lateral)
            draft.patterns[lateral[0]].trials.append(len(draft.commands))
        code = self._note(command)
        draft.unfinished = draft.unfinished if is_trial else code != 0
        for tag in waiting:
            draft.patterns[tag].is_analysed = True
        return code

    def _on_responseSpectrumAnalysis(self, command: Command) -> Any:
        self._begin_trial([])
        return opensees().responseSpectrumAnalysis(*command.words)

    def _begin_trial(self, patterns: list[int]) -> None:
        draft = self.draft
        draft.pushing |= set(patterns)
        draft.corrections[Correction(Change.TRIAL_LEFT_OUT)] = None
        if draft.has_mass and self.before_trials is None:
            self.before_trials = self.recipe()
        if self.before_trials and (self.stops_early or self._trial_seconds > TRIAL_SECONDS):
            self._stop()

    def _run_trial(self, command: Command) -> int:
        """Step by step, so that a long one can be stopped."""
        for tag in self.draft.waiting:
            self.draft.patterns[tag].is_analysed = self.draft.is_lateral(tag)
        for _ in range(command.words[0]):
            started = time.perf_counter()
            code = int(opensees().analyze(1, *command.words[1:]))
            self._trial_seconds += time.perf_counter() - started
            if code != 0:
                return code
            self._begin_trial([])
        return 0

    def _stop(self) -> None:
        self.over = True
        raise TakenOver

    @property
    def has_model(self) -> bool:
        return bool(self.draft.nodes or self._wiped.nodes)

    def forgives(self, error: str) -> bool:
        """Whether an error came too late to matter: after the shaking began, or with a warning after a trial."""
        if self.before_trials and not self.over:
            warn(f"the model is taken as it stood when the script failed, after a trial of its own: {error}")
        return self.over or self.before_trials is not None

    def recipe(self) -> Recipe:
        """The model as the script left it, or as it last stood before a `wipe`."""
        own = self._is_the_structure(self.draft) and (self.draft.has_mass or not self._wiped.has_mass)
        draft = self.draft if own or not self._wiped.nodes else self._wiped
        corrections = draft.corrections | self.corrections | self.sandbox.relocations
        return Recipe(draft.finished(), draft.modal_ratios, tuple(corrections), self.variables, draft.unfinished)
