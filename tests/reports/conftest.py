"""The reports that several test files read, and the browser that opens them."""

import pytest

from browsing import CHROMIUM, HOSTILE, chromium
from fragilis import run_study
from support import write_study


@pytest.fixture(scope="module")
def browser():
    if CHROMIUM is None:
        pytest.skip("Chromium is not installed")
    with chromium() as running:
        yield running


@pytest.fixture(scope="session")
def cloud_results(tmp_path_factory):
    """With collapses, a limit state that has no curve, and names that must stay text."""
    folder = tmp_path_factory.mktemp("cloud")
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


@pytest.fixture(scope="session")
def ida_results(tmp_path_factory):
    """Collapse is at six times the first threshold, and the second threshold is uncertain."""
    folder = tmp_path_factory.mktemp("ida")
    collapse = {"demand": "roof_displacement", "threshold": 0.12}
    study = write_study(
        folder,
        campaign={"kind": "ida", "engine": "compiled", "collapse": collapse},
        measures={"names": ["PGA", "PGV", "Sa(T1)"], "tune": False},
        limit_states=[
            {"name": "slight", "demand": "roof_displacement", "threshold": 0.02},
            {"name": "generator", "demand": "roof_displacement", "threshold": 0.05, "beta": 0.3},
        ],
        hazard={"k0": 1e-4, "k": 2.5, "measure": "Sa(T1)"},
        report={"enabled": True, "formats": ["svg"]},
    )
    return run_study(study, out=folder / "out")
