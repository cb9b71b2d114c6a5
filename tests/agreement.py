"""Whether every outlet of a study gives the answer of `answer.csv`."""

import html
import re

import numpy as np
import pandas as pd
import pytest

from fragilis import assess_risk
from fragilis.reports.summary import summary_lines
from receiving import exported, medians_and_betas

THREE_DIGITS = 5e-3


def first_number(text):
    return float(re.search(r"\d+\.?\d*(?:e[-+]\d+)?", text)[0])


def summary_curves(results, states):
    """The heading of the summary's answer, and each limit state's median and β as printed under it."""
    lines = "\n".join(summary_lines(results)).splitlines()
    start = next(place for place, line in enumerate(lines) if line.startswith("Answer in"))
    curves = {}
    for state in states:
        row = next(line for line in lines[start:] if line.startswith(f"{state}  "))
        cells = re.split(r"\s{2,}", row)
        curves[state] = [first_number(cells[1]), first_number(cells[2])]
    return lines[start], curves


def first_screen_curves(folder):
    """The same from the report's first section."""
    page = (folder / "report.html").read_text(encoding="utf-8")
    section = page[page.index('<section id="answer">') :].partition("</section>")[0]

    def text(markup):
        return html.unescape(re.sub("<[^>]*>", "", markup))

    rows = [[text(cell) for cell in re.findall("<td.*?</td>", row)] for row in re.findall("<tr>.*?</tr>", section)]
    heading = text(re.search("<h2.*?</h2>", section, re.DOTALL)[0])
    return heading, {
        row[0]: [first_number(row[1]), first_number(row[2])] for row in rows if row and row[1][:1].isdigit()
    }


def assert_one_answer(results, scratch):
    answer = pd.read_csv(results.folder / "answer.csv").dropna(subset="median").set_index("limit_state")
    [measure] = answer["measure"].unique()
    expected = answer[["median", "beta"]].to_numpy()

    for heading, curves in (summary_curves(results, answer.index), first_screen_curves(results.folder)):
        assert f"in {measure}" in heading
        np.testing.assert_allclose([curves[state] for state in answer.index], expected, rtol=THREE_DIGITS)

    paths, _ = exported(results.folder, out=scratch / "fragility.xml")
    exports = [curve for path in paths for curve in medians_and_betas(path).values()]
    np.testing.assert_allclose(sorted(exports), sorted(expected.tolist()), rtol=1e-4)

    risk = assess_risk(results.folder, k0=1e-4, k=3, measure=measure).table.set_index("limit_state").loc[answer.index]
    assert (risk["measure"] == measure).all()
    np.testing.assert_allclose(risk[["median", "beta"]], expected, rtol=1e-6)
    for state, row in answer[answer["floor"].isna() & answer["collapse_median"].isna()].iterrows():
        closed_form = 1e-4 * row["median"] ** -3 * np.exp(9 * row["beta"] ** 2 / 2)
        assert risk.loc[state, "annual_rate"] == pytest.approx(closed_form, rel=0.01)
