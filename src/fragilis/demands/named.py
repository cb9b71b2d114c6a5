"""The demands that a user names in a model file's `[demands.NAME]`."""

import json
from collections.abc import Iterator

from fragilis.demands.gauges import ElementResponse, NodeSway
from fragilis.demands.registry import Demand, Terms
from fragilis.structures.models import Model
from fragilis.structures.named_demands import NamedDemand


def named_demands(model: Model) -> Iterator[Demand]:
    """The demands of the model's own tables. Only a user's script can have any."""
    for name, table in model.demand_tables.items():
        yield from _of_table(name, table, model.directions, model.unit_system.length)


def _of_table(name: str, table: NamedDemand, horizontals: str, length_unit: float) -> Iterator[Demand]:
    """The demands of one table, in a model with these horizontal directions whose unit of length is so many metres."""
    signature = json.dumps(table.model_dump(exclude_defaults=True), sort_keys=True)
    if table.elements:
        unit = table.unit or ""
        words = tuple(table.response or ())
        terms = [(ElementResponse(element, words, table.component, unit), 1.0) for element in table.elements]
        yield Demand(name, unit, terms, signature=signature)
        return
    # A floor that twists moves across the shaking too, so nodes are watched in every horizontal direction.
    directions = [table.direction] if table.direction else list(horizontals)
    template = Demand(name, unit="" if table.drift else "m", terms=(), signature=signature)
    yield from template.in_directions(
        {direction: _node_terms(table, direction, length_unit) for direction in directions}
    )


def _node_terms(table: NamedDemand, direction: str, length_unit: float) -> Terms:
    """A term for each pair of nodes. A drift is over the table's height, or else over the pair's own rise."""
    pairs = table.drift or table.displacement or []
    over_rise = bool(table.drift) and not table.height
    factor = 1 / (table.height * length_unit) if table.height else 1.0
    return [(NodeSway(first, second, direction, over_rise), factor) for first, second in pairs]
