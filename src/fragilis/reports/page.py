"""`report.html`: one file that opens offline."""

import base64
from collections.abc import Mapping, Sequence

import jinja2
import pandas as pd

from fragilis.fragility.answer import Answer
from fragilis.fragility.standings import Standing
from fragilis.reports import wording
from fragilis.reports.answer import answer_heading, quoted_answer
from fragilis.reports.figures.gallery import Gallery
from fragilis.reports.ranking import ranking_sentences
from fragilis.results.results import Results

MAX_ROWS = 600
PAIRS_SHOWN = 10
_SCALAR = ["method", "rank", "measure", "unit", "median", "median_low", "median_high", "beta", "beta_low", "beta_high",
           "beta_amplitude", "aic", "auc", "cv_log_loss", "first_share", "observed_failures",
           "expected_failures", "p_fit", "note"]  # fmt: skip
_VECTOR = ["method", "rank", "measure_1", "measure_2", "weight", "median", "beta", "beta_amplitude", "aic", "auc",
           "aic_gain", "beta_gain", "cv_gain", "choice_gain", "choice_error", "note"]  # fmt: skip


def _table(caption: str, frame: pd.DataFrame) -> dict[str, object]:
    frame = frame.loc[:, [frame[name].map(wording.cell).any() for name in frame.columns]] if len(frame) else frame
    more = f" (the first {MAX_ROWS} of {len(frame):,} rows)" if len(frame) > MAX_ROWS else ""
    return {
        "caption": caption + more,
        "columns": [
            (str(name).replace("_", " "), pd.api.types.is_numeric_dtype(frame[name])) for name in frame.columns
        ],
        "rows": [[wording.cell(value) for value in row] for row in frame.head(MAX_ROWS).itertuples(index=False)],
    }


def report_page(
    results: Results,
    answer: Answer,
    ranking: Sequence[Standing],
    gallery: Gallery,
    explored: Mapping[str, object],
    details: Mapping[str, Mapping[str, pd.DataFrame]],
    facts: Mapping[str, str],
) -> str:
    """The report as HTML.

    `explored` is for its script; `details` are further tables by section and caption; `facts` close the page.
    """
    vector = results.tables.get("vector_fragility")
    states = list(dict.fromkeys(results.fragility["limit_state"]))
    tables: dict[str, list[dict[str, object]]] = {}
    for state in states:
        section = tables.setdefault(f"Limit state: {state}", [])
        for method, rows in results.fragility[results.fragility["limit_state"] == state].groupby("method", sort=False):
            section.append(_table(f"Single measures by {method}", rows[_SCALAR[1:]]))
        if vector is not None and len(
            rows := vector[(vector["limit_state"] == state) & (vector["rank"] <= PAIRS_SHOWN)]
        ):
            section.append(
                _table(f"The {PAIRS_SHOWN} best pairs by each method; vector_fragility.csv has all", rows[_VECTOR])
            )
    for title, frames in details.items():
        tables.setdefault(title, []).extend(_table(caption, frame) for caption, frame in frames.items() if len(frame))
    pictures: dict[str, list[tuple[str, str]]] = {}
    for item in gallery.pictures:
        title = "" if item.name == "curves" else item.section
        pictures.setdefault(title, []).append((item.caption, base64.b64encode(item.files["png"]).decode()))
    overview = pictures.pop("", [])
    titles = [title for title in dict.fromkeys([*tables, *pictures]) if tables.get(title) or title in pictures]
    environment = jinja2.Environment(loader=jinja2.PackageLoader("fragilis.reports", "page_parts"), autoescape=True)
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    return environment.get_template("report.html").render(
        name=results.facts.name,
        synthetic=results.facts.synthetic,
        answers=_table(answer_heading(answer), quoted_answer(results.answer)),
        unanswered=[state for state in states if state not in answer.curves],
        recommendations={standing.limit_state: ranking_sentences(standing) for standing in ranking},
        overview=overview,
        explored=explored,
        verdicts=wording.governing_sentences(results.tables["governing"]) if "governing" in results.tables else [],
        audit=wording.audit_verdict(results.tables["audit"]) if "audit" in results.tables else "",
        reading=results.reading,
        warnings=results.warnings,
        sections=[(title, pictures.get(title, []), tables.get(title, [])) for title in titles],
        facts=facts,
    )
