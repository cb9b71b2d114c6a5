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
from fragilis.hazard.selection.models import GroundMotionModel
from fragilis.hazard.selection.published import Prediction, Published, rupture_top
from fragilis.hazard.selection.site import Bin, Disaggregation, Scenario, Shape, Site, Stripe
from fragilis.inputs.errors import InputError, listing, warn
from fragilis.inputs.units import GRAVITY, conversion
from fragilis.measures.identity import Identity
from fragilis.motions.targets import read_target

OUTSIDE_SHARE = 0.05
"""Of a disaggregation's weight, which may lie outside a model's range without a warning."""
FAR_LEVEL = 1.25
"""A disaggregation is for another level than a stripe's if they differ by more than this factor."""
SAME_RETURN_PERIOD = 0.05
"""A disaggregation gives a stripe its level only if their return periods differ by at most this, in logarithms."""
LARGEST_EPSILON = 4.0
"""A level that lies further from its scenarios' median, in deviations, gets a warning."""


@dataclass(frozen=True)
class StripeTarget:
    """What the records of one stripe are to match, at the periods of the grid."""

    level: float
    spectrum: Spectrum
    """Its covariance is zero if only a median is to be matched."""
    return_period: float = math.nan
    magnitude: float = math.nan
    """The mean over the scenarios, as are `distance` and `epsilon`."""
    distance: float = math.nan
    epsilon: float = math.nan


def spectral_hazard(source: HazardSource, measure: str, folder: Path, t1: float | None) -> Hazard:
    """The hazard curve of this measure, in g. A file or a `[hazard]` table that names another is refused."""
    names_a_component = bool(Identity.of(source.measure or "").component)
    asked = source if names_a_component else source.model_copy(update={"measure": measure})
    hazard = load_hazard(asked, folder, t1)
    wanted = Identity.of(measure, t1)
    if hazard.family and Identity.of(hazard.family).kind != wanted.kind:
        raise InputError(f"the hazard is for {hazard.family}, not for {measure}; use one measure for both")
    for name in filter(None, (hazard.measure, source.measure)):
        stated = Identity.of(name, t1)
        both_are_averages = stated.kind == wanted.kind == "saavg"  # OpenQuake's AvgSA does not state its periods
        if math.isinf(stated.gap(wanted)) and not both_are_averages:
            period = f" (T1 is {t1:.3g} s)" if t1 and "T1" in measure else ""
            raise InputError(f"the hazard is for {name}, not for {measure}{period}; use one measure for both")
    to_g = conversion(hazard.unit or "g", "g", "the hazard")
    return replace(hazard, levels=hazard.levels * to_g, ceiling=hazard.ceiling * to_g, unit="g")


