"""Tuning a simple model to a detailed one's frequencies and pushover curves. Runs inside a worker.

The unknowns are the logarithms of factors on the model's values. They are found by least squares, on errors that are
each in units of their tolerance. A curve here is an array with rows of roof displacement and base shear.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from fragilis.engines.assembly import Assembly
from fragilis.engines.modes import Modes
from fragilis.engines.opensees.parametric import initial_stiffness
from fragilis.engines.opensees.static import push
from fragilis.inputs.errors import InputError
from fragilis.structures.models import Parametric
from fragilis.workbench.factors import Role, TunableModel

FREQUENCY_TOLERANCE = 0.002
CURVE_TOLERANCE = 0.02
"""Of the target's peak."""
MAX_FACTOR = 100.0
CURVE_POINTS = 40
"""The points at which curves are compared during the search."""
REPORTED_POINTS = 400
UNEVEN = 3.0
"""The unevenness above which a calibration gets a warning."""
# Weights, in tolerances, of a factor's distance from 1 and from the others of its family. They choose among the
# many models that meet the targets, and are too weak to pull one away from them.
_WEIGHT_OF_CHANGE = 0.01
_WEIGHT_OF_SPREAD = 0.1
_LOG_OFFSET = 10
"""Added to the unknowns for scipy, whose difference steps are relative to the values, while these start at 0."""


@dataclass(frozen=True)
class Targets:
    """What the calibrated model should have."""

    frequencies: Mapping[str, Sequence[float]]
    """In Hz, by direction, lowest first."""
    curves: Mapping[str, np.ndarray]
    """By direction, rows of rising roof displacement and base shear, from the origin."""
    pattern: str
    """Of the floor forces in the pushovers."""


@dataclass(frozen=True)
class Behaviour:
    """A model's own frequencies and pushover curves, to set beside the targets."""

    frequencies: dict[str, np.ndarray]
    curves: dict[str, np.ndarray]


@dataclass(frozen=True)
class Calibration:
    """A calibrated model, with its behaviour before and after."""

    model: Parametric
    before: Behaviour
    after: Behaviour
    unevenness: float
    """The largest ratio between the factors on the stiffnesses of two storeys."""


class _Fit(NamedTuple):
    log_factors: np.ndarray
    cost: float
    """Half the sum of the squared errors."""


def calibrate(model: Parametric, targets: Targets) -> Calibration:
    """Fit the stiffnesses to the frequencies, and then each direction's springs to its pushover curve."""
    before = _behaviour_of(model, targets)
    search = _Search(model, targets)
    tunable = search.tunable
    is_stiffness = tunable.mask(role=Role.STIFFNESS)
    log_factors = np.zeros(len(tunable.factors))
    if targets.frequencies:
        log_factors = search.refine(log_factors, is_stiffness, pushed=[], evaluations=100).log_factors
    for direction in targets.curves:
        log_factors = search.fit_curve(log_factors, direction)
    if targets.frequencies and targets.curves:
        # Eccentric masses couple the directions, so one may have moved another's frequency.
        log_factors = search.refine(log_factors, is_stiffness, pushed=list(targets.curves), evaluations=6).log_factors
    calibrated = tunable.model(log_factors)
    families = tunable.families
    widest_spread = max(np.ptp(log_factors[families == family]) for family in families[is_stiffness])
    return Calibration(calibrated, before, _behaviour_of(calibrated, targets), float(np.exp(widest_spread)))


def shear_at(curve: np.ndarray, displacements: np.ndarray) -> np.ndarray:
    """A pushover curve's base shear at these displacements.

    Past the end of a curve that stopped converging, the force is taken to be lost.
    """
    reached = np.maximum.accumulate(curve[:, 0]) * (1 + 1e-9)  # so that rounding puts no point just past the end
    return np.interp(displacements, reached, curve[:, 1], right=0.0)


def _behaviour_of(model: Parametric, targets: Targets) -> Behaviour:
    curves = {
        direction: push(model, direction, targets.pattern, _spaced_along(target, REPORTED_POINTS))
        for direction, target in targets.curves.items()
    }
    return Behaviour(_frequencies_of(model, targets), curves)


def _frequencies_of(model: Parametric, targets: Targets) -> dict[str, np.ndarray]:
    """By direction, the model's frequency for each target frequency."""
    modes = Assembly(model, initial_stiffness).modes
    return {
        direction: 1 / modes.periods[_targeted_modes(modes, direction, len(wanted))]
        for direction, wanted in targets.frequencies.items()
    }


def _targeted_modes(modes: Modes, direction: str, count: int) -> np.ndarray:
    """The indices of the modes that `count` targets along a direction are for.

    Several targets are for the lowest modes that move mainly along it. A single one is for the mode with the most
    mass along it; and so are several, if too few modes move mainly along it.
    """
    if direction not in modes.shares:
        raise InputError(f"the model has no direction '{direction}'; use {', '.join(modes.shares)}")
    shares = modes.shares[direction]
    has_mass = shares > 1e-12
    if has_mass.sum() < count:
        raise InputError(f"the model has {has_mass.sum()} modes with mass in {direction}; give no more targets")
    largest_shares = np.max(list(modes.shares.values()), axis=0)
    mainly_along = np.flatnonzero((shares >= largest_shares) & has_mass)
    if count > 1 and mainly_along.size >= count:
        return mainly_along[:count]
    return np.sort(np.argsort(-shares)[:count])


def _spaced_along(curve: np.ndarray, count: int) -> np.ndarray:
    """Displacements evenly spaced along the curve's length, so that a steep first branch gets its share."""
    steps = np.diff(curve / curve.max(axis=0), axis=0)
    length_so_far = np.append(0, np.cumsum(np.hypot(steps[:, 0], steps[:, 1])))
    even_lengths = np.linspace(0, length_so_far[-1], count + 1)[1:]
    return np.interp(even_lengths, length_so_far, curve[:, 0])


