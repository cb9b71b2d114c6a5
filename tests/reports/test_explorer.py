"""The report in a real browser. What is on show must be what the tables hold."""

from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from browsing import CHROMIUM, LAPTOP, PHONE, chromium, opened
from fragilis import fit_table, run_study
from support import write_study

pytestmark = pytest.mark.skipif(CHROMIUM is None, reason="Chromium is not installed")
HOSTILE = '</script><b>&"$x$'


@pytest.fixture(scope="module")
def browser():
    with chromium() as running:
        yield running


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    folder = tmp_path_factory.mktemp("explorer")
    study = write_study(
        folder,
        count=40,
        campaign={"engine": "compiled", "collapse": {"demand": "roof_displacement", "threshold": 0.05}},
        measures={"names": ["PGA", "PGV", "Sa(T1)"], "period": 0.15},
        limit_states=[
            {"name": "slight", "demand": "roof_displacement", "threshold": 0.012},
            {"name": HOSTILE, "demand": "roof_displacement", "threshold": 0.025},
            {"name": "never", "demand": "base_shear", "threshold": 1e9},
        ],
        report={"enabled": True},
    )
    (folder / "records/r39.AT2").rename(folder / "records/=1+1.AT2")
    return run_study(study, out=folder / "out")


def saved(page, figure, kind):
    with page.expect_download() as download:
        page.click(f"#{figure} [data-save={kind}]")
    return download.value.path()


def choose(page, **labels):
    for name, label in labels.items():
        page.select_option(f"#{name}", label=label)


@pytest.mark.parametrize("size", [LAPTOP, PHONE], ids=["laptop", "phone"])
def test_the_first_screen_has_the_answer_the_warnings_and_the_curve(browser, results, size, tmp_path):
    with opened(browser, results.folder, size) as page:
        page.screenshot(path=tmp_path / "first.png")
        for part in ("#lead p:visible", ".warnings", "#curve svg svg"):
            box = page.locator(part).first.bounding_box()
            assert box["y"] + 0.8 * box["height"] < size["height"], part
        tuned = results.tables["tuned_measures"].iloc[0]
        assert f"Use {tuned['measure']}" in page.inner_text("#lead")
        assert f"Median {tuned['median']:.4g} (" in page.inner_text("#curve .title")
        assert page.evaluate("document.documentElement.scrollWidth") <= size["width"]
        assert page.locator("details[open], b").count() == 0


def test_every_choice_shows_the_numbers_of_its_row(browser, results):
    with opened(browser, results.folder) as page:
        for row in results.fragility.itertuples():
            choose(page, state=row.limit_state, method=row.method, measure=row.measure)
            title = page.inner_text("#curve .title")
            if np.isnan(row.median):
                assert title == "No curve" and row.note in page.inner_text("#readout")
                continue
            shown = page.locator("#ranking tr[aria-current=true] td").all_inner_texts()
            assert shown[1] == row.measure and f"Median {shown[2]}" in title
            assert [float(text) for text in shown[2:5]] == pytest.approx([row.median, row.beta, row.aic], rel=6e-4)


def test_a_curve_is_saved_as_it_is_drawn(browser, results):
    with opened(browser, results.folder) as page:
        choose(page, state=HOSTILE, method="likelihood", measure="PGV")
        table, curve = pd.read_csv(saved(page, "curve", "csv")), results.curve(HOSTILE, "PGV", "likelihood")
        expected = stats.lognorm.cdf(table["PGV [m/s]"], curve.beta, scale=curve.median)
        assert table["probability"].to_numpy() == pytest.approx(expected, abs=1e-5)
        middle = table.loc[(table["probability"] - 0.5).abs().idxmin()]
        assert middle["low"] < 0.5 < middle["high"]
        assert table["PGV [m/s]"].min() < results.demands["PGV [m/s]"].min()  # so that the band covers all the runs
        drawing = ElementTree.parse(saved(page, "curve", "svg")).getroot()
        assert "PGV [m/s]" in "".join(drawing.itertext())
        runs = pd.read_csv(saved(page, "cloud", "csv"))
        assert runs["PGV [m/s]"].to_numpy() == pytest.approx(results.demands["PGV [m/s]"].to_numpy(), rel=1e-4)
        assert not runs["record"].str.startswith("=").any() and runs["record"].str.startswith("'=").any()


def test_pointing_at_a_run_tells_its_record_scale_and_demands(browser, results):
    run = results.demands.loc[results.demands["PGA [g]"].idxmin()]
    with opened(browser, results.folder) as page:
        choose(page, measure="PGA")
        survivors = page.locator("#curve svg svg path[fill='#0072b2']").last.bounding_box()
        page.mouse.move(survivors["x"] + 1, survivors["y"] + 2)
        shown = dict(zip(*(page.locator(f"#tip {tag}").all_inner_texts() for tag in ("dt", "dd")), strict=True))
        assert [shown["record"], shown["scale"], shown["outcome"]] == [run["record"], "1", "survived"]
        assert float(shown["roof_displacement [m]"]) == pytest.approx(run["roof_displacement [m]"], rel=1e-3)


def test_a_cell_shows_its_pair_and_a_heading_sorts(browser, results):
    pair = results.vector_fragility.query("method == 'local' and measure_1 == 'PGA' and measure_2 == 'Sa(T1)'").iloc[0]
    with opened(browser, results.folder) as page:
        page.click("[data-cell='0 2']")
        assert page.inner_text("#pair .title") == "PGA with Sa(T1)"
        assert f"Ranks {pair['rank']} of the pairs by local: AIC {pair['aic']:.4g}" in page.inner_text("#pair-readout")
        for falling in (False, True):
            page.click("#ranking th:has-text('beta')")
            betas = [float(text) for text in page.locator("#ranking td:nth-child(4)").all_inner_texts()]
            assert betas == sorted(betas, reverse=falling) and len(set(betas)) > 2
        assert pd.read_csv(saved(page, "ranking", "csv"))["beta"].tolist() == betas


def test_without_scripts_and_on_paper_it_is_a_whole_report(browser, results):
    with opened(browser, results.folder, java_script_enabled=False) as page:
        assert not page.is_visible("#state") and page.is_visible("#view img") and page.is_visible("#facts dl")
        assert HOSTILE in page.inner_text("#lead")
    with opened(browser, results.folder) as page:
        page.emulate_media(media="print")
        page.evaluate("dispatchEvent(new Event('beforeprint'))")
        assert not page.is_visible("#state") and page.is_visible("#view img") and page.is_visible("#facts dl")
        assert page.pdf().startswith(b"%PDF")


def test_counts_with_no_demand_and_no_pair_can_be_explored(browser, tmp_path):
    counts = pd.DataFrame({"PGA [g]": [0.2, 0.4, 0.8], "runs": 40, "collapse": [4, 20, 36]})
    with opened(browser, fit_table(counts, failures="collapse", trials="runs", out=tmp_path / "o").folder) as page:
        assert "Median 0.4 " in page.inner_text("#curve .title")
        assert not page.is_visible("#cloud") and not page.is_visible("#heatmap")
