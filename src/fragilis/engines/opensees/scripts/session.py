"""Standing between a script and OpenSees: noting what builds the model, and stopping where its own analysis begins."""

import re
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from fragilis.engines.opensees.library import opensees
from fragilis.engines.opensees.scripts.recipe import ANALYSIS, Command, Recipe
from fragilis.engines.opensees.scripts.sandbox import Sandbox
from fragilis.inputs.errors import InputError, warn

MAX_COMMANDS = 2_000_000
LATERAL_SHARE = 0.01
_QUESTIONS = re.compile(
    r"get.*|node[A-Z].*|ele(?!ment|Load).*|basic.*|section[A-Z].*|test[IN].*|.*CPU|num[FI].*|.*[vV]ersion|reactions"
    r"|systemSize|classType|cbdiDisplacement|record|start|stop|setPrecision|setMaxOpenFiles|setStrain|barrier"
    r"|testUniaxialMaterial|modalProperties|print[ABX]"
)
_IGNORED = ("logFile", "printModel", "printGID", "build", "groundMotion")
_PUSHING = ("DisplacementControl", "ArcLength", "ArcLength1", "MinUnbalDispNorm")
_STEADY = ("Constant", "ConstantSeries", "Linear", "LinearSeries")


class TakenOver(BaseException):
    """Ends the script. Not an `Exception`, so that the script does not catch it."""


@dataclass
class _Pattern:
    steady: bool
    places: list[int]
    """Of its commands, among the model's."""
    analysed: bool = False


@dataclass
class _Draft:
    """The model since the last `wipe`. A command that is taken back becomes None."""

    commands: list[Command | None] = field(default_factory=list)
    series: dict[int, Command] = field(default_factory=dict)
    patterns: dict[int, _Pattern] = field(default_factory=dict)
    shakings: set[int] = field(default_factory=set)
    corrections: dict[str, None] = field(default_factory=dict)
    settings: dict[str, tuple[Any, ...]] = field(default_factory=dict)
    nodes: set[int] = field(default_factory=set)
    modal_ratios: tuple[float, ...] = ()
    modes: int = 0
    has_mass: bool = False
    unfinished: bool = False
    pushed: list[int] = field(default_factory=list)
    """The places of the analyses that belong to a pushover."""
    pushing: set[int] = field(default_factory=set)
    """The patterns of that pushover."""