def _peak(curve: np.ndarray) -> tuple[float, float]:
    """The displacement and the base shear where the shear is largest."""
    displacement, shear = curve[curve[:, 1].argmax()]
    return displacement, shear


class _Search:
    """The least-squares problem of one model and its targets."""

    def __init__(self, model: Parametric, targets: Targets) -> None:
        directions = list(dict.fromkeys([*targets.frequencies, *targets.curves]))
        self.targets = targets
        self.tunable = TunableModel(model, directions, pushed=list(targets.curves))
        if not self.tunable.factors:
            raise InputError("nothing in this model can be tuned: springs of the law 'opensees' are left as they are")
        self._displacements = {
            direction: _spaced_along(target, CURVE_POINTS) for direction, target in targets.curves.items()
        }
        families = self.tunable.families
        is_same_family = families[:, None] == families
        identity = np.eye(len(families))
        from_family_mean = identity - is_same_family / is_same_family.sum(axis=1)
        self._penalties = np.vstack([_WEIGHT_OF_CHANGE * identity, _WEIGHT_OF_SPREAD * from_family_mean])

    def fit_curve(self, log_factors: np.ndarray, direction: str) -> np.ndarray:
        """The logarithms, with those of one direction fitted to its curve: the best from several starts."""
        is_free = self.tunable.mask(direction=direction)
        best = _Fit(log_factors, np.inf)
        for start in self._starts(log_factors, direction):
            fit = self.refine(start, is_free, pushed=[direction], evaluations=30)
            if fit.cost < best.cost:
                best = fit
            is_well_within_tolerance = np.abs(self._errors(best.log_factors, [direction])).max() < 0.5
            if is_well_within_tolerance:
                break
        return best.log_factors

    def refine(self, start: np.ndarray, is_free: np.ndarray, pushed: Sequence[str], evaluations: int) -> _Fit:
        """The nearest minimum of the errors, with only the free factors changed, and only these directions pushed."""
        from scipy import optimize

        def all_log_factors(unknowns: np.ndarray) -> np.ndarray:
            log_factors = start.copy()
            log_factors[is_free] = unknowns - _LOG_OFFSET
            return log_factors

        if not is_free.any():
            return _Fit(start, np.inf)
        limit = np.log(MAX_FACTOR)
        result = optimize.least_squares(
            lambda unknowns: self._errors(all_log_factors(unknowns), pushed),
            np.clip(start[is_free], -limit, limit) + _LOG_OFFSET,
            bounds=(_LOG_OFFSET - limit, _LOG_OFFSET + limit),
            diff_step=1e-5,
            x_scale=0.05,
            ftol=1e-3,
            max_nfev=evaluations,
        )
        return _Fit(all_log_factors(result.x), float(result.cost))

    def _errors(self, log_factors: np.ndarray, pushed: Sequence[str]) -> np.ndarray:
        """The errors of the frequencies and of these directions' curves, in tolerances, and then the penalties."""
        targets = self.targets
        try:
            model = self.tunable.model(log_factors)
            frequencies = _frequencies_of(model, targets)
            curves = {
                direction: push(model, direction, targets.pattern, self._displacements[direction])
                for direction in pushed
            }
        except InputError:  # it cannot stand under P-delta, so every error is made huge
            frequency_count = sum(map(len, targets.frequencies.values()))
            return np.full(frequency_count + CURVE_POINTS * len(pushed) + len(self._penalties), 1e4)
        errors = []
        for direction, wanted in targets.frequencies.items():
            errors.append(np.log(frequencies[direction] / wanted) / FREQUENCY_TOLERANCE)
        for direction, curve in curves.items():
            target = targets.curves[direction]
            displacements = self._displacements[direction]
            difference = shear_at(curve, displacements) - shear_at(target, displacements)
            errors.append(difference / (CURVE_TOLERANCE * target[:, 1].max()))
        return np.concatenate([*errors, self._penalties @ log_factors])

    def _starts(self, log_factors: np.ndarray, direction: str) -> list[np.ndarray]:
        """Where to start fitting a curve, since a backbone's corners make local minima.

        The starts have the target's strength, with branches of several lengths. The last one is weaker.
        """
        target = self.targets.curves[direction]
        displacements = np.geomspace(1e-3, 1, 60) * target[-1, 0]
        present = push(self.tunable.model(log_factors), direction, self.targets.pattern, displacements)
        target_displacement, target_shear = _peak(target)
        present_displacement, present_shear = _peak(present)
        log_strength_ratio = np.log(target_shear / max(present_shear, 1e-300))
        log_length_ratio = np.log(target_displacement / max(present_displacement, 1e-300))

        is_strength = self.tunable.mask(direction=direction, role=Role.STRENGTH)
        is_length = self.tunable.mask(direction=direction, role=Role.BRANCH_LENGTH)
        strong_enough = _shifted(log_factors, is_strength, log_strength_ratio)
        length_shifts = [0.0]
        if is_length.any():
            # With the peak where the target's is; as they are; and about half and twice as long as the first.
            length_shifts = [log_length_ratio, 0.0, log_length_ratio - 0.7, log_length_ratio + 0.7]
        starts = [_shifted(strong_enough, is_length, shift) for shift in length_shifts]
        weaker = _shifted(_shifted(strong_enough, is_length, log_length_ratio), is_strength, -0.5)
        return [*starts, weaker]


def _shifted(log_factors: np.ndarray, mask: np.ndarray, shift: float) -> np.ndarray:
    """The logarithms, with `shift` added to those in the mask."""
    return np.where(mask, log_factors + shift, log_factors)
