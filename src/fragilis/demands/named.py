"""The demands that a user names in a model file's `[demands.NAME]`."""

import json
from collections.abc import Iterator

from fragilis.demands.gauges import ElementResponse, NodeSway
from fragilis.demands.registry import Demand
from fragilis.structures.models import Model
from fragilis.structures.named_demands import NamedDemand


def named_demands(model: Model) -> Iterator[Demand]:
    for name, table in model.demand_tables.items():
        yield from _of_table(name, table, model.directions, model.unit_system.length)


def _of_table(name: str, table: NamedDemand, horizontals: str, length: float) -> Iterator[Demand]:
    """A floor that twists moves across the shaking too, so nodes are watched in every horizontal direction."""
    signature = json.dumps(table.model_dump(exclude_defaults=True), sort_keys=True)
    if table.elements:
        gauges = [
            ElementResponse(tag, tuple(table.response or ()), table.component, table.unit or "")
            for tag in table.elements
        ]
        yield Demand(name, table.unit or "", [(gauge, 1.0) for gauge in gauges], signature=signature)
        return
    own_rise, factor = bool(table.drift and not table.height), 1 / (table.height * length) if table.height else 1.0
    sides = {
        way: [
            (NodeSway(first, second, way, own_rise), factor)
            for first, second in table.drift or table.displacement or []
        ]
        for way in ([table.direction] if table.direction else horizontals)
    }
    yield from Demand(name, "" if table.drift else "m", (), signature=signature).with_sides(dict(sides))
