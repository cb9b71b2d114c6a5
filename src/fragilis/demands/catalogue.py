"""All the demands of one model under one kind of shaking, and their values in one run."""

from collections.abc import Iterable, Iterator, Mapping
from functools import lru_cache

import numpy as np

from fragilis.demands.equipment import Watch
from fragilis.demands.gauges import FloorOscillator, Gauge
from fragilis.demands.named import named_demands
from fragilis.demands.registry import Demand, standard_demands
from fragilis.demands.summaries import SpectralPeak, Summary
from fragilis.inputs.errors import InputError, suggestion
from fragilis.inputs.tables import bare_key
from fragilis.structures.models import Model

_OTHER_COLUMNS = {
    "record",
    "sample",
    "scale",
    "status",
    "level",
    "magnitude",
    "distance",
    "message",
    "motion",
    bare_key("strength_loss"),
}
"""Names that the results use for other things than demands and measures."""


class Values(Mapping[str, float]):
    """The demands of one run, by name. All runs share one index, as a campaign may hold millions of these."""

    __slots__ = ("array", "index")

    def __init__(self, index: Mapping[str, int], array: np.ndarray) -> None:
        self.index = index
        self.array = array

    def __getitem__(self, name: str) -> float:
        return float(self.array[self.index[name]])

    def __iter__(self) -> Iterator[str]:
        return iter(self.index)

    def __len__(self) -> int:
        return len(self.index)


class Catalogue:
    """Demands by name, and the gauges that an engine must record to give them."""

    def __init__(self, demands: Iterable[Demand]) -> None:
        self.demands = tuple(demands)
        self.index = {demand.name: place for place, demand in enumerate(self.demands)}
        self.columns = tuple(demand for demand in self.demands if not demand.part_of)
        """The demands that users see and name. They come first."""

        watched = dict.fromkeys(gauge for demand in self.demands for gauge, _ in demand.terms)
        self.oscillators = tuple(gauge for gauge in watched if isinstance(gauge, FloorOscillator))
        self.gauges = tuple(dict.fromkeys(_recorded_for(gauge) for gauge in watched))
        """What an engine has to record, each once."""
        self._places: dict[object, int] = {gauge: place for place, gauge in enumerate(self.gauges)}
        """Of each gauge among the `gauges`, and of each oscillator among the `oscillators`."""
        self._places |= {oscillator: place for place, oscillator in enumerate(self.oscillators)}
        self.sources = np.array([self._places[oscillator.source] for oscillator in self.oscillators], dtype=np.int64)
        """For each oscillator, the place of the gauge that drives it."""
        summaries = dict.fromkeys(demand.summary for demand in self.demands)
        self.summaries = tuple(summary for summary in summaries if summary is not SpectralPeak)
        """The kinds of summary that an engine has to keep of every gauge."""

        # `combine` lays a run's numbers end to end: each summary of all the gauges, and then the oscillators' peaks.
        starts = {summary: block * len(self.gauges) for block, summary in enumerate((*self.summaries, SpectralPeak))}
        term_places: list[int] = []
        term_factors = []
        first_terms = []
        for demand in self.demands:
            first_terms.append(len(term_places))
            for gauge, factor in demand.terms:
                term_places.append(starts[demand.summary] + self._places[gauge])
                term_factors.append(factor)
        self._term_places = np.array(term_places)
        self._term_factors = np.array(term_factors)
        self._first_terms = np.array(first_terms)

    def check_names(self) -> None:
        """Refuse a user's demand whose column the results would have twice."""
        from fragilis.measures.registry import find_definition  # its kernels would cost each worker 80 MB

        taken = set(_OTHER_COLUMNS)
        for demand in self.columns:
            named_by_user = bool(demand.signature)
            # With a unit, its column differs from that of the runs' engine, which older studies did not have.
            is_taken = bare_key(demand.name) in taken or demand.header == "engine"
            if named_by_user and (is_taken or find_definition(demand.name)):
                table = "equipment" if demand.summary is SpectralPeak else "demands"
                raise InputError(f"{table}.{demand.name}: the results already have a column of that name; rename it")
            taken.add(bare_key(demand.name))

    def __iter__(self) -> Iterator[Demand]:
        return iter(self.demands)

    def __getitem__(self, name: str) -> Demand:
        return self.demands[self.index[name]]

    def find(self, spelling: str) -> Demand:
        """The demand that a study names, in any letter case and with or without its unit."""
        for demand in self.columns:
            if bare_key(demand.name) == bare_key(spelling):
                return demand
        names = [demand.name for demand in self.columns]
        raise InputError(f"unknown demand '{spelling}'; {suggestion(spelling.replace(' ', '_'), names)}")

    def combine(self, summaries: Mapping[type[Summary], np.ndarray], oscillator_peaks: np.ndarray) -> Values:
        """The demands, from each kind of summary of every gauge, and the peak of each oscillator."""
        numbers = np.concatenate([*(summaries[kind] for kind in self.summaries), oscillator_peaks])
        terms = numbers[self._term_places] * self._term_factors
        largest_of_each_demand = np.maximum.reduceat(terms, self._first_terms)
        return Values(self.index, largest_of_each_demand)

    def values_of(self, demands: Mapping[str, float] | None) -> np.ndarray:
        """A run's demands in the catalogue's order; NaN if it has none."""
        if demands is None:
            return np.full(len(self.index), np.nan)
        if isinstance(demands, Values) and (demands.index is self.index or demands.index == self.index):
            return demands.array
        return np.array([demands[name] for name in self.index])

    def limits(self, collapse: tuple[str, float] | None) -> np.ndarray:
        """For each gauge, the reading at which the demand of this collapse rule passes its threshold."""
        limits = np.full(len(self.gauges), np.inf)
        if collapse:
            name, threshold = collapse
            for gauge, factor in self[name].terms:
                limits[self._places[gauge]] = threshold / factor
        return limits

    def history(self, name: str, readings: np.ndarray) -> np.ndarray:
        """From the readings (step, gauge) of a whole run, the signed history of the term that has the demand's peak."""
        histories = [factor * readings[:, self._places[gauge]] for gauge, factor in self[name].terms]
        return max(histories, key=lambda values: np.abs(values).max())


def _recorded_for(gauge: Gauge | FloorOscillator) -> Gauge:
    """What an engine records for a term: its gauge, or the floor's acceleration that drives its oscillator."""
    return gauge.source if isinstance(gauge, FloorOscillator) else gauge


def catalogue_of(
    model: Model, heights: Iterable[float], directions: str, vertical: bool = False, watches: tuple[Watch, ...] = ()
) -> Catalogue:
    """The demands of a model whose storeys have these heights in m, shaken in these directions, perhaps with z."""
    common = _without_named_demands(tuple(map(float, heights)), directions, vertical, watches)
    if not model.demand_tables:
        return common
    ordinates = common.demands[len(common.columns) :]
    return Catalogue([*common.columns, *named_demands(model), *ordinates])


@lru_cache(maxsize=64)
def _without_named_demands(
    heights: tuple[float, ...], directions: str, vertical: bool, watches: tuple[Watch, ...]
) -> Catalogue:
    """The standard demands, then the equipment's, and last the ordinates of floor spectra, which are no columns."""
    watched = [demand for watch in watches for demand in watch.demands(directions, vertical)]
    equipment = [demand for demand in watched if not demand.part_of]
    ordinates = [demand for demand in watched if demand.part_of]
    return Catalogue([*standard_demands(heights, directions, vertical), *equipment, *ordinates])
