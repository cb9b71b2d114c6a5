"""The Tcl forms of OpenSees commands, as the commands of OpenSeesPy."""

import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from itertools import count
from typing import Any

import numpy as np
from numpy.polynomial import Legendre

from fragilis.inputs.errors import InputError, warn
from fragilis.scripts.recipe import OWN_TAGS, Command, leading_numbers, with_previous
from fragilis.scripts.session import Session
from fragilis.solver.library import opensees

RIGID_TORSION = 1e13
"""The GJ of a fibre section that states none, in N·m²."""
GRADIENT_END = 0.1
"""The share of a gradient inelastic beam that OpenSeesPy gives to each end section."""
_FIBRE_BEAMS = re.compile(
    r"(force|nonlinear|disp|elasticForce|mixed|timoshenko)BeamColumn(CBDI|CSBDI|NL|Thermal|WithSensitivity)?(2d|3d)?"
)
"""The elements that take a `beamIntegration` in OpenSeesPy, where Tcl gives their sections and points directly."""
_SYNONYMS = {
    "section": {"fiberSec": "Fiber", "Iso2spring": "Isolator2spring"},
    "geomTransf": {"LinearWithPDelta": "PDelta"},
    "element": {
        "elasticBeam": "elasticBeamColumn", "elastomericBearingBW": "elastomericBearingBoucWen",
        "SFPBearing": "singleFPBearing", "SPFBearing": "singleFPBearing", "singlePFBearing": "singleFPBearing",
        "TPF": "TFPbearing", "TPFbearing": "TFPbearing",
        "RJWatsonBearing": "RJWatsonEqsBearing", "EQSBearing": "RJWatsonEqsBearing",
        "dispBeamAsym": "dispBeamColumnAsym", "mixedBeamAsym": "mixedBeamColumnAsym",
        # as xara spells them
        "ElasticBeamColumn": "elasticBeamColumn", "ForceBeamColumn": "forceBeamColumn",
        "DispBeamColumn": "dispBeamColumn",
    },
    "uniaxialMaterial": {"Hardening2": "Hardening", "PinchingLimitState": "PinchingLimitStateMaterial"},
    "nDMaterial": {"PlasticDamageConcrete": "PlasticDamageConcrete3d", "BeamFiberMaterial2d": "BeamFiber2d"},
    "integrator": {"Explicitdifference": "ExplicitDifference"},
    "timeSeries": {"Series": "Path", "LinearSeries": "Linear", "ConstantSeries": "Constant", "Sine": "Trig"},
    "rigidLink": {"-bar": "bar", "-beam": "beam"},
    "setParameter": {"-value": "-val"},
    "patch": {"rectangular": "rect", "circular": "circ", "quadr": "quad", "quadrilateral": "quad"},
    "layer": {"circular": "circ"},
}  # fmt: skip
"""By command, OpenSeesPy's name for its first word, where Tcl allows another."""
_SECTION_TRUSSES = {"truss": "TrussSection", "corottruss": "corotTrussSection"}
_INTEGER = re.compile(r"[+-]?\d+")
_OCTAL = re.compile(r"[+-]?0[0-7]+")
_DECIMAL = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")


def typed(word: str) -> Any:
    """A word as the number that Tcl takes it for, if it is one. To Tcl, 010 is eight."""
    text = word.strip()
    if _INTEGER.fullmatch(text):
        number = int(text, 8 if _OCTAL.fullmatch(text) else 10)
        return number if abs(number) < 2**31 else float(number)  # OpenSees' integers have 32 bits
    if _DECIMAL.fullmatch(text):
        return float(text)
    return word


def _without_integration(words: list[Any], default: str) -> tuple[str, list[Any]]:
    """The rule that an element's option `-integration` names, and its other words."""
    if "-integration" not in words:
        return default, words
    index = words.index("-integration")
    return words[index + 1], words[:index] + words[index + 2 :]


def _integration_points(rule: str, count: int) -> np.ndarray:
    """Where the points of a rule lie along an element, from 0 to 1."""
    if rule == "Legendre":
        return np.asarray(Legendre.basis(count, domain=(0, 1)).roots())
    if rule == "Lobatto":
        inner = Legendre.basis(count - 1, domain=(0, 1)).deriv().roots()
        return np.array([0.0, *inner, 1.0])
    return np.arange(count) / (count - 1)


