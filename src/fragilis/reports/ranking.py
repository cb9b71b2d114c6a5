"""The ranking of the measures, as a table and in words."""

import math
from collections.abc import Sequence

import pandas as pd

from fragilis.fragility.answer import Answer
from fragilis.fragility.ranking.standings import HOPELESS, LEAST_RECORDS, Standing
from fragilis.inputs.errors import listing
from fragilis.reports.cautions import note

_PAIR_VERDICTS = {
    "better": "better",
    "not_shown": "gain not proven",
    "untested": "untested",
    "no_lower_aic": "no gain",
}


def ranking_heading(answer: Answer) -> str:
    return f"Best measures, and their gain over {answer.measure}; here β is the scatter of the scale factor at failure"


def ranking_table(standings: Sequence[Standing], answer: Answer, count: int, with_units: bool = False) -> pd.DataFrame:
    """Each limit state's `count` best measures and its best pair, in text. It is empty if there was no choice."""
    rows = []
    for standing in standings:
        if standing.leaders["measure"].tolist() == [answer.measure]:
            continue
        for place, (_, measure) in enumerate(standing.leaders.head(count).iterrows()):
            row = {
                "limit state": "" if place else standing.limit_state,
                "measure": measure["measure"] + (" (searched)" if measure["searched"] else ""),
                **({"unit": measure["unit"]} if with_units else {}),
                "β": _number(measure["beta_amplitude"], ".3f"),
                "AUC": _number(measure["auc"], ".3f"),
                "AIC": _number(measure["aic"], ".1f"),
                **_gains(standing, measure),
            }
            rows.append(row | {"best pair": _pair_lines(standing, count)[place]})
    return pd.DataFrame(rows)


def _number(value: float, form: str) -> str:
    return "" if pd.isna(value) else format(value, form)


def _gains(standing: Standing, measure: pd.Series) -> dict[str, str]:
    """Over the answer's measure. Positive is better."""
    if standing.answers_row is None or measure["measure"] == standing.answers_row["measure"]:
        return {"AIC gain": "", "β gain": ""}
    beta_gain = standing.beta_gain(measure)
    return {
        "AIC gain": _number(standing.answers_row["aic"] - measure["aic"], "+.1f"),
        "β gain": f"{beta_gain:.0%}" if beta_gain >= 0.005 else "",
    }


def _pair_lines(standing: Standing, count: int) -> list[str]:
    """The best pair's cell, over the `count` lines of its limit state."""
    if standing.pair is None or standing.pair_verdict is None:
        return [""] * count
    names = f"{standing.pair['measure_1']} with {standing.pair['measure_2']}"
    verdict = _PAIR_VERDICTS[standing.pair_verdict]
    if standing.pair_verdict == "better" and standing.pair["beta_gain"] > 0:
        verdict += f", by {standing.pair['beta_gain']:.0%} in β"
    if count == 1:
        return [f"{names} ({verdict})"]
    return [names, f"({verdict})", *[""] * count]


def ranking_advice(standings: Sequence[Standing], answer: Answer, option: str) -> str:
    """The one sentence that the ranking calls for, if any.

    `option` is how the user names the answer's measure, with {} for its name.
    """
    if gains := [standing.gain for standing in standings if standing.gain]:
        gain = max(gains, key=lambda gain: gain.beta_gain)
        amount = "" if math.isnan(gain.beta_gain) else f", by {gain.beta_gain:.0%} in β"
        cure = f"for the whole answer in it, {option.format(gain.measure)}"
        if answer.reason == "hazard":
            cure = "an answer in it needs its hazard curve"
        return f"{gain.measure} predicts {gain.limit_state} clearly better{amount}; {cure}."
    if answer.curves and any(standing.has_unscaled for standing in standings):
        return (
            "Curves in the measures that were not scaled depend on the levels chosen, so they are left out of the "
            "ranking. To compare measures, run a cloud, or an IDA that brings every record to failure."
        )
    if answer.curves and answer.reason != "only" and all(standing.ranking.empty for standing in standings):
        return f"The measures are not ranked, as that takes {LEAST_RECORDS} records or more, with failures among them."
    return ""


