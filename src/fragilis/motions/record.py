"""A record is one component; a motion is what shakes a structure: one or two, and perhaps the vertical."""

import hashlib
import math
from collections.abc import Callable
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import Any, Literal, Protocol, TypeVar, get_args

import numpy as np

from fragilis.inputs.errors import InputError

USABLE_OVER_CORNER = 1.25
"""The lowest usable frequency over that of the high-pass filter, as in NGA-West2."""
MAX_SAMPLES = 2_000_000
STEP_RANGE = (1e-5, 0.5)

Labelled = TypeVar("Labelled", "Record", "Motion")
Combination = Literal["geomean", "max", "rotd50", "rotd100"]
"""How a measure of a pair comes from its components."""
COMBINATIONS: tuple[str, ...] = get_args(Combination)


@dataclass(frozen=True)
class Origin:
    """What else is known of a record, by which it may be selected."""

    file: str = ""
    """Its path, with `#channel` if the file has several."""
    earthquake: str = ""
    vs30: float = math.nan
    usable_period: float = math.nan
    """The longest period that its filtering left sound, in s."""


@dataclass(frozen=True, eq=False)
class Record:
    """An accelerogram of one component.

    Parameters
    ----------
    name
        Its name in tables.
    dt
        The time step in s.
    acceleration
        The samples in m/s², from time 0.
    component
        Its direction, as its file names it.
    vertical
        Whether that is the vertical.
    station
        The same for the components that one sensor recorded in one event; empty if the file does not say.
    magnitude
        Of the earthquake; NaN if unknown.
    distance
        In km; NaN if unknown.
    start
        The time of the first sample in s, by the file's own clock; NaN if unknown. It aligns a motion's components.

    Examples
    --------
    >>> import fragilis
    >>> fragilis.Record("pulse", 0.5, [0.0, 2.0, 0.0]).velocity.tolist()
    [0.0, 0.5, 1.0]
    """

    name: str
    dt: float
    acceleration: np.ndarray = field(repr=False)
    component: str = ""
    vertical: bool = False
    station: str = ""
    magnitude: float = math.nan
    distance: float = math.nan
    start: float = math.nan
    _origin: Origin = field(default=Origin(), repr=False, kw_only=True)

    def __post_init__(self) -> None:
        values = np.ascontiguousarray(self.acceleration, dtype=float)
        object.__setattr__(self, "acceleration", values)
        if not STEP_RANGE[0] <= self.dt <= STEP_RANGE[1]:
            raise InputError(
                f"{self.name}: a time step of {self.dt:g} s is outside {STEP_RANGE[0]:g} to {STEP_RANGE[1]:g} s; "
                "give the step in seconds"
            )
        if values.ndim != 1 or not 2 <= values.size <= MAX_SAMPLES:
            raise InputError(f"{self.name}: {values.size:,} samples; a record has from 2 to {MAX_SAMPLES:,}")
        if not np.abs(values).max() < 1e12:
            raise InputError(f"{self.name}: holds a value that is infinite, absurd or not a number; repair the file")

    def _loaded(self) -> "Record":
        """With its samples in memory, which those of a study's records need not be."""
        return self

    @property
    def time(self) -> np.ndarray:
        """Of each sample, in s."""
        return np.arange(self.acceleration.size) * self.dt

    @property
    def velocity(self) -> np.ndarray:
        """In m/s, by trapezoidal integration from rest."""
        return integrate(self.acceleration, self.dt)

    @property
    def displacement(self) -> np.ndarray:
        """In m, by trapezoidal integration from rest."""
        return integrate(self.velocity, self.dt)


def origin_of(record: Record) -> Origin:
    return record._origin


def with_origin(record: Record, **facts: Any) -> Record:
    """The record with these fields of its `Origin` changed."""
    return relabelled(record, _origin=replace(record._origin, **facts))


def relabelled(item: Labelled, **facts: Any) -> Labelled:
    """A record or a motion with other facts but the same samples, which are neither checked nor hashed again."""
    other = object.__new__(type(item))
    vars(other).update(vars(item), **facts)
    return other


def overlap(first: Record, second: Record) -> bool:
    """Whether both have a start, and share some time."""
    if math.isnan(first.start + second.start):
        return False
    return first.start < second.start + second.time[-1] and second.start < first.start + first.time[-1]


def integrate(values: np.ndarray, dt: float) -> np.ndarray:
    """The running trapezoidal integral, from 0. Importing scipy's would cost each worker half a second."""
    return (np.cumsum(values) - (values + values[0]) / 2) * dt


