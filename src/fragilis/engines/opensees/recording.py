"""Recording a run's gauges in OpenSees, with as few recorders as will serve them all."""

import errno
import os
from collections import defaultdict
from collections.abc import Sequence
from itertools import accumulate, chain, product
from typing import Any

import numpy as np

from fragilis.demands.gauges import BaseShear, ElementResponse, FloorAcceleration, Gauge, NodeSway, Sway
from fragilis.engines.opensees.domain import Domain, support_nodes
from fragilis.engines.opensees.places import element_values, node_freedoms, node_rise
from fragilis.inputs.saving import writing
from fragilis.inputs.units import GRAVITY
from fragilis.motions.record import digest
from fragilis.runtime.workers import scratch_folder
from fragilis.solver.library import opensees

Ground = dict[str, np.ndarray]
"""The ground's acceleration at some steps in m/s², by direction."""


class _Recorder:
    """A binary recorder of OpenSees, read while it is written. Each row of its file is 8-byte numbers and a newline."""

    def __init__(self, name: str, kind: str, arguments: list[object], columns: int = 0) -> None:
        """`columns` is how many values a row must have, if that is known."""
        self._path = scratch_folder() / name
        self._rows_read = 0
        self._columns = columns
        opensees().recorder(kind, "-binary", str(self._path), *arguments)

    def read(self, rows: int) -> np.ndarray:
        """The rows that were written since the last call, of which there must be so many."""
        with writing(self._path):
            if not self._columns:
                row_bytes = self._path.stat().st_size // rows
                self._columns = (row_bytes - 1) // 8
            layout = np.dtype([("values", "f8", (max(self._columns, 0),)), ("end", "u1")])
            data = np.fromfile(self._path, layout, offset=self._rows_read * layout.itemsize)
            if len(data) != rows or np.any(data["end"] != ord("\n")):
                raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))  # OpenSees does not notice a full disk
        self._rows_read += rows
        return data["values"]


# Each of the next four classes serves gauges of one kind with one recorder. `read` gives (step, gauge) in SI units.


class _Displacements:
    """Each gauge is a difference of two nodes in one freedom, or the length of that difference in two: a resultant."""

    def __init__(self, domain: Domain, gauges: Sequence[Sway | NodeSway]) -> None:
        pairs = [_node_pair(gauge, domain) for gauge in gauges]
        gauge_freedoms = [_sway_freedoms(gauge, domain) for gauge in gauges]
        nodes = sorted(set(chain(*pairs)))
        freedoms = sorted(set(chain(*gauge_freedoms)))
        columns = {place: column for column, place in enumerate(product(nodes, freedoms))}

        # The columns of each gauge's two nodes, in its first freedom and in its last. Those differ for a resultant.
        along = []
        across = []
        for pair, its_freedoms in zip(pairs, gauge_freedoms, strict=True):
            along.append([columns[node, its_freedoms[0]] for node in pair])
            across.append([columns[node, its_freedoms[-1]] for node in pair])
        self._resultants = np.flatnonzero([len(its_freedoms) > 1 for its_freedoms in gauge_freedoms])
        self._along = np.array(along)
        self._across = np.array(across)[self._resultants]

        self._factors = np.array([_sway_factor(gauge, domain) for gauge in gauges])
        self._under_gravity = np.array([opensees().nodeDisp(node, freedom) for node, freedom in columns])
        self._recorder = _Recorder("u", "Node", ["-node", *nodes, "-dof", *freedoms, "disp"], len(columns))

    def read(self, ground: Ground, steps: int) -> np.ndarray:
        moved = self._recorder.read(steps) - self._under_gravity
        readings = moved[:, self._along[:, 1]] - moved[:, self._along[:, 0]]
        if self._resultants.size:
            across = moved[:, self._across[:, 1]] - moved[:, self._across[:, 0]]
            readings[:, self._resultants] = np.hypot(readings[:, self._resultants], across)
        return readings * self._factors


def sway_places(gauge: Sway | NodeSway, domain: Domain) -> tuple[tuple[int, int], list[int], float]:
    """A gauge's two nodes, its one freedom or the two of a resultant, and the factor on their displacements."""
    return _node_pair(gauge, domain), _sway_freedoms(gauge, domain), _sway_factor(gauge, domain)


def _node_pair(gauge: Sway | NodeSway, domain: Domain) -> tuple[int, int]:
    if isinstance(gauge, Sway):
        return domain.nodes[gauge.lower], domain.nodes[gauge.upper]
    return gauge.first, gauge.second


def _sway_freedoms(gauge: Sway | NodeSway, domain: Domain) -> list[int]:
    if isinstance(gauge, Sway):
        return [domain.freedoms[gauge.direction]]
    return node_freedoms(gauge, domain)


def _sway_factor(gauge: Sway | NodeSway, domain: Domain) -> float:
    """From a displacement in the model's units to the gauge's reading: a drift, or metres."""
    if isinstance(gauge, NodeSway) and gauge.drift:
        return 1 / node_rise(gauge, domain)
    return domain.units.length


