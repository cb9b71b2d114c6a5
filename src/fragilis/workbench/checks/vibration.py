"""Checks of motion: a small pulse of the ground, and the free vibration after it, against modal superposition."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from fragilis.engines.opensees.domain import Domain
from fragilis.solver.library import opensees
from fragilis.workbench.checks.forces import named_elements
from fragilis.workbench.checks.pulse import PULSE, ModalBasis, PulseResponse, modal_damping_ratios, response_in_opensees
from fragilis.workbench.checks.verdicts import DOUBTFUL, FAILED, SKIPPED, Check

HISTORY_TOLERANCE = 0.02
PERIOD_TOLERANCE = 0.03
MOST_DETUNING = 0.1
"""The main mode's frequency is moved by at most this share, to meet that of the free vibration."""
DAMPING_TOLERANCE = 0.05
SHORTFALL = 0.055
"""The share of the asked damping that may be missing. It raises a peak by about 2 %. Stiff hinges leave out less."""
WIDE_SHORTFALL = 0.25
"""The same where the script sets the damping itself, or where the model yields so early that its springs rightly take
none."""
WEAK_SHAKING = 100
"""The pulse times this, 0.1 g, yields an isolator but no sound frame."""
EXCESS = 0.5
"""What damping on the initial stiffness may add, as gravity has softened the model since."""
HEAVY_DAMPING = 0.3
"""More Rayleigh or modal damping than this in a main mode is seldom meant, even for isolators and soil."""
NEGLIGIBLE_DAMPING = 2e-4
_BEARINGS = re.compile("bearing|slider|friction|fp|elastomeric|leadrubber|hdr|isolator|eqs", re.IGNORECASE)
"""Elements that rightly take no Rayleigh damping, however much of the motion is theirs."""
_WRONG_MODAL_DAMPING = (
    "OpenSees' modal damping goes wrong with consistent masses (-cMass), rigidLink and rigidDiaphragm; "
    "use Rayleigh damping, or put all the mass on the retained nodes and give those the highest tags"
)

Build = Callable[[], Domain]
"""Makes the damped model afresh, since each pulse spoils it."""


@dataclass(frozen=True)
class AskedDamping:
    """The damping that the model file, or else the script, asks for."""

    rayleigh: tuple[float, float] | None
    """The factors on mass and on stiffness; None if the script's damping has no one ratio."""
    modal: Sequence[float]
    by_script: bool
    has_dampers: bool

    def modal_ratio(self, mode: int) -> float:
        return self.modal[mode] if mode < len(self.modal) else 0.0

    def ratio(self, mode: int, omega: float) -> float:
        """The whole damping ratio of a mode of this circular frequency."""
        on_mass, on_stiffness = self.rayleigh or (0.0, 0.0)
        return on_mass / (2 * omega) + on_stiffness * omega / 2 + self.modal_ratio(mode)


@dataclass(frozen=True)
class _Comparison:
    """How the response in OpenSees compares with the sum of the modes. The damping ratios are the main mode's."""

    asked_ratio: float
    acting_ratio: float
    """By the Rayleigh forces that OpenSees gives, and the modal ratio."""
    shown_ratio: float
    """By the decay of the free vibration."""
    frequency_ratio: float = 1.0
    history_error: float = np.inf
    """Infinite if the pulse did not converge."""
    stray_ratio: float = 0.0
    """The most with which modal damping drags another mode along, where that was measured."""

    @property
    def detuning(self) -> float:
        return abs(self.frequency_ratio - 1)

    @property
    def damping_agrees(self) -> bool:
        """Whether the free vibration shows the damping that acts."""
        share = DAMPING_TOLERANCE + 2 * self.detuning
        tolerance = share * max(self.acting_ratio, self.asked_ratio) + NEGLIGIBLE_DAMPING
        return abs(self.shown_ratio - self.acting_ratio) <= tolerance and self.stray_ratio <= tolerance

    @property
    def history_tolerance(self) -> float:
        return HISTORY_TOLERANCE + 2 * self.detuning

    @property
    def history_differs(self) -> bool:
        return self.history_error > self.history_tolerance

    @property
    def period_differs(self) -> bool:
        return self.detuning > PERIOD_TOLERANCE


