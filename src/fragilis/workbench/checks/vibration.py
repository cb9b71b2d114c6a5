"""Checks of motion: a small pulse of the ground, and the free vibration after it, against modal superposition.

The modes are stepped by the same Newmark rule as the model, so that a few coarse steps compare exactly.
"""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from fragilis.engines.opensees.domain import Domain
from fragilis.engines.opensees.stepping import rescue
from fragilis.engines.opensees.transient import start_transient
from fragilis.scripts.recipe import OWN_TAGS
from fragilis.solver import probes
from fragilis.solver.library import opensees
from fragilis.solver.probes import Field
from fragilis.workbench.checks.forces import SMALL, named_elements
from fragilis.workbench.checks.verdicts import DOUBTFUL, SKIPPED, Check

STEPS_PER_PERIOD = 16
PULSE = np.array([0, 1, 2, 3, 4, 5, 6, *[0] * (3 * STEPS_PER_PERIOD)]) / 6
"""A sawtooth, which unlike a sine excites every mode."""
FREE = 8
MOST_MODES = 16
HISTORY_TOLERANCE = 0.02
PERIOD_TOLERANCE, MOST_DETUNING = 0.03, 0.1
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
_BEARINGS = re.compile("bearing|slider|friction|fp|elastomeric|leadrubber|hdr|isolator|eqs", re.IGNORECASE)
"""Elements that rightly take no Rayleigh damping, however much of the motion is theirs."""
_LEAST = 2e-4
"""A damping ratio too small to matter."""


@dataclass(frozen=True)
class Asked:
    """The damping that was asked for."""

    rayleigh: tuple[float, float] | None
    """The factors on mass and on stiffness; None if the script damps in ways that have no one ratio."""
    modal: Sequence[float]
    by_script: bool
    has_dampers: bool

    def ratio(self, mode: int, omega: float) -> float:
        on_mass, on_stiffness = self.rayleigh or (0.0, 0.0)
        return on_mass / (2 * omega) + on_stiffness * omega / 2 + (self.modal[mode] if mode < len(self.modal) else 0)


class Basis:
    """The modes that matter along a direction, the main one first, with unit modal masses."""

    def __init__(self, domain: Domain, direction: str) -> None:
        ops, freedom, shares = opensees(), domain.freedoms[direction], domain.modes.shares[direction]
        self.direction, self.numbers = direction, np.argsort(-shares, kind="stable")[:MOST_MODES].tolist()
        self.omegas = 2 * np.pi / domain.modes.periods[self.numbers]
        shapes, weights = [], []
        for mode in self.numbers:
            shape = probes.node_field(lambda node, mode=mode: ops.nodeEigenvector(node, mode + 1))  # type: ignore[misc]
            weight = probes.inertia_forces(shape)
            norm = np.sqrt(probes.dot(shape, weight))
            shapes.append({node: values / norm for node, values in shape.items()})
            weights.append({node: values / norm for node, values in weight.items()})
        self.main, self.weight = shapes[0], weights[0]
        moved = probes.rigid(freedom)
        self.participation = np.array([probes.dot(weight, moved) for weight in weights])
        self.at_floors = np.array([[shape[node][freedom - 1] for node in domain.nodes[1:]] for shape in shapes])
        flat = np.array([np.concatenate(list(shape.values())) for shape in shapes])
        self.rayleigh = flat @ np.array([np.concatenate(list(probes.damping_forces(s).values())) for s in shapes]).T
        # Floors can be compared only if the modes left out are far enough above the pulse to follow it statically.
        left_out = np.delete(domain.modes.periods, self.numbers)
        slowest = left_out.max() if left_out.size else domain.modes.periods[-1] * (shares.sum() < 0.999)
        self.is_complete = bool(slowest * self.omegas[0] < 2 * np.pi / 6)
        own = {node: np.multiply(ops.nodeMass(node), values) for node, values in self.main.items()}
        lumped = all(
            np.allclose(own[node], self.weight[node], atol=1e-9 * np.abs(self.participation[0])) for node in own
        )
        self.has_coupled_mass = not lumped or domain.constraints != "Plain"
        """Whether elements have mass, or ties may couple it, which OpenSees' modal damping can get wrong."""
        self.undamped = _undamped_elements(self.main)

    @property
    def step(self) -> float:
        return float(2 * np.pi / self.omegas[0] / STEPS_PER_PERIOD)

    def response(self, damping: np.ndarray, static: np.ndarray, tuning: float) -> "Response":
        """By superposition. `static` is the floors' displacements under a steady pulse, for the modes left out.

        `tuning` is a factor on the main mode's frequency.
        """
        size, step = len(self.numbers), self.step
        omegas = np.append(tuning * self.omegas[0], self.omegas[1:])
        stiffness = np.diag(omegas**2)
        solve = np.linalg.inv(np.eye(size) + damping * step / 2 + stiffness * step**2 / 4)
        q, v, a = np.zeros((3, size))
        rows = []
        for ground in PULSE[1:]:
            q, v = q + step * v + step**2 / 4 * a, v + step / 2 * a
            a = solve @ (-self.participation * ground - damping @ v - stiffness @ q)
            q, v = q + step**2 / 4 * a, v + step / 2 * a
            rows.append(q)
        rest = static - (self.participation / omegas**2) @ self.at_floors
        return Response(np.array(rows) @ self.at_floors - np.outer(PULSE[1:], rest), np.array(rows)[:, 0])


