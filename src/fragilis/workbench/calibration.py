"""Tuning a simple model to a detailed one's frequencies and pushover curves. Runs inside a worker."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from fragilis.engines.assembly import Assembly
from fragilis.engines.opensees.parametric import initial_stiffness
from fragilis.engines.opensees.static import push
from fragilis.inputs.errors import InputError
from fragilis.structures.models import Model, Parametric
from fragilis.workbench.knobs import Knobs

FREQUENCY_TOLERANCE = 0.002
CURVE_TOLERANCE = 0.02
"""Of the target's peak."""
MAX_FACTOR = 100.0
CURVE_POINTS = 40
UNEVEN = 3.0
# Weights, in tolerances, of a factor's distance from 1 and from the others of its family. They choose among the
# many models that meet the targets, and are too weak to pull one away from them.
_STAY, _TOGETHER = 0.01, 0.1


@dataclass(frozen=True)
class Targets:
    """The frequencies in Hz and the pushover curves to meet, by direction."""

    frequencies: Mapping[str, Sequence[float]]
    """In Hz, by direction, lowest first."""
    curves: Mapping[str, np.ndarray]
    """By direction, rows of rising roof displacement and base shear, from the origin."""
    pattern: str


@dataclass(frozen=True)
class Response:
    """A model's own frequencies and pushover curves, to set beside the targets."""

    frequencies: dict[str, np.ndarray]
    curves: dict[str, np.ndarray]


def frequencies_of(model: Model, targets: Targets) -> dict[str, np.ndarray]:
    """A single target is for the direction's main mode; several, for its modes in order."""
    assert isinstance(model, Parametric)
    modes, found = Assembly(model, initial_stiffness).modes, {}
    for direction, wanted in targets.frequencies.items():
        if direction not in modes.shares:
            raise InputError(f"the model has no direction '{direction}'; use {', '.join(modes.shares)}")
        shares = modes.shares[direction]
        if (shares > 1e-12).sum() < len(wanted):
            raise InputError(
                f"the model has {(shares > 1e-12).sum()} modes with mass in {direction}; give no more targets"
            )
        own = np.flatnonzero((shares >= np.max(list(modes.shares.values()), axis=0)) & (shares > 1e-12))
        chosen = own[: len(wanted)] if own.size >= len(wanted) > 1 else np.sort(np.argsort(-shares)[: len(wanted)])
        found[direction] = 1 / modes.periods[chosen]
    return found


def _spread_along(curve: np.ndarray, count: int) -> np.ndarray:
    """Displacements evenly spaced along the curve's length, so that a steep first branch gets its share."""
    length = np.append(0, np.cumsum(np.hypot(*np.diff(curve / curve.max(axis=0), axis=0).T)))
    return np.interp(np.linspace(0, length[-1], count + 1)[1:], length, curve[:, 0])


def shear_at(curve: np.ndarray, displacements: np.ndarray) -> np.ndarray:
    """A pushover curve's base shear at these displacements.

    Past the end of a curve that stopped converging, the force is taken to be lost.
    """
    return np.interp(displacements, np.maximum.accumulate(curve[:, 0]) * (1 + 1e-9), curve[:, 1], right=0.0)


def response_of(model: Model, targets: Targets) -> Response:
    curves = {
        way: push(model, way, targets.pattern, _spread_along(curve, 400)) for way, curve in targets.curves.items()
    }
    return Response(frequencies_of(model, targets), curves)


