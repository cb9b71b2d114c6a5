"""Measures by name. Each definition carries its own unit and scaling degree."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import TypeVar

import numpy as np

from fragilis.inputs.errors import InputError, suggestion
from fragilis.inputs.units import with_unit
from fragilis.measures.periods import Periods, Term

STANDARD = (
    "PGA", "PGV", "PGD", "Sa(T1)", "SaAvg(0.1-0.2)", "SaAvg(0.1-0.4)", "SaAvg(0.05-0.15)", "Sv(T1)", "CAV", "CAD",
    "SCAV", "SI", "HI", "Arias", "D5-95", "D5-75", "Ei(T1)", "Np", "EPA",
)  # fmt: skip
PERIOD_RANGE = (0.001, 100.0)
MAX_MEASURES = 100
DIRECTIONS = ("x", "y", "z")
COMPONENTS = ("geomean", "max", "rotd50", "rotd100", *DIRECTIONS)
"""What may follow a colon in a measure's name."""

Function = TypeVar("Function", bound=Callable[..., float])


@dataclass(frozen=True)
class Definition:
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
    homogeneous: bool = True
    """False where the degree holds only roughly, so that the measure is computed again at each scale."""


_DEFINITIONS: dict[str, Definition] = {}


def measure(name: str, *, unit: str, degree: int, **facts: object) -> Callable[[Function], Function]:
    """Define an intensity measure by the function that computes it. `facts` are further fields of `Definition`."""

    def register(function: Function) -> Function:
        _DEFINITIONS[name.lower()] = Definition(name, unit, degree, function, **facts)  # type: ignore[arg-type]
        return function

    return register


@dataclass(frozen=True)
class Measure:
    """A definition with its periods filled in."""

    name: str
    definition: Definition = field(repr=False)
    arguments: tuple[float, ...] = ()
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


def _split(name: str) -> tuple[Definition | None, str | None]:
    match = re.fullmatch(r"([^()]*)(?:\((.*)\))?", "".join(name.split()).lower().replace("–", "-"))
    return (_DEFINITIONS.get(match[1]), match[2]) if match else (None, None)


def find_definition(name: str) -> Definition | None:
    return _split(name.partition(":")[0])[0]


def parse_measure(name: str, periods: Periods = None) -> Measure:
    """`Sa(T1)`, `sa(0.3)`, `SaAvg(0.2T1-3T1)` or `Sa(Tx):x` as a measure."""
    plain, colon, component = name.partition(":")
    (definition, inside), component = _split(plain), component.strip().lower()
    if definition is None:
        known = [item.name + ("", "(T1)", "(0.2T1-3T1)")[item.arguments] for item in _DEFINITIONS.values()]
        raise InputError(f"unknown measure '{name}'; {suggestion(name, known)}")
    if colon and component not in COMPONENTS:
        raise InputError(
            f"the measure '{name}' has an unknown word after its colon; {suggestion(component, COMPONENTS)}"
        )
    parts = [Term.parse(part) for part in inside.split("-")] if inside else []
    terms = [part for part in parts if part]
    if len(terms) != len(parts) or len(terms) != definition.arguments:
        example = ("", "(0.3) or {0}(T1)", "(0.1-0.4) or {0}(0.2T1-3T1)")[definition.arguments]
        raise InputError(f"the measure '{name}' is written {definition.name}{example.format(definition.name)}")
    name = definition.name + (f"({'-'.join(map(str, terms))})" if terms else "") + colon + component
    terms += [Term(1.0, "T1")] * definition.uses_t1
    if unknown := next((term.of for term in terms if term.seconds(periods) is None), ""):
        if unknown == "T1":
            raise NeedsPeriod(f"the measure {name} needs the structure's period; pass --period")
        raise InputError(f"the measure {name} needs {unknown}, which is not known here; give the period in seconds")
    arguments = tuple(term.seconds(periods) or 0.0 for term in terms)
    if not all(PERIOD_RANGE[0] <= value <= PERIOD_RANGE[1] for value in arguments):
        raise InputError(f"the measure {name} needs periods from {PERIOD_RANGE[0]:g} to {PERIOD_RANGE[1]:g} s")
    if len(arguments) == 2 and arguments[0] >= arguments[1]:
        raise InputError(f"the band of {name} is empty; put the shorter period first")
    return Measure(name, definition, arguments, component)


def parse_measures(names: Sequence[str], periods: Periods) -> list[Measure]:
    """Each measure once, in the order given."""
    if len(names) > MAX_MEASURES:
        raise InputError(f"{len(names)} measures are more than the limit of {MAX_MEASURES}; name fewer")
    return list({item.name: item for item in (parse_measure(name, periods) for name in names)}.values())


def for_shaking(item: Measure, directions: str) -> Measure:
    """The measure as it is read from motions along these directions. A lone horizontal is always the first."""
    if item.component not in DIRECTIONS:
        return item
    if item.component not in directions:
        cure = "set records.components = 3" if item.component == "z" else "bring pairs of components"
        raise InputError(f"{item.name} needs shaking along {item.component}, which there is not; {cure}, or remove it")
    return replace(item, component="x") if item.component == directions[0] else item
