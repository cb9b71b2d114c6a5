"""Ground-motion models: those of pygmm, and tables of medians and deviations."""

import logging
import math
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Protocol

import numpy as np

from fragilis.hazard.selection.grid import at_periods
from fragilis.hazard.selection.site import ModelChoice, Scenario, Site
from fragilis.inputs.errors import InputError, listing, suggestion
from fragilis.inputs.tables import read_table
from fragilis.inputs.units import GRAVITY, acceleration_factor, split_header

# pygmm's class and the horizontal component. Its other models disagree with OpenQuake's, so they are not offered.
MODELS = {
    "ASK14": ("AbrahamsonSilvaKamai2014", "rotd50"),
    "BSSA14": ("BooreStewartSeyhanAtkinson2014", "rotd50"),
    "CB14": ("CampbellBozorgnia2014", "rotd50"),
    "CY14": ("ChiouYoungs2014", "rotd50"),
    "I14": ("Idriss2014", "rotd50"),
    "ASB14": ("AkkarSandikkayaBommer2014", "geomean"),
    "DBC14": ("DerrasBardCotton2014", "geomean"),
    "AGA16": ("AbrahamsonGregorAddo2016", "geomean"),
    "C03": ("Campbell2003", "geomean"),
}
_LARGEST_MAGNITUDES = {("BSSA14", "NS"): 7.0, ("CB14", "NS"): 7.5, ("CB14", "RS"): 8.0}
_LARGEST_MAGNITUDES |= {("CY14", "NS"): 8.0, ("CY14", "RS"): 8.0, ("AGA16", ""): 9.0}
_MECHANISMS = {"strike-slip": "SS", "normal": "NS", "reverse": "RS"}
_DIPS = {"normal": 50.0, "reverse": 40.0}
"""Usual ones (Kaklamanos, Baise and Boore 2011)."""
_OUR_KEYS = {"mag": "magnitude", "dist_jb": "distance", "v_s30": "vs30", "mechanism": "mechanism"}
HYPOCENTRE_DEPTH = 10.0


@dataclass(frozen=True)
class Prediction:
    mean: np.ndarray
    """Of ln Sa in g."""
    beta: np.ndarray
    outside: str = ""
    """What of the scenario lies outside the model's range."""


class GroundMotionModel(Protocol):
    name: str
    component: str
    """Empty if it is not known."""

    def predict(self, scenario: Scenario | None, periods: np.ndarray) -> Prediction: ...


def rupture_top(magnitude: float, mechanism: str) -> float:
    """Its usual depth in km (Chiou and Youngs 2014)."""
    from pygmm import ChiouYoungs2014

    return float(ChiouYoungs2014.calc_depth_tor(magnitude, _MECHANISMS.get(mechanism, "SS")))


@contextmanager
def _quiet() -> Iterator[None]:
    """pygmm tells of its limits through warnings and the root logger; `Published` checks them itself."""
    before = logging.root.manager.disable
    logging.disable(logging.WARNING)
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    finally:
        logging.disable(before)


