"""What a hazard curve's levels are: of which measure, and in which unit."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from itertools import takewhile

from fragilis.hazard.remarks import components, lines_with_a_period
from fragilis.inputs.errors import InputError
from fragilis.inputs.headings import Heading, heading_of_terms, read_heading
from fragilis.inputs.remarks import is_former_unit, unit_statements
from fragilis.inputs.terms import Term, read_terms, written
from fragilis.inputs.vocabulary import HAZARD, Role
from fragilis.measures.identity import Identity

CURE = 'say what they are with --intensity (in a study, hazard.intensity), such as "PGA [g]" or "Sa(1.0) [cm/s2]"'
OPENQUAKE_UNITS = {"pgv": "cm/s", "pgd": "cm", "cav": "g s", "ia": "m/s", "fiv3": "cm/s", "rsd595": "s", "rsd575": "s"}
"""OpenQuake's units, where they are not g."""

_MOTIONS = ("acceleration", "velocity", "displacement")
_UNIT_KINDS = ("acceleration", "velocity", "length")
_COMPONENTS = {"geomean": "geomean", "rotd50": "rotd50", "rotd100": "rotd100", "max": "max", "vertical": "z"}
"""As the name of a measure has them after its colon. Any one horizontal counts as the average."""
_AVERAGES = ("", "geomean", "rotd50")
_NEED_A_PERIOD = ("Sa", "Sv", "Sd", "FIV3", "ASA")


@dataclass(frozen=True)
class Intensity:
    """What the levels of a hazard curve are. Each part is empty if nothing tells it."""

    measure: str = ""
    unit: str = ""
    factor: float = 1.0
    """A level stands for so many of the unit."""
    family: str = ""
    """The measure's name, such as `Sa`, if its period is not told."""


def speaks_of_levels(heading: Heading) -> bool:
    """Whether a heading names a measure, a motion, a unit of one, or just `level`."""
    has_unit = heading.unit is not None and heading.unit.kind in _UNIT_KINDS and heading.quantity != "vs30"
    return bool(heading.measure or has_unit or heading.quantity in _MOTIONS or "level" in heading.qualifiers)


def measure_of(heading: Heading) -> str:
    """The measure that a heading names, with its component after a colon; empty if it names none.

    Other quantities may stand beside it, as in `annual rate of PGA`.
    """
    terms = read_terms(heading.text, HAZARD)
    others = [term for term in terms if term.role == Role.QUANTITY and not _is_of_a_measure(term)]
    of_measure = heading_of_terms(heading.text, tuple(term for term in terms if term not in others))
    quantities = tuple(quantity for quantity in of_measure.quantities if quantity not in ("period", "frequency"))
    if len(quantities) > 1:  # `spectral acceleration Sa` says one thing twice
        quantities = tuple(quantity for quantity in quantities if quantity not in _MOTIONS)
    measure = replace(of_measure, quantities=quantities).measure
    if not measure and heading.period is not None:  # a column of a table by periods, such as `T = 0.2 s`
        measure = f"Sa({heading.periods[0]})" if heading.period else "PGA"
    component = _COMPONENTS.get(heading.component)
    return f"{measure}:{component}" if measure and component else measure


def _is_of_a_measure(term: Term) -> bool:
    return term.meaning[:1].isupper() or term.meaning in (*_MOTIONS, "period", "frequency")


def read_intensity(
    heading: Heading,
    where: str,
    remarks: Sequence[str] = (),
    others: Sequence[str] = (),
    names: Collection[str] = (),
    measure: str = "",
) -> Intensity:
    """What the levels under this heading are. What it leaves open, the `remarks` around it may tell.

    `others` are what else the table says of them, such as the cell of a column `imt`. `names` are words of the heading
    that are known to be its site's name. `measure` is given if the file's layout has its own place for it.
    """
    headings = [heading, *(read_heading(text, HAZARD) for text in others)]
    for said in headings:
        _check_understood(said, where, names)
    if not measure:
        measures = list(filter(None, map(measure_of, headings)))
        measure = _one_measure(measures or _measures_in_remarks(remarks), where, must_agree=bool(measures))
        measure = _with_stated_period(measure, remarks, where)
    if measure.partition(":")[0] not in ("PGA", "PGV", "PGD"):
        _check_stated_damping(remarks, where)
    with_units = [said for said in headings if said.unit] or _units_in_remarks(remarks, measure, where)
    if len({said.scale for said in with_units}) > 1:
        raise InputError(f"{where}: the levels are given several units; {CURE}")

    name, _, component = measure.partition(":")
    lacks_period = name in _NEED_A_PERIOD
    if not component and not any(said.component for said in headings):
        component = _stated_component(remarks, where)
        measure = f"{name}:{component}" if name and component else measure
    has_other_component = component or _COMPONENTS.get(heading.component, "")
    if (lacks_period or not name) and has_other_component not in _AVERAGES:
        raise InputError(
            f"{where}: the levels are of the component '{has_other_component}', but '{heading.text[:80]}' lacks their "
            f"measure; {CURE}"
        )
    return Intensity(
        measure="" if lacks_period else measure,
        unit=next((said.unit.name for said in with_units if said.unit), ""),
        factor=with_units[0].factor if with_units else 1.0,
        family=name if lacks_period else "",
    )


def read_intensity_option(intensity: str, where: str) -> Intensity:
    """What `--intensity` says that the levels are. It is read as a heading."""
    return read_intensity(read_heading(intensity, HAZARD), f"{where}: --intensity")


