"""A steel moment frame of elastic members with deteriorating hinges, in N, m and kg. All values are assumed.

Each beam and column has an `IMKBilin` hinge at both ends. A leaning column carries the weight that the frame braces but
does not support. A node's tag is 1000 × its floor + 10 × its column line + its place at the joint.
"""

import openseespy.opensees as ops

GRAVITY = 9.80665
MODULUS = 200e9
YIELD_STRENGTH = 380e6
BAYS = 3
SPAN = 7.0
FIRST_HEIGHT = 4.6
HEIGHT = 4.0
FLOOR_MASS = 250e3
BEAM_LOAD = 25e3  # in N/m
HINGE_RATIO = 10  # how many times as stiff as its member a hinge is

JOINT, BELOW, ABOVE, LEFT, RIGHT = range(5)
P_DELTA = 1
LINEAR = 2


def build(parameters: dict[str, float]) -> None:
    """Define the model and its gravity loads. Fragilis applies the loads, the damping and the shaking."""
    ops.model("basic", "-ndm", 2, "-ndf", 3)
    ops.geomTransf("PDelta", P_DELTA)
    ops.geomTransf("Linear", LINEAR)
    ops.timeSeries("Linear", 1)
    ops.pattern("Plain", 1, 1)
    for line in range(BAYS + 1):
        ops.node(10 * line, line * SPAN, 0.0)
        ops.fix(10 * line, 1, 1, 1)
    leaning = 10 * (BAYS + 1)
    ops.node(leaning, (BAYS + 1) * SPAN, 0.0)
    ops.fix(leaning, 1, 1, 1)

    storeys = int(parameters["storeys"])
    for storey in range(1, storeys + 1):
        floor = 1000 * storey
        level = FIRST_HEIGHT + (storey - 1) * HEIGHT
        # The members grow with the number of floors above them.
        size = (storeys - storey + 1) ** 0.6
        for line in range(BAYS + 1):
            joint = floor + 10 * line
            ops.node(joint, line * SPAN, level, "-mass", FLOOR_MASS / (BAYS + 1), 0.0, 0.0)
            add_member(joint - 1000 + ABOVE, joint + BELOW, 5e-4 * size, parameters["column_strength"], parameters)
            if line > 0:
                add_member(joint - 10 + RIGHT, joint + LEFT, 3.5e-4 * size, parameters["beam_strength"], parameters)
                ops.eleLoad("-ele", joint - 10 + RIGHT + 500, "-type", "-beamUniform", -BEAM_LOAD)

        # The leaning column is pinned at each floor, and follows the frame's sway.
        node = floor + leaning
        ops.node(node, (BAYS + 1) * SPAN, level)
        ops.fix(node, 0, 0, 1)
        ops.equalDOF(node - 10, node, 1)
        ops.element("elasticBeamColumn", node, node - 1000, node, 1.0, MODULUS, 1e-12, P_DELTA)
        ops.load(node, 0.0, BEAM_LOAD * BAYS * SPAN - FLOOR_MASS * GRAVITY, 0.0)


def add_member(first: int, second: int, inertia: float, strength: float, parameters: dict[str, float]) -> None:
    """An elastic member between two new nodes, each on a hinge at its joint. A hinge has its node's tag."""
    is_column = first % 10 == ABOVE
    depth = 0.5 if is_column else 0.6
    length = SPAN
    if is_column:
        length = FIRST_HEIGHT if first < 1000 else HEIGHT

    # The hinges and the member in series are as stiff as the real member (Ibarra and Krawinkler 2005).
    stiffness = (HINGE_RATIO + 1) * 6 * MODULUS * inertia / length
    yield_moment = strength * YIELD_STRENGTH * 2.3 * inertia / depth
    plastic_rotation = 0.025 * parameters["ductility"]
    post_capping_rotation = 0.15 * parameters["ductility"]
    # Then the rotation at fracture, the yield moment, and the capping and residual moments as shares of that.
    side = (plastic_rotation, post_capping_rotation, 0.2, yield_moment, 1.1, 0.4)
    cyclic_capacities = [parameters["cyclic_capacity"]] * 3
    for node in (first, second):
        joint = node - node % 10
        ops.node(node, *ops.nodeCoord(joint))
        ops.equalDOF(joint, node, 1, 2)
        ops.uniaxialMaterial("IMKBilin", node, stiffness, *side, *side, *cyclic_capacities, 1.0, 1.0, 1.0, 1.0, 1.0)
        ops.element("zeroLength", node, joint, node, "-mat", node, "-dir", 3)

    area = 6 * inertia / depth**2
    stiffened = inertia * (HINGE_RATIO + 1) / HINGE_RATIO
    transformation = P_DELTA if is_column else LINEAR
    ops.element("elasticBeamColumn", first + 500, first, second, area, MODULUS, stiffened, transformation)
