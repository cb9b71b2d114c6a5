"""Each stripe's level and target spectrum."""

import math
from collections import defaultdict
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import numpy as np

from fragilis.hazard.curves import Hazard, HazardSource
from fragilis.hazard.files import load_hazard
from fragilis.hazard.selection.conditional import Spectrum, conditional_spectrum, correlations, single_component_factor
from fragilis.hazard.selection.disaggregation import Contributions, read_disaggregation
from fragilis.hazard.selection.grid import Grid, at_periods
from fragilis.hazard.selection.models import GroundMotionModel, Published, rupture_top
from fragilis.hazard.selection.site import Disaggregation, Scenario, Shape, Site, Stripe
from fragilis.inputs.errors import InputError, listing, warn
from fragilis.inputs.units import GRAVITY, conversion
from fragilis.measures.identity import Identity
from fragilis.motions.targets import read_target

OUTSIDE_SHARE = 0.05
"""Of a disaggregation's weight, which may lie outside a model's range without a warning."""
FAR_LEVEL = 1.25
"""A disaggregation is for another level than a stripe's if they differ by more than this factor."""
LARGEST_EPSILON = 4.0


@dataclass(frozen=True)
class Target:
    """What the records of one stripe are to match, at the periods of the grid."""

    level: float
    spectrum: Spectrum
    """Its covariance is zero if only a median is to be matched."""
    return_period: float = math.nan
    magnitude: float = math.nan
    distance: float = math.nan
    epsilon: float = math.nan
    """The last three are means over the scenarios."""


def spectral_hazard(source: HazardSource, measure: str, folder: Path, t1: float | None) -> Hazard:
    """The hazard curve of this measure, in g."""
    hazard, wanted = load_hazard(source.model_copy(update={"measure": measure}), folder, t1), Identity.of(measure, t1)
    for stated in filter(None, (hazard.measure, source.measure)):
        theirs = Identity.of(stated, t1)
        if math.isinf(theirs.gap(wanted)) and not theirs.kind == wanted.kind == "saavg":
            period = f" (T1 is {t1:.3g} s)" if t1 and "T1" in measure else ""
            raise InputError(f"the hazard is for {stated}, not for {measure}{period}; use one measure for both")
    factor = conversion(hazard.unit or "g", "g", "the hazard")
    return replace(hazard, levels=hazard.levels * factor, ceiling=hazard.ceiling * factor, unit="g")


