"""Which candidates may serve a stripe, and which limit to loosen when they cannot match its target."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from fragilis.hazard.selection.conditional import Spectrum
from fragilis.hazard.selection.grid import Grid
from fragilis.hazard.selection.matching import TOLERANCE, Match, match_spectra
from fragilis.hazard.selection.site import CandidateRules, Site
from fragilis.hazard.selection.stripes import StripeTarget
from fragilis.inputs.errors import InputError, counted, listing, warn


def screens(facts: pd.DataFrame, rules: CandidateRules, longest_period: float) -> dict[str, np.ndarray]:
    """For each screen that stops some candidate, whether each candidate passes it.

    A screen's key says how to lift it, for `Limits.advice`. An unknown value passes no range.
    """
    _check_facts_are_stated(facts, rules)
    passes = {}
    for key in ("magnitude", "distance", "vs30"):
        if ends := getattr(rules, key):
            passes[f"without candidates.{key}"] = facts[key].between(*ends).to_numpy()
    needed = longest_period if rules.usable_period is None else rules.usable_period
    is_too_short = facts["usable_period"] < needed * 0.999  # false where it is unknown
    passes["with candidates.usable_period = 0"] = ~is_too_short.to_numpy()
    return {cure: passed for cure, passed in passes.items() if not passed.all()}


def _check_facts_are_stated(facts: pd.DataFrame, rules: CandidateRules) -> None:
    """Refuse a rule on a fact that no candidate has."""
    for key in ("magnitude", "distance", "vs30", "usable_period", "per_earthquake"):
        fact = key.removeprefix("per_")
        is_unknown = facts[fact].isna() | (facts[fact] == "")
        if getattr(rules, key) and is_unknown.all():
            raise InputError(
                f"candidates.{key} is set, but no candidate states its {fact}; remove it, or list the records "
                f"in a manifest with a column `{fact}`"
            )


def excluded(facts: pd.DataFrame, rules: CandidateRules) -> np.ndarray:
    """Whether `exclude` names each candidate, by its name, its number at PEER or its earthquake."""
    peer_numbers = facts["name"].str.extract(r"(?i)^RSN(\d+)")[0]
    is_excluded = np.zeros(len(facts), dtype=bool)
    unknown = []
    for word in map(str, rules.exclude):
        is_named = (facts["name"] == word) | (peer_numbers == word) | (facts["earthquake"] == word)
        is_excluded |= is_named.to_numpy(bool)
        if not is_named.any():
            unknown.append(word)
    if unknown:
        warn(f"candidates.exclude names no candidate with {listing(unknown)}")
    return is_excluded


@dataclass(frozen=True)
class Limits:
    """The candidates' spectra, and all that restricts the choice among them."""

    site: Site
    grid: Grid
    spectra: np.ndarray
    """ln Sa by candidate and period, unscaled."""
    screens: dict[str, np.ndarray]
    earthquakes: np.ndarray
    """The number of each candidate's earthquake."""
    per_earthquake: int
    """The most records that a stripe may take from one earthquake."""

    def scales(self, level: float) -> np.ndarray:
        """The factor that brings each candidate to this level."""
        intensities = np.exp(self.spectra @ self.grid.shares)
        return np.asarray(level / intensities)

    def allowed(self, level: float) -> np.ndarray:
        """The rows of the candidates that pass every screen, and reach this level with an allowed factor."""
        scales = self.scales(level)
        is_scalable = (scales >= self.site.min_scale) & (scales <= self.site.max_scale)
        return np.flatnonzero(np.all([is_scalable, *self.screens.values()], axis=0))

    def available(self, level: float) -> int:
        """The most records that a stripe at this level could have."""
        by_earthquake = np.bincount(self.earthquakes[self.allowed(level)])
        return int(by_earthquake.clip(max=self.per_earthquake).sum())

    def match(self, target: StripeTarget) -> Match | None:
        """The allowed candidates that match a target best; None if there are too few."""
        if self.available(target.level) < self.site.count:
            return None
        rows = self.allowed(target.level)
        matched = self.grid.matched
        scaled = self.spectra[rows][:, matched] + np.log(self.scales(target.level)[rows, None])
        wanted = Spectrum(target.spectrum.mean[matched], target.spectrum.covariance[np.ix_(matched, matched)])
        # Seeded by its level, a stripe keeps its records when other stripes are added.
        random = np.random.default_rng([self.site.seed, round(1e6 * target.level)])
        match = match_spectra(scaled, wanted, self.site.count, self.earthquakes[rows], self.per_earthquake, random)
        return replace(match, rows=rows[match.rows])

    def choose(self, target: StripeTarget) -> tuple[Match, str]:
        """The records of a stripe, and the warning that is given if they miss its target; else that is empty."""
        stripe = f"the stripe at {target.level:.3g} g"
        match = self.match(target)
        if match is None:
            raise InputError(
                f"{stripe} needs {self.site.count} records, but the limits leave {self.available(target.level)} of "
                f"{counted(len(self.spectra), 'candidate')}. {self.advice(target, np.inf)}"
            )
        if match.worst <= TOLERANCE:
            return match, ""
        misses = _describe_misses(match, self.grid.periods[self.grid.matched])
        note = f"the records of {stripe} miss its target: {misses}. {self.advice(target, match.worst)}"
        warn(note)
        return match, note

    def advice(self, target: StripeTarget, worst: float) -> str:
        """A sentence on which limit to loosen. `worst` is the present error; infinite if candidates are too few."""
        cure, error = self._best_cure(target)
        is_worth_it = error < max(0.9 * worst, TOLERANCE)
        if is_worth_it:
            return f"Selected {cure}, they would be within {error:.0%}"
        last_resort = "narrow `periods`" if np.isfinite(worst) else "loosen several"
        return f"Loosening no one limit mends that: bring more candidates, lower `count` or {last_resort}"

    def _best_cure(self, target: StripeTarget) -> tuple[str, float]:
        """The mildest change that meets the target, or else the one that comes nearest, with the error it leaves."""
        best_cure = ""
        least_error = np.inf
        for cure, limits in self._loosened().items():
            match = limits.match(target)
            if match and match.worst < least_error:
                best_cure = cure
                least_error = match.worst
            if least_error <= TOLERANCE:
                break
        return best_cure, least_error

    def _loosened(self) -> dict[str, "Limits"]:
        """These limits with each one loosened in turn, by the words for that change. The mildest come first."""
        site = self.site
        looser = {}
        for scale in (1.5 * site.max_scale, 2.5 * site.max_scale):
            looser[f"with max_scale = {scale:g}"] = replace(self, site=site.model_copy(update={"max_scale": scale}))
        if site.min_scale:
            looser["without min_scale"] = replace(self, site=site.model_copy(update={"min_scale": 0.0}))
        if self.per_earthquake < site.count:
            looser["without candidates.per_earthquake"] = replace(self, per_earthquake=site.count)
        for cure in self.screens:
            other_screens = {other: passed for other, passed in self.screens.items() if other != cure}
            looser[cure] = replace(self, screens=other_screens)
        return looser


def _describe_misses(match: Match, periods: np.ndarray) -> str:
    """Words on where the median and β are furthest from the target, for each that is outside the tolerance."""
    misses = []
    for quantity, errors in (("median", match.median_errors), ("β", match.beta_errors)):
        worst = np.abs(errors).argmax()
        if abs(errors[worst]) > TOLERANCE:
            side = "high" if errors[worst] > 0 else "low"
            misses.append(f"their {quantity} is {abs(errors[worst]):.0%} too {side} at {periods[worst]:.3g} s")
    return " and ".join(misses)
