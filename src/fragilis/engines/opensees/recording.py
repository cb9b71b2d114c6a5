"""Recording a run's gauges in OpenSees, with as few recorders as will serve them all."""

import errno
import os
from collections import defaultdict
from collections.abc import Sequence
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


class _Recorder:
    """A binary recorder, read while it is written."""

    def __init__(self, name: str, kind: str, arguments: list[object], columns: int = 0) -> None:
        """`columns` is how many values a row must have, if that is known."""
        self.path, self.rows, self.columns = scratch_folder() / name, 0, columns
        opensees().recorder(kind, "-binary", str(self.path), *arguments)

    def read(self, rows: int) -> np.ndarray:
        """The next rows. Each is its numbers and a newline."""
        with writing(self.path):
            self.columns = self.columns or (self.path.stat().st_size // rows - 1) // 8
            layout = np.dtype([("values", "f8", (max(self.columns, 0),)), ("end", "u1")])
            data = np.fromfile(self.path, layout, offset=self.rows * layout.itemsize)
            if len(data) != rows or np.any(data["end"] != ord("\n")):
                raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))  # OpenSees does not notice a full disk
        self.rows += rows
        return data["values"]


class _Displacements:
    def __init__(self, domain: Domain, gauges: Sequence[Sway | NodeSway]) -> None:
        ops = opensees()
        # Each gauge is a difference of two nodes in one freedom, or the length of that difference in two.
        pairs = [
            (domain.nodes[g.lower], domain.nodes[g.upper]) if isinstance(g, Sway) else (g.first, g.second)
            for g in gauges
        ]
        own = [[domain.freedoms[g.direction]] if isinstance(g, Sway) else node_freedoms(g, domain) for g in gauges]
        nodes, freedoms = sorted({node for pair in pairs for node in pair}), sorted({f for each in own for f in each})
        columns = {
            (node, freedom): len(freedoms) * i + j for i, node in enumerate(nodes) for j, freedom in enumerate(freedoms)
        }
        self.along, self.across = (
            np.array([[columns[node, each[end]] for node in pair] for pair, each in zip(pairs, own, strict=True)]).T
            for end in (0, -1)
        )
        self.resultant = np.flatnonzero([len(each) > 1 for each in own])
        self.factors = np.array(
            [1 / node_rise(g, domain) if isinstance(g, NodeSway) and g.drift else domain.units.length for g in gauges]
        )
        self.rest = np.array([ops.nodeDisp(*place) for place in columns])
        self.recorder = _Recorder("u", "Node", ["-node", *nodes, "-dof", *freedoms, "disp"], len(columns))

    def read(self, ground: dict[str, np.ndarray], steps: int) -> np.ndarray:
        moved = self.recorder.read(steps) - self.rest
        readings = moved[:, self.along[1]] - moved[:, self.along[0]]
        if (both := self.resultant).size:
            across = moved[:, self.across[1, both]] - moved[:, self.across[0, both]]
            readings[:, both] = np.hypot(readings[:, both], across)
        return readings * self.factors


class _Accelerations:
    def __init__(self, domain: Domain, gauges: Sequence[FloorAcceleration]) -> None:
        floors, self.ways = sorted({gauge.floor for gauge in gauges}), sorted({gauge.direction for gauge in gauges})
        self.columns = [len(self.ways) * floors.index(g.floor) + self.ways.index(g.direction) for g in gauges]
        words = ["-node", *(domain.nodes[floor] for floor in floors), "-dof", *map(domain.freedoms.get, self.ways)]
        self.length = domain.units.length
        self.recorder = _Recorder("a", "Node", [*words, "accel"], len(floors) * len(self.ways))

    def read(self, ground: dict[str, np.ndarray], steps: int) -> np.ndarray:
        relative = self.recorder.read(steps).reshape(steps, -1, len(self.ways)) * self.length
        absolute = relative + np.column_stack([ground[way] for way in self.ways])[:, None]
        return absolute.reshape(steps, -1)[:, self.columns] / GRAVITY


class _Shears:
    def __init__(self, domain: Domain, gauges: Sequence[BaseShear]) -> None:
        freedoms = [domain.freedoms[gauge.direction] for gauge in gauges]
        self.count, self.factors = len(gauges), np.array(-domain.units.force)
        if domain.supports:  # a node may be a support along one direction and slide along the other
            nodes = support_nodes(domain.supports, freedoms)
            self.factors = self.factors * np.column_stack([np.isin(nodes, domain.supports[own]) for own in freedoms])
        self.recorder = _Recorder("v", *domain.shear_recorder(freedoms))

    def read(self, ground: dict[str, np.ndarray], steps: int) -> np.ndarray:
        return (self.recorder.read(steps).reshape(steps, -1, self.count) * self.factors).sum(axis=1)


class _Responses:
    """Gauges that share their words."""

    def __init__(self, domain: Domain, gauges: Sequence[ElementResponse]) -> None:
        widths = {gauge.element: len(element_values(gauge)) for gauge in gauges}
        starts = dict(zip(widths, np.cumsum([0, *widths.values()]).tolist(), strict=False))
        self.columns = [starts[gauge.element] + (gauge.component or 1) - 1 for gauge in gauges]
        self.factors = np.array([domain.units.into(gauge.unit) or 1.0 for gauge in gauges])
        words = ["-ele", *widths, *map(str, gauges[0].words)]
        self.recorder = _Recorder(f"e{digest(gauges[0].words)}", "Element", words, sum(widths.values()))

    def read(self, ground: dict[str, np.ndarray], steps: int) -> np.ndarray:
        return self.recorder.read(steps)[:, self.columns] * self.factors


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
        groups = defaultdict(list)
        for place, gauge in enumerate(gauges):
            groups[_READERS[type(gauge)], getattr(gauge, "words", ())].append(place)
        self._readers = [
            (kind(domain, [gauges[place] for place in places]), places) for (kind, _), places in groups.items()
        ]
        self.at_rest = np.array(
            [
                element_values(g)[(g.component or 1) - 1] * (domain.units.into(g.unit) or 1.0)
                if isinstance(g, ElementResponse)
                else 0.0
                for g in gauges
            ]
        )

    def read(self, ground: dict[str, np.ndarray], steps: int) -> np.ndarray:
        """The next readings (step, gauge). `ground` is its acceleration at those steps in m/s², by direction."""
        readings = np.empty((steps, self.at_rest.size))
        for reader, places in self._readers:
            readings[:, places] = reader.read(ground, steps)
        return readings