class _Accelerations:
    """OpenSees records accelerations relative to the ground, so the ground's is added."""

    def __init__(self, domain: Domain, gauges: Sequence[FloorAcceleration]) -> None:
        floors = sorted({gauge.floor for gauge in gauges})
        self._directions = sorted({gauge.direction for gauge in gauges})
        columns = {place: column for column, place in enumerate(product(floors, self._directions))}
        self._columns = [columns[gauge.floor, gauge.direction] for gauge in gauges]
        self._length_unit = domain.units.length
        nodes = [domain.nodes[floor] for floor in floors]
        freedoms = [domain.freedoms.get(direction) for direction in self._directions]
        self._recorder = _Recorder("a", "Node", ["-node", *nodes, "-dof", *freedoms, "accel"], len(columns))

    def read(self, ground: Ground, steps: int) -> np.ndarray:
        # Both are (step, floor, direction).
        relative = self._recorder.read(steps).reshape(steps, -1, len(self._directions)) * self._length_unit
        absolute = relative + np.column_stack([ground[direction] for direction in self._directions])[:, None]
        return absolute.reshape(steps, -1)[:, self._columns] / GRAVITY


class _Shears:
    """The base shear in each direction is minus the sum over the supports, or over the first storey's elements."""

    def __init__(self, domain: Domain, gauges: Sequence[BaseShear]) -> None:
        freedoms = [domain.freedoms[gauge.direction] for gauge in gauges]
        self._columns = list(range(len(gauges)))
        if not domain.supports:
            # An element's recorder gives zeros for a freedom whose number is above the count of those that it records.
            self._columns = [freedom - 1 for freedom in freedoms]
            freedoms = list(range(1, max(freedoms) + 1))
        self._freedom_count = len(freedoms)
        self._factors = np.array(-domain.units.force)
        if domain.supports:  # a node may be a support along one direction and slide along the other
            nodes = support_nodes(domain.supports, freedoms)
            is_support = np.column_stack([np.isin(nodes, domain.supports[freedom]) for freedom in freedoms])
            self._factors = np.where(is_support, self._factors, 0.0)
        self._recorder = _Recorder("v", *domain.shear_recorder(freedoms))

    def read(self, ground: Ground, steps: int) -> np.ndarray:
        forces = self._recorder.read(steps).reshape(steps, -1, self._freedom_count)  # (step, node or element, freedom)
        return (forces * self._factors).sum(axis=1)[:, self._columns]


class _Responses:
    """Responses of elements that share their words. A row holds all components of each element, one after another."""

    def __init__(self, domain: Domain, gauges: Sequence[ElementResponse]) -> None:
        widths = {gauge.element: len(element_values(gauge)) for gauge in gauges}
        first_columns = dict(zip(widths, accumulate(widths.values(), initial=0), strict=False))
        self._columns = [first_columns[gauge.element] + _component_index(gauge) for gauge in gauges]
        self._factors = np.array([response_factor(gauge, domain) for gauge in gauges])
        words = gauges[0].words
        arguments = ["-ele", *widths, *map(str, words)]
        self._recorder = _Recorder(f"e{digest(words)}", "Element", arguments, sum(widths.values()))

    def read(self, ground: Ground, steps: int) -> np.ndarray:
        return self._recorder.read(steps)[:, self._columns] * self._factors


def _component_index(gauge: ElementResponse) -> int:
    return (gauge.component or 1) - 1


def response_at_rest(gauge: ElementResponse, domain: Domain) -> float:
    """The gauge's reading in the model as it stands."""
    return element_values(gauge)[_component_index(gauge)] * response_factor(gauge, domain)


def response_factor(gauge: ElementResponse, domain: Domain) -> float:
    """From the model's units to the gauge's. A unit that cannot be converted is taken as it is."""
    return domain.units.into(gauge.unit) or 1.0


_READERS: dict[type, Any] = {
    Sway: _Displacements,
    NodeSway: _Displacements,
    FloorAcceleration: _Accelerations,
    BaseShear: _Shears,
    ElementResponse: _Responses,
}


class Recording:
    """The recorders of one run. Make it while the model is at rest under gravity."""

    def __init__(self, domain: Domain, gauges: Sequence[Gauge]) -> None:
        places_by_recorder = defaultdict(list)
        for place, gauge in enumerate(gauges):
            words = gauge.words if isinstance(gauge, ElementResponse) else ()
            places_by_recorder[_READERS[type(gauge)], words].append(place)
        self._readers = []
        for (reader_class, _), places in places_by_recorder.items():
            reader = reader_class(domain, [gauges[place] for place in places])
            self._readers.append((reader, places))
        self.at_rest = np.zeros(len(gauges))
        """The readings before the shaking. Only an element's response includes what gravity does."""
        for place, gauge in enumerate(gauges):
            if isinstance(gauge, ElementResponse):
                self.at_rest[place] = response_at_rest(gauge, domain)

    def read(self, ground: Ground, steps: int) -> np.ndarray:
        """The readings (step, gauge) of the steps taken since the last call, at which the ground had this motion."""
        readings = np.empty((steps, self.at_rest.size))
        for reader, places in self._readers:
            readings[:, places] = reader.read(ground, steps)
        return readings
