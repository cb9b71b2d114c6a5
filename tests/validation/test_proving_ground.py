"""The proving ground: clouds from twelve populations of nonlinear runs, against each population's own curve."""

import pandas as pd
import pytest

from populations import STRUCTURES, population, real_motions, synthetic_motions
from proving import by_case, by_method, trials
from support import needs_data

pytestmark = [pytest.mark.validation, needs_data]
BOOTSTRAP = 400


@pytest.fixture(scope="module")
def populations(worker):
    sets = {"real": real_motions(), "synthetic": synthetic_motions()}
    return {(kind, name): population(worker, name, *sets[kind]) for kind in sets for name in STRUCTURES}


def measured_again(populations, local):
    """The median of 200 errors is itself uncertain by a tenth of their scatter, which may be more than the bias."""
    doubtful = local[local["bias"].abs() + 2 * 1.25 * local["error"] / 200**0.5 > 0.06].index.droplevel("measure")
    parts = [
        trials(populations[kind, name], 100, 4000, 0, [case]).assign(records=kind, structure=name)
        for kind, name, *case in doubtful.unique()
    ]
    return by_case(pd.concat(parts)).loc["local", ["true_beta", "bias", "error"]]


@pytest.mark.parametrize(("size", "clouds"), [(100, 200), (50, 100), (300, 100)])
def test_every_method_beside_the_populations_own_curve(populations, show, out, size, clouds):
    parts = [
        trials(runs, size, clouds, BOOTSTRAP).assign(records=kind, structure=name)
        for (kind, name), runs in populations.items()
    ]
    cases = by_case(pd.concat(parts))
    out.mkdir(parents=True, exist_ok=True)
    cases.to_csv(out / f"cases_{size}.csv")
    show(f"{clouds} clouds of {size} runs in each of {len(cases.loc['local'])} cases", by_method(cases))
    local = cases.loc["local"]
    weak = (local["covers"] < 0.85) | (local["beta_covers"] < 0.8) | (local["bias"].abs() > 0.05)
    show("Where the local regression does worst", local[weak])
    assert local["covers"].mean() >= 0.9
    if size == 100:
        assert local["covers"].min() >= 0.8
        show("The largest biases, measured again on 4,000 clouds", again := measured_again(populations, local))
        assert again["bias"].abs().max() <= 0.06
