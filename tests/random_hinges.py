"""Seeded random deteriorating hinges and histories, on which their compiled laws are compared with OpenSees.

Rotations are in per cent and yield moments near 1, like those of `random_springs`.
"""

import numpy as np


def history(random, longest_steps):
    """Rotations that wander and grow, with reversals of all sizes, in steps up to one of these lengths."""
    reach = random.choice([2, 5, 10, 20])
    longest_step = random.choice(longest_steps)
    rotations = [0.0]
    for growth in np.linspace(0.03, 1, 30):
        start = rotations[-1]
        limit = reach * random.uniform(0.9, 1)
        turn = np.clip(start + random.normal() * growth * reach * random.choice([0.03, 0.2, 1]), -limit, limit)
        shares = np.sort(random.random(int(abs(turn - start) / longest_step)))
        rotations += [*(start + shares * (turn - start)), turn]
    return np.array(rotations[1:])


def _backbone(random, ultimate):
    cap_ratio = random.choice([1, *random.uniform(1.01, 1.3, 3)])
    residual_ratio = random.choice([0, *random.uniform(0.05, 0.7, 3)])
    rotations = [random.uniform(1, 5), random.uniform(2, 25), ultimate * random.uniform(0.8, 1.2)]
    return [*rotations, random.uniform(0.7, 1.3), cap_ratio, residual_ratio]


def _imk(random, modes):
    ultimate = random.choice([5, 10, 20, 100])
    capacities = [random.choice([0, *random.uniform(20, [100, 300, 600])]) for _ in range(modes)]
    exponents = [random.choice([1, 1, 1, random.uniform(0.8, 1.5)]) if capacity else 1 for capacity in capacities]
    rates = [random.choice([1, random.uniform(0.5, 1.2)]) for _ in range(2)]
    backbones = [*_backbone(random, ultimate), *_backbone(random, ultimate)]
    return [10 ** random.uniform(0, 1.3), *backbones, *capacities, *exponents, *rates]


def _bilin(random):
    stiffness = 10 ** random.uniform(0, 1.3)
    strengths = random.uniform(0.7, 1.3, 2)
    to_cap = random.uniform(1, 5, 2)
    hardening = random.uniform(0.01, 0.2, 2) * strengths / to_cap / stiffness
    capacities = [random.uniform(50, 300), *(random.choice([0, *random.uniform(50, 300, 3)]) for _ in range(3))]
    exponents = [random.choice([1, 1, 1, 1.3]), 1, 1, 1]
    rest = [*to_cap, *10 ** random.uniform(1, 2, 2), *random.uniform(0, 0.5, 2), 15, 20, *random.uniform(0.7, 1.1, 2)]
    return [stiffness, *hardening, strengths[0], -strengths[1], *capacities, *exponents, *rest]


HINGES = {
    "Bilin": _bilin,
    "IMKBilin": lambda random: _imk(random, modes=3),
    "IMKPeakOriented": lambda random: _imk(random, modes=4),
    "IMKPinching": lambda random: [*_imk(random, modes=4), *random.uniform(0.05, 0.95, 2)],
}


def random_case(material, seed):
    """The arguments of a hinge, and a history for it."""
    random = np.random.default_rng(seed)
    arguments = [float(value) for value in HINGES[material](random)]
    if material == "Bilin":  # it is not matched in a step from one side to the other's bound
        return arguments, history(random, [0.05])
    return arguments, history(random, [0.05, 0.2, 2])
