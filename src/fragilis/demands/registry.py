"""A demand, and the definitions from which every model gets its own."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import TypeVar

from fragilis.demands.gauges import FloorOscillator, Gauge
from fragilis.demands.summaries import Peak, Summary
from fragilis.inputs.units import with_unit

Terms = Sequence[tuple[Gauge | FloorOscillator, float]]
"""Gauges, each with a positive factor on its readings."""
Function = TypeVar("Function", bound=Callable[..., Terms])


@dataclass(frozen=True)
class Demand:
    """One column of `demands.csv`: the largest summary of any of its terms."""

    name: str
    unit: str
    terms: Terms
    summary: type[Summary] = Peak
    traced: bool = True
    """Whether `model history` has a column for it."""
    overall: bool = True
    """False for one storey's or one direction's share of another demand."""
    signature: str = ""
    """For a demand that the user named, its definition. The store keeps values under this, so a name can change."""
    part_of: str = ""
    """For one that is no column of `demands.csv`, the table that it serves."""

    @property
    def header(self) -> str:
        return with_unit(self.name, self.unit)

    @property
    def stored_as(self) -> str:
        return self.signature or self.name

    def with_sides(self, sides: dict[str, Terms]) -> Iterator["Demand"]:
        """The demand over all these directions; and if there are several, along each, as `name_x` and `name_y`."""
        every = [term for terms in sides.values() for term in terms]
        yield replace(self, terms=every, traced=self.traced and len(sides) == 1)
        for direction, terms in sides.items() if len(sides) > 1 else ():
            signature = self.signature and f"{self.signature} along {direction}"
            yield replace(self, name=f"{self.name}_{direction}", terms=terms, overall=False, signature=signature)


@dataclass(frozen=True)
class Definition:
    """A demand of every model: `blank` has its facts, and `function` gives its terms."""

    blank: Demand
    function: Callable[..., Terms]
    per_storey: bool
    vertical: bool


_DEFINITIONS: list[Definition] = []


def demand(
    name: str,
    *,
    unit: str,
    summary: type[Summary] = Peak,
    traced: bool = False,
    per_storey: bool = False,
    vertical: bool = False,
) -> Callable[[Function], Function]:
    """Define a demand of every model. The function takes the storeys' heights and a direction, and returns its terms.

    With `per_storey` it also takes a storey's number, from 1, and gives the demands `name_1`, `name_2` and so on.
    With `vertical` it is also taken along z, as `name_z`, when the ground moves vertically too.
    """

    def register(function: Function) -> Function:
        _DEFINITIONS.append(
            Definition(Demand(name, unit, (), summary, traced, not per_storey), function, per_storey, vertical)
        )
        return function

    return register


def standard_demands(heights: Sequence[float], directions: str, vertical: bool = False) -> Iterator[Demand]:
    """The defined demands of a structure with these storeys, shaken in these directions."""
    for item in _DEFINITIONS:
        for storey in [(number,) for number in range(1, len(heights) + 1)] if item.per_storey else [()]:
            blank = replace(item.blank, name="_".join(map(str, (item.blank.name, *storey))))
            yield from blank.with_sides({way: item.function(heights, way, *storey) for way in directions})
            if vertical and item.vertical:
                yield replace(blank, name=f"{blank.name}_z", terms=item.function(heights, "z", *storey))
