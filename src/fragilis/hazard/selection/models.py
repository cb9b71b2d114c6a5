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
from fragilis.hazard.selection.site import Parameters, Scenario, Site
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
# By model and mechanism, where the limit is not the one that pygmm declares for the model.
_LARGEST_MAGNITUDES = {
    ("BSSA14", "NS"): 7.0,
    ("CB14", "NS"): 7.5,
    ("CB14", "RS"): 8.0,
    ("CY14", "NS"): 8.0,
    ("CY14", "RS"): 8.0,
    ("AGA16", ""): 9.0,
}
_PYGMM_MECHANISMS = {"strike-slip": "SS", "normal": "NS", "reverse": "RS"}
_USUAL_DIPS = {"normal": 50.0, "reverse": 40.0}
"""In degrees (Kaklamanos, Baise and Boore 2011)."""
_SITE_FILE_KEYS = {"mag": "magnitude", "dist_jb": "distance", "v_s30": "vs30", "mechanism": "mechanism"}
"""pygmm's inputs that have keys of their own in a site file. Any other goes under `parameters`."""
HYPOCENTRE_DEPTH = 10.0
"""In km; assumed, unless `depth_hyp` is given."""


@dataclass(frozen=True)
class Prediction:
    """A model's mean and deviation of ln Sa in g for one scenario, by period."""

    mean: np.ndarray
    beta: np.ndarray
    outside: str = ""
    """What of the scenario lies outside the model's range."""


class GroundMotionModel(Protocol):
    """What predicts the spectrum of a scenario."""

    name: str
    component: str
    """The horizontal component that it predicts; empty if that is not known."""

    def predict(self, scenario: Scenario | None, periods: np.ndarray) -> Prediction:
        """The spectrum at these periods. Only a table can do without a scenario."""


def rupture_top(magnitude: float, mechanism: str) -> float:
    """The usual depth to the top of a rupture, in km (Chiou and Youngs 2014)."""
    from pygmm import ChiouYoungs2014

    return float(ChiouYoungs2014.calc_depth_tor(magnitude, _PYGMM_MECHANISMS.get(mechanism, "SS")))


@contextmanager
def _quiet() -> Iterator[None]:
    """Silence pygmm, which tells of its limits through warnings and the root logger. `Published` checks them itself."""
    before = logging.root.manager.disable
    logging.disable(logging.WARNING)
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    finally:
        logging.disable(before)


def _short_name(name: str) -> str:
    """The key in `MODELS` of a model that is named by that or by pygmm's class, in any letter case."""
    for short_name, (class_name, _) in MODELS.items():
        if name.lower() in (short_name.lower(), class_name.lower()):
            return short_name
    raise InputError(f"the model '{name}' is not offered; {suggestion(name, MODELS)} Or give it as a table")


class Published:
    """A model of pygmm at one site. Unless the parameters say otherwise, the site is on the footwall."""

    def __init__(self, name: str, site: Site) -> None:
        import pygmm

        self.name = _short_name(name)
        self.site = site
        class_name, self.component = MODELS[self.name]
        self.pygmm_class = getattr(pygmm, class_name)
        self.inputs = {declared.name: declared for declared in self.pygmm_class.PARAMS}
        """What pygmm declares of each input: whether it is required, and its range or its options."""

    def predict(self, scenario: Scenario | None, periods: np.ndarray) -> Prediction:
        import pygmm

        assert scenario is not None
        values = self._input_values(scenario)
        with _quiet():
            model = self.pygmm_class(pygmm.Scenario(**values))
            known_periods = model.periods
            means = np.log(model.spec_accels)
            betas = model.ln_stds
            if model.INDEX_PGA is not None:
                known_periods = np.append(known_periods, 0)
                means = np.append(means, np.log(model.pga))
                betas = np.append(betas, model.ln_std_pga)
        if not np.isfinite([means, betas]).all():
            raise InputError(f"{self.name} gives no spectrum for {values}; check the scenario and the parameters")
        mean, beta = at_periods(known_periods, np.array([means, betas]), periods, self.name)
        return Prediction(mean, beta, self._outside_range(values))

    def _input_values(self, scenario: Scenario) -> dict[str, Any]:
        """pygmm's inputs for a scenario: the parameters that are stated, and usual values for the others."""
        mechanism = scenario.mechanism or self.site.mechanism
        stated = self.site.parameters | scenario.parameters
        self._check_stated(stated)
        offered = self._usual_values(scenario, mechanism, stated) | stated
        values = {key: value for key, value in offered.items() if key in self.inputs and value is not None}
        if self.name == "AGA16":  # The usual depths are those of crustal earthquakes, and this is for subduction.
            needed = "depth_hyp" if values.get("event_type") == "intraslab" else "dist_rup"
            if needed not in stated:
                raise InputError("AGA16 needs the parameters event_type and, for it, dist_rup (interface) or depth_hyp")
        for key, declared in self.inputs.items():
            if key not in values and declared.required:
                raise InputError(f"{self.name} needs {_SITE_FILE_KEYS.get(key, 'parameters.' + key)}; add it")
            if key == "mechanism" and key in values and values[key] not in declared.options:
                raise InputError(f"{self.name} is not for {mechanism} faults; choose another model")
        return values

    def _check_stated(self, stated: Parameters) -> None:
        """Refuse a parameter that is not one of its options, or is a word where a number is needed."""
        for key in set(stated) & set(self.inputs):
            options = getattr(self.inputs[key], "options", None)
            is_valid = stated[key] in options if options else not isinstance(stated[key], str)
            if not is_valid:
                raise InputError(f"{self.name} takes as parameters.{key} {listing(options or ['a number'], 20)}")

    def _usual_values(self, scenario: Scenario, mechanism: str, stated: Parameters) -> dict[str, Any]:
        """The inputs that follow from a scenario, if its rupture is a usual one and the site is on the footwall."""
        top_depth = float(stated.get("depth_tor", rupture_top(scenario.magnitude, mechanism)))
        hypocentre_depth = float(stated.get("depth_hyp", HYPOCENTRE_DEPTH))
        values: dict[str, Any] = {
            "mag": scenario.magnitude,
            "dist_jb": scenario.distance,
            "dist_rup": math.hypot(scenario.distance, top_depth),
            "dist_x": -scenario.distance,  # negative on the footwall
            "dip": _USUAL_DIPS.get(mechanism, 90.0),
            "v_s30": self.site.vs30,
            "mechanism": _PYGMM_MECHANISMS.get(mechanism),
        }
        if self.name in ("DBC14", "AGA16"):
            values["depth_hyp"] = hypocentre_depth
            values["dist_hyp"] = math.hypot(scenario.distance, hypocentre_depth)
        return values

    def _outside_range(self, values: dict[str, Any]) -> str:
        """Words on the first input that lies outside the model's range; empty if none does."""
        for key, value in values.items():
            lowest = getattr(self.inputs[key], "min", None)
            highest = getattr(self.inputs[key], "max", None)
            if key == "mag":
                highest = _LARGEST_MAGNITUDES.get((self.name, values.get("mechanism", "")), highest)
            name = _SITE_FILE_KEYS.get(key, key)
            if lowest is not None and value < lowest:
                return f"{name} {value:.4g} is below {lowest:g}"
            if highest is not None and value > highest:
                return f"{name} {value:.4g} is above {highest:g}"
        return ""


