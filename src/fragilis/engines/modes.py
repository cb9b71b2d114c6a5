"""Modes of vibration."""

from dataclasses import dataclass

import numpy as np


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

    def main_mode(self, direction: str) -> int:
        """The index of the mode with the most effective mass."""
        return int(np.argmax(self.shares[direction]))

    def main_periods(self, directions: str) -> list[float]:
        return [float(self.periods[self.main_mode(direction)]) for direction in directions]