def check_vibration(
    build: Build, basis: ModalBasis, asked: AskedDamping, static_sways: np.ndarray
) -> tuple[Check, Check]:
    """The checks `damping` and `superposition`. `static_sways` are the floors' under a steady unit acceleration."""
    response = response_in_opensees(build(), basis)
    comparison = _compare(response, basis, asked, static_sways)

    # A difference is no fault in a model that modes cannot describe.
    why_not_compared = ""
    if comparison.history_differs or comparison.period_differs or not comparison.damping_agrees:
        if response is None or not _is_linear(build, basis, response):
            why_not_compared = "the model is not linear even under 0.001 g"
            comparison = replace(comparison, shown_ratio=comparison.acting_ratio)  # its decay shows no ratio
        elif asked.has_dampers or asked.rayleigh is None:
            why_not_compared = "the model has dampers, or damping that modes cannot describe"

    if asked.modal and why_not_compared:
        main_ratio, *on_other_modes = modal_damping_ratios(build, basis).tolist()
        shown_ratio = comparison.acting_ratio - asked.modal_ratio(basis.modes[0]) + main_ratio
        stray_ratio = max(map(abs, on_other_modes), default=0.0)
        comparison = replace(comparison, shown_ratio=shown_ratio, stray_ratio=stray_ratio, frequency_ratio=1.0)

    shortfall = _allowed_shortfall(build, basis, asked, comparison, response)
    # Beside dampers, a free vibration cannot confirm Rayleigh's ratio.
    is_confirmed = comparison.damping_agrees or bool(why_not_compared and not asked.modal)
    trouble = _damping_trouble(basis, asked, comparison, shortfall, is_confirmed)
    return (
        _damping_row(basis.direction, asked, comparison, trouble),
        _superposition_row(basis, comparison, why_not_compared, trouble or _modal_doubt(asked)),
    )


def _compare(
    response: PulseResponse | None, basis: ModalBasis, asked: AskedDamping, static_sways: np.ndarray
) -> _Comparison:
    """Set the response in OpenSees, if it converged, beside the sum of the modes."""
    modal_ratios = np.array([asked.modal_ratio(mode) for mode in basis.modes])
    damping_matrix = basis.rayleigh_matrix + np.diag(2 * modal_ratios * basis.omegas)
    acting_ratio = damping_matrix[0, 0] / (2 * basis.omegas[0])
    asked_ratio = asked.ratio(basis.modes[0], basis.omegas[0])
    if response is None:
        return _Comparison(asked_ratio, acting_ratio, shown_ratio=acting_ratio)
    # Some elements' tangents leave out terms. That shifts the modes' periods, but changes no history.
    frequency_ratio = float(np.clip(response.frequency_ratio, 1 - MOST_DETUNING, 1 + MOST_DETUNING))
    summed = basis.summed_response(damping_matrix, static_sways, frequency_ratio)
    error = _relative_error(response.main_mode, summed.main_mode)
    if basis.is_complete and abs(frequency_ratio - 1) < 0.01:  # otherwise the other modes are out of tune too
        error = max(error, _relative_error(response.floors, summed.floors))
    return _Comparison(asked_ratio, acting_ratio, response.damping_ratio, frequency_ratio, error)


def _relative_error(history: np.ndarray, reference: np.ndarray) -> float:
    """The largest difference, over the reference's peak."""
    return float(np.abs(history - reference).max() / np.abs(reference).max())


def _is_linear(build: Build, basis: ModalBasis, response: PulseResponse) -> bool:
    """Whether the model answers a pulse with an echo by the same echo of its response, as only a linear one does.

    Cracks that open at once, gaps and friction make a model nonlinear at any amplitude.
    """
    echoed = response_in_opensees(build(), basis, _with_echo(PULSE))
    if echoed is None:
        return False
    differs = _relative_error(echoed.floors, _with_echo(response.floors)) > HISTORY_TOLERANCE / 20
    return not differs


def _with_echo(history: np.ndarray) -> np.ndarray:
    """The history reversed in sign, plus three times itself five steps later."""
    delayed = np.zeros_like(history)
    delayed[5:] = history[:-5]
    return 3 * delayed - history


def _allowed_shortfall(
    build: Build, basis: ModalBasis, asked: AskedDamping, comparison: _Comparison, response: PulseResponse | None
) -> float:
    """The share of the asked damping that may be missing. It takes a stronger pulse, if the verdict hangs on it."""
    if asked.by_script:
        return WIDE_SHORTFALL
    wanted = comparison.asked_ratio
    is_borderline = wanted * (1 - WIDE_SHORTFALL) < comparison.acting_ratio < wanted * (1 - SHORTFALL)
    if response is None or not is_borderline:
        return SHORTFALL
    strong = response_in_opensees(build(), basis, WEAK_SHAKING * PULSE)
    stays_elastic = strong is not None and _relative_error(strong.floors, WEAK_SHAKING * response.floors) < 0.1
    return SHORTFALL if stays_elastic else WIDE_SHORTFALL


