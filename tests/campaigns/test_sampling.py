import numpy as np
import pytest
from scipy import stats

from fragilis import InputError, run_study
from fragilis.campaigns.sampling import Samples, Uncertainty
from fragilis.structures.files import load_model
from support import MODELS, python_model, write_study

DGB = load_model(MODELS / "dgb.toml")
LOGNORMAL = {"distribution": "lognormal", "beta": 0.2}


def draw(parameters, samples=200, **keys):
    return Samples(DGB, Uncertainty.model_validate({"samples": samples, "parameters": parameters} | keys), 1)


@pytest.mark.parametrize(
    ("parameter", "law"),
    [
        (LOGNORMAL, stats.lognorm(0.2, scale=0.05)),
        (
            {"distribution": "lognormal", "mean": 0.03, "cov": 0.5},
            stats.lognorm(np.log(1.25) ** 0.5, 0, 0.03 / 1.25**0.5),
        ),
        ({"distribution": "normal", "cov": 0.1}, stats.norm(0.05, 0.005)),
        ({"distribution": "uniform", "low": 0.02, "high": 0.07}, stats.uniform(0.02, 0.05)),
    ],
)
def test_each_stratum_of_the_distribution_gets_one_sample(parameter, law):
    samples = draw({"damping.ratio": parameter})
    ratios = [samples.model(number).damping.ratio for number in range(1, 201)]
    assert np.floor(200 * law.cdf(np.sort(ratios))).tolist() == list(range(200))


def test_a_list_is_scaled_whole_and_correlations_hold():
    paths = ["base.rocking_x.forces", "storeys.*.mass", "storeys.2.height"]
    samples = draw(dict.fromkeys(paths, LOGNORMAL), correlations=[{"between": paths[:2], "value": 0.8}])
    expected = [[1, 0.8, 0], [0.8, 1, 0], [0, 0, 1]]
    np.testing.assert_allclose(np.corrcoef(np.log(samples.values).T), expected, atol=0.03)
    model, (forces, masses, height) = samples.model(7), samples.values[6]
    assert model.base.rocking_x.forces == pytest.approx(forces * np.array([1e9, 2.4e9, 1e9]))
    assert [storey.mass for storey in model.storeys] == pytest.approx(masses * np.array([2.6e6, 2.2e6, 1.5e6, 1.9e6]))
    assert [storey.height for storey in model.storeys] == pytest.approx([4.9, height, 4.2, 3.9])


def test_invalid_samples_are_reported_and_never_run(tmp_path):
    wide = {"spring.strength": {"distribution": "uniform", "low": -1.0, "high": 3.0}}
    results = run_study(write_study(tmp_path, count=3, uncertainty={"samples": 8, "parameters": wide}))
    assert results.demands["sample"].nunique() == 6 and (results.demands["spring.strength"] > 0).all()
    assert results.tables["samples"]["note"].str.contains("spring.strength must be greater than 0").sum() == 2
    assert "2 samples of 8 made an invalid model" in results.warnings[0]


def test_a_path_that_names_nothing_is_refused():
    with pytest.raises(InputError, match="did you mean 'rocking_x'"):
        draw({"base.rockingx.forces": LOGNORMAL})


def test_the_modelling_dispersion_of_a_known_case_is_found_and_blamed(tmp_path):
    """Base shear is in proportion to the mass when the period is fixed, and the height plays no part."""
    model = {"kind": "oscillator", "period": 0.5, "damping": {"ratio": 0.05}}
    study = write_study(
        tmp_path,
        model,
        campaign={"engine": "compiled"},
        uncertainty={"samples": 60, "parameters": {"height": LOGNORMAL, "mass": LOGNORMAL}},
        limit_states=[{"name": "shear", "demand": "base_shear", "threshold": 5.0}],
    )
    results = run_study(study)
    row = results.tables["uncertainty"].iloc[0]
    assert (len(results.demands), row["measure"], row["main_parameter"]) == (720, "Sa(T1)", "mass")
    assert (row["beta_nominal"], row["beta_model"], row["beta"]) == pytest.approx((0, 0.2, 0.2), abs=0.012)
    assert results.tables["period_sweep"]["beta_min"].notna().any()


def test_a_python_model_gets_a_new_sample_per_motion(tmp_path):
    uncertainty = {"pairing": "paired", "nominal": False, "parameters": {"parameters.stiffness": LOGNORMAL}}
    runs = run_study(write_study(tmp_path, python_model(tmp_path), count=5, uncertainty=uncertainty)).demands
    assert runs["sample"].tolist() == [1, 2, 3, 4, 5]
    np.testing.assert_allclose(runs["base_shear [N]"] / runs["roof_displacement [m]"], runs["parameters.stiffness"])
