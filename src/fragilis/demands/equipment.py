"""Equipment and floor spectra: the `[[equipment]]` and `[floor_spectra]` tables of a study, and their demands."""

import json
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Annotated, Literal

import numpy as np
from pydantic import AfterValidator, BeforeValidator, Field

from fragilis.demands.gauges import FloorAcceleration, FloorOscillator
from fragilis.demands.registry import Demand
from fragilis.demands.summaries import SpectralPeak
from fragilis.inputs.schema import Positive, Schema, listed

MAX_EQUIPMENT = 100
MAX_OSCILLATORS = 20_000
PER_OCTAVE = 16
"""How many frequencies a floor spectrum has in each octave."""
BAND_SPACING = 0.25
"""Between the frequencies of a band, over the damping ratio. A peak between two is then missed by under 1 %."""
WIDEST_BAND_SPACING = 0.0125
"""That spacing at a damping of 5 %. More damping does not widen it."""
FLOOR_SPECTRA = "floor_spectra"

# A name heads a column. So it has no brackets, which would read as a unit, and no control characters; nor does it
# begin or end with a space.
_NAME_PATTERN = r"^[^\s\[\]\x00-\x1f]([^\[\]\x00-\x1f]*[^\s\[\]])?$"


def _rising(ends: list[float]) -> list[float]:
    if len(ends) == 2 and ends[0] >= ends[1]:
        raise ValueError("must be a band [lowest, highest] in Hz")
    return ends


def _ratio(value: float) -> float:
    if not 0.005 <= value <= 0.5:
        raise ValueError(f"must be a ratio from 0.005 to 0.5, such as 0.05 for 5 %, but is {value:g}")
    return value


Frequency = Annotated[float, Field(ge=0.05, le=10_000)]
DampingRatio = Annotated[float, AfterValidator(_ratio)]
Floor = Annotated[int, Field(ge=0)]


class Equipment(Schema):
    """One `[[equipment]]` table: a light item on a floor, of one frequency or anywhere in a band."""

    name: Annotated[str, Field(min_length=1, max_length=60, pattern=_NAME_PATTERN)]
    floor: Floor
    frequency: Annotated[
        list[Frequency], BeforeValidator(listed), Field(min_length=1, max_length=2), AfterValidator(_rising)
    ]
    damping: DampingRatio = 0.05
    direction: Literal["", "x", "y", "z"] = ""

    def watch(self) -> "Watch":
        """The oscillators that stand for it: one, or enough to cover its band."""
        low = self.frequency[0]
        high = self.frequency[-1]
        spacing = min(BAND_SPACING * self.damping, WIDEST_BAND_SPACING)  # in the logarithm
        count = 1 + math.ceil(math.log(high / low) / spacing)
        frequencies = tuple(np.geomspace(low, high, count).tolist())
        return Watch(self.name, self.floor, frequencies, self.damping, self.direction)


class FloorSpectra(Schema):
    """The `[floor_spectra]` table."""

    floors: Annotated[list[Floor], BeforeValidator(listed), Field(min_length=1, max_length=200)] | None = None
    damping: Annotated[list[DampingRatio], BeforeValidator(listed), Field(min_length=1, max_length=10)] = [0.05]
    band: Annotated[list[Frequency], Field(min_length=2, max_length=2), AfterValidator(_rising)] = [0.5, 33.0]
    broadening: Annotated[float, Field(ge=0, le=0.5)] = 0.15
    levels: Annotated[list[Positive], BeforeValidator(listed), Field(min_length=1, max_length=20)] | None = None

    def watches(self, storeys: int, modal: Sequence[float], others: Sequence[float]) -> list["Watch"]:
        """A spectrum for each floor and damping ratio.

        Besides an even grid, its frequencies are the `modal` ones, the corners that broadening gives their peaks, and
        the `others`.
        """
        low, high = self.band
        even = 2.0 ** (np.arange(-5 * PER_OCTAVE, 14 * PER_OCTAVE) / PER_OCTAVE)  # wider than any band can be
        corners = np.outer(modal, [1 - self.broadening, 1, 1 + self.broadening]).ravel()
        in_band = [frequency for frequency in (low, high, *even, *corners, *others) if low <= frequency <= high]
        # The store keeps an ordinate under its frequency, which the last bits of a mode's must not change.
        frequencies = tuple(sorted({float(f"{frequency:.6g}") for frequency in in_band}))
        floors = dict.fromkeys(self.floors or range(1, storeys + 1))
        return [Watch("", floor, frequencies, damping) for floor in floors for damping in dict.fromkeys(self.damping)]


@dataclass(frozen=True)
class Watch:
    """Oscillators on one floor. An item's demand is the largest of them; a spectrum, which has no name, keeps each."""

    name: str
    floor: int
    frequencies: tuple[float, ...]
    damping: float
    direction: str = ""
    """Empty for every direction in which the ground moves."""

    def demands(self, horizontals: str, vertical: bool) -> Iterator[Demand]:
        """Its demands under shaking in these horizontal directions, and perhaps along z."""
        if not self.name:
            for direction in horizontals:
                yield from self.ordinates(direction)
            if vertical:
                yield from self.ordinates("z")
        elif self.direction:
            yield from self._item_demands(self.name, self.direction)
        else:
            yield from self._item_demands(self.name, horizontals)
            if vertical:
                yield from self._item_demands(f"{self.name}_z", "z")

    def ordinates(self, direction: str) -> list[Demand]:
        """A spectrum's demands along one direction, which are no columns of `demands.csv`."""
        ordinates = []
        for oscillator in self._oscillators(direction):
            signature = self._signature(direction, oscillator.frequency)
            ordinate = Demand(
                name=signature,
                unit="g",
                terms=[(oscillator, 1.0)],
                summary=SpectralPeak,
                traced=False,
                overall=False,
                signature=signature,
                part_of=FLOOR_SPECTRA,
            )
            ordinates.append(ordinate)
        return ordinates

    def _item_demands(self, name: str, directions: str) -> Iterator[Demand]:
        """The largest response of an item's oscillators in these directions, and in each if there are two."""
        signature = self._signature(directions, self.frequencies[0], self.frequencies[-1])
        template = Demand(name, "g", terms=(), summary=SpectralPeak, traced=False, signature=signature)
        terms = {}
        for direction in directions:
            terms[direction] = [(oscillator, 1.0) for oscillator in self._oscillators(direction)]
        return template.in_directions(terms)

    def _oscillators(self, direction: str) -> list[FloorOscillator]:
        source = FloorAcceleration(self.floor, direction)
        return [FloorOscillator(source, frequency, self.damping) for frequency in self.frequencies]

    def _signature(self, direction: str, *frequencies: float) -> str:
        """The definition under which the store keeps a demand. Editing it would have users make their runs again."""
        return json.dumps({"floor": self.floor, "Hz": frequencies, "damping": self.damping, "along": direction})
