"""The oscillators that stand on floors, stepped as a run goes.

Each step is exact for a floor acceleration a that is linear between steps. With the pole s = ω(−ξ + i√(1 − ξ²)), the
pseudo-acceleration is the imaginary part of a complex z, for which ż = s·z − a·ω/√(1 − ξ²). Over a step of h seconds,
with λ = s·h and g = −h·ω/√(1 − ξ²):

    z₁ = e^λ·z₀ + c₀·a₀ + c₁·a₁,    where    c₁ = g·(e^λ − 1 − λ)/λ²    and    c₀ = g·(e^λ − 1)/λ − c₁.

The state that is kept is z − c₁·a, so that a step needs only one reading.
"""

from collections.abc import Sequence

import numpy as np

from fragilis.demands.gauges import FloorOscillator

_LARGEST_EXPONENT = 300
"""e to this power, and its inverse, are well inside the range of a float."""


class Bank:
    """Oscillators at one time step. A reading is `state.imag + direct·a`, and the next state `decay·state + feed·a`."""

    def __init__(self, oscillators: Sequence[FloorOscillator], step: float) -> None:
        omega = 2 * np.pi * np.array([item.frequency for item in oscillators])
        damping = np.array([item.damping for item in oscillators])
        root = np.sqrt(1 - damping**2)
        self.exponent = omega * (1j * root - damping) * step  # λ
        gain = -omega / root * step  # g
        growth = np.expm1(self.exponent)  # e^λ − 1
        on_next = gain * (growth - self.exponent) / self.exponent**2  # c₁
        on_last = gain * growth / self.exponent - on_next  # c₀
        self.decay = growth + 1
        self.direct = on_next.imag
        self.feed = self.decay * on_next + on_last

    def next_peak(self, state: np.ndarray) -> np.ndarray:
        """The first peak of free vibration from this state. A soft item may reach its largest after the run's end.

        After n steps the reading is Im(state·e^(λn)). It is at a peak when λ·state·e^(λn) is real.
        """
        angle_to_go = -np.angle(self.exponent * state) % np.pi
        steps = angle_to_go / self.exponent.imag
        return np.asarray(np.abs((state * np.exp(self.exponent * steps)).imag))


class BankResponse:
    """The response of a bank in one run, which takes the floors' accelerations piece by piece.

    The recurrence is a running sum once its decay is divided out, so numpy takes a block of steps at once:

        state after n steps = decayⁿ·(state before + Σ feed·aₖ/decayᵏ),    over k from 1 to n.
    """

    def __init__(self, bank: Bank, longest: int) -> None:
        """`longest` is the most steps that a piece has."""
        self._bank = bank
        self._state = np.zeros_like(bank.decay)
        self._peaks = np.zeros(bank.decay.size)
        # A block must be so short that 1/decayᵏ does not overflow.
        fastest_decay = max(-bank.exponent.real.min(initial=0), 1e-9)
        self._block = min(longest, int(_LARGEST_EXPONENT / fastest_decay))
        self._powers = np.exp(bank.exponent[:, None] * np.arange(1, self._block + 1))  # decayᵏ
        self._weights = bank.feed[:, None] / self._powers

    def add(self, accelerations: np.ndarray) -> None:
        """Take the next steps, from the acceleration under each oscillator as (oscillator, step)."""
        for start in range(0, accelerations.shape[1], self._block):
            block = accelerations[:, start : start + self._block]
            steps = block.shape[1]
            states = self._weights[:, :steps] * block
            states[:, 0] += self._state
            np.cumsum(states, axis=1, out=states)
            states *= self._powers[:, :steps]
            # Each reading takes the state that the step before it left.
            readings = self._bank.direct[:, None] * block
            readings[:, 0] += self._state.imag
            readings[:, 1:] += states.imag[:, :-1]
            self._state = states[:, -1]
            self._peaks = np.maximum(self._peaks, np.abs(readings).max(axis=1))

    def peaks(self, finished: bool) -> np.ndarray:
        """Each oscillator's peak. If the run has `finished`, the free vibration after it counts too."""
        if finished:
            return np.maximum(self._peaks, self._bank.next_peak(self._state))
        return self._peaks
