"""A user's table of runs, outcomes or counts as observations."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy import special

from fragilis.engines.runs import DEMAND_UNITS, STATUSES
from fragilis.fragility.observations import Observations, Predictor
from fragilis.fragility.resampling import MIN_RECORDS
from fragilis.inputs.errors import InputError, warn
from fragilis.inputs.numbers import MISSING, is_number
from fragilis.inputs.tables import Table, name_key
from fragilis.inputs.units import split_header
from fragilis.measures.registry import MAX_MEASURES, find_definition
from fragilis.reports.foreign import Identity

MAX_TRIALS = 1_000_000
_BOOKKEEPING = {
    "record", "sample", "scale", "status", "level", "magnitude", "distance", "message", "note", "id", "index", "run",
    "rsn", "no", "finished", "converged", "dt", "samples", "",
}  # fmt: skip
_TRUTH = dict.fromkeys(("true", "yes", "y", "wahr", "vrai"), 1.0) | dict.fromkeys(
    ("false", "no", "n", "falsch", "faux"), 0.0
)
_STATUS_WORDS = {status: status for status in STATUSES} | {
    "converged": "ok", "finished": "ok", "collapse": "collapsed",
    "notconverged": "unconverged", "nonconverged": "unconverged",
}  # fmt: skip


def measure_columns(table: Table, named: Sequence[str], taken: Sequence[str | None]) -> list[str]:
    """The columns named; or else all of numbers that are not bookkeeping, other demands or sampled values."""
    headers = list(dict.fromkeys(table.require(name) for name in named))
    for header in [] if named else table.headers:
        name = split_header(header)[0]
        foreign = name.lower().startswith(tuple(DEMAND_UNITS)) or re.fullmatch(
            r"[a-z_]+(\.[\w*]+)*\.[a-z_][\w.]*|unnamed.*", name.lower()
        )
        numeric = table.holds_numbers(header) or find_definition(name)
        if header not in taken and name_key(name) not in _BOOKKEEPING and not foreign and numeric:
            headers.append(table.require(header))
    if not 1 <= len(headers) <= MAX_MEASURES:
        raise InputError(
            f"{table.source}: {len(headers)} columns of measures; name from 1 to {MAX_MEASURES} with --measure"
        )
    return headers


def predictors_of(table: Table, headers: Sequence[str]) -> tuple[list[Predictor], np.ndarray]:
    predictors, columns, names = [], [], [split_header(header)[0] for header in headers]
    for header in headers:
        name, unit = split_header(header)
        definition, problem = find_definition(Identity.of(name).kind), ""
        try:
            columns.append(table.numbers(header))
        except InputError as error:
            if len(headers) == 1:
                raise
            columns.append(np.full(len(table), np.nan))
            problem = str(error).removeprefix(f"{table.source}: ")
            warn(f"{name} is not fitted: {error}")
        predictors.append(
            Predictor(
                name if names.count(name) == 1 else header, unit, definition.degree if definition else None, problem
            )
        )
    return predictors, np.column_stack(columns)


def truth_values(table: Table, header: str) -> np.ndarray:
    cells = [cell.lower() for cell in table.text(header)]
    if any(cell in _TRUTH for cell in cells) and all(cell in _TRUTH or cell in MISSING for cell in cells):
        return np.array([_TRUTH.get(cell, np.nan) for cell in cells])
    return table.numbers(header)


def _statuses(table: Table) -> np.ndarray:
    if header := table.find("status"):
        cells = table.text(header)
        statuses = [_STATUS_WORDS.get(name_key(cell).replace("-", ""), "") for cell in cells]
        if "" in statuses:
            row = statuses.index("")
            raise InputError(f"{table.place(row)}: the status '{cells[row]}' is not known; write {', '.join(STATUSES)}")
        return np.array(statuses)
    if header := table.find("finished", "converged"):
        finished = truth_values(table, header)
        if (odd := ~np.isin(finished, (0, 1))).any():
            raise InputError(
                f"{table.place(int(odd.argmax()))}: '{header}' must be true or false (or 1 or 0); correct it"
            )
        if not finished.all():
            warn(
                f"{int((finished == 0).sum())} rows whose '{header}' is false are taken as unconverged, "
                "not as collapsed"
            )
        return np.where(finished == 1, "ok", "unconverged")
    return np.full(len(table), "ok")


def observations_of(table: Table, values: np.ndarray) -> Observations:
    """Without their demand or outcome."""
    labels = np.array([f"line {line}" for line, _ in table.rows], dtype=object)
    records = np.arange(len(table))
    if header := table.find("record"):
        names = np.array(table.text(header), dtype=object)
        if (names == "").any():
            raise InputError(
                f"{table.place(int((names == '').argmax()))}: the record has no name; fill it in on every row"
            )
        records = pd.factorize(names)[0].astype(np.int64)
        labels = labels if all(map(is_number, names[:20])) else names
    covariates = {}
    for name, transform in (("magnitude", np.asarray), ("distance", np.log1p), ("scale", np.log)):
        if (header := table.find(name)) and table.holds_numbers(header):
            with np.errstate(all="ignore"):
                covariates[name] = transform(table.numbers(header))
    return Observations(values, records, labels, _statuses(table), covariates=covariates)


def expand_counts(
    table: Table, rows: Observations, failures: np.ndarray, trials: np.ndarray
) -> tuple[Observations, np.ndarray | None, float]:
    """A row per trial; the stripe to resample each in; and the likelihood's binomial constant."""
    sound = (failures >= 0) & (failures <= trials) & (failures % 1 == 0) & (trials % 1 == 0)
    if not sound.all():
        row = int(sound.argmin())
        raise InputError(
            f"{table.place(row)}: {failures[row]:g} failures in {trials[row]:g} trials; "
            "both must be whole numbers, with no more failures than trials"
        )
    if not 1 <= trials.sum() <= MAX_TRIALS:
        raise InputError(f"{table.source}: {trials.sum():,.0f} trials; a table may count from 1 to {MAX_TRIALS:,}")
    stripe = np.repeat(np.arange(len(table)), trials.astype(int))
    place = np.arange(stripe.size) - (np.cumsum(trials) - trials)[stripe]
    points = replace(
        rows.take(stripe),
        records=np.arange(stripe.size),
        outcome=1.0 * (place < failures[stripe]),
        levels=rows.values[stripe, 0],
    )
    usable = (rows.values > 0).all(axis=1)
    constant = special.gammaln(trials + 1) - special.gammaln(failures + 1) - special.gammaln(trials - failures + 1)
    return points, stripe if trials[trials > 0].min() >= MIN_RECORDS else None, float(constant[usable].sum())