def digest(*parts: object) -> str:
    """A hash of arrays by their bytes and of anything else by its text."""
    state = hashlib.sha256()
    for part in parts:
        state.update(part.astype("<f8").tobytes() if isinstance(part, np.ndarray) else str(part).encode())
        state.update(b"\0")
    return state.hexdigest()[:32]


class MotionSource(Protocol):
    """A motion, or the recipe for one: a large suite is made piece by piece where it is needed."""

    @property
    def name(self) -> str: ...
    @property
    def scale(self) -> float | None: ...
    @property
    def stripe(self) -> float: ...
    @property
    def magnitude(self) -> float: ...
    @property
    def distance(self) -> float: ...
    @property
    def paired(self) -> bool: ...
    @property
    def fingerprint(self) -> str: ...
    def load(self) -> "Motion": ...


@dataclass(frozen=True, eq=False)
class Motion:
    """Horizontal components as recorded, and the vertical if it acts too.

    `scale` and `stripe` are what a manifest says of its factor and its level.
    """

    name: str
    components: tuple[Record, ...]
    scale: float | None = None
    stripe: float = math.nan
    magnitude: float = math.nan
    distance: float = math.nan
    vertical: Record | None = None
    split_from: str = ""
    """The name of the pair of which it is one component, if it was given as part of one."""

    def __post_init__(self) -> None:
        if not all(math.isclose(self.dt, record.dt, rel_tol=1e-6) for record in self.records):
            steps = " and ".join(f"{record.name} ({record.dt:g} s)" for record in self.records)
            raise InputError(f"{steps} have different time steps and cannot be a pair; resample one of them")

    @classmethod
    def of(cls, name: str, *components: Record) -> "Motion":
        return cls(name, components, magnitude=components[0].magnitude, distance=components[0].distance).aligned()

    def with_vertical(self, record: Record | None) -> "Motion":
        return replace(self, vertical=record).aligned()

    def aligned(self) -> "Motion":
        """The motion with zeros before each record that began later than another of the same time."""
        if not all(overlap(self.records[0], record) for record in self.records):
            return self
        first = min(record.start for record in self.records)

        def padded(record: Record) -> Record:
            late = round((record.start - first) / record.dt)
            return replace(record, acceleration=np.pad(record.acceleration, (late, 0)), start=first) if late else record

        return self.changed(padded)

    @property
    def dt(self) -> float:
        return self.components[0].dt

    @property
    def paired(self) -> bool:
        return len(self.components) == 2

    @property
    def records(self) -> tuple[Record, ...]:
        """The horizontals, and then any vertical."""
        return (*self.components, self.vertical) if self.vertical else self.components

    def changed(self, change: Callable[[Record], Record]) -> "Motion":
        """The motion with this change made to each of its records."""
        return replace(
            self, components=tuple(map(change, self.components)), vertical=self.vertical and change(self.vertical)
        )

    @cached_property
    def fingerprint(self) -> str:
        vertical = ("z", self.vertical.acceleration) if self.vertical else ()
        return digest(f"{self.dt:.10g}", *(record.acceleration for record in self.components), *vertical)

    def hashed(self) -> list[Any]:
        """For the cache: all its fields and its records', with the fingerprint in place of the samples."""
        facts = [getattr(self, item.name) for item in fields(self) if item.name not in ("components", "vertical")]
        for record in self.records:
            facts += [getattr(record, item.name) for item in fields(record) if item.name != "acceleration"]
        return [self.fingerprint, *facts]

    def load(self) -> "Motion":
        records = [record._loaded() for record in self.records]
        count = len(self.components)
        return relabelled(self, components=tuple(records[:count]), vertical=next(iter(records[count:]), None))

    def samples(self, vertical: bool = False) -> np.ndarray:
        """A row per horizontal, and if asked one for any vertical; the shorter ones end in zeros."""
        records = self.records if vertical else self.components
        rows = np.zeros((len(records), max(record.acceleration.size for record in records)))
        for row, record in zip(rows, records, strict=True):
            row[: record.acceleration.size] = record.acceleration
        return rows

    def excerpt(self, start: int, stop: int) -> "Motion":
        """These samples of every record."""
        stop = min(stop, self.samples().shape[1])

        def cut(record: Record) -> Record:
            return replace(record, acceleration=np.pad(record.acceleration, (0, stop))[start:stop])

        return self.changed(cut)
