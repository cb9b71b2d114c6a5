"""A finished campaign as the observations that the fits take."""

import copy
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy import special

from fragilis.campaigns.ida import crossings_by_threshold
from fragilis.campaigns.tables import capacity_table, level_table, run_table
from fragilis.fragility.estimators.capacities import bracket_logs, shifts_of_crossings
from fragilis.fragility.estimators.thresholds import threshold_factors
from fragilis.fragility.observations import Observations, Predictor, Problem, other_reading, read_statuses
from fragilis.fragility.sampling.dispersions import Sampling
from fragilis.fragility.trust.resampling import MIN_RECORDS
from fragilis.inputs.units import with_unit
from fragilis.motions.pairing import station_numbers
from fragilis.study.preparation import Prepared
from fragilis.study.question import study_methods
from fragilis.study.states import State


@dataclass(frozen=True)
class Measured:
    """A table with `motion` and `scale`, and all the campaign's measures for each of its rows."""

    table: pd.DataFrame
    values: np.ndarray

    def where(self, rows: "pd.Series | np.ndarray") -> "Measured":
        mask = np.asarray(rows)
        return self if mask.all() else Measured(self.table[mask].reset_index(drop=True), self.values[mask])


class Evidence:
    """What the campaign found, by limit state."""

    def __init__(self, prepared: Prepared, unconverged: str = "") -> None:
        """`unconverged` reads the runs that did not converge otherwise than the study does."""
        self.prepared, campaign = prepared, prepared.campaign
        self.unconverged = unconverged or campaign.design.unconverged
        limits = {name: replace(limit, unconverged=self.unconverged) for name, limit in campaign.limits.items()}
        self.runs = self._measured(_with_ratios(run_table(campaign, prepared.demands), prepared.states))
        self.states: dict[str, State | None] = {state.name: state for state in prepared.states}
        fallen = (read_statuses(self.runs.table["status"].to_numpy(dtype=str), self.unconverged) == "collapsed").any()
        for name, limit in campaign.limits.items():
            if limit.is_collapse and (fallen or campaign.design.kind == "ida" or not prepared.states):
                self.states[name] = None
        names = list(self.states) if campaign.design.kind == "ida" else []
        self.capacities = {name: self._measured(capacity_table(campaign, name, limits)) for name in names}
        self.levels = {
            name: self._measured(level_table(campaign, name, limits, self._header(name)))
            for name in (names if campaign.design.adaptive else [])
        }
        self._numbers = {name: number for number, name in enumerate(dict.fromkeys(m.name for m in campaign.motions))}
        self._stations = station_numbers(campaign.motions)
        self._threshold_shifts = {
            state.name: shifts_of_crossings(
                crossings_by_threshold(campaign.traces, limits[state.name], threshold_factors(state.beta))
            )
            for state in prepared.states
            if state.beta and self.capacities
        }

        self.searched: Mapping[str, np.ndarray] = {}
        """The logarithms of the measures that a search found, for each distinct motion, unscaled."""

    def with_searched(self, logs: Mapping[str, np.ndarray]) -> "Evidence":
        """The same with these measures after the study's own."""
        extended = copy.copy(self)
        extended.searched = logs
        return extended

    def _searched_values(self, table: pd.DataFrame) -> np.ndarray:
        """(row, searched measure). They are spectral accelerations, so they grow in proportion to the scale."""
        sources = self.prepared.campaign.intensities.source[table["motion"].to_numpy()]
        unscaled = np.exp([logs[sources] for logs in self.searched.values()]).reshape(len(self.searched), len(table))
        return np.asarray(unscaled.T * table[["scale"]].to_numpy())

    def _values(self, data: Measured, swept: bool = False) -> np.ndarray:
        """The study's measures and the searched ones; or if `swept`, Sa at the periods of the sweep."""
        count = len(self.prepared.measures)
        if swept:
            return data.values[:, count : count + len(self.prepared.sweep)]
        return np.hstack([data.values[:, :count], self._searched_values(data.table)])

    def _predictors(self, swept: bool = False) -> list[Predictor]:
        count = len(self.prepared.measures)
        measures = self.prepared.campaign.intensities.measures
        if swept:
            return [
                Predictor(item.name, item.unit, item.degree)
                for item in measures[count : count + len(self.prepared.sweep)]
            ]
        listed = [Predictor(item.name, item.unit, item.degree) for item in measures[:count]]
        return listed + [Predictor(name, "g", 1) for name in self.searched]

    def _header(self, name: str) -> str:
        """Of the limit state's demand, or of the collapse limit's."""
        state, limit = self.states[name], self.prepared.campaign.limits[name]
        return state.header if state else self.prepared.demands[next(iter(limit.parts))].header

    def _measured(self, table: pd.DataFrame) -> Measured:
        return Measured(
            table, self.prepared.campaign.intensities.at(table["motion"].to_numpy(), table["scale"].to_numpy())
        )

    def chosen(self, data: Measured, nominal: bool = False) -> Measured:
        """The rows that are fitted, or else those of the nominal model that they are compared with."""
        return data.where(self._is_chosen(data, nominal))

    def _is_chosen(self, data: Measured, nominal: bool) -> np.ndarray:
        return np.asarray((data.table["sample"] == 0) == (nominal or self.prepared.campaign.samples is None))

    def _observations(self, data: Measured, demand: str | None, swept: bool = False) -> Observations:
        table = data.table
        is_capacity, samples = "censored" in table, self.prepared.campaign.samples
        is_paired = samples is not None and samples.paired  # a nominal run then takes the number of its twin
        covariates = {
            "magnitude": table["magnitude"],
            "distance": np.log1p(table["distance [km]"]),
            "duration": pd.Series(np.log(data.values[:, -1].clip(1e-9))),
            "scale": np.log(table["scale"]),
        }
        return Observations(
            self._values(data, swept),
            table["record"].map(self._stations).to_numpy(dtype=np.int64),
            table["record"].to_numpy(dtype=object),
            np.full(len(table), "ok")
            if is_capacity
            else read_statuses(table["status"].to_numpy(str), self.unconverged),
            demand=table[demand].to_numpy(dtype=float) if demand else None,
            outcome=1 - table["censored"].to_numpy(dtype=float) if is_capacity else None,
            levels=table["level"].to_numpy(dtype=float) if "level" in table else None,
            samples=(table["motion"] + 1 if is_paired else table["sample"]).to_numpy(),
            brackets=self._brackets(table) if is_capacity else None,
            covariates={name: values.to_numpy(dtype=float) for name, values in covariates.items()},
            sources=self.prepared.campaign.intensities.source[table["motion"].to_numpy()],
            components=table["record"].map(self._numbers).to_numpy(dtype=np.int64),
        )

    def _capacities(self, name: str, nominal: bool, swept: bool) -> Observations:
        found = self._observations(self.chosen(self.capacities[name], nominal), None, swept)
        if name not in self._threshold_shifts:
            return found
        return replace(
            found, threshold_shifts=self._threshold_shifts[name][self._is_chosen(self.capacities[name], nominal)]
        )

    def _brackets(self, table: pd.DataFrame) -> np.ndarray:
        scaling = self.prepared.campaign.scaling
        assert scaling is not None
        ratios = table[["lower", "upper"]].to_numpy(dtype=float) / table[["capacity"]].to_numpy(dtype=float)
        return bracket_logs(ratios ** (1 / scaling.degree), (table["interpolated"] | table["censored"]).to_numpy(bool))

    def problem(self, name: str, nominal: bool = False, swept: bool = False) -> Problem:
        """One limit state with its data, over the study's measures; if `swept`, over Sa at the periods of the sweep."""
        prepared, state = self.prepared, self.states[name]
        campaign = prepared.campaign
        demand = state.header if state else None
        siblings = [other for other in prepared.states if state and other.demand == state.demand]
        methods = study_methods(prepared.study, len(siblings))

        def observe(data: Measured, demand: str | None) -> Observations:
            return self._observations(self.chosen(data, nominal), demand, swept)

        problem = Problem(
            name,
            self._predictors(swept),
            observe(self.levels.get(name, self.runs), demand),
            methods,
            demand or "",
            state.threshold if state else np.nan,
            state.beta if state else 0.0,
            self._capacities(name, nominal, swept) if self.capacities else None,
            prepared.measures.index(campaign.scaling) if campaign.scaling and not swept else None,
            unconverged=self.unconverged,
            scaled=campaign.scaling is not None,
            siblings=[other.threshold for other in siblings if "shared-beta" in methods],
            capacity_randomness=state.beta_r if state else 0.0,
        )
        if self.levels and "shared-beta" in methods:
            problem = replace(
                problem, shared_points=observe(_joined([self.levels[other.name] for other in siblings]), demand)
            )
        return replace(problem, strata=self._strata(problem.record_count))

    def run_observations(self, name: str) -> Observations:
        """The very runs of `demands.csv`, under a limit state's demand."""
        demand = self._header(name) if self.states[name] else None
        return self._observations(self.chosen(self.runs), demand)

    def sampling(self, name: str) -> Sampling | None:
        """How the structures behind a limit state's curves were drawn, if they were."""
        campaign = self.prepared.campaign
        if (samples := campaign.samples) is None:
            return None
        nominal = self.problem(name, nominal=True) if samples.paired and campaign.with_nominal else None
        return Sampling(samples.paired, special.ndtri(samples.shares), nominal)

    def problems(self) -> list[Problem]:
        """Every limit state; each with its other reading too, if any run did not converge."""
        problems = [self.problem(name) for name in self.states]
        if not (self.chosen(self.runs).table["status"] == "unconverged").any():
            return problems
        other = Evidence(self.prepared, other_reading(self.unconverged)).with_searched(self.searched)
        return [
            replace(item, alternative=other.problem(item.name) if item.name in other.states else None)
            for item in problems
        ]

    def _strata(self, count: int) -> np.ndarray | None:
        """Where each stripe has stations of its own, they are resampled within it."""
        campaign = self.prepared.campaign
        stripes = pd.Series([motion.stripe for motion in campaign.motions])
        if campaign.design.kind != "stripes" or stripes.isna().any():
            return None
        by_station = stripes.groupby(np.array([self._stations[motion.name] for motion in campaign.motions]))
        strata = by_station.first()[:count]
        if by_station.nunique().max() > 1 or strata.value_counts().min() < MIN_RECORDS:
            return None
        return strata.to_numpy()

    def for_users(self, data: Measured, keep: Sequence[str] = ()) -> pd.DataFrame:
        """The table with its sampled values and measures put in before the demands."""
        samples, table = self.prepared.campaign.samples, data.table
        first = ["record", "sample", *keep, "scale", "status", "level", "magnitude", "distance [km]"]
        first = [name for name in first if name in table and (name in keep or table[name].notna().any())]
        parts = [table[first]]
        if samples and (table["sample"] > 0).all():
            parts.append(pd.DataFrame(samples.values[table["sample"].to_numpy() - 1], columns=samples.paths))
        headers = [with_unit(item.name, item.unit) for item in self._predictors()]
        parts.append(pd.DataFrame(self._values(data), columns=headers))
        return pd.concat([*parts, table.drop(columns=[*first, "motion", "magnitude", "distance [km]"])], axis=1)

    def _with_ground_peaks(self, runs: Measured) -> Measured:
        """The runs with each component's PGA after their demands."""
        measures = self.prepared.campaign.intensities.measures
        table = runs.table.copy()
        for column in range(len(self.prepared.measures) + len(self.prepared.sweep), len(measures) - 1):
            table.insert(len(table.columns) - 1, measures[column].header, runs.values[:, column])
        return Measured(table, runs.values)

    def tables(self) -> dict[str, pd.DataFrame]:
        campaign = self.prepared.campaign
        tables = {"demands": self.for_users(self._with_ground_peaks(self.chosen(self.runs)))}
        if campaign.samples and campaign.with_nominal:
            tables["nominal_demands"] = self.for_users(self.chosen(self.runs, nominal=True))
        if self.capacities and campaign.scaling:
            found = self.chosen(_joined(list(self.capacities.values())))
            found = Measured(
                found.table.assign(measure=campaign.scaling.name, unit=campaign.scaling.unit), found.values
            )
            keep = ["limit_state", "capacity", "censored", "measure", "unit", "lower", "upper"]
            tables["capacities"] = self.for_users(found, keep)
        if self.levels:
            named = [Measured(data.table.assign(limit_state=name), data.values) for name, data in self.levels.items()]
            tables["ida_levels"] = self.for_users(self.chosen(_joined(named)), ["limit_state"])
        return tables


def _with_ratios(runs: pd.DataFrame, states: Sequence[State]) -> pd.DataFrame:
    """Add each system's largest ratio of demand to threshold, after the demands."""
    for state in states:
        if state.is_system:
            runs.insert(len(runs.columns) - 1, state.header, np.fmax.reduce(state.ratios(runs), axis=1))
    return runs


def _joined(parts: Sequence[Measured]) -> Measured:
    return Measured(
        pd.concat([part.table for part in parts], ignore_index=True), np.concatenate([part.values for part in parts])
    )