def _damping_trouble(
    basis: ModalBasis, asked: AskedDamping, comparison: _Comparison, shortfall: float, is_confirmed: bool
) -> str:
    """What is wrong with the damping, and the cure; empty if nothing is."""
    acting = comparison.acting_ratio
    wanted = comparison.asked_ratio
    if asked.rayleigh is None:  # with no ratio to compare with, only the sign can be wrong
        is_negative = acting < -NEGLIGIBLE_DAMPING
        return "the damping is negative; correct the script's, or set [damping]" if is_negative else ""
    if not is_confirmed and asked.modal:
        return _WRONG_MODAL_DAMPING
    if not is_confirmed:
        return "some element or material adds damping of its own; take it out, or remove [damping] to keep only that"
    is_isolated = any(_BEARINGS.search(opensees().eleType(tag)) for tag in basis.undamped_elements)
    if not is_isolated and acting < wanted * (1 - shortfall) - NEGLIGIBLE_DAMPING:
        order = " and make it before `rayleigh` is called" if asked.by_script else ""
        return (
            f"element {named_elements(basis.undamped_elements)} takes no Rayleigh damping. Give it -doRayleigh 1 (a "
            f'twoNodeLink takes the flag without the 1){order}, or set damping = {{ kind = "modal", ratio = ... }}. '
            "If it is meant so, as for hinges and isolators, waive this check"
        )
    if acting > wanted * (1 + EXCESS) + NEGLIGIBLE_DAMPING:
        return (
            "the initial stiffness, which damps the model, is far above its stiffness under gravity; "
            'set [damping] with stiffness = "committed"'
        )
    return ""


def _damping_row(direction: str, asked: AskedDamping, comparison: _Comparison, trouble: str) -> Check:
    expected = "the script's own" if asked.rayleigh is None else f"{comparison.asked_ratio:.2%}"
    if asked.has_dampers:
        expected += " and its dampers"
    found = f"{comparison.shown_ratio:.2%}"
    if trouble and comparison.stray_ratio > NEGLIGIBLE_DAMPING:
        found += f", and {comparison.stray_ratio:.2%} on another mode"
    row = Check.judged("damping", f"{direction}: {expected}", f"{direction}: {found}", trouble)
    if trouble or not asked.by_script or comparison.acting_ratio <= HEAVY_DAMPING:
        return row
    note = (
        f"the script gives the main mode along {direction} a damping ratio of {comparison.acting_ratio:.0%}; check "
        "the frequencies that it finds and that its ratio is not in percent, or set damping = { ratio = 0.05 }, say"
    )
    verdict = FAILED if comparison.acting_ratio >= 1 else DOUBTFUL
    return replace(row, expected=f"{direction}: under {HEAVY_DAMPING:.0%}", verdict=verdict, note=note)


def _modal_doubt(asked: AskedDamping) -> str:
    """The likely cause of a wrong history whose main mode is damped rightly: modal damping, if the model has it."""
    return _WRONG_MODAL_DAMPING if asked.modal else ""


def _superposition_row(
    basis: ModalBasis, comparison: _Comparison, why_not_compared: str, damping_trouble: str
) -> Check:
    """The row `superposition`. If the histories differ and the damping is at fault, that is given as the cause."""
    direction = basis.direction
    expected = f"within {comparison.history_tolerance:.0%}"
    if why_not_compared:
        return Check("superposition", expected, f"{direction}: not compared", SKIPPED, why_not_compared)
    found = f"{direction}: {comparison.history_error:.2%}"
    if comparison.history_differs:
        trouble = damping_trouble or (
            "a small history differs from the sum of the modes, so some element or tie acts otherwise in motion than "
            "in the modes. Move element masses to the nodes and use Rayleigh damping, and check again"
        )
        return Check.judged("superposition", expected, found, trouble)
    if comparison.period_differs:
        period = 2 * np.pi / basis.omegas[0]
        note = (
            f"along {direction} the model swings with a period of {period / comparison.frequency_ratio:.3g} s, but its "
            f"mode has {period:.3g} s, as some element's tangent is not its stiffness. The runs are right, but T1 is "
            "the mode's; a study can set measures.period"
        )
        found = f"{direction}: a period {comparison.detuning:.0%} off"
        return Check("superposition", "the mode's period", found, DOUBTFUL, note)
    return Check("superposition", expected, found)
