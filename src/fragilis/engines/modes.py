"""Modes of vibration."""

from dataclasses import dataclass

import numpy as np

LEAST_SHARE = 0.01
"""Of the mass. Shaking does not count as exciting a mode with less."""


@dataclass(frozen=True)
class Modes:
    periods: np.ndarray
    """From the longest down."""
    shares: dict[str, np.ndarray]
    """Each mode's share of the mass, by direction: x, and in space y, z and torsion."""
    shapes: dict[str, np.ndarray]
    """By direction, (mode, floor)."""
    heights: np.ndarray
    """Of the storeys."""
    vertical_period: float | None = None
    """Of a user's model, whose main vertical mode may lie beyond those that were found."""

    def main_mode(self, direction: str) -> int:
        """The index of the mode with the most effective mass."""
        return int(np.argmax(self.shares[direction]))

    def main_periods(self, directions: str) -> list[float]:
        own = {"z": self.vertical_period} if self.vertical_period else {}
        return [own.get(way) or float(self.periods[self.main_mode(way)]) for way in directions]

    def excited_periods(self, directions: str) -> list[float]:
        """From the longest down, those of the modes that shaking along these directions excites."""
        periods = {*self.main_periods(directions)}
        for way in set(directions) & set(self.shares):
            periods |= {*self.periods[self.shares[way] >= LEAST_SHARE].tolist()}
        return sorted(periods, reverse=True)
