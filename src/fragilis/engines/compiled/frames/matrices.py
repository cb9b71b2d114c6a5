"""The equations of a frame, from its parts."""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from fragilis.demands.gauges import ElementResponse, Gauge
from fragilis.engines.compiled.equations import CorotationalMember, Entries, Equations, PDeltaMember, StateColumns
from fragilis.engines.compiled.frames.elements import Part
from fragilis.engines.compiled.frames.freedoms import Row, Unknowns
from fragilis.engines.compiled.frames.gauges import Gauges, Numbered
from fragilis.engines.compiled.frames.standing import Frame

RIGID = 1e6
"""A linear spring is taken for a tie if it is so many times as stiff as the whole structure, whose stiffness is M·ω₁².

Scripts often join nodes by such springs. As ties they leave fewer unknowns, and less rounding.
"""
_TRACE_OF_MASS = 1e-7
"""A freedom with less than this share of a mode's kinetic energy, in every mode, takes no modal damping."""


def equations_of(frame: Frame, directions: str, gauges: Sequence[Gauge]) -> Equations:
    """The equations for shaking in these directions. The frame must still stand in OpenSees."""
    watched = {gauge.element for gauge in gauges if isinstance(gauge, ElementResponse)}
    unknowns = _unknowns(frame, watched)
    numbers = unknowns.numbers()

    def numbered(row: Row) -> Numbered:
        return {numbers[freedom]: factor for freedom, factor in unknowns.in_free(row).items()}

    rows = {part: numbered(part.row) for element in frame.elements.values() for part in element.parts}
    mass_rows = {freedom: numbered({freedom: 1.0}) for freedom in frame.masses}
    shaken_mass = np.zeros((len(numbers), len(directions)))
    for column, direction in enumerate(directions):
        along = {
            freedom: mass for freedom, mass in frame.masses.items() if freedom[1] == frame.domain.freedoms[direction]
        }
        for number, mass in numbered(along).items():
            shaken_mass[number, column] = mass / frame.domain.units.length

    dashpots = [(part.rayleigh_dashpot + part.dashpot, row) for part, row in rows.items()]
    dashpots += [(dashpot, mass_rows[freedom]) for freedom, dashpot in frame.mass_dashpots.items()]
    damping = _summed([_outer_products(dashpots), *_modal_damping(frame, mass_rows, len(numbers))])

    # A spring whose ends cannot move apart keeps the force that it has.
    springs = [(spring, part) for part, row in rows.items() for spring in part.springs if row]
    p_delta = [item for item in frame.elements.values() if isinstance(item.member, PDeltaMember)]
    corotational = [item for item in frame.elements.values() if isinstance(item.member, CorotationalMember)]
    member_parts = [part for element in (*p_delta, *corotational) for part in element.member_parts]

    columns = StateColumns(len(numbers), len(directions), len(springs), len(member_parts))
    reader = Gauges(frame, directions, columns, numbered, springs, member_parts)
    gauge_rows, resultants = reader.rows(gauges)
    return Equations(
        mass=_summed([_outer_products((mass, mass_rows[freedom]) for freedom, mass in frame.masses.items())]),
        damping=damping,
        stiffness=_summed([_outer_products((part.stiffness, row) for part, row in rows.items())]),
        shaken_mass=shaken_mass,
        weight=frame.weight,
        springs=[spring for spring, _ in springs],
        links=_stacked([rows[part] for _, part in springs]),
        gauges=_stacked(gauge_rows),
        gauge_count=len(gauges),
        resultants=resultants,
        p_delta=[item.member for item in p_delta if isinstance(item.member, PDeltaMember)],
        corotational=[item.member for item in corotational if isinstance(item.member, CorotationalMember)],
        members=_stacked([rows[part] for part in member_parts]),
    )


def _unknowns(frame: Frame, watched: set[int]) -> Unknowns:
    """The unknowns under the supports, the ties and the rigid springs of all elements but the `watched` ones."""
    nodes = frame.nodes
    unknowns = Unknowns((tag, number + 1) for tag, node in nodes.items() for number in range(len(node.displacements)))
    for row in frame.held:
        unknowns.hold(row)
    least_stiffness = RIGID * frame.total_mass * (2 * np.pi / frame.domain.modes.periods[0]) ** 2
    parts = [part for tag, element in frame.elements.items() if tag not in watched for part in element.parts]
    for part in parts:
        # The force in a spring at a support is a reaction, so that one stays.
        if _stiffness_as_tie(part) > least_stiffness and not any(map(unknowns.is_held, part.row)):
            unknowns.hold(part.row)
    return unknowns


def _stiffness_as_tie(part: Part) -> float:
    """A part's force for a unit displacement of one end; zero if it can be no tie."""
    if not part.can_be_tie:
        return 0.0
    return part.stiffness * sum(factor**2 for factor in part.row.values()) / 2


def _stacked(rows: Sequence[Numbered]) -> Entries:
    """The matrix with these rows."""
    row_numbers = [number for number, row in enumerate(rows) for _ in row]
    columns = [column for row in rows for column in row]
    values = [value for row in rows for value in row.values()]
    return Entries(np.array(row_numbers, dtype=np.int64), np.array(columns, dtype=np.int64), np.array(values))


def _outer_products(terms: Iterable[tuple[float, Numbered]]) -> Entries:
    """Σ weight·rowᵀ·row, over these pairs of a weight and a row."""
    kept = [(weight, row) for weight, row in terms if weight]
    weights = np.array([weight for weight, _ in kept])
    matrix = _stacked([row for _, row in kept])
    first, second = matrix.pairs_in_rows()
    values = weights[matrix.rows[first]] * matrix.values[first] * matrix.values[second]
    return Entries(matrix.columns[first], matrix.columns[second], values)


def _summed(matrices: Sequence[Entries]) -> Entries:
    """The sum of these matrices, with one entry for each place. One that cancels stays, so that samples look alike."""
    rows, columns, values = map(np.concatenate, zip(*matrices, strict=True))
    width = columns.max(initial=0) + 1
    places, place_of_entry = np.unique(rows * width + columns, return_inverse=True)
    return Entries(places // width, places % width, np.bincount(place_of_entry, values))


def _modal_damping(frame: Frame, mass_rows: Mapping[tuple[int, int], Numbered], size: int) -> list[Entries]:
    """Σ 2ξω·(Mφ)(Mφ)ᵀ/(φᵀMφ) over the modes that OpenSees damps; nothing if it damps none."""
    periods = frame.domain.modes.periods[: len(frame.modal_ratios)]
    if not periods.size:
        return []
    freedoms = list(frame.masses)
    masses = np.array(list(frame.masses.values()))
    shapes = np.array([list(frame.mode_shape(mode, freedoms).values()) for mode in range(periods.size)])
    shapes /= np.sqrt(shapes**2 @ masses)[:, None]
    matters = (shapes**2 * masses).max(axis=0) > _TRACE_OF_MASS
    inertia = np.zeros((periods.size, size))
    for index in np.flatnonzero(matters):
        for number, factor in mass_rows[freedoms[index]].items():
            inertia[:, number] += factor * masses[index] * shapes[:, index]
    coupled = np.flatnonzero(inertia.any(axis=0))
    factors = 4 * np.pi * np.array(frame.modal_ratios[: periods.size]) / periods
    block = (inertia[:, coupled].T * factors) @ inertia[:, coupled]
    return [Entries(np.repeat(coupled, coupled.size), np.tile(coupled, coupled.size), block.ravel())]
