"""Warnings, in plain words, about the answers that the fits give."""

from collections.abc import Sequence
from itertools import combinations

import numpy as np
import pandas as pd

from fragilis.fragility.curves import Curve
from fragilis.fragility.lookup import level_free
from fragilis.fragility.observations import Problem
from fragilis.fragility.ranking import Fits
from fragilis.fragility.sufficiency import insufficiency
from fragilis.fragility.trust import doubt
from fragilis.inputs.errors import listing, warn

READINGS_GAP = 0.05
"""The change in ln median, or in β, at which the reading of unconverged runs matters."""
CROSSING_OVERLAP = 0.02
"""Curves with their own β always cross somewhere. It matters once a damage state's probability falls to minus this."""


def crossing_point(first: Curve, second: Curve) -> float:
    """The one intensity at which two lognormal curves meet; NaN if their β is the same."""
    if abs(first.beta - second.beta) <= 1e-7 * first.beta:
        return np.nan
    z = np.log(second.median / first.median) / (first.beta - second.beta)
    return float(first.median * np.exp(np.clip(first.beta * z, -300, 300)))


def check_fits(problems: Sequence[Problem], fits: Fits, selected: bool = False) -> None:
    """Warn of whatever a reader must know about each limit state's answer.

    Records that were `selected` for the site need no sufficient measure.
    """
    for problem in problems:
        rows = level_free(fits.scalar[fits.scalar["limit_state"] == problem.name])
        best = fits.best(problem)
        _check_readings(problem, rows.dropna(subset="alternative_median") if best is None else pd.DataFrame([best]))
        if best is None:
            warn(f"{problem.name}: no curve; {rows['note'].mode().iloc[0]}")
            continue
        if best["note"]:
            warn(f"{problem.name}, {best['measure']} by {best['method']}: {best['note']}")
        others = rows[
            (rows["measure"] == best["measure"]) & (rows["method"] != best["method"]) & rows["median"].notna()
        ]
        if words := doubt(best, others):
            warn(f"{problem.name}, {best['measure']}: {words}")
        _check_separation(problem, rows)
        if not selected and (words := insufficiency(rows, best["measure"])):
            warn(f"{problem.name}: {words}")
        same = rows[(rows["method"] == best["method"]) & rows["rank"].isna()]
        if len(skipped := same[same["note"].str.contains("with (?:zero|negative|empty|infinite)|not a number")]):
            warn(f"measures not ranked, for zero, negative or empty values (see note): {listing(skipped['measure'])}")
    for first, second in combinations(problems, 2):
        if first.demand and first.demand == second.demand:
            _check_crossing(first, second, fits)


def _check_readings(problem: Problem, rows: pd.DataFrame) -> None:
    """Give the first row's curve under both readings of the unconverged runs, if the two differ."""
    if problem.alternative is None or rows.empty:
        return
    row = rows.iloc[0]
    own, other = Curve(row["median"], row["beta"]), Curve(row["alternative_median"], row["alternative_beta"])
    if abs(np.log(other.median / own.median)) < READINGS_GAP and abs(other.beta - own.beta) < READINGS_GAP:
        return
    words = {"unknown": "as unknown", "collapse": "as collapses"}
    found = [f"median {c.median:.3g}, β {c.beta:.2g}" if c.median > 0 else "no curve" for c in (own, other)]
    warn(
        f"{problem.name}, {row['measure']}: the runs that did not converge change the answer. Read "
        f"{words[problem.unconverged]}, as here, they give {found[0]}; read {words[problem.alternative.unconverged]}, "
        f'{found[1]}. To take that reading, set [campaign] unconverged = "{problem.alternative.unconverged}", or fit '
        f"with --unconverged {problem.alternative.unconverged}"
    )


def _check_separation(problem: Problem, rows: pd.DataFrame) -> None:
    """It matters only where the likelihood leads: the other leading methods rank such a measure."""
    perfect = rows[(rows["method"] == "likelihood") & rows["note"].str.startswith("separation")]
    if len(perfect) and "firth" not in problem.methods and problem.methods[0] == "likelihood":
        warn(
            f"{problem.name}: {listing(perfect['measure'])} parted failures from survivals perfectly, which the "
            "likelihood fit cannot estimate or rank. Firth's fit can: [fit] firth = true, or --firth"
        )


def _overlap(first: Curve, second: Curve) -> float:
    """The most by which one curve lies on the wrong side of the other, as a probability."""
    levels = np.concatenate([curve.median * np.exp(curve.beta * np.linspace(-4, 4, 161)) for curve in (first, second)])
    gaps = first.probability(levels) - second.probability(levels)
    return float(min(np.max(gaps), -np.min(gaps)))


def _check_crossing(first: Problem, second: Problem, fits: Fits) -> None:
    best = fits.best(first)
    measure = None if best is None else best["measure"]
    for method in first.methods:
        tables = [fits.ranked(problem.name, method) for problem in (first, second)]
        found = [table[table["measure"] == measure] for table in tables]
        if not all(map(len, found)):
            continue
        curves = [Curve(table["median"].iloc[0], table["beta"].iloc[0]) for table in found]
        point = crossing_point(*curves)
        if 0.01 < curves[0].probability(point) < 0.99 and _overlap(*curves) > CROSSING_OVERLAP:
            warn(
                f"the {method} curves of {first.name} and {second.name} cross at {measure} = {point:.3g}, which limit "
                "states on one demand cannot do. A shared β avoids it: [fit] shared_beta = true, or --shared-beta"
            )
