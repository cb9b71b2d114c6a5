"""The Tcl forms of OpenSees commands, as the commands of OpenSeesPy."""

import re
from collections.abc import Callable
from contextlib import suppress
from itertools import count
from typing import Any

from fragilis.inputs.errors import warn
from fragilis.scripts.recipe import OWN_TAGS, Command
from fragilis.scripts.session import Session
from fragilis.solver.library import opensees

_FIBRE_BEAMS = re.compile(r"(force|nonlinear|disp|elasticForce|mixed|timoshenko)BeamColumn(CBDI|CSBDI|NL)?(2d|3d)?")
_SYNONYMS = {
    "fiberSec": "Fiber", "LinearWithPDelta": "PDelta", "Series": "Path", "elasticBeam": "elasticBeamColumn",
    "LinearSeries": "Linear", "ConstantSeries": "Constant", "-bar": "bar", "-beam": "beam", "Sine": "Trig",
    "-value": "-val",
    "rectangular": "rect", "circular": "circ", "quadr": "quad", "quadrilateral": "quad",
}  # fmt: skip


def typed(word: str) -> Any:
    """A word as the number that Tcl takes it for, if it is one. To Tcl, 010 is eight."""
    text = word.strip()
    if re.fullmatch(r"[+-]?\d+", text):
        number = int(text, 8 if re.fullmatch(r"[+-]?0[0-7]+", text) else 10)
        return number if abs(number) < 2**31 else float(number)
    return float(text) if re.fullmatch(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", text) else word


class Translator:
    """Passes each Tcl command to the session."""

    def __init__(self, session: Session, split: Callable[[str], tuple[str, ...]]) -> None:
        self.call, self._split, self._tags = session.call, split, count(OWN_TAGS - 10_000_000)
        units = session.sandbox.model.unit_system
        self._in_space, self._rigid_in_torsion = False, 1e13 / units.force / units.length**2

    def run(self, name: str, texts: tuple[str, ...]) -> Any:
        words = [typed(text) for text in texts]
        if words and isinstance(words[0], str):
            words[0] = _SYNONYMS.get(words[0], words[0])
        own = getattr(self, f"_on_{name}", None)
        return own(*words) if own else self.call(name, *self._spread(words))

    def _spread(self, words: Any) -> list[Any]:
        """Lists in braces or quotes, as their separate words. A file's name stays whole."""
        spread: list[Any] = []
        for flag, word in zip((None, *words), words, strict=False):
            is_list = isinstance(word, str) and not str(flag).startswith(("-file", "-xml", "-binary"))
            parts = self._split(word) if is_list and re.search(r"\s|^$", word) else None
            spread += [word] if parts is None else self._spread([typed(part) for part in parts])
        return spread

    def _on_model(self, builder: str, *words: Any) -> None:
        self.call("model", "basic", *words)
        self._in_space = Command("model", words).after("-ndm") == (3,)

    def _on_section(self, kind: str, *given: Any) -> None:
        words = self._spread(given)
        if kind == "Fiber" and self._in_space and not {"-GJ", "-torsion"} & set(words):
            warn("a fibre section has no -GJ, as OpenSees 2 allowed; its fibres are taken as rigid in torsion")
            words += ["-GJ", self._rigid_in_torsion]
        self.call("section", kind, *words)

    def _on_wipe(self, *_: Any) -> None:
        self.call("wipe")

    def _on_eigen(self, *words: Any) -> Any:
        return self.call(
            "eigen", *(word for word in words if str(word).lstrip("-") not in ("frequency", "generalized"))
        )

    def _on_system(self, *words: Any) -> None:
        try:
            self.call("system", *words)
        except opensees().OpenSeesError:  # a solver that only some builds have
            self.call("system", "UmfPack")

    def _on_integrator(self, kind: str, *words: Any) -> None:
        """Old scripts give Rayleigh's four factors after the integrator's own."""
        own = {"Newmark": 2, "HHT": 1}.get(kind)
        if own and len(words) == own + 4:
            self.call("rayleigh", *words[own:])
            words = words[:own]
        self.call("integrator", kind, *words)

    def _on_recorder(self, *words: Any) -> Any:
        with suppress(Exception):  # of the many old forms, none bears on the model
            return self.call("recorder", *self._spread(words))
        return 0

    def _series(self, word: Any) -> int:
        """The tag of a series that is given by its tag, or written out."""
        if isinstance(word, int):
            return word
        kind, *words = self._spread([word])
        self.call("timeSeries", _SYNONYMS.get(kind, kind), tag := next(self._tags), *words)
        return tag

    def _on_pattern(self, kind: str, tag: int, *words: Any) -> None:
        if kind == "Plain":
            spelled = isinstance(words[0], str) and len(words) > 1  # as in `Linear -factor 2`
            words = (self._series(" ".join(map(str, words))),) if spelled and "-fact" not in words else words
            words = (self._series(words[0]), *words[1:])
        else:
            pairs = zip((None, *words), words, strict=False)
            words = tuple(self._series(word) if flag in ("-accel", "-vel", "-disp") else word for flag, word in pairs)
        self.call("pattern", kind, tag, *words)

    def _on_element(self, kind: str, *given: Any) -> None:
        words = self._spread(given)
        if _FIBRE_BEAMS.fullmatch(kind):
            kind = re.sub("[23]d$", "", kind.replace("nonlinear", "force"))
            words = words[:3] + self._integrated(kind, words[3:])
        elif kind == "beamWithHinges":
            kind, words = "forceBeamColumn", words[:3] + self._hinged(words[3:])
        elif kind.lower() in ("truss", "corottruss") and len(_numbers(words)) == 4:
            kind = "TrussSection" if kind.lower() == "truss" else "corotTrussSection"
        self.call("element", kind, *words)

    def _integrated(self, kind: str, words: list[Any]) -> list[Any]:
        """From the words after a beam's nodes, its transformation, its integration's tag and its options."""
        numbers, rule = _numbers(words), "Legendre" if kind.startswith(("disp", "timoshenko")) else "Lobatto"
        if len(numbers) == 2:
            return words
        if "-integration" in words:
            at = words.index("-integration")
            rule, words = words[at + 1], words[:at] + words[at + 2 :]
        if len(numbers) > 2:
            points, section, transformation, *options = words
            arguments = [section, points]
        elif words[1] == "-sections":
            points = words[0]
            arguments, transformation, options = (
                [points, *words[2 : 2 + points]],
                words[2 + points],
                words[3 + points :],
            )
        else:
            transformation, rule = words[:2]
            arguments = _numbers(words[2:])
            options = words[2 + len(arguments) :]
        self.call("beamIntegration", rule, tag := next(self._tags), *arguments)
        return [transformation, tag, *options]

    def _hinged(self, words: list[Any]) -> list[Any]:
        numbers = _numbers(words)
        self.call("section", "Elastic", interior := next(self._tags), *numbers[4:-1])
        self.call("beamIntegration", "HingeRadau", tag := next(self._tags), *numbers[:4], interior)
        return [numbers[-1], tag, *words[len(numbers) :]]


def _numbers(words: list[Any]) -> list[Any]:
    """The numbers at the start."""
    return list(Command("", ("", *words)).after(""))
