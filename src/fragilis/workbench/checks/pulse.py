"""A model's response to a small pulse of the ground, found twice: in OpenSees, and as the sum of its modes.

The modes are stepped by the same Newmark rule as the model, so that a few coarse steps compare exactly.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from fragilis.engines.modes import Modes
from fragilis.engines.opensees.domain import Domain
from fragilis.engines.opensees.stepping import rescue
from fragilis.engines.opensees.transient import start_transient
from fragilis.scripts.recipe import OWN_TAGS
from fragilis.solver import probes
from fragilis.solver.library import opensees
from fragilis.solver.probes import Field
from fragilis.workbench.checks.forces import SMALL_ACCELERATION, users_elements

STEPS_PER_PERIOD = 16
PULSE = np.array([0, 1, 2, 3, 4, 5, 6, *[0] * (3 * STEPS_PER_PERIOD)]) / 6
"""The ground's acceleration at each step: a sawtooth, which unlike a sine excites every mode, and then rest."""
FIRST_FREE_STEP = 8
"""From this step of a response on, the vibration is free."""
MOST_MODES = 16


@dataclass(frozen=True)
class PulseResponse:
    """Displacements at each step, for each unit of the pulse's acceleration."""

    floors: np.ndarray
    """By (step, floor)."""
    main_mode: np.ndarray
    """The main mode's coordinate."""

    @property
    def frequency_ratio(self) -> float:
        """The frequency of the free vibration, over that of the main mode."""
        return float(np.sqrt(abs(self._poles().prod())) * STEPS_PER_PERIOD / np.pi)

    @property
    def damping_ratio(self) -> float:
        """The damping ratio that the free vibration shows."""
        poles = self._poles()
        return float(-poles.sum().real / (2 * np.sqrt(abs(poles.prod()))))

    def _poles(self) -> np.ndarray:
        """The two poles s = -ζω ± iω√(1 - ζ²) of the free vibration, each times half a step.

        That vibration obeys q[n+2] = a q[n+1] + b q[n] + c, which is fitted. Newmark's rule turns a pole into a root
        z of z² = az + b, such that sΔt/2 = (z - 1)/(z + 1). The poles' product gives ω², and their sum -2ζω.
        """
        q = self.main_mode[FIRST_FREE_STEP:] / np.abs(self.main_mode).max()
        earlier = np.column_stack([q[1:-1], q[:-2], np.ones(q.size - 2)])
        a, b, _ = np.linalg.lstsq(earlier, q[2:], rcond=None)[0]
        roots = np.roots([1, -a, -b]).astype(complex)
        return (roots - 1) / (roots + 1)


class ModalBasis:
    """The modes that matter along a direction, the main one first, scaled to unit modal masses.

    Make it while the model stands in OpenSees at rest, with its mode shapes.
    """

    def __init__(self, domain: Domain, direction: str) -> None:
        freedom = domain.freedoms[direction]
        self.direction = direction
        self.modes: list[int] = np.argsort(-domain.modes.shares[direction], kind="stable")[:MOST_MODES].tolist()
        """Their indices among the model's modes."""
        self.omegas = 2 * np.pi / domain.modes.periods[self.modes]
        """Their circular frequencies."""
        shapes, inertias = zip(*(_normalised_mode(mode) for mode in self.modes), strict=True)
        self.main_shape: Field = shapes[0]
        self.inertias: tuple[Field, ...] = inertias
        """Mφ of each mode. Its product with any displacements is that mode's coordinate."""
        ground_motion = probes.rigid(freedom)
        self.participation = np.array([probes.dot(inertia, ground_motion) for inertia in inertias])
        self.floor_shapes = np.array([[shape[node][freedom - 1] for node in domain.nodes[1:]] for shape in shapes])
        """By (mode, floor)."""
        shape_rows = np.array([_flattened(shape) for shape in shapes])
        damping_rows = np.array([_flattened(probes.damping_forces(shape)) for shape in shapes])
        self.rayleigh_matrix = shape_rows @ damping_rows.T
        """ΦᵀCΦ, of the Rayleigh damping that really acts in OpenSees."""
        self.is_complete = self._leaves_out_only_stiff_modes(domain.modes)
        """Whether the floors' motion can be compared, and not only the main mode's."""
        self.undamped_elements = _undamped_elements(shapes[0])

    def _leaves_out_only_stiff_modes(self, modes: Modes) -> bool:
        """Whether the other modes are quick enough, under a sixth of the main period, to follow a pulse statically."""
        left_out = np.delete(modes.periods, self.modes)
        if left_out.size:
            longest_period = left_out.max()
        elif modes.shares[self.direction].sum() < 0.999:  # there are more, beyond the last that was found
            longest_period = modes.periods[-1]
        else:
            return True
        return bool(longest_period * self.omegas[0] < 2 * np.pi / 6)

    @property
    def time_step(self) -> float:
        return float(2 * np.pi / self.omegas[0] / STEPS_PER_PERIOD)

    def summed_response(self, damping: np.ndarray, static_sways: np.ndarray, frequency_ratio: float) -> PulseResponse:
        """The response to the pulse by superposition, with `frequency_ratio` as a factor on the main mode's frequency.

        The modal coordinates q obey a + Cv + Ω²q = -Γg, where v and a are their rates, C is `damping`, Γ the
        participation and g the ground's acceleration. `static_sways` are the floors' displacements under a steady unit
        acceleration. The part of them that these modes do not give is added statically, for the modes left out.
        """
        count = len(self.modes)
        dt = self.time_step
        omegas = np.append(frequency_ratio * self.omegas[0], self.omegas[1:])
        stiffness = np.diag(omegas**2)
        inverse_effective_mass = np.linalg.inv(np.eye(count) + damping * dt / 2 + stiffness * dt**2 / 4)
        q, v, a = np.zeros((3, count))
        history = []
        for ground in PULSE[1:]:
            # Newmark's average acceleration: half of a step's change comes from the old a, and half from the new.
            q = q + dt * v + dt**2 / 4 * a
            v = v + dt / 2 * a
            a = inverse_effective_mass @ (-self.participation * ground - damping @ v - stiffness @ q)
            q = q + dt**2 / 4 * a
            v = v + dt / 2 * a
            history.append(q)
        coordinates = np.array(history)
        residual_sways = static_sways - (self.participation / omegas**2) @ self.floor_shapes
        floors = coordinates @ self.floor_shapes - np.outer(PULSE[1:], residual_sways)
        return PulseResponse(floors, coordinates[:, 0])


