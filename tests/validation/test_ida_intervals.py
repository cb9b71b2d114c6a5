"""The proving ground for IDAs: whether their intervals hold with 7, 11 and 22 records."""

import pandas as pd
import pytest

from fragilis import assess_risk, run_study
from populations import real_motions
from proving_ida import DESIGNS, FIGURES, capacities, lognormal_coverage, trials
from support import WORKFLOWS, needs_data

pytestmark = pytest.mark.validation
SIZES = (7, 11, 22)
HELD_OUT = ("pinched", "P-delta", "three storeys, P-delta")
"""No rule was tried on these structures before it was settled."""


def test_on_lognormal_capacities(show):
    shares = {(design, size): lognormal_coverage(design, size, 200) for design in DESIGNS for size in SIZES}
    shares |= {("regression", size): lognormal_coverage("records", size, 200, "capacity-regression") for size in SIZES}
    table = pd.DataFrame(shares).T
    show("Coverage of an IDA's intervals, on lognormal capacities", table)
    assert (table[list(FIGURES)] >= 0.9).all().all()


@needs_data
def test_on_nonlinear_structures_under_real_records(show, worker):
    motions, _ = real_motions()
    cases = pd.concat(trials(capacities(worker, name, motions), SIZES, 200, seed=1) for name in HELD_OUT)
    table = cases.groupby(["design", "measure", "size"])[[*FIGURES, "rate too low"]].agg(["mean", "min"])
    show("Coverage of an IDA's intervals, over three structures and two drifts", table)
    assert (table[[("median", "mean"), ("β", "mean"), ("rate", "mean")]] >= 0.9).all().all()


def test_the_generators_rate_is_that_of_its_own_curves(out):
    """3.05e-4 is the integral of the failing shares in its `ida_levels.csv`."""
    results = run_study(WORKFLOWS / "dgb_ida.toml", out=out)
    rate = assess_risk(results, k0=2e-4, k=3, measure="Sa(T1)").table.set_index("limit_state").loc["generator"]
    assert rate["annual_rate_low"] < 3.05e-4 < rate["annual_rate_high"]
    assert rate["annual_rate"] == pytest.approx(3.05e-4, rel=0.06)
    assert not [warning for warning in results.warnings if "generator" in warning]