@dataclass
class TargetMaker:
    """Makes the targets of a site's stripes. A level (in g) or a return period that is not yet known is NaN."""

    site: Site
    folder: Path
    grid: Grid
    models: list[GroundMotionModel]
    hazard: Hazard | None
    t1: float | None

    @cached_property
    def _correlation(self) -> np.ndarray:
        return correlations(self.grid.periods)

    def target_of(self, stripe: Stripe) -> StripeTarget:
        """A stripe's level and spectrum: from a disaggregation, from a plain spectrum, or from scenarios."""
        shape = self.site.shape_of(stripe)
        level = self._level_of(stripe)
        return_period = stripe.return_period or math.nan
        if shape.disaggregation:
            contributions = self._nearest_contributions(shape.disaggregation, level, return_period)
            if math.isnan(level):
                level = contributions.level
                return_period = contributions.return_period
            target = self._conditional_target(level, self._scenarios_of(contributions), OUTSIDE_SHARE)
        elif stripe.return_period and not self.hazard:
            raise InputError("a return_period needs the site's [hazard]; add that, or give a level")
        elif shape.is_plain:
            target = self._plain_target(shape, level)
        elif math.isnan(level):
            raise InputError("a conditional spectrum needs a level; give [[stripes]] a level or a return_period")
        else:
            target = self._conditional_target(level, shape.scenarios or [], allowed_outside=0.0)

        if math.isnan(return_period) and self.hazard:
            rate = self.hazard.rate(np.array([target.level]))[0]
            with np.errstate(divide="ignore"):
                return_period = float(1 / rate)
        return replace(target, return_period=return_period)

    def _level_of(self, stripe: Stripe) -> float:
        """The level that a stripe states, or that the hazard gives for its return period; else NaN."""
        if not (stripe.return_period and self.hazard):
            return stripe.level or math.nan
        level = self.hazard.level(stripe.return_period)
        if math.isnan(level):
            raise InputError(
                f"the hazard curve spans {1 / self.hazard.rates[0]:,.4g} to {1 / self.hazard.rates[-1]:,.4g} years, "
                f"so it has no level at {stripe.return_period:,g}; choose a return period within that"
            )
        return level

    def _nearest_contributions(self, source: Disaggregation, level: float, return_period: float) -> Contributions:
        """The disaggregation of the file's level that is nearest to a stripe: by level, or else by return period."""
        path = self.folder / source.file
        measure = self.grid.measure.name
        file_measure = source.measure or measure
        in_file = read_disaggregation(path, file_measure, self.t1, source)
        is_same_measure = math.isfinite(Identity.of(file_measure, self.t1).gap(Identity.of(measure, self.t1)))
        if math.isnan(return_period) and not is_same_measure and self.hazard and level > 0:
            rate = self.hazard.rate(np.array([level]))[0]
            return_period = float(1 / max(rate, 1e-30))

        # The gaps are logarithms of ratios, and NaN where they cannot be told.
        return_period_gaps = np.abs(np.log([each.return_period / return_period for each in in_file]))
        gaps = np.abs(np.log([each.level / level for each in in_file]))
        if not is_same_measure or np.isnan(gaps).all():
            gaps = return_period_gaps / 3  # Levels rise about as the cube root of the return period.
        contents = listing((f"{each.level:.3g} g at {each.return_period:,.4g} years" for each in in_file), 12)
        if np.isnan(gaps).all() and len(in_file) > 1:
            raise InputError(f"{path} holds {contents}; tell which by the stripe's return_period")
        index = int(np.nan_to_num(gaps, nan=np.inf).argmin())
        nearest = in_file[index]

        is_other_return_period = return_period_gaps[index] > SAME_RETURN_PERIOD
        tells_the_level = is_same_measure and nearest.level > 0 and not is_other_return_period
        if math.isnan(level) and not tells_the_level:
            raise InputError(
                f"{path} holds {contents}, which does not tell this stripe's {measure}; give a level or a [hazard]"
            )
        if gaps[index] > math.log(FAR_LEVEL):
            warn(
                f"the stripe at {level:.3g} g takes the scenarios of {nearest.level:.3g} g at "
                f"{nearest.return_period:,.4g} years, the nearest in {path.name}; disaggregate at its own level"
            )
        return nearest

    def _scenarios_of(self, contributions: Contributions) -> list[Scenario]:
        """A scenario for each bin of a disaggregation.

        As a rule a bin's distance is to the rupture, and a published model takes Joyner and Boore's: √(R² − Z²),
        where Z is the depth to the rupture's top. The rows of a model's table are taken to be those of the bins.
        """
        has_published_model = any(isinstance(model, Published) for model in self.models)
        bins = zip(contributions.magnitudes, contributions.distances, contributions.weights, strict=True)
        # They are built without validation, since a bin need not keep to the ranges of a site file's scenarios.
        scenarios: list[Scenario] = []
        for magnitude, distance, weight in bins:
            if contributions.is_joyner_boore or not has_published_model:
                scenarios.append(Scenario.model_construct(magnitude=magnitude, distance=distance, weight=weight))
                continue
            top_depth = rupture_top(magnitude, self.site.mechanism, self.site.parameters.stated)
            joyner_boore = math.sqrt(max(distance**2 - top_depth**2, 0))
            scenarios.append(
                Bin.model_construct(
                    magnitude=magnitude, distance=joyner_boore, weight=weight, rupture_distance=distance
                )
            )
        return scenarios

    def _conditional_target(self, level: float, scenarios: list[Scenario], allowed_outside: float) -> StripeTarget:
        """The conditional spectrum at a level, mixed over all the scenarios and models.

        There are no scenarios if each model is a table of a single one. `allowed_outside` is the share of their
        weight that may lie outside a model's range without a warning.
        """
        scenario_weights = np.array([scenario.weight for scenario in scenarios] or [1.0])
        scenario_weights = scenario_weights / scenario_weights.sum()
        means = []
        betas = []
        for model in self.models:
            predictions = [model.predict(scenario, self.grid.periods) for scenario in scenarios]
            if not scenarios:
                predictions = [model.predict(None, self.grid.periods)]
            _warn_if_outside_range(model.name, predictions, scenario_weights, level, allowed_outside)
            is_widened = self.site.component == "single" and isinstance(model, Published)
            widening = single_component_factor(self.grid.periods) if is_widened else 1.0
            means += [prediction.mean for prediction in predictions]
            betas += [prediction.beta * widening for prediction in predictions]
        model_weights = [choice.weight for choice in self.site.model]
        weights = np.outer(model_weights, scenario_weights).ravel()
        spectrum, epsilon = conditional_spectrum(
            np.array(means), np.array(betas), weights / weights.sum(), self._correlation, self.grid.shares, level
        )
        if abs(epsilon) > LARGEST_EPSILON:
            warn(f"the level {level:.3g} g lies {epsilon:.1f} deviations from its scenarios' median; check both")
        if not scenarios:
            return StripeTarget(level, spectrum, epsilon=epsilon)
        magnitude, distance = scenario_weights @ [(scenario.magnitude, scenario.distance) for scenario in scenarios]
        return StripeTarget(level, spectrum, magnitude=magnitude, distance=distance, epsilon=epsilon)

    def _plain_target(self, shape: Shape, level: float) -> StripeTarget:
        """A code's spectrum or a table's, scaled to the level. Without a level it stays as it is."""
        mean, beta = self._plain_spectrum(shape)
        shares = self.grid.shares
        log_unscaled_level = mean @ shares
        if math.isnan(level):
            level = float(np.exp(log_unscaled_level))
        mean += math.log(level) - log_unscaled_level
        if beta @ shares > 0:
            # Every record is scaled to the level, so the scatter to match is the one given that level.
            spectrum, _ = conditional_spectrum(mean[None], beta[None], np.ones(1), self._correlation, shares, level)
        else:
            spectrum = Spectrum(mean, np.outer(beta, beta) * self._correlation)
        return StripeTarget(level, spectrum)

    def _plain_spectrum(self, shape: Shape) -> tuple[np.ndarray, np.ndarray]:
        """The mean of ln Sa in g and its β, at the periods of the grid."""
        if code := shape.eurocode8 or shape.asce7:
            source = "the code's spectrum"
            plain = code.target(self.site.beta or 0.0)
        else:
            path = self.folder / str(shape.target)
            source = str(path)
            plain = read_target(path, self.site.beta, needs_beta=False)
        known_periods = plain.periods
        means = np.log(plain.median / GRAVITY)
        betas = plain.beta
        if plain.peak > 0:
            known_periods = np.append(known_periods, 0)
            means = np.append(means, np.log(plain.peak / GRAVITY))
            betas = np.append(betas, plain.beta[0])
        mean, beta = at_periods(known_periods, np.array([means, betas]), self.grid.periods, source)
        return mean, beta


def _warn_if_outside_range(
    model_name: str, predictions: list[Prediction], weights: np.ndarray, level: float, allowed_share: float
) -> None:
    """Warn if more than the allowed share of the scenarios lies outside a model's range, and give the main reason."""
    weight_by_reason: dict[str, float] = defaultdict(float)
    for prediction, weight in zip(predictions, weights, strict=True):
        if prediction.outside:
            weight_by_reason[prediction.outside] += weight
    share = sum(weight_by_reason.values())
    if share > allowed_share:
        main_reason = max(weight_by_reason, key=lambda reason: weight_by_reason[reason])
        extent = f" for {share:.0%} of the stripe at {level:.3g} g" if allowed_share else ""
        warn(f"{model_name} is used outside its range{extent}: {main_reason}")