def response_in_opensees(domain: Domain, basis: ModalBasis, pulse: np.ndarray = PULSE) -> PulseResponse | None:
    """The model's own response to a pulse; None if it does not converge. It spoils the domain."""
    ops = opensees()
    acceleration = SMALL_ACCELERATION / domain.units.length
    dt = basis.time_step
    freedom = domain.freedoms[basis.direction]
    domain = _by_newmark(domain)
    ops.timeSeries("Path", OWN_TAGS, "-dt", dt, "-values", *(acceleration * pulse).tolist())
    domain.shake(basis.direction, OWN_TAGS)
    start_transient(domain)
    inertia = {node: values for node, values in basis.inertias[0].items() if values.any()}

    def advance(step: float) -> int:
        return int(ops.analyze(1, step))

    def floors_and_main_mode() -> list[float]:
        floors = [ops.nodeDisp(node, freedom) for node in domain.nodes[1:]]
        main_mode = probes.dot(inertia, {node: ops.nodeDisp(node) for node in inertia})
        return [*floors, main_mode]

    at_rest = floors_and_main_mode()
    history = []
    for _ in pulse[1:]:
        if advance(dt) != 0 and not rescue(domain, advance, dt):
            return None
        history.append(floors_and_main_mode())
    displacements = (np.array(history) - at_rest) / acceleration
    return PulseResponse(floors=displacements[:, :-1], main_mode=displacements[:, -1])


def modal_damping_ratios(build: Callable[[], Domain], basis: ModalBasis) -> np.ndarray:
    """What OpenSees' modal damping does to each mode when the main one moves, as ratios of that mode's critical.

    The first is the main mode's damping ratio, and the others should be zero. It is found from the deceleration in the
    first instant, with that damping and without, and so holds for a model with cracks, gaps or dampers too.
    """
    with_damping = _first_deceleration(build(), basis)
    domain = build()
    opensees().modalDampingQ(0.0)
    return np.asarray((with_damping - _first_deceleration(domain, basis)) / (2 * basis.omegas[0]))


def _first_deceleration(domain: Domain, basis: ModalBasis) -> np.ndarray:
    """Of each mode, an instant after the main one is set moving, and for each unit of its velocity."""
    ops = opensees()
    velocity = abs(basis.participation[0]) * SMALL_ACCELERATION / domain.units.length / basis.omegas[0]
    probes.impose(ops.setNodeVel, basis.main_shape, velocity)
    start_transient(_by_newmark(domain))
    ops.algorithm("Linear")
    ops.analyze(1, basis.time_step / 1000)
    accelerations = probes.node_field(ops.nodeAccel)
    return np.array([-probes.dot(inertia, accelerations) / velocity for inertia in basis.inertias])


def _by_newmark(domain: Domain) -> Domain:
    """The domain with Newmark's rule, by which the modes are stepped too, whatever integrator the model file names."""
    return replace(domain, solver=domain.solver.model_copy(update={"integrator": None}))


def _normalised_mode(mode: int) -> tuple[Field, Field]:
    """A mode's shape φ and its inertia Mφ, scaled so that φᵀMφ = 1."""
    shape = probes.node_field(lambda node: opensees().nodeEigenvector(node, mode + 1))
    inertia = probes.inertia_forces(shape)
    norm = np.sqrt(probes.dot(shape, inertia))
    shape = {node: values / norm for node, values in shape.items()}
    inertia = {node: values / norm for node, values in inertia.items()}
    return shape, inertia


def _flattened(field: Field) -> np.ndarray:
    return np.concatenate(list(field.values()))


def _undamped_elements(shape: Field) -> list[int]:
    """The elements that a mode deforms but that do not resist its velocity, the most deformed first."""
    ops = opensees()
    forces_at_rest = {tag: np.array(ops.eleDynamicalForce(tag)) for tag in users_elements()}
    probes.impose(ops.setNodeVel, shape)
    undamped = [tag for tag, force in forces_at_rest.items() if np.array_equal(ops.eleDynamicalForce(tag), force)]
    probes.impose(ops.setNodeVel, shape, 0.0)

    def deformation(tag: int) -> float:
        nodes = ops.eleNodes(tag)
        first = shape[nodes[0]]
        last = shape[nodes[-1]]
        return float(np.abs(first - last).max()) if first.size == last.size else 0.0

    largest = max(map(deformation, undamped), default=0.0)
    deformed = [tag for tag in undamped if deformation(tag) > 0.2 * largest]
    return sorted(deformed, key=deformation, reverse=True)
