"""Target spectra: a table, or the spectrum of Eurocode 8 or ASCE 7."""

from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import numpy as np

from fragilis.inputs.accounts import Entry, give_account
from fragilis.inputs.errors import InputError
from fragilis.inputs.schema import Positive, Schema
from fragilis.inputs.tables import read_table
from fragilis.inputs.units import GRAVITY, split_header

# Soil factor S and corner periods TB, TC, TD: EN 1998-1:2004, tables 3.2 and 3.3.
_GROUND_TYPES = {
    1: {"a": (1.0, 0.15, 0.4, 2.0), "b": (1.2, 0.15, 0.5, 2.0), "c": (1.15, 0.2, 0.6, 2.0),
        "d": (1.35, 0.2, 0.8, 2.0), "e": (1.4, 0.15, 0.5, 2.0)},
    2: {"a": (1.0, 0.05, 0.25, 1.2), "b": (1.35, 0.05, 0.25, 1.2), "c": (1.5, 0.1, 0.25, 1.2),
        "d": (1.8, 0.1, 0.3, 1.2), "e": (1.6, 0.05, 0.25, 1.2)},
}  # fmt: skip


@dataclass(frozen=True)
class TargetSpectrum:
    """The median of 5 % pseudo-acceleration in m/s², and its logarithmic standard deviation, by period."""

    periods: np.ndarray
    median: np.ndarray
    beta: np.ndarray
    peak: float = np.nan
    """The median at the period 0, which is the peak ground acceleration, if that is known."""

    def at(self, periods: np.ndarray) -> "TargetSpectrum":
        """The spectrum at other periods, with ln median and beta linear in ln period."""
        log_median = np.interp(np.log(periods), np.log(self.periods), np.log(self.median))
        beta = np.interp(np.log(periods), np.log(self.periods), self.beta)
        return TargetSpectrum(periods, np.exp(log_median), beta)


class Eurocode8(Schema):
    """The horizontal elastic spectrum of EN 1998-1:2004, at 5 % damping."""

    ag: Positive
    """The design ground acceleration on rock, in g."""
    ground: Literal["a", "b", "c", "d", "e"]
    type: Literal[1, 2] = 1

    def target(self, beta: float) -> TargetSpectrum:
        """The spectrum as a median, with this dispersion at every period.

        It rises from ag·S to 2.5 times that at TB, stays there until TC, and falls as 1/T until TD and as 1/T² beyond.
        """
        soil, rise_end, plateau_end, velocity_end = _GROUND_TYPES[self.type][self.ground]
        periods = np.union1d(np.geomspace(0.02, 4, 200), [rise_end, plateau_end, velocity_end])
        shape = np.minimum(1 + 1.5 * periods / rise_end, 2.5)
        shape *= np.minimum(1, plateau_end / periods) * np.minimum(1, velocity_end / periods)
        peak = self.ag * GRAVITY * soil
        return TargetSpectrum(periods, peak * shape, np.full(periods.size, beta), peak)


class Asce7(Schema):
    """The two-period design spectrum of ASCE 7-16, section 11.4.6. Its ordinates are of the strongest direction."""

    sds: Positive
    sd1: Positive
    """Both in g."""
    tl: Positive = 8.0
    """The long-period transition, in s."""

    def target(self, beta: float) -> TargetSpectrum:
        """The spectrum as a median, with this dispersion at every period.

        It rises from 0.4·SDS to SDS at 0.2·Ts, stays there until Ts = SD1 / SDS, and falls as 1/T until TL and as 1/T²
        beyond.
        """
        plateau_end = self.sd1 / self.sds
        corners = np.clip([0.2 * plateau_end, plateau_end, self.tl], 0.01, 10)
        periods = np.union1d(np.geomspace(0.01, 10, 300), corners)
        shape = np.minimum(0.4 + 3 * periods / plateau_end, 1) * np.minimum(1, plateau_end / periods)
        shape *= np.minimum(1, self.tl / periods)
        peak = 0.4 * self.sds * GRAVITY
        return TargetSpectrum(periods, self.sds * GRAVITY * shape, np.full(periods.size, beta), peak)


def read_target(path: Path, beta: float | None, needs_beta: bool = True) -> TargetSpectrum:
    """The spectrum in a table of `period`, `median [unit]` and, unless `beta` is given, `beta`.

    If it `needs_beta`, one of the two must give the dispersion; otherwise that is 0 by default.
    """
    table = read_table(path, ["period", "median"])
    header = table.find("median", "Sa", "PSA") or table.require("median")
    _, unit = split_header(header)
    if not unit:
        raise InputError(f"{path}: the column '{header}' does not state its unit; head it `median [g]`, for instance")
    period_header = table.require("period")
    periods = table.complete_numbers(period_header) * table.factor_into(period_header, "s")
    median = table.complete_numbers(header) * table.factor_into(header, "m/s2")
    beta_header = table.find("beta", "sigma")
    is_given_twice = beta_header is not None and beta is not None
    is_missing = needs_beta and beta_header is None and beta is None
    if is_given_twice or is_missing:
        raise InputError(f"{path}: give the dispersion once: in a column `beta`, or as beta beside the table's name")
    spread = np.full(len(table), beta or 0.0)
    if beta_header:
        spread = table.complete_numbers(beta_header) * table.factor_into(beta_header, "-")
    order = np.argsort(periods)
    order = order[periods[order] > 0]
    if order.size < 3 or np.any(np.diff(periods[order]) == 0) or median.min() <= 0:
        raise InputError(f"{path}: a target needs three or more different periods, each with a positive median")
    if not 0 <= spread.min() <= spread.max() <= 1.5:
        raise InputError(f"{path}: beta is the standard deviation of ln Sa; give values from 0 to 1.5")
    uses = {period_header: "the periods", header: "the median", beta_header: "the dispersion"}
    entries = [Entry(column, uses.get(column, "")) for column in table.headers]
    give_account(path, f"a target spectrum at {order.size} periods", entries)
    at_period_zero = median[periods == 0]
    peak = at_period_zero[0] if at_period_zero.size else np.nan
    return TargetSpectrum(periods[order], median[order], spread[order], peak)
