"""The best of many pairs is praised only if choosing it helps on records that the choice did not see."""

import numpy as np
import pytest
import statsmodels.api as sm
from scipy import stats

from clouds import praised, table_of
from fragilis import fit_table


@pytest.mark.validation
def test_the_best_of_171_pairs_of_noise_is_seldom_praised():
    assert np.mean([bool(praised(table_of(seed))) for seed in range(40)]) <= 0.1


def test_a_pair_that_truly_helps_is_found_among_the_noise():
    assert all(praised(table_of(seed, helps=0.8)) == {"im0", "im1"} for seed in range(5))


def test_the_gain_is_that_of_a_choice_made_anew_for_each_record_left_out():
    table = table_of(1, helps=0.4, measures=4, records=60).assign(record=np.arange(60) % 10, sample=np.arange(60))
    logs, gains = np.log(table.iloc[:, :5].to_numpy()), []

    def loss(candidates, out):
        designs = [np.column_stack([np.ones(60), logs[:, columns]]) for columns in candidates]
        line, design = min(((sm.OLS(logs[~out, 4], x[~out]).fit(), x) for x in designs), key=lambda pair: pair[0].aic)
        z = (line.predict(design[out]) - np.log(1.3)) / np.sqrt(line.scale)
        return -stats.norm.logcdf(np.where(table["D"][out] > 1.3, z, -z)).mean()

    for record in range(10):
        out = (table["record"] == record).to_numpy()
        gains.append(loss([[n] for n in range(4)], out) - loss([[m, n] for n in range(4) for m in range(n)], out))
    pairs = fit_table(table, demand="D", thresholds=[1.3], bootstrap=0).vector_fragility
    row = pairs[pairs["method"] == "regression"].iloc[0]
    assert (row["choice_gain"], row["choice_error"]) == pytest.approx((np.mean(gains), stats.sem(gains)))
