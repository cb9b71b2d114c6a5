"""The oscillators that stand on floors, stepped as a run goes.

Each step is exact for a floor acceleration a that is linear between steps. With the pole s = ω(−ξ + i√(1 − ξ²)), the
pseudo-acceleration is the imaginary part of a complex z, for which ż = s·z − a·ω/√(1 − ξ²). The state is z less the
part that the present a gives it, so that a step needs only one reading.
"""

from collections.abc import Sequence

import numpy as np

from fragilis.demands.gauges import FloorOscillator

_LARGEST_EXPONENT = 300


class Bank:
    """Oscillators at one time step. A reading is `state.imag + direct·a`, and the next state `decay·state + feed·a`."""

    def __init__(self, oscillators: Sequence[FloorOscillator], step: float) -> None:
        omega = 2 * np.pi * np.array([item.frequency for item in oscillators])
        damping = np.array([item.damping for item in oscillators])
        root = np.sqrt(1 - damping**2)
        self.exponent = omega * (1j * root - damping) * step
        gain, rise = -omega / root * step, np.expm1(self.exponent)
        after = gain * (rise - self.exponent) / self.exponent**2
        before = gain * rise / self.exponent - after
        self.decay, self.direct = rise + 1, after.imag
        self.feed = self.decay * after + before

    def next_peak(self, state: np.ndarray) -> np.ndarray:
        """The first peak of free vibration from this state. A soft item may reach its largest after the run's end."""
        steps = -np.angle(self.exponent * state) % np.pi / self.exponent.imag
        return np.asarray(np.abs((state * np.exp(self.exponent * steps)).imag))


class Swinging:
    """A bank in one run, which takes the floors' accelerations piece by piece."""

    def __init__(self, bank: Bank, longest: int) -> None:
        """`longest` is the most steps that a piece has."""
        self.bank, self.state, self.total = bank, np.zeros_like(bank.decay), np.zeros(bank.decay.size)
        self.block = min(longest, int(_LARGEST_EXPONENT / max(-bank.exponent.real.min(initial=0), 1e-9)))
        powers = np.exp(bank.exponent[:, None] * np.arange(1, self.block + 1))
        self.powers, self.weights = powers, bank.feed[:, None] / powers

    def add(self, accelerations: np.ndarray) -> None:
        """From (oscillator, step). The recurrence is a running sum once its decay is divided out."""
        for start in range(0, accelerations.shape[1], self.block):
            part = accelerations[:, start : start + self.block]
            states = self.weights[:, : part.shape[1]] * part
            states[:, 0] += self.state
            np.cumsum(states, axis=1, out=states)
            states *= self.powers[:, : part.shape[1]]
            readings = self.bank.direct[:, None] * part
            readings[:, 0] += self.state.imag
            readings[:, 1:] += states.imag[:, :-1]
            self.state, self.total = states[:, -1], np.maximum(self.total, np.abs(readings).max(axis=1))

    def peaks(self, finished: bool) -> np.ndarray:
        return np.maximum(self.total, self.bank.next_peak(self.state)) if finished else self.total
