"""Capacity from a table of tests, by the conditional average estimator."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from fragilis.campaigns.sampling import Parameter, latin_hypercube
from fragilis.capacity.cae import CANDIDATE_WIDTHS, MAX_TESTS, Tests
from fragilis.inputs.errors import InputError, collect_warnings, counted, listing, warn
from fragilis.inputs.tables import Table, read_table
from fragilis.reports.drawing import figure_files
from fragilis.results.outputs import Outputs, deliver

SAMPLES = 500
PERCENTS = (15, 50, 85)
MAX_INPUTS = 30


@dataclass(frozen=True)
class _Query:
    name: str
    means: np.ndarray
    covs: np.ndarray


def _queries(
    tests: Table, at: Mapping[str, float], covs: Mapping[str, float], classes: str | Path | None
) -> tuple[list[str], list[_Query]]:
    """The input columns of the tests, and the points to estimate at."""
    if bool(at) == bool(classes):
        raise InputError("give the inputs either as --at NAME=VALUE, or as a table of --classes")
    if classes:
        table = read_table(classes, ["class"])
        names = [
            header
            for header in table.headers
            if header != table.require("class") and not header.lower().endswith("cov")
        ]
        means = np.column_stack([table.complete_numbers(name) for name in names])
        spreads = [
            table.complete_numbers(found) if (found := table.find(f"{name} cov")) else np.zeros(len(table))
            for name in names
        ]
        queries = [
            _Query(*row)
            for row in zip(table.text(table.require("class")), means, np.column_stack(spreads), strict=True)
        ]
    else:
        names, spread = list(at), {tests.require(name): value for name, value in covs.items()}
        if extra := set(spread) - {tests.require(name) for name in names}:
            raise InputError(f"--cov names {listing(extra)}, which --at does not; add its mean there")
        queries = [
            _Query(
                "",
                np.array(list(at.values()), float),
                np.array([spread.get(tests.require(name), 0.0) for name in names]),
            )
        ]
    for query in queries:
        if (
            len(names) > MAX_INPUTS
            or not np.isfinite([query.means, query.covs]).all()
            or query.covs.min() < 0
            or query.covs.max() > 100
        ):
            raise InputError(
                f"give up to {MAX_INPUTS} inputs, each with a number, and a coefficient of variation from 0"
            )
        if np.any((query.covs > 0) & (query.means <= 0)):
            raise InputError("an uncertain input is lognormal, so its mean must be positive")
    return [tests.require(name) for name in names], queries


def _ranges(table: Table, headers: list[str], inputs: np.ndarray, bounds: Mapping[str, Sequence[float]]) -> np.ndarray:
    given = {table.require(name): ends for name, ends in bounds.items()}
    if extra := set(given) - set(headers):
        raise InputError(f"--bounds names {listing(extra)}, which is not an input; remove it")
    ranges = np.array(
        [
            given.get(header, (pd.Series(column).min(), pd.Series(column).max()))
            for header, column in zip(headers, inputs.T, strict=True)
        ]
    )
    for header, (low, high) in zip(headers, ranges, strict=True):
        if not -np.inf < low < high < np.inf:
            raise InputError(
                f"{table.source}: '{header}' has no range to scale by; leave it out, or give --bounds {header}=LOW:HIGH"
            )
    return ranges.T


def estimate_capacity(
    table: str | Path | pd.DataFrame,
    *,
    outputs: Sequence[str],
    at: Mapping[str, float] | None = None,
    covs: Mapping[str, float] | None = None,
    classes: str | Path | None = None,
    bounds: Mapping[str, Sequence[float]] | None = None,
    width: float | Sequence[float] | None = None,
    seed: int = 1,
    out: str | Path | None = None,
    formats: Sequence[str] = (),
) -> Outputs:
    """The distribution of a component's capacity, from tests on similar ones (the CAE method).

    Parameters
    ----------
    table
        A CSV or xlsx file, or a data frame, with a row per test.
    outputs
        The columns of capacity, one for each damage state.
    at
        The component's value of each input column, in that column's unit.
    covs
        The coefficient of variation of any input that is uncertain.
    classes
        A table of components, in place of `at` and `covs`.
    bounds
        For any input, the two values that scale it to 0 and 1; by default its range in the tests.
    width
        The kernel's width as a share of those ranges, or its least and its most. By default it is the width that
        best predicts each test, with its scatter, from the others.
    seed
        Of the random numbers.
    out
        The folder to write the tables and figures to. Without it nothing is written.
    formats
        Further formats for the figures, "svg" or "pdf", beside PNG.

    Returns
    -------
    Outputs
        The tables `capacity`, in each output's own unit, `capacity_weights` and `capacity_curves`.

    Examples
    --------
    In a folder made by `fragilis init`:

    >>> import fragilis
    >>> found = fragilis.estimate_capacity(
    ...     "workflows/cae_example.csv", outputs=["drift"], at={"P": 0.25, "L": 3},
    ...     bounds={"P": (0, 0.5), "L": (0, 5)}, width=0.15,
    ... )
    >>> print(found.table["mean"].round(5)[0])
    0.05454
    """
    widths = None if width is None else np.resize(np.array(width, float), 2)
    if widths is not None and not 1e-3 <= widths[0] <= widths[1] <= 100:
        raise InputError("--width is a share of the inputs' ranges: give W, or LEAST:MOST, from 0.001 up")
    with collect_warnings() as warnings:
        source = read_table(table, [*outputs, *(at or {})])
        if len(source) > MAX_TESTS or not outputs or seed < 0:
            raise InputError(f"{source.source}: needs an --output, a seed from 0, and no more than {MAX_TESTS:,} tests")
        headers, queries = _queries(source, at or {}, covs or {}, classes)
        inputs = np.column_stack([source.numbers(header) for header in headers])
        low, high = _ranges(source, headers, inputs, bounds or {})
        parts = []
        for output in map(source.require, outputs):
            values = source.numbers(output)
            kept = _recorded(source, output, values, inputs)
            state = _State(output, Tests((inputs[kept] - low) / (high - low), values[kept]), widths, low, high)
            parts += [state.assess(query, [source.rows[row][0] for row in kept], seed) for query in queries]
    tables = {name: pd.concat([part[name] for part in parts], ignore_index=True) for name in parts[0]}
    figures = figure_files(out, formats, "capacity", "decisions.capacity_figure", tables["capacity_curves"])
    return deliver(
        {name: item if classes else item.drop(columns="class") for name, item in tables.items()}, warnings, out, figures
    )


def _recorded(table: Table, output: str, values: np.ndarray, inputs: np.ndarray) -> np.ndarray:
    usable = (values > 0) & np.isfinite(values) & np.isfinite(inputs).all(axis=1)
    if usable.sum() < 3:
        raise InputError(f"{table.source}: '{output}' needs three or more tests with a positive value and all inputs")
    if not usable.all():
        lines = listing(table.rows[row][0] for row in np.flatnonzero(~usable))
        warn(
            f"{output}: left out {counted(int((~usable).sum()), 'test')} with a zero, "
            f"negative or empty value (lines {lines})"
        )
    return np.flatnonzero(usable)


class _State:
    """One damage state, with the tests that recorded it."""

    def __init__(self, name: str, tests: Tests, widths: np.ndarray | None, low: np.ndarray, high: np.ndarray) -> None:
        self.name, self.tests, self.low, self.high = name, tests, low, high
        least, most = [tests.best_width()] * 2 if widths is None else widths
        if widths is None and least == CANDIDATE_WIDTHS[-1]:
            warn(f"{name}: the widest kernel predicts best, so these inputs say little about it")
        self.widths = tests.widths(least, most)
        self.coverage = tests.coverage(self.widths)
        count = tests.outputs.size
        if self.coverage < 0.6 and special.bdtr(round(self.coverage * count), count, 0.7) < 0.005:
            cure = "" if widths is None else "; widen it, or leave --width out"
            warn(
                f"{name}: with this width the 15 to 85 % band holds only {self.coverage:.0%} of the tests, each left "
                f"out in turn, so β is too small{cure}"
            )

    def assess(self, query: _Query, lines: list[int], seed: int) -> dict[str, pd.DataFrame]:
        tests, point = self.tests, (query.means - self.low) / (self.high - self.low)
        estimate, key = tests.estimate(point, self.widths), {"output": self.name, "class": query.name}
        outside = np.any((point < tests.inputs.min(axis=0)) | (point > tests.inputs.max(axis=0)))
        if outside or tests.is_far(estimate, self.widths) or estimate.effective_tests < 2:
            warn(
                f"{' '.join(key.values()).strip()}: the query is far from the data (density {estimate.density:.3g}; "
                f"in effect {estimate.effective_tests:.1f} tests), so the estimate and above all its β are not reliable"
            )
        curve = estimate.curve
        row: dict[str, Any] = {
            "mean": estimate.mean,
            "std": estimate.std,
            "density": estimate.density,
            "median": curve.median,
            "beta": curve.beta,
        }
        values = np.union1d(np.linspace(0, 1.3 * max(tests.outputs.max(), curve.intensity(0.99)), 200), tests.outputs)
        curves = {"value": values, "empirical": estimate.empirical(values), "smoothed": curve.probability(values)}
        if query.covs.any():
            shares = latin_hypercube(SAMPLES, np.eye(point.size), seed).T
            laws = [Parameter(distribution="lognormal", cov=cov) for cov in query.covs.tolist()]
            points = np.column_stack(
                [law.values(mean, share) for law, mean, share in zip(laws, query.means, shares, strict=True)]
            )
            drawn = [tests.estimate(each, self.widths).curve for each in (points - self.low) / (self.high - self.low)]
            chances = [each.probability(values) for each in drawn]
            row |= {
                f"median_{percent}": np.percentile([each.median for each in drawn], percent) for percent in PERCENTS
            }
            curves |= {f"probability_{percent}": np.percentile(chances, percent, axis=0) for percent in PERCENTS}
        row |= {"tests": len(lines), "effective_tests": estimate.effective_tests, "width_min": self.widths.min()}
        row |= {"width_max": self.widths.max(), "loo_rmse": tests.error(self.widths)}
        row |= {"loo_coverage": self.coverage}
        return {
            "capacity": pd.DataFrame([key | row]),
            "capacity_weights": pd.DataFrame(key | {"line": lines, "value": tests.outputs, "weight": estimate.weights}),
            "capacity_curves": pd.DataFrame(key | curves),
        }
