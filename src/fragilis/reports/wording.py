"""Numbers and answers in words, for the terminal and the report alike."""

from typing import TYPE_CHECKING, Any

import pandas as pd

from fragilis.fragility.lookup import level_free
from fragilis.inputs.errors import counted, listing
from fragilis.risk.hclpf import NO_UNCERTAINTY, quoted_rows, tail_doubt

if TYPE_CHECKING:
    from fragilis.results.results import Results


def cell(value: Any) -> str:
    """A value as a table shows it: to four digits, and empty if it is missing."""
    if pd.isna(value):
        return ""
    if isinstance(value, float):
        return f"{value:.0f}" if 1e3 <= abs(value) < 1e7 else f"{value:.4g}"
    return str(value)


def with_interval(row: pd.Series, name: str) -> str:
    """A row's value with its interval, as in `0.31 (0.28 to 0.35)`."""
    low, high = row.get(f"{name}_low"), row.get(f"{name}_high")
    low = 0 if low is not None and low < 1e-5 * row[name] and name == "beta" else low  # a step, to rounding
    return f"{row[name]:.3g}" + ("" if pd.isna(low) else f" ({low:.3g} to {high:.3g})")


def answer_table(results: "Results", count: int = 1) -> pd.DataFrame:
    """The `count` best measures of each limit state by its leading method, as an engineer would quote them."""
    leading = results.fragility.merge(results.best[["limit_state", "method"]]).dropna(subset="rank")
    contested = leading.groupby("limit_state")["level_dependent"].transform("any")
    leading = leading.assign(first_share=leading["first_share"].mask(contested))  # its rivals cannot be the answer
    rows = level_free(leading).groupby("limit_state").head(count)
    columns = ["limit state", "method", "measure", "median (95 %)", "unit", "β (95 %)", "AUC", "ranks first"]
    return pd.DataFrame(
        [
            (
                *row[["limit_state", "method", "measure"]],
                with_interval(row, "median"),
                row["unit"],
                with_interval(row, "beta"),
                "" if pd.isna(row["auc"]) else f"{row['auc']:.3f}",
                "" if pd.isna(row["first_share"]) else f"{row['first_share']:.0%}",
            )
            for _, row in rows.iterrows()
        ],
        columns=columns,
    )


def pair_verdicts(vector: pd.DataFrame) -> list[str]:
    """For each limit state, whether its best pair is worth having."""
    sentences = []
    for _, row in level_free(vector[vector["rank"].notna()]).drop_duplicates("limit_state").iterrows():
        if pd.isna(row["aic_gain"]):
            continue
        gain, error = row["choice_gain"], row["choice_error"]
        evidence = f"log-loss gain {gain:.2g} ± {error:.2g}"
        if row["aic_gain"] <= 0.05:
            verdict = "does not lower AIC"
        elif pd.isna(gain):
            verdict = "was not tested on records left out, so its closer fit may be luck"
        elif gain <= error:
            verdict = f"is not shown to beat the best single measure on records left out ({evidence})"
        else:
            verdict = f"lowers AIC by {row['aic_gain']:.1f}"
            verdict += f" and the dispersion by {row['beta_gain']:.0%}" if row["beta_gain"] >= 0.005 else ""
            verdict += f", and also predicts failure better on records left out of its choice and fit ({evidence})"
        sentences.append(
            f"{row['limit_state']}: the best pair by {row['method']}, {row['measure_1']} with {row['measure_2']}, "
            f"{verdict}."
        )
    return sentences


def verdicts(results: "Results") -> list[str]:
    """The sentences that follow the table of answers."""
    pairs = pair_verdicts(results.vector_fragility) if "vector_fragility" in results.tables else []
    systems = _governing(results.tables["governing"]) if "governing" in results.tables else []
    margins = hclpf_sentences(results.tables["hclpf"]) if "hclpf" in results.tables else []
    return _level_remark(results.fragility, results.best) + systems + pairs + margins


def hclpf_sentences(table: pd.DataFrame) -> list[str]:
    """For the limit states whose capacity or structure has a stated uncertainty; in PGA, if that is a measure."""
    sentences, rows = [], quoted_rows(table).drop_duplicates("limit_state", keep="last")
    for _, row in rows[~rows["note"].str.contains(NO_UNCERTAINTY, regex=False)].iterrows():
        start = f"{row['limit_state']}: HCLPF in {row['measure']}"
        if pd.isna(row["hclpf"]):
            why = next((words for words in row["note"].split("; ") if "β_R" in words), row["note"])
            value = f"{with_interval(row, 'hclpf_composite')} {row['unit']}"
            sentences.append(f"{start} is {value}, as the 1 % point of the mean curve; {why}.")
        else:
            value = f"{with_interval(row, 'hclpf')} {row['unit']}"
            doubt = f"; but {words}" if (words := tail_doubt(row)) else ""
            sentences.append(f"{start} is {value}, with β_R {row['beta_r']:.2f} and β_U {row['beta_u']:.2f}{doubt}.")
    return sentences


def _governing(table: pd.DataFrame) -> list[str]:
    sentences = []
    for state, rows in table[table["governs"] > 0].groupby("limit_state", sort=False):
        rows = rows.sort_values("governs", ascending=False, kind="stable")
        parts = listing(f"{row.demand} governs {row.share:.0%}" for row in rows.itertuples())
        sentences.append(f"{state}: of {counted(int(rows['governs'].sum()), 'failure')}, {parts}.")
    return sentences


def _level_remark(fragility: pd.DataFrame, best: pd.DataFrame) -> list[str]:
    """A sentence on the measures that the leading method ranks, but that cannot be the answer."""
    leading = fragility.merge(best[["limit_state", "method"]])
    states = leading.loc[leading["level_dependent"] & leading["rank"].notna(), "limit_state"].unique()
    if not len(states):
        return []
    which = "" if len(states) == len(best) else f" for {listing(states)}"
    return [
        "Curves and ranks of the measures that were not scaled depend on the levels chosen, so they are left out of "
        f"the answer{which}. To compare measures, run a cloud, or an IDA that brings every record to failure."
    ]


def status_counts(statuses: pd.Series) -> str:
    return ", ".join(
        f"{(statuses == status).sum():,} {status}" for status in ("ok", "collapsed", "unconverged", "crashed")
    )


def audit_verdict(audit: pd.DataFrame) -> str:
    worst = audit["difference"].max()
    gap = (
        "none could be compared"
        if pd.isna(worst)
        else f"the largest difference in a peak demand is {100 * worst:.2g} %"
    )
    return f"{len(audit)} runs repeated in OpenSees; {gap}"
