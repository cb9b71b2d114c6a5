"""What follows from the ranking, on tables whose true measure is known."""

import numpy as np
import pandas as pd
import pytest

from clouds import standings_of
from fragilis import fit_table
from fragilis.reports.ranking import ranking_sentences
from fragilis.reports.summary import summary_lines


def fitted(seed, records, blur=0.1, duration=0.0, name="Sa(1.0) [g]"):
    """The demand follows the first measure. CAV is that one blurred a little, and PGA blurred much."""
    random = np.random.default_rng(seed)
    level, near, far, length, error = random.standard_normal((5, records))
    table = pd.DataFrame(
        {
            name: np.exp(0.6 * level),
            "CAV [m/s]": np.exp(0.6 * level + blur * near),
            "PGA [g]": np.exp(0.6 * level + 0.7 * far),
            "D5-95 [s]": np.exp(2 + 0.5 * length),
            "drift": 0.01 * np.exp(0.6 * level + duration * length + 0.3 * error),
        }
    )
    return fit_table(table, demand="drift", thresholds={"s": 0.01}, pairs=False, bootstrap=200)


def test_a_clear_winner_that_hazard_models_supply_is_the_answer_and_needs_no_advice():
    results = fitted(1, 400, blur=0.5)
    standing = standings_of(results)["s"]
    assert results.answer["measure"][0] == "Sa(1.0)" and standing.gain is None
    assert "Sa(1.0), which is clearly better than the next, CAV" in ranking_sentences(standing)[0]


def test_a_clear_winner_that_they_do_not_supply_gets_a_sentence_with_its_gain():
    results = fitted(1, 2000, blur=0.5, name="Sa(1.0):x [g]")
    # Given PGA, the true measure is known to 0.6·0.7/√0.85, and the demand grows with PGA to the power 0.36/0.85.
    beta_of_pga = np.hypot(0.3, 0.42 / 0.85**0.5) / (0.36 / 0.85)
    assert results.answer["measure"][0] == "PGA"
    assert standings_of(results)["s"].gain.beta_gain == pytest.approx(1 - 0.3 / beta_of_pga, abs=0.04)
    assert "Sa(1.0):x predicts s clearly better" in summary_lines(results)[-1]
    assert '--answer "Sa(1.0):x"' in summary_lines(results)[-1]


@pytest.mark.validation
def test_the_records_that_are_said_to_settle_a_close_call_are_about_enough():
    calls = [standings_of(fitted(seed, 100, blur=0.15))["s"].close_call for seed in range(20)]
    asked = [call.more_records for call in calls if call and np.isfinite(call.more_records)]
    assert len(asked) > 8
    records = 100 + int(np.median(asked))
    settled = [not standings_of(fitted(seed, records, blur=0.15))["s"].ties for seed in range(20, 40)]
    assert np.mean(settled) > 0.4


@pytest.mark.parametrize("effect", [0.0, 0.3])
def test_an_answer_that_leaves_out_the_duration_gets_a_warning(effect):
    warnings = fitted(2, 200, duration=effect).warnings
    assert any("still depends on duration" in warning for warning in warnings) == bool(effect)
