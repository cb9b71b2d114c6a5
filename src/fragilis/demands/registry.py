"""A demand, and the definitions from which every model gets its own."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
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
        """The heading of its column: its name with its unit."""
        return with_unit(self.name, self.unit)

    @property
    def stored_as(self) -> str:
        """What the store keeps its values under."""
        return self.signature or self.name

    def in_directions(self, terms: Mapping[str, Terms]) -> Iterator["Demand"]:
        """The demand with these terms, which are by direction: over all, and if there are several, along each too."""
        all_terms = [term for direction in terms for term in terms[direction]]
        if len(terms) == 1:
            yield replace(self, terms=all_terms)
            return
        yield replace(self, terms=all_terms, traced=False)  # a history has one direction
        for direction in terms:
            name = directional_name(self.name, direction, list(terms))
            signature = f"{self.signature} along {direction}" if self.signature else ""
            yield replace(self, name=name, terms=terms[direction], overall=False, signature=signature)


def directional_name(name: str, direction: str, directions: Sequence[str]) -> str:
    """The name of a demand along one of the directions shaken, such as `storey_drift_x`; or `name`, if it is alone."""
    if len(directions) == 1:
        return name
    return f"{name}_{direction}"


@dataclass(frozen=True)
class _StandardDemand:
    """A demand that every model has, as `@demand` defines it."""

    template: Demand
    """The demand without its terms."""
    terms_of: Callable[..., Terms]
    per_storey: bool
    vertical: bool


_STANDARD_DEMANDS: list[_StandardDemand] = []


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
        template = Demand(name, unit, terms=(), summary=summary, traced=traced, overall=not per_storey)
        _STANDARD_DEMANDS.append(_StandardDemand(template, function, per_storey, vertical))
        return function

    return register


def standard_demands(heights: Sequence[float], directions: str, vertical: bool = False) -> Iterator[Demand]:
    """The defined demands of a structure with these storeys, shaken in these directions."""
    for standard in _STANDARD_DEMANDS:
        for name, terms_along in _by_name(standard, heights).items():
            template = replace(standard.template, name=name)
            yield from template.in_directions({direction: terms_along(direction) for direction in directions})
            if vertical and standard.vertical:
                yield replace(template, name=f"{name}_z", terms=terms_along("z"))


def _by_name(standard: _StandardDemand, heights: Sequence[float]) -> dict[str, Callable[[str], Terms]]:
    """The demand's name, or one for each storey, with the function from a direction to the terms."""
    name = standard.template.name
    if not standard.per_storey:
        return {name: partial(standard.terms_of, heights)}

    def of_storey(storey: int) -> Callable[[str], Terms]:
        return lambda direction: standard.terms_of(heights, direction, storey)

    return {f"{name}_{storey}": of_storey(storey) for storey in range(1, len(heights) + 1)}
