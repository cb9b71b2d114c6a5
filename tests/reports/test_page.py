"""The report, as text and in a browser."""

import html
import json
import os
import re
import shutil
import subprocess
from xml.etree import ElementTree

import pytest

from fragilis import run_study
from support import write_study

NAME = '<b>&"$x$'
PROBE = """<script>
const head = [...document.querySelectorAll("th")].find(item => item.textContent === "beta");
const column = () => [...head.closest("table").tBodies[0].rows].map(row => +row.cells[head.cellIndex].textContent);
addEventListener("load", () => {
  const facts = {
    first: document.querySelector("section").id, state: document.querySelector("#answer td").textContent,
    bold: document.querySelectorAll("b").length, widths: [...document.images].map(image => image.naturalWidth),
    fetched: performance.getEntriesByType("resource").length,
    overflow: document.documentElement.scrollWidth > innerWidth,
    rising: (head.click(), column()), falling: (head.click(), column()),
  };
  document.title = JSON.stringify(facts);
});
</script>"""


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("report")
    study = write_study(
        folder,
        campaign={"kind": "ida", "engine": "compiled"},
        uncertainty={"samples": 3, "parameters": {"spring.strength": {"distribution": "lognormal", "beta": 0.2}}},
        limit_states=[{"name": NAME, "demand": "roof_displacement", "threshold": 0.04, "loss_ratio": 0.5}],
        hazard={"k0": 1e-4, "k": 2.5, "measure": "Sa(T1)"},
        report={"formats": ["svg"]},
    )
    return run_study(study, out=folder / "out").folder


def test_every_figure_is_drawn_and_a_name_stays_text_in_it(folder):
    own = ["fit", "ranking", "roc", "heatmap-beta", "heatmap-aic", "heatmap-auc", "surface", "sweep", "sampling"]
    names = {"curves", "ida-roof_displacement", "risk", "modes", "pushover", "spectra", *(f"1-b-x-{n}" for n in own)}
    assert {path.stem for path in folder.glob("figures/*.png")} == names
    assert all(ElementTree.parse(folder / f"figures/{name}.svg").getroot().tag.endswith("svg") for name in names)
    assert '&lt;b&gt;&amp;"$x$' in (folder / "figures/1-b-x-fit.svg").read_text(encoding="utf-8")


def test_the_page_refers_to_nothing_outside_itself_and_tells_how_it_was_made(folder):
    page = (folder / "report.html").read_text(encoding="utf-8")
    assert all(link.startswith(("#", "data:")) for link in re.findall(r'(?:src|href)="(.{1,9})', page))
    assert NAME not in page and all(word in page for word in ("repeated in OpenSees", "seed 1", "numba", "crashed"))


def test_chromium_shows_the_answer_first_sorts_tables_and_prints(folder, tmp_path):
    browser = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if browser is None:
        pytest.skip("Chromium is not installed")
    (page := tmp_path / "probed.html").write_bytes((folder / "report.html").read_bytes() + PROBE.encode())
    flags = ["headless", "disable-gpu", "disable-quic", "no-first-run", "disable-background-networking", "disable-sync"]
    flags += ["disable-component-update", f"user-data-dir={tmp_path / 'profile'}", "window-size=1200,900"]
    flags += ["no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0)
    flags += ["dump-dom", f"print-to-pdf={tmp_path / 'report.pdf'}"]
    words = [browser, *(f"--{flag}" for flag in flags), page.as_uri()]
    shown = subprocess.run(words, capture_output=True, encoding="utf-8", timeout=120, check=True).stdout
    facts = json.loads(html.unescape(re.search("<title>(.*?)</title>", shown)[1]))
    assert [facts[key] for key in ("first", "state", "bold", "fetched", "overflow")] == ["answer", NAME, 0, 0, False]
    assert len(facts["widths"]) == 15 and min(facts["widths"]) > 400
    assert facts["rising"] == sorted(facts["rising"]) == facts["falling"][::-1] and len(set(facts["rising"])) == 3
    assert (tmp_path / "report.pdf").read_bytes().startswith(b"%PDF")
