"""Modes of vibration."""

from dataclasses import dataclass

import numpy as np

LEAST_SHARE = 0.01
"""Of the mass. Shaking does not count as exciting a mode with less."""


@dataclass(frozen=True)
class Modes:
    """A structure's modes at rest, in SI units."""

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

    def main_period(self, direction: str) -> float:
        """The period of the mode with the most effective mass."""
        if direction == "z" and self.vertical_period:
            return self.vertical_period
        return float(self.periods[self.main_mode(direction)])

    def main_periods(self, directions: str) -> list[float]:
        """The `main_period` of each of these directions."""
        return [self.main_period(direction) for direction in directions]

    def excited_modes(self, directions: str) -> list[int]:
        """The indices of the modes that hold some of the mass along any of these directions."""
        largest_shares = np.nan_to_num([self.shares[direction] for direction in directions]).max(axis=0)
        return np.flatnonzero(largest_shares >= LEAST_SHARE).tolist() or [0]

    def excited_periods(self, directions: str) -> list[float]:
        """From the longest down, the periods of the modes that shaking along these directions excites."""
        periods = set(self.main_periods(directions))
        for direction in directions:
            if direction in self.shares:
                periods.update(self.periods[self.shares[direction] >= LEAST_SHARE].tolist())
        return sorted(periods, reverse=True)
