"""What a fit is given: runs or capacities, and the limit state that they are judged by."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from functools import cached_property

import numpy as np
from scipy import special

from fragilis.fragility.cautions import Caution, Unusable, UnusableValues
from fragilis.inputs.errors import listing

_SAME_MEASURE = 0.99999
"""Measures whose logarithms correlate more than this are powers of one another."""


def read_statuses(statuses: np.ndarray, unconverged: str) -> np.ndarray:
    """The statuses as the fits take them, when runs that did not converge are read as "unknown" or as "collapse"."""
    return np.where((statuses == "unconverged") & (unconverged == "collapse"), "collapsed", statuses)


def other_reading(unconverged: str) -> str:
    """The reading of unconverged runs that was not chosen."""
    return "unknown" if unconverged == "collapse" else "collapse"


@dataclass(frozen=True)
class Predictor:
    """An intensity measure, as far as a fit needs to know it."""

    name: str
    unit: str = ""
    degree: int | None = None
    """Scaling a record by s multiplies the measure by s to this power; None if that is not known."""
    problem: str = ""
    """Why it cannot be used at all, if so."""


@dataclass(frozen=True, eq=False)
class Observations:
    """Runs or capacities as a fit takes them: arrays with an entry per row."""

    values: np.ndarray
    """The intensities, (row, predictor)."""
    records: np.ndarray
    """Rows that share a number are resampled together: those of one record, or of the components of one station."""
    labels: np.ndarray
    """How messages name each row."""
    status: np.ndarray
    """How each run ended: "ok", "collapsed", "unconverged", "stopped" or "crashed"."""
    demand: np.ndarray | None = None
    outcome: np.ndarray | None = None
    """Where there is no demand: 1 for failure, 0 for survival. For capacities, 0 is censored."""
    levels: np.ndarray | None = None
    """In stripes and IDA, the level of each run."""
    samples: np.ndarray | None = None
    """The number of each row's sampled structure, from 1."""
    brackets: np.ndarray | None = None
    """For capacities, (row, 2): how far below and above its value each may lie, in ln scale factor; 0 if exact."""
    covariates: Mapping[str, np.ndarray] = field(default_factory=dict)
    """What the tests of sufficiency try beside the measure, such as magnitude and ln scale factor."""
    sources: np.ndarray | None = None
    """In a campaign, a number for each distinct motion, whatever its name and scale."""
    components: np.ndarray | None = None
    """A number for each record, where `records` may give several of them their station's."""
    threshold_shifts: np.ndarray | None = None
    """For capacities under an uncertain threshold, (row, value of the threshold, 3): how far from the row's own each
    capacity is about, at least and at most, in ln scale factor."""

    def __post_init__(self) -> None:
        # numba would compile each kernel again for a read-only array, which pandas gives.
        object.__setattr__(self, "records", np.require(self.records, np.int64, ["C", "W"]))

    def take(self, rows: np.ndarray) -> "Observations":
        """Only these rows."""
        arrays = {item.name: getattr(self, item.name) for item in fields(self) if item.name != "covariates"}
        taken = {name: array[rows] for name, array in arrays.items() if array is not None}
        return replace(self, covariates={name: array[rows] for name, array in self.covariates.items()}, **taken)

    @property
    def record_numbers(self) -> np.ndarray:
        """For counting records: each component of a station has its own."""
        return self.records if self.components is None else self.components

    @cached_property
    def ok(self) -> np.ndarray:
        return np.asarray(self.status == "ok")

    @cached_property
    def collapsed(self) -> np.ndarray:
        return np.asarray(self.status == "collapsed")

    def exceeded(self, threshold: float, capacity_beta: float = 0.0) -> np.ndarray:
        """Whether each run passed the threshold.

        1 or 0, NaN where the run cannot tell; with an uncertain capacity, the probability of exceeding it.

        A collapse exceeds every threshold. An unconverged run counts only if it had passed the threshold by then,
        and so does one that is "stopped": never made, as its IDA had been ended at a lower level.
        """
        if self.demand is None:
            outcome = np.zeros(self.ok.size) if self.outcome is None else self.outcome
            is_known = self.ok
        else:
            passed = self.demand > threshold
            ended_early = np.isin(self.status, ("unconverged", "stopped"))
            is_known = np.where(self.ok, self.demand >= 0, passed & ended_early)
            outcome = passed
            if capacity_beta:
                with np.errstate(divide="ignore", invalid="ignore"):
                    outcome = special.ndtr(np.log(self.demand / threshold) / capacity_beta)
        outcome = np.where(is_known, outcome, np.nan)
        return np.where(self.collapsed, 1.0, outcome)

    def first_labels(self, rows: np.ndarray) -> str:
        """The first few records of these rows, for a message."""
        return listing(dict.fromkeys(self.labels[rows].tolist()), 3)

    def unusable(
        self, values: np.ndarray, column: str, among: np.ndarray | bool = True, kept: bool = False
    ) -> list[Caution]:
        """A caution for each kind of value that has no logarithm, `among` these rows."""
        kinds: dict[Unusable, np.ndarray] = {
            "zero": values == 0,
            "negative": values < 0,
            "empty": np.isnan(values),
            "infinite": values == np.inf,
        }
        cautions: list[Caution] = []
        for kind, of_kind in kinds.items():
            rows = of_kind & among
            if rows.any():
                records = self.first_labels(rows)
                cautions.append(UnusableValues(count=rows.sum(), records=records, value=kind, column=column, kept=kept))
        return cautions