def ranking_warnings(standings: Sequence[Standing]) -> list[str]:
    """Of the measures that might have been the best, but could not be ranked."""
    warnings = []
    if separating := dict.fromkeys(name for standing in standings for name in standing.separating):
        states = listing(standing.limit_state for standing in standings if standing.separating)
        warnings.append(
            f"{states}: {listing(separating)} parted failures from survivals perfectly, which the likelihood fit "
            "cannot estimate or rank. Firth's fit can: [fit] firth = true, or --firth"
        )
    if incomplete := dict.fromkeys(name for standing in standings for name in standing.incomplete):
        warnings.append(f"measures not ranked, for zero, negative or empty values (see note): {listing(incomplete)}")
    return warnings


def ranking_sentences(standing: Standing) -> list[str]:
    """All that there is to say of one limit state's ranking, for the report and `--verbose`."""
    if standing.ranking.empty:
        return []
    return list(filter(None, [_listed(standing), _close_call(standing), _search(standing), _pair(standing)]))


def _listed(standing: Standing) -> str:
    names = standing.ranking["measure"].tolist()
    if len(names) == 1:
        return ""
    if standing.ties:
        return f"The best listed measure is {names[0]}, with {listing(standing.ties)} as good within the noise."
    return f"The best listed measure is {names[0]}, which is clearly better than the next, {names[1]}."


def _close_call(standing: Standing) -> str:
    if standing.close_call is None:
        return ""
    rivals = f"{standing.ranking['measure'].iloc[0]} from {standing.close_call.rival}"
    if math.isinf(standing.close_call.more_records):
        return f"Not even {HOPELESS} times the records are likely to tell {rivals}."
    rounded = max(10.0, float(f"{standing.close_call.more_records:.1g}"))
    return f"About {rounded:,.0f} more records would tell {rivals}, if the gap between them holds."


def _search(standing: Standing) -> str:
    search = standing.search
    if (found := standing.announced) is not None:
        sentence = (
            f"A search found {found['measure']}, which predicts better than {found['rival']}: on records left out of "
            f"the search it lowers the log-loss by {found['cv_gain']:.2g} ± {found['cv_error']:.2g}."
        )
        if found["family"] == "Sa" and pd.notna(found["period_low [s]"]):
            sentence += f" Its best period lies from {found['period_low [s]']:.3g} to {found['period_high [s]']:.3g} s."
        if found["level_dependent"]:
            sentence += " For its curve, scale the records by it (campaign.measure)."
        return sentence
    if search.empty:
        return ""
    if standing.ranking["measure"].iloc[0] in set(search["measure"]):
        return "If that measure came from a search of these same runs, its rank and its β include that search's luck."
    if search["cv_gain"].isna().all():
        first = search.iloc[0]
        return f"No other was searched for, as {first['note'] if 'note' in first else note(first['cautions'])}."
    return "A search of periods and bands found none that is clearly better on records left out."


def _pair(standing: Standing) -> str:
    pair = standing.pair
    if pair is None or standing.pair_verdict is None:
        return ""
    evidence = f"log-loss gain {pair['choice_gain']:.2g} ± {pair['choice_error']:.2g}"
    dispersion = f" and the dispersion by {pair['beta_gain']:.0%}" if pair["beta_gain"] >= 0.005 else ""
    verdicts = {
        "no_lower_aic": "does not lower AIC",
        "untested": "was not tested on records left out, so its closer fit may be luck",
        "not_shown": f"is not shown to beat the best single measure on records left out ({evidence})",
        "better": f"lowers AIC by {pair['aic_gain']:.1f}{dispersion}, and also predicts failure better on records left "
        f"out of its choice and fit ({evidence})",
    }
    names = f"{pair['measure_1']} with {pair['measure_2']}"
    return f"The best pair by {pair['method']}, {names}, {verdicts[standing.pair_verdict]}."
