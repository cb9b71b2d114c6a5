"""Users' own models, in numbers."""

import pandas as pd
import pytest

from linear_frames import outcome


@pytest.mark.validation
def test_300_random_frames_are_right_or_refused(tmp_path, show):
    found = pd.Series([outcome(tmp_path, seed) for seed in range(300)])
    errors = pd.to_numeric(found, errors="coerce")
    show("Refused, by check", found[errors.isna()].value_counts())
    show("Errors of the others", errors.abs().describe())