def _undamped_elements(shape: Field) -> list[int]:
    """The elements that a mode deforms but that do not resist its velocity, the most deformed first."""
    ops = opensees()
    tags = [tag for tag in ops.getEleTags() if tag < OWN_TAGS]
    before = [np.array(ops.eleDynamicalForce(tag)) for tag in tags]
    probes.impose(ops.setNodeVel, shape)
    idle = [tag for tag, force in zip(tags, before, strict=True) if np.array_equal(ops.eleDynamicalForce(tag), force)]
    probes.impose(ops.setNodeVel, shape, 0.0)

    def deformation(tag: int) -> float:
        first, last = (shape[ops.eleNodes(tag)[end]] for end in (0, -1))
        return float(np.abs(first - last).max()) if first.size == last.size else 0.0

    most = max(map(deformation, idle), default=0.0)
    return sorted((tag for tag in idle if deformation(tag) > 0.2 * most), key=deformation, reverse=True)


@dataclass(frozen=True)
class Response:
    """To the pulse, for each unit of its acceleration."""

    floors: np.ndarray
    modal: np.ndarray
    """The main mode's part."""

    def _poles(self) -> np.ndarray:
        """Times half a step, from the roots of the recurrence that the free vibration obeys."""
        q = self.modal[FREE:] / np.abs(self.modal).max()
        first, second, _ = np.linalg.lstsq(np.column_stack([q[1:-1], q[:-2], np.ones(q.size - 2)]), q[2:], rcond=None)[
            0
        ]
        roots = np.roots([1, -first, -second]).astype(complex)
        return (roots - 1) / (roots + 1)

    @property
    def tuning(self) -> float:
        """The frequency of the free vibration, over that of the main mode."""
        return float(np.sqrt(abs(self._poles().prod())) * STEPS_PER_PERIOD / np.pi)

    @property
    def damping(self) -> float:
        """The ratio that the free vibration shows."""
        poles = self._poles()
        return float(-poles.sum().real / (2 * np.sqrt(abs(poles.prod()))))


def pulse(domain: Domain, basis: Basis, shape: np.ndarray = PULSE) -> Response | None:
    """The response in OpenSees; None if it does not converge. It spoils the domain."""
    ops, size, step = opensees(), SMALL / domain.units.length, basis.step
    domain = replace(domain, solver=domain.solver.model_copy(update={"integrator": None}))
    ops.timeSeries("Path", OWN_TAGS, "-dt", step, "-values", *(size * shape).tolist())
    domain.shake(basis.direction, OWN_TAGS)
    start_transient(domain)
    weight = {node: values for node, values in basis.weight.items() if values.any()}

    def reading() -> list[float]:
        floors = [ops.nodeDisp(node, domain.freedoms[basis.direction]) for node in domain.nodes[1:]]
        return [*floors, probes.dot(weight, {node: ops.nodeDisp(node) for node in weight})]

    rows = [reading()]
    for _ in PULSE[1:]:
        if ops.analyze(1, step) != 0 and not rescue(domain, lambda part: int(ops.analyze(1, part)), step):
            return None
        rows.append(reading())
    moved = (np.array(rows[1:]) - rows[0]) / size
    return Response(moved[:, :-1], moved[:, -1])


def _echoed(history: np.ndarray) -> np.ndarray:
    """The history reversed in sign, and a stronger echo. Only a linear model echoes its response as its pulse."""
    later = np.zeros_like(history)
    later[5:] = history[:-5]
    return 3 * later - history


def _gap(first: np.ndarray, second: np.ndarray) -> float:
    return float(np.abs(first - second).max() / np.abs(second).max())


