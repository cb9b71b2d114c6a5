"""Measures by name. Each definition carries its own unit and scaling degree."""

import re
from collections.abc import Callable, Sequence, Sized
from dataclasses import dataclass, field, replace
from typing import TypeVar

import numpy as np

from fragilis.inputs.errors import InputError, suggestion
from fragilis.inputs.units import with_unit
from fragilis.measures.periods import Periods, PeriodTerm
from fragilis.motions.record import COMBINATIONS

STANDARD = (
    "PGA", "PGV", "PGD", "Sa(T1)", "SaAvg(0.1-0.2)", "SaAvg(0.1-0.4)", "SaAvg(0.05-0.15)", "Sv(T1)", "CAV", "CAD",
    "SCAV", "SI", "HI", "Arias", "D5-95", "D5-75", "Ei(T1)", "Np", "EPA",
)  # fmt: skip
"""The measures that are taken unless others are named."""
PERIOD_RANGE = (0.001, 100.0)
MAX_MEASURES = 100
DIRECTIONS = ("x", "y", "z")
COMPONENTS = (*COMBINATIONS, *DIRECTIONS)
"""What may follow a colon in a measure's name."""

Function = TypeVar("Function", bound=Callable[..., float])


@dataclass(frozen=True)
class MeasureDefinition:
    """A kind of intensity measure, before its periods are filled in."""

    name: str
    unit: str
    degree: int
    """Scaling the record by s scales the measure by s to this power."""
    function: Callable[..., float]
    arguments: int = 0
    """How many periods its name takes: 1 in `Sa(0.3)`, 2 in `SaAvg(0.1-0.4)`."""
    periods: Callable[..., Sequence[float] | np.ndarray] | None = None
    """For a spectral measure, the oscillators that it needs. Its function then takes their response."""
    uses_t1: bool = False
    """Whether it needs the structure's first period, though its name does not show that, as `Np` does."""
    homogeneous: bool = True
    """False where the degree holds only roughly, so that the measure is computed again at each scale."""

    @property
    def is_spectral(self) -> bool:
        return self.periods is not None


_DEFINITIONS: dict[str, MeasureDefinition] = {}
"""By name in lower case."""


def measure(name: str, *, unit: str, degree: int, **facts: object) -> Callable[[Function], Function]:
    """Define an intensity measure by the function that computes it. `facts` are fields of `MeasureDefinition`."""

    def register(function: Function) -> Function:
        _DEFINITIONS[name.lower()] = MeasureDefinition(name, unit, degree, function, **facts)  # type: ignore[arg-type]
        return function

    return register


@dataclass(frozen=True)
class Measure:
    """A definition with its periods filled in."""

    name: str
    definition: MeasureDefinition = field(repr=False)
    arguments: tuple[float, ...] = ()
    """Its periods, in s."""
    component: str = ""
    """One of `COMPONENTS`; empty for the way in which all other measures combine a pair."""

    @property
    def unit(self) -> str:
        return self.definition.unit

    @property
    def degree(self) -> int:
        return self.definition.degree

    @property
    def header(self) -> str:
        return with_unit(self.name, self.unit)


class NeedsPeriod(InputError):
    """The measure is defined by the structure's period, which was not given."""


# By the number of periods that a name takes.
_USUAL_BRACKETS = {0: "", 1: "(T1)", 2: "(0.2T1-3T1)"}
_EXAMPLES = {0: "{name}", 1: "{name}(0.3) or {name}(T1)", 2: "{name}(0.1-0.4) or {name}(0.2T1-3T1)"}


def _look_up(name: str) -> tuple[MeasureDefinition | None, str]:
    """The definition that a name without a component means, and what stands in its brackets, in lower case."""
    spelling = "".join(name.split()).lower().replace("–", "-")
    match = re.fullmatch(r"(?P<kind>[^()]*)(?:\((?P<in_brackets>.*)\))?", spelling)
    if match is None:
        return None, ""
    return _DEFINITIONS.get(match["kind"]), match["in_brackets"] or ""