def _check_understood(heading: Heading, where: str, names: Collection[str]) -> None:
    """Refuse a heading of levels that says anything which is not understood, or cannot be true of them."""
    parts = (Role.QUANTITY, Role.QUALIFIER, Role.UNIT, Role.FACTOR, Role.COMPONENT, Role.PERIOD, Role.DAMPING)
    unknown = [word for word in heading.other_than(*parts, Role.STATISTIC, Role.LABEL) if word not in names]
    is_odd_unit = heading.unit is not None and heading.unit.kind not in _UNIT_KINDS and not heading.measure
    fault = ""
    if unknown:
        fault = f"'{unknown[0]}' in it is not understood"
    elif len(heading.quantities) > 1 and not measure_of(heading):
        fault = "it says two things"
    elif heading.unit and (is_odd_unit or not heading.unit_fits):
        fault = f"they cannot be in {heading.unit.name}"
    elif heading.damping not in (None, 0.05):
        fault = "curves are for a damping of 5 %"
    if fault:
        raise InputError(f"{where}: the levels are headed '{heading.text[:80]}', but {fault}; {CURE}")


def _one_measure(measures: list[str], where: str, must_agree: bool) -> str:
    """The measure that all these names mean: the fullest of them. If they differ, it is none, or an error."""
    fullest = max(measures, key=lambda name: ("(" in name, len(name)), default="")
    for name in measures:
        is_its_family = "(" not in name and Identity.of(name).kind == Identity.of(fullest).kind
        if not is_its_family and not Identity.of(name).is_same_quantity(Identity.of(fullest)):
            if must_agree:
                raise InputError(f"{where}: the levels are said to be both {name} and {fullest}; {CURE}")
            return ""
    return fullest


def _with_stated_period(measure: str, remarks: Sequence[str], where: str) -> str:
    """The measure, with the period that a line such as `Period: 1.0 s` gives it if it lacks one."""
    name, colon, component = measure.partition(":")
    lines = lines_with_a_period(remarks) if not name or name in _NEED_A_PERIOD else []
    if not lines:
        return measure
    said = read_heading(lines[0], HAZARD)
    if len(lines) > 1 or said.left_over or said.period is None:
        raise InputError(f"{where}: '{lines[0][:80]}' may give the period of the levels; {CURE}")
    return measure_of(read_heading(f"{name or 'Sa'}({said.periods[0]})", HAZARD)) + colon + component


def _stated_component(remarks: Sequence[str], where: str) -> str:
    """The component that the lines around a table give its levels; empty if that is the average horizontal."""
    named = components(remarks)
    others = {_COMPONENTS.get(component, "") for component in named}.difference(_AVERAGES)
    if "vertical" not in named:  # `RotD100 horizontal` says one thing
        named.discard("horizontal")
    if others and len(named) > 1:
        raise InputError(f"{where}: the levels may be of the component {' or '.join(sorted(named))}; {CURE}")
    return min(others, default="")


def _check_stated_damping(remarks: Sequence[str], where: str) -> None:
    for line in remarks:
        if read_heading(line, HAZARD).damping not in (None, 0.05, 5):
            raise InputError(f"{where}: the file says '{line[:80]}', but curves are for a damping of 5 %; {CURE}")


def _measures_in_remarks(remarks: Sequence[str]) -> list[str]:
    """The measures that the lines around a table name, such as that of `Hazard curve for Sa at 1.0 s`."""
    return [measure for line in remarks for measure in _measures_in(read_terms(line, HAZARD))]


def _measures_in(terms: Sequence[Term]) -> list[str]:
    measures = []
    for place, term in enumerate(terms):
        is_measure = term.role == Role.QUANTITY and term.meaning[:1].isupper() and term.text.lower() not in ("ia", "sd")
        if is_measure or term.means(Role.QUALIFIER, "peak", "spectral"):
            phrase = [term, *takewhile(_goes_on_with_a_measure, terms[place + 1 :])]
            heading = read_heading(written(phrase), HAZARD)
            if not heading.left_over:  # `PGA = 0.3` is a figure
                measures.append(measure_of(heading))
    # A bare `SA` may be a firm or a country.
    return [measure for measure in measures if measure and measure not in _NEED_A_PERIOD]


def _goes_on_with_a_measure(term: Term) -> bool:
    is_a_word_of_it = term.role == Role.QUANTITY and term.meaning in (*_MOTIONS, "period", "frequency")
    is_its_period = term.role in (Role.NUMBER, Role.PERIOD) or term.is_unit_of("time", "frequency")
    return is_a_word_of_it or is_its_period or term.role in (Role.COMPONENT, Role.FILLER)


def _units_in_remarks(remarks: Sequence[str], measure: str, where: str) -> list[Heading]:
    """The units that the lines around a table give its levels, as in `PGA in gal`."""
    # A velocity there is mostly the site's Vs30.
    kind = "velocity" if Identity.of(measure).kind in ("pgv", "sv") else "acceleration"
    clauses = [read_terms(clause, HAZARD) for line in remarks for clause in re.split("[;,] ", line)]
    of_levels = [terms for terms in clauses if not any(term.meaning == "vs30" for term in terms)]
    statements = [statement for terms in of_levels for statement in unit_statements(terms, [kind])]
    for statement in statements:
        if statement.unclear:
            raise InputError(f"{where}: the lines around the table give the levels as '{statement.text}'; {CURE}")
    for terms in [] if statements else of_levels:
        if any(term.is_unit_of(kind) and is_former_unit(terms, place) for place, term in enumerate(terms)):
            raise InputError(f"{where}: '{written(terms)[:80]}' does not tell the levels' unit as they stand; {CURE}")
    return statements


def openquake_unit(measure: str) -> str:
    """The unit in which OpenQuake and the USGS give a measure; empty if that is not known."""
    name = measure.lower().partition(":")[0].partition("(")[0]
    if name in ("pga", "sa", "avgsa", "sa_avg2", "sa_avg3"):
        return "g"
    return OPENQUAKE_UNITS.get(name, "")