def joined(parts: Sequence[Observations]) -> Observations:
    """The rows of all these, which have the same columns."""
    first = parts[0]
    names = [item.name for item in fields(first) if isinstance(getattr(first, item.name), np.ndarray)]
    covariates = {name: np.concatenate([part.covariates[name] for part in parts]) for name in first.covariates}
    arrays = {name: np.concatenate([getattr(part, name) for part in parts]) for name in names}
    return replace(first, covariates=covariates, **arrays)


@dataclass(frozen=True, eq=False)
class Problem:
    """One limit state and its data."""

    name: str
    predictors: Sequence[Predictor]
    points: Observations
    """The runs. Those of an IDA are its traces, read at common levels."""
    methods: Sequence[str]
    """The first gives the headline answer."""
    demand: str = ""
    threshold: float = np.nan
    capacity_beta: float = 0.0
    """The dispersion of the threshold, β_C."""
    capacities: Observations | None = None
    """In an IDA, the intensities at which each trace first crosses the threshold."""
    scaling: int | None = None
    """The predictor that `points.levels` are levels of."""
    scaled: bool = False
    """Whether records were scaled to those levels, as in stripes and IDA."""
    siblings: Sequence[float] = ()
    """The thresholds of all limit states on this demand, for a shared β."""
    shared_points: Observations | None = None
    """The rows for a shared β, where each limit state has points of its own."""
    strata: np.ndarray | None = None
    """For each record, the stripe within which it is resampled."""
    unconverged: str = "unknown"
    """How runs that did not converge were read: as "unknown", or as "collapse"."""
    alternative: "Problem | None" = None
    """The same with the other reading, where there are such runs."""
    log_binomial: float = 0.0
    """The constant that the likelihood of counts has beyond that of single trials."""
    capacity_randomness: float = 0.0
    """The part of `capacity_beta` that counts as randomness. The rest of its square is uncertainty."""

    @cached_property
    def record_count(self) -> int:
        """How many records or stations are resampled."""
        sets = [data for data in (self.points, self.capacities, self.shared_points) if data and data.records.size]
        return max((int(data.records.max()) + 1 for data in sets), default=1)

    @property
    def every_record_once(self) -> np.ndarray:
        """The one weighting, (1, record), that gives the estimate itself."""
        return np.ones((1, self.record_count), np.int32)

    @cached_property
    def unscaled(self) -> frozenset[int]:
        """In stripes and IDA, the predictors that are neither the scaled one nor a power of it, as Sd is of Sa."""
        if not self.scaled or self.scaling is None:
            return frozenset()
        with np.errstate(all="ignore"):
            logs = np.log(self.points.values[self.points.values[:, self.scaling] > 0]).T
            alike = [np.corrcoef(column, logs[self.scaling])[0, 1] > _SAME_MEASURE for column in logs]
        return frozenset(column for column, same in enumerate(alike) if not same and column != self.scaling)

    def index(self, predictor: str) -> int:
        """The column of the predictor that has this name."""
        return [item.name for item in self.predictors].index(predictor)
