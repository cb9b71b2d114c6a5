"""The recommendation, on tables whose true measure is known."""

import re

import numpy as np
import pandas as pd
import pytest

from fragilis import fit_table
from fragilis.reports.recommendation import recommendations


def advice(seed, records, blur=0.1, duration=0.0, name="Sa(1.0) [g]"):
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
    results = fit_table(table, demand="drift", thresholds={"s": 0.01}, pairs=False, bootstrap=200)
    return " ".join(recommendations(results)["s"])


def test_a_clear_winner_is_named_with_whether_a_hazard_model_has_it():
    assert advice(1, 400, blur=0.5).startswith(
        "Use Sa(1.0). It is clearly better than the next, CAV. A hazard model can"
    )
    assert "do not supply Sa(1.0):x; the best that they do is PGA" in advice(1, 400, blur=0.5, name="Sa(1.0):x [g]")


def test_the_records_that_are_said_to_settle_a_close_call_are_about_enough():
    close = [advice(seed, 100, blur=0.15) for seed in range(20)]
    asked = [int(found[1].replace(",", "")) for text in close if (found := re.search(r"About (\S+) more", text))]
    assert len(asked) > 8 and all("as good within the noise" in text for text in close if "About" in text)
    settled = ["clearly better" in advice(seed, 100 + int(np.median(asked)), blur=0.15) for seed in range(20, 40)]
    assert np.mean(settled) > 0.4


@pytest.mark.parametrize("effect", [0.0, 0.3])
def test_a_winner_that_leaves_out_the_duration_gets_a_sentence(effect):
    assert ("still depends on duration" in advice(2, 200, duration=effect)) == bool(effect)
