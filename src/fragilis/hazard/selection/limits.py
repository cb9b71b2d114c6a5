"""Which candidates may serve a stripe, and which limit to loosen when they cannot match its target."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from fragilis.hazard.selection.conditional import Spectrum
from fragilis.hazard.selection.grid import Grid
from fragilis.hazard.selection.matching import TOLERANCE, Match, match_spectra
from fragilis.hazard.selection.site import Candidates, Site
from fragilis.hazard.selection.stripes import Target
from fragilis.inputs.errors import InputError, counted, listing, warn


def screens(facts: pd.DataFrame, rules: Candidates, longest: float) -> dict[str, np.ndarray]:
    """Which candidates pass each screen, by the words that would lift it. An unknown value passes no range."""
    passes = {}
    for key in ("magnitude", "distance", "vs30", "usable_period", "per_earthquake"):
        column = facts[key.removeprefix("per_")]
        if getattr(rules, key) and (column.isna() | (column == "")).all():
            raise InputError(
                f"candidates.{key} is set, but no candidate states its {column.name}; remove it, or list the records "
                f"in a manifest with a column `{column.name}`"
            )
        if isinstance(ends := getattr(rules, key), list):
            passes[f"without candidates.{key}"] = column.between(*ends).to_numpy()
    needed = longest if rules.usable_period is None else rules.usable_period
    passes["with candidates.usable_period = 0"] = ~(facts["usable_period"] < needed * 0.999).to_numpy()
    return {words: own for words, own in passes.items() if not own.all()}


def excluded(facts: pd.DataFrame, rules: Candidates) -> np.ndarray:
    """The candidates that `exclude` names, by their own name, their number at PEER or their earthquake."""
    numbers = facts["name"].str.extract(r"(?i)^RSN(\d+)")[0]
    hits = [
        ((facts["name"] == str(word)) | (numbers == str(word)) | (facts["earthquake"] == str(word))).to_numpy(bool)
        for word in rules.exclude
    ]
    if unknown := [word for word, own in zip(rules.exclude, hits, strict=True) if not own.any()]:
        warn(f"candidates.exclude names no candidate with {listing(unknown)}")
    return np.any([np.zeros(len(facts), dtype=bool), *hits], axis=0)


@dataclass(frozen=True)
class Limits:
    """The candidates' spectra, and all that restricts the choice among them."""

    site: Site
    grid: Grid
    spectra: np.ndarray
    """ln Sa by candidate and period, unscaled."""
    screens: dict[str, np.ndarray]
    earthquakes: np.ndarray
    """A number for each candidate's."""
    most: int
    """From one earthquake."""

    def scales(self, level: float) -> np.ndarray:
        return np.asarray(level / np.exp(self.spectra @ self.grid.shares))

    def allowed(self, level: float) -> np.ndarray:
        scales = self.scales(level)
        within = (scales >= self.site.min_scale) & (scales <= self.site.max_scale)
        return np.flatnonzero(np.all([within, *self.screens.values()], axis=0))

    def available(self, level: float) -> int:
        return int(np.bincount(self.earthquakes[self.allowed(level)]).clip(max=self.most).sum())

    def match(self, target: Target) -> Match | None:
        """None if there are too few candidates. The draws depend on the stripe's own level, not on other stripes."""
        if self.available(target.level) < self.site.count:
            return None
        rows, matched = self.allowed(target.level), self.grid.matched
        scaled = self.spectra[rows][:, matched] + np.log(self.scales(target.level)[rows, None])
        wanted = Spectrum(target.spectrum.mean[matched], target.spectrum.covariance[np.ix_(matched, matched)])
        random = np.random.default_rng([self.site.seed, round(1e6 * target.level)])
        match = match_spectra(scaled, wanted, self.site.count, self.earthquakes[rows], self.most, random)
        return replace(match, rows=rows[match.rows])

    def _loosened(self) -> dict[str, "Limits"]:
        """Each limit lifted in turn, the mildest changes first."""
        site = self.site
        looser = {
            f"with max_scale = {scale:g}": replace(self, site=site.model_copy(update={"max_scale": scale}))
            for scale in (1.5 * site.max_scale, 2.5 * site.max_scale)
        }
        if site.min_scale:
            looser["without min_scale"] = replace(self, site=site.model_copy(update={"min_scale": 0.0}))
        if self.most < site.count:
            looser["without candidates.per_earthquake"] = replace(self, most=site.count)
        for words in self.screens:
            looser[words] = replace(self, screens={key: own for key, own in self.screens.items() if key != words})
        return looser

    def advice(self, target: Target, worst: float) -> str:
        """Which one limit to loosen, found by trying each."""
        errors = {}
        for words, limits in self._loosened().items():
            if match := limits.match(target):
                errors[words] = match.worst
                if match.worst <= TOLERANCE:
                    break
        if errors and (least := min(errors.values())) < max(0.9 * worst, TOLERANCE):
            return f"Selected {min(errors, key=errors.__getitem__)}, they would be within {least:.0%}"
        other = "narrow `periods`" if np.isfinite(worst) else "loosen several"
        return f"Loosening no one limit mends that: bring more candidates, lower `count` or {other}"

    def choose(self, target: Target) -> tuple[Match, str]:
        """The records of a stripe, and words on how they miss its target if they do."""
        stripe = f"the stripe at {target.level:.3g} g"
        if (match := self.match(target)) is None:
            raise InputError(
                f"{stripe} needs {self.site.count} records, but the limits leave {self.available(target.level)} of "
                f"{counted(len(self.spectra), 'candidate')}. {self.advice(target, np.inf)}"
            )
        if match.worst <= TOLERANCE:
            return match, ""
        periods = self.grid.periods[self.grid.matched]
        misses = [
            f"their {what} is {abs(errors[at]):.0%} too {'high' if errors[at] > 0 else 'low'} at {periods[at]:.3g} s"
            for what, errors in (("median", match.median_errors), ("β", match.beta_errors))
            if abs(errors[at := np.abs(errors).argmax()]) > TOLERANCE
        ]
        words = f"the records of {stripe} miss its target: {' and '.join(misses)}. {self.advice(target, match.worst)}"
        warn(words)
        return match, words
