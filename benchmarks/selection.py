"""Choosing 40 records for a stripe, from ever more candidates whose spectra are drawn at random."""

import numpy as np

from common import finish, report, side_by_side
from fragilis.hazard.selection.conditional import conditional_spectrum, correlations
from fragilis.hazard.selection.matching import match_spectra

PERIODS = np.geomspace(0.2, 3, 17)
AT = 9


def chooser(count, misfit):
    """`misfit` tilts the target away from the candidates, so that the search has to do all that it can."""
    random, correlation = np.random.default_rng(count), correlations(PERIODS)
    spectra = random.multivariate_normal(-np.log(PERIODS), 0.49 * correlation, count)
    mean, shares = -(1 + misfit) * np.log(PERIODS), np.eye(PERIODS.size)[AT]
    target, _ = conditional_spectrum(mean[None], np.full((1, PERIODS.size), 0.7), np.ones(1), correlation, shares, 3.0)
    spectra += np.log(3.0) - spectra[:, [AT]]
    return lambda: match_spectra(spectra, target, 40, np.arange(count) // 50, 5, np.random.default_rng(1))


if __name__ == "__main__":
    for name, misfit in (("a target that they match", 0.0), ("a target that they miss", 1.5)):
        small, large = side_by_side(chooser(20_000, misfit), chooser(80_000, misfit), rounds=3)
        report(f"{name} (by {chooser(20_000, misfit)().worst:.0%}): seconds for 20,000 candidates", small, most=2)
        report(f"{name}: four times the candidates, over that", large / small, most=5)
    finish()