class Published:
    """A model of pygmm at one site. Unless the parameters say otherwise, the site is on the footwall."""

    def __init__(self, name: str, site: Site) -> None:
        import pygmm

        names = {word.lower(): key for key, (long, _) in MODELS.items() for word in (key, long)}
        if name.lower() not in names:
            raise InputError(f"the model '{name}' is not offered; {suggestion(name, MODELS)} Or give it as a table")
        self.name, self.site = names[name.lower()], site
        self.kind, self.component = getattr(pygmm, MODELS[self.name][0]), MODELS[self.name][1]
        self.inputs = {item.name: item for item in self.kind.PARAMS}

    def _values(self, scenario: Scenario) -> dict[str, Any]:
        mechanism, stated = scenario.mechanism or self.site.mechanism, self.site.parameters | scenario.parameters
        for key in set(stated) & set(self.inputs):
            options = getattr(self.inputs[key], "options", None)
            if stated[key] not in options if options else isinstance(stated[key], str):
                raise InputError(f"{self.name} takes as parameters.{key} {listing(options or ['a number'], 20)}")
        top = float(stated.get("depth_tor", rupture_top(scenario.magnitude, mechanism)))
        depth = float(stated.get("depth_hyp", HYPOCENTRE_DEPTH))
        values: dict[str, Any] = {
            "mag": scenario.magnitude,
            "dist_jb": scenario.distance,
            "dist_rup": math.hypot(scenario.distance, top),
            "dist_x": -scenario.distance,
            "dip": _DIPS.get(mechanism, 90.0),
            "v_s30": self.site.vs30,
            "mechanism": _MECHANISMS.get(mechanism),
        }
        if self.name in ("DBC14", "AGA16"):
            values |= {"depth_hyp": depth, "dist_hyp": math.hypot(scenario.distance, depth)}
        values = {key: value for key, value in (values | stated).items() if key in self.inputs and value is not None}
        if (
            self.name == "AGA16"
            and {"intraslab": "depth_hyp"}.get(values.get("event_type", ""), "dist_rup") not in stated
        ):
            raise InputError("AGA16 needs the parameters event_type and, for it, dist_rup (interface) or depth_hyp")
        for key, item in self.inputs.items():
            if key not in values and item.required:
                raise InputError(f"{self.name} needs {_OUR_KEYS.get(key, 'parameters.' + key)}; add it")
            if key == "mechanism" and key in values and values[key] not in item.options:
                raise InputError(f"{self.name} is not for {mechanism} faults; choose another model")
        return values

    def _outside(self, values: dict[str, Any]) -> str:
        for key, value in values.items():
            low, high = (getattr(self.inputs[key], end, None) for end in ("min", "max"))
            if key == "mag":
                high = _LARGEST_MAGNITUDES.get((self.name, values.get("mechanism", "")), high)
            if (low is not None and value < low) or (high is not None and value > high):
                limit = f"below {low:g}" if low is not None and value < low else f"above {high:g}"
                return f"{_OUR_KEYS.get(key, key)} {value:.4g} is {limit}"
        return ""

    def predict(self, scenario: Scenario | None, periods: np.ndarray) -> Prediction:
        import pygmm

        assert scenario is not None
        values = self._values(scenario)
        with _quiet():
            model = self.kind(pygmm.Scenario(**values))
            known, rows = model.periods, np.array([np.log(model.spec_accels), model.ln_stds])
            if model.INDEX_PGA is not None:
                known, rows = np.append(known, 0), np.column_stack([rows, [np.log(model.pga), model.ln_std_pga]])
        if not np.isfinite(rows).all():
            raise InputError(f"{self.name} gives no spectrum for {values}; check the scenario and the parameters")
        return Prediction(*at_periods(known, rows, periods, self.name), outside=self._outside(values))  # type: ignore[misc]


class Tabulated:
    """A table of `period`, `median [unit]` and `beta`; with `magnitude` and `distance` if it serves many scenarios."""

    component = ""

    def __init__(self, path: Path) -> None:
        self.name, table = str(path), read_table(path, ["period", "median"])
        median = table.find("median", "Sa", "PSA") or table.require("median")
        if not (unit := split_header(median)[1]):
            raise InputError(f"{path}: the column '{median}' does not state its unit; head it `median [g]`, say")
        self.periods = table.complete_numbers(table.require("period"))
        medians = table.complete_numbers(median) * acceleration_factor(unit, self.name) / GRAVITY
        betas = table.complete_numbers(table.find("beta", "sigma") or table.require("beta"))
        if medians.min() <= 0 or self.periods.min() < 0 or not 0 < betas.min() <= betas.max() <= 1.5:
            raise InputError(f"{path}: medians must be positive, and beta, the deviation of ln Sa, from 0 to 1.5")
        self.rows = np.array([np.log(medians), betas])
        self.keys = {key: table.complete_numbers(own) for key in ("magnitude", "distance") if (own := table.find(key))}
        self.served: set[tuple[float, ...]] = set()

    def predict(self, scenario: Scenario | None, periods: np.ndarray) -> Prediction:
        rows = np.ones(self.periods.size, dtype=bool)
        if scenario:
            for key, values in self.keys.items():
                rows &= np.isclose(values, getattr(scenario, key), rtol=0.002)
            self.served.add(tuple(getattr(scenario, key) for key in ("magnitude", "distance") if key not in self.keys))
            if not rows.any() or len(self.served) > 1:
                raise InputError(
                    f"{self.name}: no rows of their own for magnitude {scenario.magnitude:g} at {scenario.distance:g} "
                    "km; give each scenario its rows, under the columns magnitude and distance"
                )
        if rows.sum() < 2 or np.unique(self.periods[rows]).size < rows.sum():
            raise InputError(
                f"{self.name}: a scenario needs two or more periods, each once; tell scenarios apart by the columns "
                "magnitude and distance, and name them in the site file"
            )
        return Prediction(*at_periods(self.periods[rows], self.rows[:, rows], periods, self.name))


def load_models(site: Site, folder: Path) -> list[GroundMotionModel]:
    def load(choice: ModelChoice) -> GroundMotionModel:
        return Tabulated(folder / choice.table) if choice.table else Published(str(choice.name), site)

    models = list(map(load, site.model))
    taken = {key for model in models if isinstance(model, Published) for key in model.inputs} - set(_OUR_KEYS)
    scenarios = [item for shape in (site, *site.stripes) for item in shape.scenarios or []]
    for key in {key for owner in (site, *scenarios) for key in owner.parameters} - taken:  # type: ignore[attr-defined]
        raise InputError(f"no model here takes the parameter '{key}'; {suggestion(key, sorted(taken))}")
    return models
