"""What a ground-motion model is, the models that are tables of medians and deviations, and a site's models."""

from pathlib import Path
from typing import Protocol

import numpy as np

from fragilis.hazard.selection.grid import at_periods
from fragilis.hazard.selection.parameters import check_scenarios
from fragilis.hazard.selection.published import Prediction, Published
from fragilis.hazard.selection.site import Scenario, Site
from fragilis.inputs.accounts import Entry, give_account
from fragilis.inputs.errors import InputError
from fragilis.inputs.tables import read_table
from fragilis.inputs.units import split_header


class GroundMotionModel(Protocol):
    """What predicts the spectrum of a scenario."""

    name: str
    component: str
    """The horizontal component that it predicts; empty if that is not known."""

    def predict(self, scenario: Scenario | None, periods: np.ndarray) -> Prediction:
        """The spectrum at these periods. Only a table can do without a scenario."""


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
        period_header = table.require("period")
        beta_header = table.find("beta", "sigma") or table.require("beta")
        self.periods = table.complete_numbers(period_header) * table.factor_into(period_header, "s")
        medians = table.complete_numbers(median_header) * table.factor_into(median_header, "g")
        betas = table.complete_numbers(beta_header) * table.factor_into(beta_header, "-")
        if medians.min() <= 0 or self.periods.min() < 0 or not 0 < betas.min() <= betas.max() <= 1.5:
            raise InputError(f"{path}: medians must be positive, and beta, the deviation of ln Sa, from 0 to 1.5")
        self.means_and_betas = np.array([np.log(medians), betas])
        self.scenario_columns = {}
        uses = {period_header: "the periods", median_header: "the median", beta_header: "the dispersion"}
        for key, unit_name in (("magnitude", "-"), ("distance", "km")):
            if header := table.find(key):
                self.scenario_columns[key] = table.complete_numbers(header) * table.factor_into(header, unit_name)
                uses[header] = f"the scenario's {key}"
        entries = (Entry(header, uses.get(header, "")) for header in table.headers)
        give_account(path, "a ground-motion model", entries)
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
    """The ground-motion models of a site file in this folder. A key of a scenario that none of them uses is refused."""
    models: list[GroundMotionModel] = [
        Tabulated(folder / choice.table) if choice.table else Published(str(choice.name), site) for choice in site.model
    ]
    check_scenarios(site, [model for model in models if isinstance(model, Published)])
    return models
