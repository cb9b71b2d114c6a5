"""The published ground-motion models of pygmm, and the inputs that a scenario gives them."""

import logging
import math
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np

from fragilis.hazard.selection.grid import at_periods
from fragilis.hazard.selection.site import Bin, Scenario, Site
from fragilis.inputs.errors import InputError, listing, suggestion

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
_AT_LEAST_PGA_UP_TO = {"CB14": 0.2, "CY14": 0.3}
"""In s. Up to this tabulated period, the authors raise a median Sa to the median PGA. pygmm does not."""
_PYGMM_MECHANISMS = {"strike-slip": "SS", "normal": "NS", "reverse": "RS"}
_USUAL_DIPS = {"normal": 50.0, "reverse": 40.0}
"""In degrees (Kaklamanos, Baise and Boore 2011)."""
_SITE_FILE_KEYS = {"mag": "magnitude", "dist_jb": "distance", "v_s30": "vs30", "mechanism": "mechanism"}
"""pygmm's inputs that have keys of their own in a site file. Any other goes under `parameters`."""
HYPOCENTRE_DEPTH = 10.0
"""In km; assumed for DBC14, unless `depth_hyp` is given."""
HARD_ROCK = 2000.0
"""The least Vs30 of the hard rock that C03 is for, in m/s; assumed."""

Inputs = dict[str, Any]
"""Values by pygmm's names."""


@dataclass(frozen=True)
class Prediction:
    """A model's mean and deviation of ln Sa in g for one scenario, by period."""

    mean: np.ndarray
    beta: np.ndarray
    outside: str = ""
    """What of the scenario lies outside the model's range."""


def rupture_top(magnitude: float, mechanism: str, stated: Inputs) -> float:
    """The depth to the top of a rupture in km: as stated, or else the usual one (Chiou and Youngs 2014)."""
    from pygmm import ChiouYoungs2014

    usual = ChiouYoungs2014.calc_depth_tor(magnitude, _PYGMM_MECHANISMS.get(mechanism, "SS"))
    return float(stated.get("depth_tor", usual))


def rupture_dip(mechanism: str, stated: Inputs) -> float:
    """The dip of a rupture in degrees: as stated, or else the usual one."""
    return float(stated.get("dip", _USUAL_DIPS.get(mechanism, 90.0)))


def is_on_hanging_wall(stated: Inputs) -> bool:
    """Whether the site is on the hanging wall, which the sign of `dist_x` tells. Without that, it is not."""
    return "dist_x" in stated and stated["dist_x"] >= 0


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

        from fragilis.hazard.selection.corrected_pygmm import CORRECTED

        self.name = _short_name(name)
        self.site = site
        class_name, self.component = MODELS[self.name]
        self.pygmm_class: Any = CORRECTED.get(self.name, getattr(pygmm, class_name))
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
                log_pga = np.log(model.pga)
                is_raised = known_periods <= _AT_LEAST_PGA_UP_TO.get(self.name, 0)
                means[is_raised] = np.maximum(means[is_raised], log_pga)
                known_periods = np.append(known_periods, 0)
                means = np.append(means, log_pga)
                betas = np.append(betas, model.ln_std_pga)
        if not np.isfinite([means, betas]).all():
            raise InputError(f"{self.name} gives no spectrum for {values}; check the scenario and the parameters")
        mean, beta = at_periods(known_periods, np.array([means, betas]), periods, self.name)
        return Prediction(mean, beta, self._outside_range(values))

    def _input_values(self, scenario: Scenario) -> Inputs:
        """pygmm's inputs for a scenario: the parameters that are stated, and usual values for the others."""
        mechanism = scenario.mechanism or self.site.mechanism
        stated = self.site.parameters_of(scenario)
        self._check_options(stated)
        offered = {
            "mag": scenario.magnitude,
            "v_s30": self.site.vs30,
            "mechanism": _PYGMM_MECHANISMS.get(mechanism),
            **self._usual_geometry(scenario, mechanism, stated),
            **stated,
        }
        values = {key: value for key, value in offered.items() if key in self.inputs and value is not None}
        for key, declared in self.inputs.items():
            if key not in values and declared.required:
                raise InputError(f"{self.name} needs {_SITE_FILE_KEYS.get(key, 'parameters.' + key)}; add it")
            if key == "mechanism" and key in values and values[key] not in declared.options:
                raise InputError(f"{self.name} is not for {mechanism} faults; choose another model")
        return values

    def _check_options(self, stated: Inputs) -> None:
        """Refuse a parameter that is not one of the model's options, for which pygmm would take its default."""
        for key, value in stated.items():
            options = getattr(self.inputs.get(key), "options", None)
            if options and value not in options:
                raise InputError(f"{self.name} takes as parameters.{key} {listing(options, 20)}")

    def _usual_geometry(self, scenario: Scenario, mechanism: str, stated: Inputs) -> Inputs:
        """The distances, depths and dip that follow from a scenario, if its rupture is a usual one."""
        if self.name == "AGA16":
            return _subduction_geometry(scenario, stated)
        if self.name == "ASB14" and ("dist_epi" in stated or "dist_hyp" in stated):
            return {}  # It has a version for each distance, and pygmm would prefer Joyner and Boore's.
        top_depth = rupture_top(scenario.magnitude, mechanism, stated)
        geometry = {
            "dist_jb": scenario.distance,
            "dist_rup": math.hypot(scenario.distance, top_depth),
            "dist_x": -scenario.distance,  # negative on the footwall
            "on_hanging_wall": is_on_hanging_wall(stated),
            "depth_tor": top_depth,
            "dip": rupture_dip(mechanism, stated),
        }
        if isinstance(scenario, Bin):
            geometry["dist_rup"] = scenario.rupture_distance
        if self.name == "DBC14":
            geometry["depth_hyp"] = HYPOCENTRE_DEPTH
        return geometry

    def _outside_range(self, values: Inputs) -> str:
        """Words on the first input that lies outside the model's range; empty if none does."""
        if self.name == "C03" and self.site.vs30 and self.site.vs30 < HARD_ROCK:
            return f"vs30 {self.site.vs30:.4g} is below {HARD_ROCK:g}"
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


def _subduction_geometry(scenario: Scenario, stated: Inputs) -> Inputs:
    """The distance that AGA16 takes: to the rupture on the interface, and to the hypocentre within the slab.

    No depth is usual in a subduction zone. A bin's distance already holds the depth, and serves as either.
    """
    if "event_type" not in stated:
        raise InputError('AGA16 needs parameters.event_type; add it, as "interface" or "intraslab"')
    is_intraslab = stated["event_type"] == "intraslab"
    if is_intraslab and "depth_hyp" not in stated:
        raise InputError("AGA16 needs parameters.depth_hyp for an intraslab earthquake; add it, in km")
    if isinstance(scenario, Bin):
        return {"dist_rup": scenario.rupture_distance, "dist_hyp": scenario.rupture_distance}
    if is_intraslab:
        return {"dist_hyp": math.hypot(scenario.distance, stated["depth_hyp"])}
    if "dist_rup" not in stated:
        raise InputError("AGA16 needs parameters.dist_rup for an earthquake on the interface; add it, in km")
    return {}
