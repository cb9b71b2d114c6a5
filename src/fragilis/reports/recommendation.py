"""Which measure to use, in plain words."""

import math
import re
from typing import TYPE_CHECKING

import pandas as pd

from fragilis.fragility.lookup import level_free
from fragilis.fragility.sufficiency import dependence, insufficiency
from fragilis.inputs.errors import listing
from fragilis.measures.identity import Identity

if TYPE_CHECKING:
    from fragilis.results.results import Results

CLEAR_GAP = 1.645
"""In standard errors of the gap in AIC. A measure that is nearer to the best is as good within the noise."""
SETTLED = 2.0
"""The gap, in its standard errors, that more records are to reach."""
HOPELESS = 20
"""A close call that would take this many times the records is a tie."""
_UNSEARCHED = pd.DataFrame(columns=["limit_state", "measure", "better", "cv_gain"]).astype({"better": bool})
_HAZARD_KINDS = ("pga", "pgv", "sa", "saavg")


def has_hazard(measure: str, combine: str) -> bool:
    """Whether the usual hazard models give it: a peak or a spectral acceleration of the average component."""
    identity = Identity.of(measure if ":" in measure or not combine else f"{measure}:{combine}")
    return identity.kind in _HAZARD_KINDS and identity.is_average


def _tuned(rows: pd.DataFrame) -> "pd.Series | None":
    """The searched measure to announce, if any. Sa is the simpler, so a band must clearly beat it."""
    rows = rows[rows["better"]]
    if rows.empty:
        return None
    first, best = rows.iloc[0], rows.loc[rows["cv_gain"].idxmax()]
    return best if best["cv_gain"] > first["cv_gain"] + best["cv_error"] / 2 else first


def announced(results: "Results") -> dict[str, pd.Series]:
    """The row of `tuned_measures.csv` that is recommended, for each limit state that has one."""
    groups = results.tables.get("tuned_measures", _UNSEARCHED).groupby("limit_state")
    return {state: row for state, rows in groups if (row := _tuned(rows)) is not None}


def _announcement(row: pd.Series) -> str:
    period = ""
    if row["family"] == "Sa" and pd.notna(row["period_low [s]"]):
        period = f" Its best period lies from {row['period_low [s]']:.3g} to {row['period_high [s]']:.3g} s."
    gain = f"on records left out of the search it lowers the log-loss by {row['cv_gain']:.2g} ± {row['cv_error']:.2g}"
    if row["level_dependent"]:
        return (
            f"A search found {row['measure']}, which predicts these runs better than {row['rival']}: {gain}.{period} "
            "For its curve, scale the records by it (campaign.measure)."
        )
    return (
        f"Use {row['measure']}, which a search found. Its median is {row['median']:.3g} g, and its β is "
        f"{row['beta']:.2g} against {row['rival_beta']:.2g} for {row['rival']}; {gain}.{period} To have it in the "
        "tables, add it to measures.names; no run is repeated."
    )


def _ties(ranked: pd.DataFrame) -> pd.DataFrame:
    """The rows after the first that the runs cannot tell from it, with the `gap` in its standard errors."""
    gaps = ranked["aic"] - ranked["aic"].iloc[0]
    errors = ranked.get("aic_gap_error", gaps * math.nan)
    rows = ranked.assign(gap=gaps / errors.where(errors > 1e-3)).iloc[1:]
    return rows[(gaps.iloc[1:] < 2) | (rows["gap"] < CLEAR_GAP)]


def _close_call(best: pd.Series, ties: pd.DataFrame) -> str:
    """A gap grows with the number of records, and its error only with the root of that."""
    if (rivals := ties.dropna(subset="gap")).empty:
        return ""
    rival = rivals.iloc[0]
    factor, pair = (SETTLED / max(rival["gap"], 1e-9)) ** 2, f"{best['measure']} from {rival['measure']}"
    if factor > HOPELESS:
        return f"Not even {HOPELESS} times the records are likely to tell {pair}."
    more = max(10.0, float(f"{(factor - 1) * best['records']:.1g}"))
    return f"About {more:,.0f} more records would tell {pair}, if the gap between them holds."


def _hazard(good: list[str], ranked: pd.DataFrame, combine: str) -> str:
    if supplied := [name for name in good if has_hazard(name, combine)]:
        return (
            f"A hazard model can supply {good[0]}."
            if len(good) == 1
            else f"Of these, a hazard model can supply {listing(supplied)}."
        )
    start = f"The usual hazard models do not supply {good[0] if len(good) == 1 else 'any of these'}"
    if (others := ranked[[has_hazard(name, combine) for name in ranked["measure"]]]).empty:
        return f"{start}; for an annual rate, add PGA or a spectral acceleration of the average component."
    return f"{start}; the best that they do is {others['measure'].iloc[0]}, with β {others['beta'].iloc[0]:.2g}."


def _for_state(results: "Results", best: pd.Series) -> list[str]:
    own = results.fragility[results.fragility["limit_state"] == best["limit_state"]]
    every = own[(own["method"] == best["method"]) & own["rank"].notna()]
    searched = results.tables.get("tuned_measures", _UNSEARCHED)
    ranked, searched = level_free(every), searched[searched["limit_state"] == best["limit_state"]]
    tuned, combine = _tuned(searched), results.facts.combine
    ties, is_tuned = _ties(ranked), tuned is not None and not tuned["level_dependent"]
    if tuned is not None and is_tuned:
        alike = f", with {listing(ties['measure'])} as good within the noise" if len(ties) else ""
        sentences = [_announcement(tuned), f"The best of the listed measures is {best['measure']}{alike}."]
        sentences.append(_hazard([tuned["measure"]], pd.concat([searched[searched["better"]], ranked]), combine))
    else:
        why = ", by which the records were scaled" if len(ranked) < len(every) and len(ranked) == 1 else ""
        sentences = [f"Use {best['measure']}{why}."]
        if len(ties):
            sentences.append(
                f"{listing(ties['measure'])} {'is' if len(ties) == 1 else 'are'} as good within the noise."
            )
        elif len(ranked) > 1:
            sentences.append(f"It is clearly better than the next, {ranked['measure'].iloc[1]}.")
        sentences += [_hazard([best["measure"], *ties["measure"]], ranked, combine), _close_call(best, ties)]
        if tuned is not None:
            sentences.append(_announcement(tuned))
        elif best["measure"] in set(searched["measure"]):
            sentences.append(
                "If it came from a search of these same runs, its rank and its β include that search's luck."
            )
        elif len(searched) and searched["cv_gain"].isna().all():
            sentences.append(f"No other was searched for, as {searched['note'].iloc[0]}.")
        elif searched["cv_gain"].notna().any():
            sentences.append("A search of periods and bands found none that is clearly better on records left out.")
    if "selection" not in results.tables:
        words = dependence(tuned) if tuned is not None and is_tuned else insufficiency(own, best["measure"])
        if words and f"{best['limit_state']}: {words}" in results.warnings:  # which has the tests and the cure
            words = (
                re.sub(r" \(p = [^)]*\)", "", words.partition(". The measure")[0])
                + ", so the curve holds only for records like these"
            )
        sentences.append(words and f"But {words}.")
    return list(filter(None, sentences))


def recommendations(results: "Results") -> dict[str, list[str]]:
    """For each limit state that has a curve, some sentences. The first says which measure to use."""
    return {best["limit_state"]: _for_state(results, best) for _, best in results.best.iterrows()}
