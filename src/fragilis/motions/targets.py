"""Target spectra: a table, or the spectrum of Eurocode 8 or ASCE 7."""

from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import numpy as np

from fragilis.inputs.errors import InputError
from fragilis.inputs.schema import Positive, Schema
from fragilis.inputs.tables import read_table
from fragilis.inputs.units import GRAVITY, acceleration_factor, split_header

# Soil factor S and corner periods TB, TC, TD: EN 1998-1:2004, tables 3.2 and 3.3.
_GROUND_TYPES = {
    1: {"a": (1.0, 0.15, 0.4, 2.0), "b": (1.2, 0.15, 0.5, 2.0), "c": (1.15, 0.2, 0.6, 2.0),
        "d": (1.35, 0.2, 0.8, 2.0), "e": (1.4, 0.15, 0.5, 2.0)},
    2: {"a": (1.0, 0.05, 0.25, 1.2), "b": (1.35, 0.05, 0.25, 1.2), "c": (1.5, 0.1, 0.25, 1.2),
        "d": (1.8, 0.1, 0.3, 1.2), "e": (1.6, 0.05, 0.25, 1.2)},
}  # fmt: skip


@dataclass(frozen=True)
class Target:
    """The median of 5 % pseudo-acceleration in m/s², and its logarithmic standard deviation."""

    periods: np.ndarray
    median: np.ndarray
    beta: np.ndarray
    peak: float = np.nan
    """Its value at the period 0, if that is known."""

    def at(self, periods: np.ndarray) -> "Target":
        x, known = np.log(periods), np.log(self.periods)
        return Target(periods, np.exp(np.interp(x, known, np.log(self.median))), np.interp(x, known, self.beta))


class Eurocode8(Schema):
    ag: Positive
    """The design ground acceleration on rock, in g."""
    ground: Literal["a", "b", "c", "d", "e"]
    type: Literal[1, 2] = 1

    def target(self, beta: float) -> Target:
        soil, rise_end, plateau_end, velocity_end = _GROUND_TYPES[self.type][self.ground]
        periods = np.union1d(np.geomspace(0.02, 4, 200), [rise_end, plateau_end, velocity_end])
        shape = np.minimum(1 + 1.5 * periods / rise_end, 2.5)
        shape *= np.minimum(1, plateau_end / periods) * np.minimum(1, velocity_end / periods)
        return Target(periods, self.ag * GRAVITY * soil * shape, np.full(periods.size, beta), self.ag * GRAVITY * soil)


class Asce7(Schema):
    """The two-period design spectrum of ASCE 7-16, section 11.4.6. Its ordinates are of the strongest direction."""

    sds: Positive
    sd1: Positive
    """Both in g."""
    tl: Positive = 8.0
    """The long-period transition, in s."""

    def target(self, beta: float) -> Target:
        corner = self.sd1 / self.sds
        periods = np.union1d(np.geomspace(0.01, 10, 300), np.clip([0.2 * corner, corner, self.tl], 0.01, 10))
        shape = np.minimum(0.4 + 3 * periods / corner, 1) * np.minimum(1, corner / periods)
        shape *= np.minimum(1, self.tl / periods)
        return Target(periods, self.sds * GRAVITY * shape, np.full(periods.size, beta), 0.4 * self.sds * GRAVITY)


def read_target(path: Path, beta: float | None, needs_beta: bool = True) -> Target:
    """A table of `period`, `median [unit]` and, unless `beta` is given, `beta`."""
    table = read_table(path, ["period", "median"])
    header = table.find("median", "Sa", "PSA") or table.require("median")
    unit = split_header(header)[1]
    if not unit:
        raise InputError(f"{path}: the column '{header}' does not state its unit; head it `median [g]`, for instance")
    periods = table.complete_numbers(table.require("period"))
    median = table.complete_numbers(header) * acceleration_factor(unit, str(path))
    column = table.find("beta", "sigma")
    if (column is None) == (beta is None) and (needs_beta or column):
        raise InputError(f"{path}: give the dispersion once: in a column `beta`, or as beta beside the table's name")
    spread = table.complete_numbers(column) if column else np.full(len(table), beta or 0.0)
    order = np.argsort(periods)[np.sort(periods) > 0]
    if order.size < 3 or np.any(np.diff(periods[order]) == 0) or median.min() <= 0:
        raise InputError(f"{path}: a target needs three or more different periods, each with a positive median")
    if not 0 <= spread.min() <= spread.max() <= 1.5:
        raise InputError(f"{path}: beta is the standard deviation of ln Sa; give values from 0 to 1.5")
    return Target(periods[order], median[order], spread[order], next(iter(median[periods == 0]), np.nan))