class Translator:
    """Passes each Tcl command to the session. A method `_on_<command>` translates one whose forms differ."""

    def __init__(self, session: Session, split_list: Callable[[str], tuple[str, ...]]) -> None:
        units = session.sandbox.model.unit_system
        self._call = session.call
        self._split_list = split_list
        self._new_tags = count(OWN_TAGS - 10_000_000)  # for what Tcl writes in place, and OpenSeesPy names by a tag
        self._is_in_space = False
        self._rigid_torsion = RIGID_TORSION / units.force / units.length**2

    def run(self, name: str, texts: tuple[str, ...]) -> Any:
        """Carry out a command, whose words are all texts, and return its result."""
        words = [typed(text) for text in texts]
        if words and isinstance(words[0], str):
            words[0] = _SYNONYMS.get(name, {}).get(words[0], words[0])
        if handler := getattr(self, f"_on_{name}", None):
            return handler(*words)
        return self._call(name, *self._flattened(words))

    def _flattened(self, words: Sequence[Any]) -> list[Any]:
        """The words, with each list in braces or quotes split into its items. A file's name stays whole."""
        flat: list[Any] = []
        for flag, word in with_previous(words):
            is_file_name = str(flag).startswith(("-file", "-xml", "-binary"))
            is_list = isinstance(word, str) and re.search(r"\s|^$", word)  # it has a space, or is empty
            if is_list and not is_file_name:
                flat += self._flattened([typed(item) for item in self._split_list(word)])
            else:
                flat.append(word)
        return flat

    def _on_model(self, builder: str, *words: Any) -> None:
        self._call("model", "basic", *words)
        self._is_in_space = Command("model", words).after("-ndm") == (3,)

    def _on_section(self, section_type: str, *given: Any) -> None:
        words = self._flattened(given)
        if section_type == "Fiber" and self._is_in_space and not {"-GJ", "-torsion"} & set(words):
            warn("a fibre section has no -GJ, as OpenSees 2 allowed; its fibres are taken as rigid in torsion")
            words += ["-GJ", self._rigid_torsion]
        self._call("section", section_type, *words)

    def _on_wipe(self, *_: Any) -> None:
        self._call("wipe")

    def _on_eigen(self, *words: Any) -> Any:
        kept = [word for word in words if str(word).lstrip("-") not in ("frequency", "generalized")]
        return self._call("eigen", *kept)

    def _on_system(self, *words: Any) -> None:
        try:
            self._call("system", *words)
        except opensees().OpenSeesError:  # a solver that only some builds have
            self._call("system", "UmfPack")

    def _on_integrator(self, integrator: str, *words: Any) -> None:
        """Split off Rayleigh's four factors, which old scripts give after the integrator's own values."""
        value_count = {"Newmark": 2, "HHT": 1}.get(integrator)
        if value_count and len(words) == value_count + 4:
            self._call("rayleigh", *words[value_count:])
            words = words[:value_count]
        self._call("integrator", integrator, *words)

    def _on_recorder(self, *words: Any) -> Any:
        with suppress(Exception):  # of the many old forms, none bears on the model
            return self._call("recorder", *self._flattened(words))
        return 0

    def _on_pattern(self, pattern_type: str, tag: int, *words: Any) -> None:
        """Give a pattern its time series by tag, where Tcl may write the series out."""
        if pattern_type != "Plain":
            takes_series = ("-accel", "-vel", "-disp")
            tagged = [self._series_tag(word) if flag in takes_series else word for flag, word in with_previous(words)]
        elif isinstance(words[0], str) and len(words) > 1 and "-fact" not in words:
            tagged = [self._series_tag(" ".join(map(str, words)))]  # all of it is the series, as in `Linear -factor 2`
        else:
            tagged = [self._series_tag(words[0]), *words[1:]]
        self._call("pattern", pattern_type, tag, *tagged)

    def _series_tag(self, series: Any) -> int:
        """The tag of a time series. One that is written out, such as "Path -dt 0.01 ...", is made first."""
        if isinstance(series, int):
            return series
        series_type, *words = self._flattened([series])
        tag = next(self._new_tags)
        self._call("timeSeries", _SYNONYMS["timeSeries"].get(series_type, series_type), tag, *words)
        return tag

    def _on_element(self, element_type: str, *given: Any) -> None:
        words = self._flattened(given)
        tag_and_nodes = words[:3]
        if _FIBRE_BEAMS.fullmatch(element_type):
            element_type = re.sub("[23]d$", "", element_type.replace("nonlinear", "force"))
            words = tag_and_nodes + self._fibre_beam_words(element_type, words[3:])
        elif element_type == "gradientInelasticBeamColumn":
            words = tag_and_nodes + self._gradient_beam_words(words[3:])
        elif element_type == "beamWithHinges":
            element_type = "forceBeamColumn"
            words = tag_and_nodes + self._hinged_beam_words(words[3:])
        elif element_type.lower() in _SECTION_TRUSSES and len(leading_numbers(words)) == 4:
            element_type = _SECTION_TRUSSES[element_type.lower()]  # a section in the place of an area and a material
        self._call("element", element_type, *words)

    def _fibre_beam_words(self, element_type: str, words: list[Any]) -> list[Any]:
        """The words after a fibre beam's nodes as OpenSeesPy takes them: transformation, integration and options.

        The integration is made here. Tcl has three more forms, each of which may end in options:

        points section transformation
        points -sections section... transformation
        transformation rule values...
        """
        number_count = len(leading_numbers(words))
        if number_count == 2:  # OpenSeesPy's form already
            return words
        rule = "Legendre" if element_type.startswith(("disp", "timoshenko")) else "Lobatto"
        rule, words = _without_integration(words, rule)
        if number_count > 2:
            points, section, transformation, *options = words
            values = [section, points]
        elif words[1] == "-sections":
            points = words[0]
            values = [points, *words[2 : 2 + points]]
            transformation = words[2 + points]
            options = words[3 + points :]
        elif words[1] == "RegularizedHinge":
            transformation, rule = words[:2]
            values = self._regularized_hinge_values(*words[2:11])
            options = words[11:]
        else:
            transformation, rule = words[:2]
            values = leading_numbers(words[2:])
            options = words[2 + len(values) :]
        integration = next(self._new_tags)
        self._call("beamIntegration", rule, integration, *values)
        return [transformation, integration, *options]

    def _regularized_hinge_values(self, rule: str, points: int, *hinges_and_interior: Any) -> list[Any]:
        """The values of that integration. OpenSeesPy builds it on another, which Tcl writes out in place."""
        first_section, first_length, first_zeta, last_section, last_length, last_zeta, interior = hinges_and_interior
        distributed = next(self._new_tags)
        self._call("beamIntegration", rule, distributed, interior, points)
        if not first_section == last_section == interior:
            raise InputError("OpenSeesPy's RegularizedHinge takes one section all along; use HingeRadau")
        return [distributed, first_length, first_zeta, last_length, last_zeta]

    def _gradient_beam_words(self, words: list[Any]) -> list[Any]:
        """The words after the nodes of a gradient inelastic beam, as OpenSeesPy takes them.

        Tcl gives the points, the sections of the first end, the interior and the last end, the share of the length
        that each end takes, the characteristic length, and the transformation.
        """
        if len(leading_numbers(words)) < 8:  # OpenSeesPy's form already
            return words
        rule, words = _without_integration(words, "Simpson")
        points, first, interior, last, first_share, last_share, length, transformation, *options = words
        places = _integration_points(rule, points)
        is_first_end_kept = first == interior or np.array_equal(places <= first_share, places <= GRADIENT_END)
        is_last_end_kept = last == interior or np.array_equal(places >= 1 - last_share, places >= 1 - GRADIENT_END)
        if not (is_first_end_kept and is_last_end_kept):
            raise InputError(
                f"OpenSeesPy gives each end section of a gradientInelasticBeamColumn {GRADIENT_END} of its length, and "
                f"not {first_share} and {last_share}; make each end an element of its own, with one section"
            )
        integration = next(self._new_tags)
        self._call("beamIntegration", rule, integration, points, first, *[interior] * (points - 2), last)
        return [transformation, integration, length, *options]

    def _hinged_beam_words(self, words: list[Any]) -> list[Any]:
        """The words after the nodes of a `beamWithHinges`, as those of a force-based beam with the same hinges.

        Tcl gives each hinge's section and length, then the elastic interior's E, A, I and so on, then the
        transformation.
        """
        numbers = leading_numbers(words)
        hinges = numbers[:4]
        elastic_properties = numbers[4:-1]
        options = words[len(numbers) :]
        interior_section = next(self._new_tags)
        self._call("section", "Elastic", interior_section, *elastic_properties)
        integration = next(self._new_tags)
        self._call("beamIntegration", "HingeRadau", integration, *hinges, interior_section)
        transformation = numbers[-1]
        return [transformation, integration, *options]