@dataclass
class Targets:
    """Makes the targets of a site's stripes."""

    site: Site
    folder: Path
    grid: Grid
    models: list[GroundMotionModel]
    hazard: Hazard | None
    t1: float | None

    @cached_property
    def _correlation(self) -> np.ndarray:
        return correlations(self.grid.periods)

    def of(self, stripe: Stripe) -> Target:
        shape, level = self.site.shape_of(stripe), stripe.level or math.nan
        if stripe.return_period and self.hazard and math.isnan(level := self.hazard.level(stripe.return_period)):
            raise InputError(
                f"the hazard curve spans {1 / self.hazard.rates[0]:,.4g} to {1 / self.hazard.rates[-1]:,.4g} years, "
                f"so it has no level at {stripe.return_period:,g}; choose a return period within that"
            )
        years = stripe.return_period or math.nan
        if shape.disaggregation:
            found = self._contributions(shape.disaggregation, level, years)
            level, years = (found.level, found.return_period) if math.isnan(level) else (level, years)
            target = self._conditional(level, self._scenarios(found), OUTSIDE_SHARE)
        elif stripe.return_period and not self.hazard:
            raise InputError("a return_period needs the site's [hazard]; add that, or give a level")
        elif shape.scenarios or not shape.shapes:
            if math.isnan(level):
                raise InputError("a conditional spectrum needs a level; give [[stripes]] a level or a return_period")
            target = self._conditional(level, shape.scenarios or [], 0.0)
        else:
            target = self._plain(shape, level)
        if math.isnan(years) and self.hazard:
            with np.errstate(divide="ignore"):
                years = float(1 / self.hazard.rate(np.array([target.level]))[0])
        return replace(target, return_period=years)

    def _contributions(self, source: Disaggregation, level: float, years: float) -> Contributions:
        """Those of the file's level that is nearest to the stripe's."""
        path, own = self.folder / source.file, self.grid.measure.name
        found = read_disaggregation(path, source.measure or own, self.t1)
        is_same = math.isfinite(Identity.of(source.measure or own, self.t1).gap(Identity.of(own, self.t1)))
        if math.isnan(years) and not is_same and self.hazard and level > 0:
            years = float(1 / self.hazard.rate(np.array([level])).clip(1e-30)[0])
        by_years = np.abs(np.log([item.return_period / years for item in found]))
        by_level = np.abs(np.log([item.level / level if is_same else math.nan for item in found]))
        gaps = by_years / 3 if np.isnan(by_level).all() else by_level  # levels rise about as the cube root of years
        held = listing((f"{item.level:.3g} g at {item.return_period:,.4g} years" for item in found), 12)
        if np.isnan(gaps).all() and len(found) > 1:
            raise InputError(f"{path} holds {held}; tell which by the stripe's return_period")
        nearest = found[at := int(np.nan_to_num(gaps, nan=np.inf).argmin())]
        if math.isnan(level) and (not is_same or not nearest.level > 0 or by_years[at] > 0.05):
            raise InputError(
                f"{path} holds {held}, which does not tell this stripe's {own}; give a level or a [hazard]"
            )
        if gaps[at] > math.log(FAR_LEVEL):
            warn(
                f"the stripe at {level:.3g} g takes the scenarios of {nearest.level:.3g} g at "
                f"{nearest.return_period:,.4g} years, the nearest in {path.name}; disaggregate at its own level"
            )
        return nearest

    def _scenarios(self, found: Contributions) -> list[Scenario]:
        """A model's distance is Joyner and Boore's. A table's rows are taken to be those of the bins."""
        scenarios, is_published = [], any(isinstance(model, Published) for model in self.models)
        for magnitude, distance, weight in zip(found.magnitudes, found.distances, found.weights, strict=True):
            top = float(self.site.parameters.get("depth_tor", rupture_top(magnitude, self.site.mechanism)))
            scenarios.append(
                Scenario.model_construct(
                    magnitude=magnitude,
                    distance=math.sqrt(max(distance**2 - top**2 * is_published, 0)),
                    weight=weight,
                    parameters={"dist_rup": float(distance)},
                )
            )
        return scenarios

    def _conditional(self, level: float, scenarios: list[Scenario], allowed_outside: float) -> Target:
        shares = np.array([item.weight for item in scenarios] or [1.0])
        shares, predictions = shares / shares.sum(), []
        for model in self.models:
            own = [model.predict(item, self.grid.periods) for item in scenarios or [None]]  # type: ignore[list-item]
            outside: dict[str, float] = defaultdict(float)
            for prediction, share in zip(own, shares, strict=True):
                outside[prediction.outside] += share
            outside.pop("", None)
            if (share := sum(outside.values())) > allowed_outside:
                part = f" for {share:.0%} of the stripe at {level:.3g} g" if allowed_outside else ""
                warn(f"{model.name} is used outside its range{part}: {max(outside, key=outside.__getitem__)}")
            predictions += own
        weights = np.outer([choice.weight for choice in self.site.model], shares).ravel()
        means, betas = np.array([item.mean for item in predictions]), np.array([item.beta for item in predictions])
        if self.site.component == "single":
            published = np.repeat([bool(model.component) for model in self.models], shares.size)
            betas[published] *= single_component_factor(self.grid.periods)
        spectrum, epsilon = conditional_spectrum(
            means, betas, weights / weights.sum(), self._correlation, self.grid.shares, level
        )
        if abs(epsilon) > LARGEST_EPSILON:
            warn(f"the level {level:.3g} g lies {epsilon:.1f} deviations from its scenarios' median; check both")
        magnitude, distance = shares @ ([(item.magnitude, item.distance) for item in scenarios] or [(math.nan,) * 2])
        return Target(level, spectrum, magnitude=magnitude, distance=distance, epsilon=epsilon)

    def _plain(self, shape: Shape, level: float) -> Target:
        """The spectrum scaled to the level. Every record is too, so the scatter is that given the level."""
        code, periods, shares = shape.eurocode8 or shape.asce7, self.grid.periods, self.grid.shares
        path = self.folder / str(shape.target)
        plain = code.target(self.site.beta or 0.0) if code else read_target(path, self.site.beta, needs_beta=False)
        known, rows = plain.periods, np.array([np.log(plain.median / GRAVITY), plain.beta])
        if plain.peak > 0:
            known, rows = np.append(known, 0), np.column_stack([rows, [np.log(plain.peak / GRAVITY), plain.beta[0]]])
        mean, beta = at_periods(known, rows, periods, "the code's spectrum" if code else path)
        level = float(np.exp(mean @ shares)) if math.isnan(level) else level
        mean += math.log(level) - mean @ shares
        if not beta @ shares > 0:
            return Target(level, Spectrum(mean, np.outer(beta, beta) * self._correlation))
        return Target(
            level, conditional_spectrum(mean[None], beta[None], np.ones(1), self._correlation, shares, level)[0]
        )