class Session:
    """One run of a script. `call` takes the place of every OpenSees command."""

    def __init__(self, sandbox: Sandbox, floors: list[int], up: str) -> None:
        self.sandbox, self.floors, self.up = sandbox, set(floors), up
        self.variables: dict[str, float] = {}
        self.restart()

    def restart(self) -> None:
        opensees().wipe()
        self.draft, self._wiped, self.over = _Draft(), _Draft(), False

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

    def _is_the_structure(self, draft: _Draft) -> bool:
        """A script may first test a section or a material in a model of its own."""
        return bool(draft.nodes) and self.floors <= draft.nodes

    def _on_wipe(self, command: Command) -> None:
        if self._is_the_structure(self.draft) and (self.draft.has_mass or not self._wiped.has_mass):
            self._wiped = self.draft
        self.draft = _Draft()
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
        kind, tag = (*command.words, 0)[:2]
        if kind in ("recorder", "recorders"):
            opensees().remove("recorders")
        elif kind in ("loadPattern", "pattern") and tag in self.draft.shakings | self.draft.pushing:
            with suppress(opensees().OpenSeesError):
                opensees().remove(kind, tag)
        elif kind != "timeSeries":
            if kind in ("loadPattern", "pattern"):
                self.draft.patterns.pop(tag, None)
            self._note(command)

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
            draft.corrections["the script's own ground motion is left out"] = None
            return
        if series and not steady:
            self._note(self._with_values(draft.series.pop(number[0])))
        self._note(command)
        draft.patterns[tag] = _Pattern(steady, [len(draft.commands) - 1])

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
        if draft.pushed and draft.settings.get("integrator", ("",))[0] not in _PUSHING:
            draft.pushed, draft.pushing = [], set()  # a lateral load that is meant to stay
        if not (waiting := self._waiting()):
            return self._note(command)
        # OpenSees would freeze these at zero. So they are defined again after the command, and applied later.
        self._note(command)
        for tag in waiting:
            places = draft.patterns[tag].places
            again = [draft.commands[place] for place in places]
            for place in places:
                draft.commands[place] = None
            opensees().remove("loadPattern", tag)
            draft.patterns[tag] = _Pattern(draft.patterns.pop(tag).steady, [len(draft.commands)])
            for item in filter(None, again):
                self._note(item)
            draft.corrections[f"load pattern {tag} is applied, though loadConst came before any analysis of it"] = None
        return None

    def _waiting(self) -> list[int]:
        return [tag for tag, pattern in self.draft.patterns.items() if not pattern.analysed]

    def _vertical(self) -> int:
        """The vertical freedom, from 1; 0 in a model on a line."""
        dimensions = len(opensees().nodeCoord(min(self.draft.nodes)))
        return 0 if dimensions == 1 else 2 if dimensions == 2 or self.up == "y" else 3

    def _is_lateral(self, tag: int) -> bool:
        """Whether a pattern has no part in gravity."""
        commands = [item for place in self.draft.patterns[tag].places if (item := self.draft.commands[place])]
        if commands[0].words[0] != "Plain" or any(item.name == "eleLoad" for item in commands):
            return False
        up, loads = self._vertical(), [_forces(item) for item in commands if item.name == "load"]
        weight = sum(abs(load[up - 1]) for load in loads if 0 < up <= len(load))
        moved = any(item.name == "sp" and item.words[1] != up and item.words[2] for item in commands)
        return (moved and not weight) or weight < LATERAL_SHARE * sum(abs(part) for load in loads for part in load[:3])

    def _on_analyze(self, command: Command) -> Any:
        draft, waiting = self.draft, self._waiting()
        if draft.settings.get("integrator", ("",))[0] == "GimmeMCK":  # it only forms matrices
            return opensees().analyze(*command.words)
        if not self._is_the_structure(draft):
            return self._note(command)
        lateral = [tag for tag in waiting if self._is_lateral(tag)]
        if len(command.words) > 1 or "Transient" in draft.settings.get("analysis", ("",))[0]:
            # Some scripts apply gravity by a damped transient analysis, before any shaking is defined.
            settling = len(waiting) > len(lateral) or (draft.patterns and not draft.settings.get("loadConst"))
            if draft.shakings or lateral or not settling:
                self._take_over(lateral, "dynamic analysis")
        integrator = draft.settings.get("integrator", ("",))
        driven = integrator[0] in _PUSHING and integrator[2:3] != (self._vertical(),)
        if driven and draft.has_mass:
            self._take_over(waiting, "pushover")
        code = self._note(command)
        if driven or draft.pushed or (lateral and lateral == waiting):
            draft.pushed.append(len(draft.commands) - 1)
            draft.pushing |= set(waiting)
        else:
            draft.unfinished = code != 0
        for tag in waiting:
            draft.patterns[tag].analysed = True
        return code

    def _on_responseSpectrumAnalysis(self, command: Command) -> None:
        self._take_over([], "response spectrum analysis")

    def _take_over(self, patterns: list[int], what: str) -> None:
        self.draft.pushing |= set(patterns)
        self.draft.corrections[f"the script stops where its own {what} begins"] = None
        self.over = True
        raise TakenOver

    @property
    def has_model(self) -> bool:
        return bool(self.draft.nodes or self._wiped.nodes)

    @property
    def is_finished(self) -> bool:
        """Whether the script has passed the start of its own analysis, so that what it does next is of no account."""
        return self.over or any(draft.pushed and draft.has_mass for draft in (self.draft, self._wiped))

    def recipe(self) -> Recipe:
        """The model as the script left it, or as it last stood before a `wipe`."""
        own = self._is_the_structure(self.draft) and (self.draft.has_mass or not self._wiped.has_mass)
        draft = self.draft if own or not self._wiped.nodes else self._wiped
        commands, corrections = list(draft.commands), dict(draft.corrections)
        for place in draft.pushed:
            commands[place] = None
            corrections["the script's own pushover is left out"] = None
        dimensions = next((item.after("-ndm")[0] for item in commands if item and "-ndm" in item.words), 2)
        up = 0 if dimensions == 1 else 2 if dimensions == 2 or self.up == "y" else 3
        for tag in draft.pushing & set(draft.patterns):
            first, *places = draft.patterns[tag].places
            for place in places:
                commands[place] = _vertical_part(commands[place], up)
            if not any(commands[place] for place in places):
                commands[first] = None
        corrections |= self.sandbox.relocations
        kept = tuple(filter(None, commands))
        return Recipe(kept, draft.modal_ratios, tuple(corrections), self.variables, draft.unfinished)


def _forces(load: Command) -> list[float]:
    return [word for word in load.words[1:] if not isinstance(word, str)]


def _vertical_part(command: Command | None, up: int) -> Command | None:
    """What a pushover's pattern holds of gravity."""
    if command is None or command.name != "load":
        return command if command and command.name == "eleLoad" else None
    forces = [force * (freedom == up) for freedom, force in enumerate(_forces(command), 1)]
    return Command("load", (command.words[0], *forces)) if any(forces) else None