class Tabulated:
    """A table of `period`, `median [unit]` and `beta`; with `magnitude` and `distance` if it serves many scenarios."""

    component = ""

    def __init__(self, path: Path) -> None:
        self.name = str(path)
        table = read_table(path, ["period", "median"])
        median_header = table.find("median", "Sa", "PSA") or table.require("median")
        _, unit = split_header(median_header)
        if not unit:
            raise InputError(f"{path}: the column '{median_header}' does not state its unit; head it `median [g]`, say")
        self.periods = table.complete_numbers(table.require("period"))
        medians = table.complete_numbers(median_header) * acceleration_factor(unit, self.name) / GRAVITY
        betas = table.complete_numbers(table.find("beta", "sigma") or table.require("beta"))
        if medians.min() <= 0 or self.periods.min() < 0 or not 0 < betas.min() <= betas.max() <= 1.5:
            raise InputError(f"{path}: medians must be positive, and beta, the deviation of ln Sa, from 0 to 1.5")
        self.means_and_betas = np.array([np.log(medians), betas])
        self.scenario_columns = {}
        for key in ("magnitude", "distance"):
            if header := table.find(key):
                self.scenario_columns[key] = table.complete_numbers(header)
        self._untabulated_seen: set[tuple[float, ...]] = set()

    def predict(self, scenario: Scenario | None, periods: np.ndarray) -> Prediction:
        rows = self._rows_of(scenario) if scenario else np.ones(self.periods.size, dtype=bool)
        known_periods = self.periods[rows]
        if known_periods.size < 2 or np.unique(known_periods).size < known_periods.size:
            raise InputError(
                f"{self.name}: a scenario needs two or more periods, each once; tell scenarios apart by the columns "
                "magnitude and distance, and name them in the site file"
            )
        mean, beta = at_periods(known_periods, self.means_and_betas[:, rows], periods, self.name)
        return Prediction(mean, beta)

    def _rows_of(self, scenario: Scenario) -> np.ndarray:
        """Whether each row is for this scenario."""
        rows = np.ones(self.periods.size, dtype=bool)
        for key, values in self.scenario_columns.items():
            rows &= np.isclose(values, getattr(scenario, key), rtol=0.002)
        # Scenarios that differ in something for which the table has no column would get the same rows.
        untabulated = [getattr(scenario, key) for key in ("magnitude", "distance") if key not in self.scenario_columns]
        self._untabulated_seen.add(tuple(untabulated))
        if not rows.any() or len(self._untabulated_seen) > 1:
            raise InputError(
                f"{self.name}: no rows of their own for magnitude {scenario.magnitude:g} at {scenario.distance:g} "
                "km; give each scenario its rows, under the columns magnitude and distance"
            )
        return rows


def load_models(site: Site, folder: Path) -> list[GroundMotionModel]:
    """The ground-motion models of a site file in this folder. A parameter that none of them takes is refused."""
    models: list[GroundMotionModel] = [
        Tabulated(folder / choice.table) if choice.table else Published(str(choice.name), site) for choice in site.model
    ]
    taken = {key for model in models if isinstance(model, Published) for key in model.inputs} - set(_SITE_FILE_KEYS)
    stated = set(site.parameters)
    for shape in (site, *site.stripes):
        for scenario in shape.scenarios or []:
            stated.update(scenario.parameters)
    if unknown := stated - taken:
        key = min(unknown)
        raise InputError(f"no model here takes the parameter '{key}'; {suggestion(key, sorted(taken))}")
    return models
