"""A model's matrices and gauges as the kernel wants them."""

from collections.abc import Sequence
from dataclasses import dataclass, fields

import numpy as np

from fragilis.demands.gauges import BaseShear, FloorAcceleration, Gauge, Sway
from fragilis.engines.assembly import SWAY, Assembly
from fragilis.engines.compiled.kernel import BLOCK, OSCILLATOR_ROWS, Batch, Sparse
from fragilis.engines.compiled.laws import CODES, FACTORED, FORCE, ROWS, spring_column
from fragilis.inputs.errors import InputError
from fragilis.inputs.units import GRAVITY
from fragilis.runtime.lanes import table


@dataclass(frozen=True, eq=False)
class System:
    """One model at one time step, in dense arrays. The columns of `unbalance` and `gauges` are u, v, a, the ground's
    acceleration and its change, then each spring's force."""

    codes: np.ndarray
    springs: np.ndarray
    links: np.ndarray
    linear: np.ndarray
    unbalance: np.ndarray
    gauges: np.ndarray


def damping_matrix(assembly: Assembly) -> np.ndarray:
    damping, (omega, shapes) = assembly.model.damping, assembly.eigenpairs
    on_mass, on_stiffness = damping.rayleigh_factors((2 * np.pi / omega).tolist())
    dashpots = np.array([link.dashpot for link in assembly.links])
    matrix = on_mass * assembly.mass + assembly.matrix(on_stiffness * assembly.link_stiffness + dashpots)
    if damping.kind == "modal":
        inertia = assembly.mass @ shapes
        matrix = matrix + (inertia * 2 * (damping.ratio or 0.0) * omega) @ inertia.T
    return matrix


def make_system(assembly: Assembly, directions: str, h: float, watched: Sequence[Gauge]) -> System:
    """The kernel's arrays for a step of `h` seconds, with a row of `gauges` for each of the `watched`."""
    moving = assembly.moving(directions)
    block, vectors = np.ix_(moving, moving), assembly.vectors[:, moving]
    materials = [link.material for link in assembly.links]
    is_spring = np.array([bool(item and item.name in CODES) for item in materials]) & vectors.any(axis=1)
    springs = [item for item, chosen in zip(materials, is_spring, strict=True) if item and chosen]
    stiffness = np.where(is_spring, 0, assembly.link_stiffness)
    mass, damping = assembly.mass[block], damping_matrix(assembly)[block]
    size, count = len(mass), len(directions)
    unbalance = np.zeros((size, 3 * size + 2 * count))
    unbalance[:, size : 3 * size] = np.hstack([4 / h * mass + 2 * damping, 2 * mass])
    for index, direction in enumerate(directions):
        unbalance[:, 3 * size + count + index] = -mass @ assembly.rigid(SWAY[direction])[moving]
    gauges = np.zeros((len(watched), 3 * size + 2 * count + len(springs)))
    for row, gauge in zip(gauges, watched, strict=True):
        match gauge:
            case Sway(lower, upper, direction):
                row[:size] = assembly.vector((upper, SWAY[direction], 1.0), (lower, SWAY[direction], -1.0))[moving]
            case FloorAcceleration(floor, direction):
                row[2 * size : 3 * size] = assembly.vector((floor, SWAY[direction], 1 / GRAVITY))[moving]
                row[3 * size + directions.index(direction)] = 1 / GRAVITY
            case BaseShear(direction):
                carries = np.array([link.storey == 1 and link.freedom == SWAY[direction] for link in assembly.links])
                row[:size], row[3 * size + 2 * count :] = (carries * stiffness) @ vectors, carries[is_spring]
            case _:
                raise InputError(f"the compiled engine cannot record {gauge}; use --engine opensees")
    return System(
        np.array([CODES[item.name] for item in springs], dtype=np.int64),
        np.array([spring_column(item) for item in springs]).reshape(-1),
        vectors[is_spring],
        4 / h**2 * mass + 2 / h * damping + assembly.matrix(stiffness)[block],
        unbalance,
        gauges,
    )


def _aligned(values: np.ndarray) -> np.ndarray:
    copy = table(len(values))
    copy[:] = values
    return copy


def _sparse(dense: np.ndarray, places: np.ndarray | None = None) -> Sparse:
    """From (row, column, lane). `places` gives each column's row in the table that it multiplies."""
    row, column = np.nonzero(dense.any(axis=2))
    starts = np.searchsorted(row, np.arange(len(dense) + 1))
    return Sparse(
        starts, np.ascontiguousarray(column if places is None else places[column]), _aligned(dense[row, column])
    )


def make_batch(systems: list[System], sources: np.ndarray) -> Batch:
    """A lane for each of `WIDTH` systems of one layout, at rest. A single system serves all lanes.

    `sources` are the gauges that drive the oscillators.
    """
    lanes = {field.name: np.stack([getattr(item, field.name) for item in systems], axis=-1) for field in fields(System)}
    links, size, codes = lanes["links"], len(systems[0].linear), systems[0].codes
    touches = np.asarray(links.any(axis=2))
    first = (lanes["linear"].any(axis=2) | (touches.T @ touches)).argmax(axis=1)
    i, j = np.nonzero((np.arange(size) >= first[:, None]) & np.tri(size, dtype=bool))
    offsets = np.flatnonzero(i == j) - np.arange(size)
    refactor = np.asarray(touches.any(axis=0))
    for row in range(size):
        refactor[row] |= refactor[first[row] : row].any()
    head = lanes["unbalance"].shape[1]
    state = table(head + len(codes) * ROWS)
    state[head:] = lanes["springs"]
    own_rows, gauges = np.arange(len(codes)) * ROWS, len(lanes["gauges"])
    return Batch(
        state=state,
        unbalance=_sparse(lanes["unbalance"]),
        links=_sparse(links),
        gauges=_sparse(lanes["gauges"], np.concatenate([np.arange(head), head + own_rows + FORCE])),
        codes=codes,
        first=first,
        offsets=offsets,
        linear=_aligned(lanes["linear"][i, j]),
        tangents=_sparse((links[:, i] * links[:, j]).swapaxes(0, 1), own_rows + FACTORED),
        refactor=np.flatnonzero(refactor),
        every_row=np.arange(size),
        control=table(7),
        limits=table(gauges),
        peaks=table(gauges),
        residuals=table(gauges),
        work=table(3 * size + i.size),
        sources=sources,
        oscillators=table(sources.size * OSCILLATOR_ROWS),
        recent=table(BLOCK * (gauges + 1)),
    )