class _Search:
    def __init__(self, model: Model, targets: Targets) -> None:
        self.targets = targets
        self.knobs = Knobs(model, list(dict.fromkeys([*targets.frequencies, *targets.curves])), list(targets.curves))
        if not self.knobs.knobs:
            raise InputError("nothing in this model can be tuned: springs of the law 'opensees' are left as they are")
        self.grids = {direction: _spread_along(curve, CURVE_POINTS) for direction, curve in targets.curves.items()}
        families = np.array([knob.family for knob in self.knobs.knobs])
        same = families[:, None] == families
        self.restraint = np.vstack(
            [_STAY * np.eye(len(same)), _TOGETHER * (np.eye(len(same)) - same / same.sum(axis=1))]
        )

    def misfit(self, logs: np.ndarray, pushed: Sequence[str]) -> np.ndarray:
        """The gaps from the targets, each in units of its tolerance."""
        try:
            model = self.knobs.model(logs)
            found = frequencies_of(model, self.targets)
            curves = {way: push(model, way, self.targets.pattern, self.grids[way]) for way in pushed}
        except InputError:  # it cannot stand under P-delta
            size = sum(map(len, self.targets.frequencies.values())) + CURVE_POINTS * len(pushed) + len(self.restraint)
            return np.full(size, 1e4)
        parts = [np.log(found[way] / wanted) / FREQUENCY_TOLERANCE for way, wanted in self.targets.frequencies.items()]
        for way, curve in curves.items():
            target, grid = self.targets.curves[way], self.grids[way]
            parts.append((shear_at(curve, grid) - shear_at(target, grid)) / (CURVE_TOLERANCE * target[:, 1].max()))
        return np.concatenate([*parts, self.restraint @ logs])

    def refine(
        self, logs: np.ndarray, free: np.ndarray, pushed: Sequence[str], rounds: int
    ) -> tuple[np.ndarray, float]:
        from scipy import optimize

        def whole(values: np.ndarray) -> np.ndarray:
            full = logs.copy()
            full[free] = values - 10
            return full

        if not free.any():
            return logs, float(np.inf)
        # Shifted by 10, as scipy's steps are relative to the values and these start at 0.
        reach = np.log(MAX_FACTOR)
        fit = optimize.least_squares(
            lambda values: self.misfit(whole(values), pushed),
            np.clip(logs[free], -reach, reach) + 10,
            bounds=(10 - reach, 10 + reach),
            diff_step=1e-5,
            x_scale=0.05,
            ftol=1e-3,
            max_nfev=rounds,
        )
        return whole(fit.x), float(fit.cost)

    def starts(self, logs: np.ndarray, direction: str) -> list[np.ndarray]:
        """A backbone's corners make local minima. Start with the right strength, and with several lengths."""
        target, logs = self.targets.curves[direction], logs.copy()
        far = push(self.knobs.model(logs), direction, self.targets.pattern, np.geomspace(1e-3, 1, 60) * target[-1, 0])
        logs += self.knobs.where(direction, "strength") * np.log(target[:, 1].max() / max(far[:, 1].max(), 1e-300))
        stretch, strength = self.knobs.where(direction, "stretch"), self.knobs.where(direction, "strength")
        shift = np.log(target[target[:, 1].argmax(), 0] / max(far[far[:, 1].argmax(), 0], 1e-300))
        shifts = [shift, 0.0, shift - 0.7, shift + 0.7] if stretch.any() else [0.0]
        return [logs + stretch * value for value in shifts] + [logs + stretch * shift - 0.5 * strength]


def calibrate(model: Model, targets: Targets) -> tuple[Model, Response, Response, float]:
    """The calibrated model, its response, the starting model's, and how unevenly the storeys' stiffnesses changed."""
    before, search = response_of(model, targets), _Search(model, targets)
    knobs = search.knobs.knobs
    stiffnesses, logs = np.array([knob.role == "stiffness" for knob in knobs]), np.zeros(len(knobs))
    if targets.frequencies:
        logs, _ = search.refine(logs, stiffnesses, [], 100)
    for direction in targets.curves:
        own, best = np.array([knob.direction == direction for knob in knobs]), (logs, float(np.inf))
        for start in search.starts(logs, direction):
            best = min(best, search.refine(start, own, [direction], 30), key=lambda found: found[1])
            if np.abs(search.misfit(best[0], [direction])).max() < 0.5:
                break
        logs = best[0]
    if targets.frequencies and targets.curves:
        # Eccentric masses couple the directions, so one may have moved another's frequency.
        logs, _ = search.refine(logs, stiffnesses, list(targets.curves), 6)
    result = search.knobs.model(logs)
    families = np.array([knob.family for knob in knobs])
    unevenness = max(np.ptp(logs[families == family]) for family in families[stiffnesses])
    return result, response_of(result, targets), before, float(np.exp(unevenness))
