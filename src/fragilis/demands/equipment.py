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
"""Frequencies of a floor spectrum."""
BAND_SPACING = 0.25
"""Between the frequencies of a band, over the damping ratio. A peak between two is then missed by under 1 %."""
FLOOR_SPECTRA = "floor_spectra"


def _rising(ends: list[float]) -> list[float]:
    if len(ends) == 2 and ends[0] >= ends[1]:
        raise ValueError("must be a band [lowest, highest] in Hz")
    return ends


def _ratio(value: float) -> float:
    if not 0.005 <= value <= 0.5:
        raise ValueError(f"must be a ratio from 0.005 to 0.5, such as 0.05 for 5 %, but is {value:g}")
    return value


Frequency = Annotated[float, Field(ge=0.05, le=10_000)]
Damping = Annotated[float, AfterValidator(_ratio)]
Floor = Annotated[int, Field(ge=0)]


class Equipment(Schema):
    """One `[[equipment]]` table."""

    name: Annotated[
        str, Field(min_length=1, max_length=60, pattern=r"^[^\s\[\]\x00-\x1f]([^\[\]\x00-\x1f]*[^\s\[\]])?$")
    ]
    floor: Floor
    frequency: Annotated[
        list[Frequency], BeforeValidator(listed), Field(min_length=1, max_length=2), AfterValidator(_rising)
    ]
    damping: Damping = 0.05
    direction: Literal["", "x", "y", "z"] = ""

    def watch(self) -> "Watch":
        low, high = self.frequency[0], self.frequency[-1]
        count = 1 + math.ceil(math.log(high / low) / min(BAND_SPACING * self.damping, 0.0125))
        frequencies = tuple(np.geomspace(low, high, count).tolist())
        return Watch(self.name, self.floor, frequencies, self.damping, self.direction)


class FloorSpectra(Schema):
    """The `[floor_spectra]` table."""

    floors: Annotated[list[Floor], BeforeValidator(listed), Field(min_length=1, max_length=200)] | None = None
    damping: Annotated[list[Damping], BeforeValidator(listed), Field(min_length=1, max_length=10)] = [0.05]
    band: Annotated[list[Frequency], Field(min_length=2, max_length=2), AfterValidator(_rising)] = [0.5, 33.0]
    broadening: Annotated[float, Field(ge=0, le=0.5)] = 0.15
    levels: Annotated[list[Positive], BeforeValidator(listed), Field(min_length=1, max_length=20)] | None = None

    def watches(self, storeys: int, modal: Sequence[float], others: Sequence[float]) -> list["Watch"]:
        """The grid holds the `modal` frequencies, the corners that broadening gives their peaks, and the `others`."""
        low, high = self.band
        even = 2.0 ** (np.arange(-5 * PER_OCTAVE, 14 * PER_OCTAVE) / PER_OCTAVE)
        corners = np.outer(modal, [1 - self.broadening, 1, 1 + self.broadening]).ravel()
        grid = {float(f"{value:.6g}") for value in (low, high, *even, *corners, *others) if low <= value <= high}
        return [
            Watch("", floor, tuple(sorted(grid)), damping)
            for floor in dict.fromkeys(self.floors or range(1, storeys + 1))
            for damping in dict.fromkeys(self.damping)
        ]


@dataclass(frozen=True)
class Watch:
    """Oscillators on one floor. An item's demand is the largest of them; a spectrum, which has no name, keeps each."""

    name: str
    floor: int
    frequencies: tuple[float, ...]
    damping: float
    direction: str = ""

    def _oscillators(self, direction: str) -> list[FloorOscillator]:
        source = FloorAcceleration(self.floor, direction)
        return [FloorOscillator(source, frequency, self.damping) for frequency in self.frequencies]

    def _signature(self, direction: str, *frequencies: float) -> str:
        return json.dumps({"floor": self.floor, "Hz": frequencies, "damping": self.damping, "along": direction})

    def ordinates(self, direction: str) -> list[Demand]:
        """A spectrum's demands along one direction, which are no columns of `demands.csv`."""
        return [
            Demand(key, "g", [(item, 1.0)], SpectralPeak, False, False, key, part_of=FLOOR_SPECTRA)
            for item in self._oscillators(direction)
            for key in [self._signature(direction, item.frequency)]
        ]

    def demands(self, horizontals: str, vertical: bool) -> Iterator[Demand]:
        if not self.name:
            for direction in horizontals + "z" * vertical:
                yield from self.ordinates(direction)
            return
        ends = self.frequencies[0], self.frequencies[-1]
        parts = [(self.name, self.direction or horizontals)] + [(f"{self.name}_z", "z")] * (
            vertical and not self.direction
        )
        for name, directions in parts:
            blank = Demand(name, "g", (), SpectralPeak, traced=False, signature=self._signature(directions, *ends))
            yield from blank.with_sides({way: [(item, 1.0) for item in self._oscillators(way)] for way in directions})
