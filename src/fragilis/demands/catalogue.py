"""All the demands of one model under one kind of shaking, and their values in one run."""

from collections.abc import Iterable, Iterator, Mapping
from functools import lru_cache

import numpy as np

from fragilis.demands.equipment import Watch
from fragilis.demands.gauges import FloorOscillator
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


class Values(Mapping[str, float]):
    """The demands of one run, by name. All runs share one index, as a campaign may hold millions of these."""

    __slots__ = ("array", "index")

    def __init__(self, index: Mapping[str, int], array: np.ndarray) -> None:
        self.index, self.array = index, array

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
        self.index = {item.name: place for place, item in enumerate(self.demands)}
        self.columns = tuple(item for item in self.demands if not item.part_of)
        """The demands that users see and name. They come first."""
        watched = dict.fromkeys(gauge for item in self.demands for gauge, _ in item.terms)
        self.oscillators = tuple(gauge for gauge in watched if isinstance(gauge, FloorOscillator))
        self.gauges = tuple(dict.fromkeys(g.source if isinstance(g, FloorOscillator) else g for g in watched))
        """What an engine has to record, each once."""
        self._places: dict[object, int] = {gauge: place for place, gauge in enumerate(self.gauges)}
        self._places |= {item: place for place, item in enumerate(self.oscillators)}
        self.sources = np.array([self._places[item.source] for item in self.oscillators], dtype=np.int64)
        """For each oscillator, the place of the gauge that drives it."""
        self.summaries = tuple(dict.fromkeys(item.summary for item in self.demands if item.summary is not SpectralPeak))
        kinds, terms = (*self.summaries, SpectralPeak), [(own.summary, *term) for own in self for term in own.terms]
        self._columns = np.array([kinds.index(kind) * len(self.gauges) + self._places[g] for kind, g, _ in terms])
        self._factors = np.array([factor for _, _, factor in terms])
        self._starts = np.cumsum([0, *(len(item.terms) for item in self.demands[:-1])])

    def check_names(self) -> None:
        """Refuse a user's demand whose column the results would have twice."""
        from fragilis.measures.registry import find_definition  # its kernels would cost each worker 80 MB

        taken = set(_OTHER_COLUMNS)
        for item in self.columns:
            if item.signature and (bare_key(item.name) in taken or find_definition(item.name)):
                table = "equipment" if item.summary is SpectralPeak else "demands"
                raise InputError(f"{table}.{item.name}: the results already have a column of that name; rename it")
            taken.add(bare_key(item.name))

    def __iter__(self) -> Iterator[Demand]:
        return iter(self.demands)

    def __getitem__(self, name: str) -> Demand:
        return self.demands[self.index[name]]

    def find(self, spelling: str) -> Demand:
        """The demand that a study names, in any letter case and with or without its unit."""
        found = next((item for item in self.columns if bare_key(item.name) == bare_key(spelling)), None)
        if found is None:
            names = [item.name for item in self.columns]
            raise InputError(f"unknown demand '{spelling}'; {suggestion(spelling.replace(' ', '_'), names)}")
        return found

    def combine(self, summaries: Mapping[type[Summary], np.ndarray], swings: np.ndarray) -> Values:
        """The demands, from each kind of summary of every gauge, and the peak of each oscillator."""
        terms = np.concatenate([*(summaries[kind] for kind in self.summaries), swings])[self._columns] * self._factors
        return Values(self.index, np.maximum.reduceat(terms, self._starts))

    def values_of(self, demands: Mapping[str, float] | None) -> np.ndarray:
        """A run's demands in the catalogue's order; NaN if it has none."""
        if isinstance(demands, Values) and (demands.index is self.index or demands.index == self.index):
            return demands.array
        return np.array([np.nan if demands is None else demands[name] for name in self.index])

    def limits(self, collapse: tuple[str, float] | None) -> np.ndarray:
        """For each gauge, the reading at which this demand passes this threshold and ends the run."""
        limits = np.full(len(self.gauges), np.inf)
        if collapse:
            for gauge, factor in self[collapse[0]].terms:
                limits[self._places[gauge]] = collapse[1] / factor
        return limits

    def history(self, name: str, readings: np.ndarray) -> np.ndarray:
        """From the readings (step, gauge) of a whole run, the signed history of the term that has the demand's peak."""
        histories = [factor * readings[:, self._places[gauge]] for gauge, factor in self[name].terms]
        return max(histories, key=lambda values: np.abs(values).max())


def catalogue_of(
    model: Model, heights: Iterable[float], directions: str, vertical: bool = False, watches: tuple[Watch, ...] = ()
) -> Catalogue:
    """The demands of a model whose storeys have these heights in m, shaken in these directions, perhaps with z."""
    common = _common(tuple(map(float, heights)), directions, vertical, watches)
    if not model.demand_tables:
        return common
    return Catalogue([*common.columns, *named_demands(model), *common.demands[len(common.columns) :]])


@lru_cache(maxsize=64)
def _common(heights: tuple[float, ...], directions: str, vertical: bool, watches: tuple[Watch, ...]) -> Catalogue:
    watched = [demand for watch in watches for demand in watch.demands(directions, vertical)]
    watched.sort(key=lambda demand: bool(demand.part_of))
    return Catalogue([*standard_demands(heights, directions, vertical), *watched])