def find_definition(name: str) -> MeasureDefinition | None:
    """The kind of measure that a name such as `Sa(T1):x` means; None if it is not one of ours."""
    quantity, _, _ = name.partition(":")
    definition, _ = _look_up(quantity)
    return definition


def parse_measure(name: str, periods: Periods = None) -> Measure:
    """`Sa(T1)`, `sa(0.3)`, `SaAvg(0.2T1-3T1)` or `Sa(Tx):x` as a measure. `periods` are the structure's."""
    quantity, colon, component = name.partition(":")
    component = component.strip().lower()
    definition, in_brackets = _look_up(quantity)
    if definition is None:
        known = [kind.name + _USUAL_BRACKETS[kind.arguments] for kind in _DEFINITIONS.values()]
        raise InputError(f"unknown measure '{name}'; {suggestion(name, known)}")
    if colon and component not in COMPONENTS:
        raise InputError(
            f"the measure '{name}' has an unknown word after its colon; {suggestion(component, COMPONENTS)}"
        )
    terms = _period_terms(name, definition, in_brackets)
    brackets = f"({'-'.join(map(str, terms))})" if terms else ""
    standard_name = definition.name + brackets + colon + component
    if definition.uses_t1:
        terms.append(PeriodTerm(1.0, "T1"))
    return Measure(standard_name, definition, _in_seconds(standard_name, terms, periods), component)


def _period_terms(name: str, definition: MeasureDefinition, in_brackets: str) -> list[PeriodTerm]:
    """The periods in a name's brackets, which must be as many as its definition takes."""
    parsed = [PeriodTerm.parse(text) for text in in_brackets.split("-")] if in_brackets else []
    if None in parsed or len(parsed) != definition.arguments:
        example = _EXAMPLES[definition.arguments].format(name=definition.name)
        raise InputError(f"the measure '{name}' is written {example}")
    return [term for term in parsed if term]


def _in_seconds(name: str, terms: list[PeriodTerm], periods: Periods) -> tuple[float, ...]:
    """A measure's periods in s, which must be known, within range and rising."""
    seconds = []
    for term in terms:
        period = term.seconds(periods)
        if period is None and term.period_name == "T1":
            raise NeedsPeriod(f"the measure {name} needs the structure's period; pass --period")
        if period is None:
            raise InputError(
                f"the measure {name} needs {term.period_name}, which is not known here; give the period in seconds"
            )
        seconds.append(period)
    shortest, longest = PERIOD_RANGE
    if not all(shortest <= period <= longest for period in seconds):
        raise InputError(f"the measure {name} needs periods from {shortest:g} to {longest:g} s")
    if len(seconds) == 2 and seconds[0] >= seconds[1]:
        raise InputError(f"the band of {name} is empty; put the shorter period first")
    return tuple(seconds)


def check_measure_count(names: Sized) -> None:
    if len(names) > MAX_MEASURES:
        raise InputError(f"{len(names)} measures are more than the limit of {MAX_MEASURES}; name fewer")


def parse_measures(names: Sequence[str], periods: Periods) -> list[Measure]:
    """The measures with these names, each once, in the order given."""
    check_measure_count(names)
    measures = [parse_measure(name, periods) for name in names]
    return list({item.name: item for item in measures}.values())


def for_shaking(item: Measure, directions: str) -> Measure:
    """The measure as it is read from motions that act along these directions, such as "xy" or "y".

    A gauge calls a motion's first record x, so a lone horizontal is read as x even where it acts along y.
    """
    if item.component not in DIRECTIONS:
        return item
    if item.component not in directions:
        cure = "set records.components = 3" if item.component == "z" else "bring pairs of components"
        raise InputError(f"{item.name} needs shaking along {item.component}, which there is not; {cure}, or remove it")
    return replace(item, component="x") if item.component == directions[0] else item