def check_vibration(build: Callable[[], Domain], basis: Basis, asked: Asked, static: np.ndarray) -> tuple[Check, Check]:
    """The checks `damping` and `superposition`. `static` is the floors' displacements under a unit acceleration."""
    way, omegas = basis.direction, basis.omegas
    modal = np.array([asked.modal[mode] if mode < len(asked.modal) else 0.0 for mode in basis.numbers])
    matrix = basis.rayleigh + np.diag(2 * modal * omegas)
    acting, wanted = matrix[0, 0] / (2 * omegas[0]), asked.ratio(basis.numbers[0], omegas[0])
    response, excuse, gap, shown, tuning = pulse(build(), basis), "", np.inf, acting, 1.0
    if response:
        # Some elements' tangents leave out terms. That shifts the modes' periods, but changes no history.
        shown, tuning = response.damping, float(np.clip(response.tuning, 1 - MOST_DETUNING, 1 + MOST_DETUNING))
        summed = basis.response(matrix, static, tuning)
        gap = _gap(response.modal, summed.modal)
        if basis.is_complete and abs(tuning - 1) < 0.01:  # otherwise the other modes are out of tune too
            gap = max(gap, _gap(response.floors, summed.floors))
    detuning = abs(tuning - 1)
    agrees = abs(shown - acting) <= (DAMPING_TOLERANCE + 2 * detuning) * max(acting, wanted) + _LEAST
    is_off = gap > HISTORY_TOLERANCE + 2 * detuning
    if is_off or not agrees or detuning > PERIOD_TOLERANCE:
        # Cracks that open at once, gaps and friction make a model nonlinear at any amplitude.
        other = pulse(build(), basis, _echoed(PULSE)) if response else None
        if not (response and other) or _gap(other.floors, _echoed(response.floors)) > HISTORY_TOLERANCE / 20:
            excuse, shown = "the model is not linear even under 0.001 g", acting
        elif asked.has_dampers or asked.rayleigh is None:
            excuse = "the model has dampers, or damping that modes cannot describe"
    is_proven = agrees and not is_off if not excuse else not (asked.modal and basis.has_coupled_mass)
    allowed = WIDE_SHORTFALL if asked.by_script else SHORTFALL
    if response and wanted * (1 - WIDE_SHORTFALL) < acting < wanted * (1 - allowed):
        strong = pulse(build(), basis, WEAK_SHAKING * PULSE)
        allowed = allowed if strong and _gap(strong.floors, WEAK_SHAKING * response.floors) < 0.1 else WIDE_SHORTFALL
    trouble = _damping_trouble(
        basis, asked, wanted, acting, allowed, is_proven if asked.modal else agrees or bool(excuse)
    )
    expected = f"{way}: " + (f"{wanted:.2%}" if asked.rayleigh is not None else "the script's own")
    damping = Check.judged("damping", expected + " and its dampers" * asked.has_dampers, f"{way}: {shown:.2%}", trouble)
    within, found = f"within {HISTORY_TOLERANCE:.0%}", f"{way}: {gap:.2%}"
    if excuse:
        return damping, Check("superposition", within, f"{way}: not compared", SKIPPED, excuse)
    if detuning > PERIOD_TOLERANCE and not is_off:
        period = 2 * np.pi / omegas[0]
        note = (
            f"along {way} the model swings with a period of {period / tuning:.3g} s, but its mode has {period:.3g} s, "
            "as some element's tangent is not its stiffness. The runs are right, but T1 is the mode's; a study can "
            "set measures.period"
        )
        return damping, Check("superposition", within, found, DOUBTFUL, note)
    trouble = trouble or (
        "a small history differs from the sum of the modes, so some element or tie acts otherwise in motion than in "
        "the modes. Move element masses to the nodes and use Rayleigh damping, and check again"
    )
    return damping, Check.judged("superposition", within, found, trouble if is_off else "")


def _damping_trouble(basis: Basis, asked: Asked, wanted: float, acting: float, allowed: float, agrees: bool) -> str:
    """`acting` is the ratio by Rayleigh's forces and the modal ratio; `agrees`, whether free vibration shows it."""
    if asked.rayleigh is None:
        return "the damping is negative; correct the script's, or set [damping]" if acting < -_LEAST else ""
    if not agrees:
        if asked.modal:
            return (
                "OpenSees' modal damping is wrong with consistent masses (-cMass), rigidLink and rigidDiaphragm; "
                "use Rayleigh damping"
            )
        return "some element or material adds damping of its own; take it out, or remove [damping] to keep only that"
    is_isolated = any(_BEARINGS.search(opensees().eleType(tag)) for tag in basis.undamped)
    if not is_isolated and acting < wanted * (1 - allowed) - _LEAST:
        return (
            f"element {named_elements(basis.undamped)} takes no Rayleigh damping. Give it -doRayleigh 1 (a twoNodeLink "
            'takes the flag without the 1), or set damping = { kind = "modal", ratio = ... }. If it is '
            "meant so, as for hinges and isolators, waive this check"
        )
    if acting > wanted * (1 + EXCESS) + _LEAST:
        return (
            "the initial stiffness, which damps the model, is far above its stiffness under gravity; "
            'set [damping] with stiffness = "committed"'
        )
    return ""
