"""A four-storey, one-bay steel moment frame of fibre elements, in N, m and kg. All values are assumed."""

import openseespy.opensees as ops

LEVELS = [0.0, 4.0, 7.5, 11.0, 14.5]
SPAN = 7.0
COLUMN, BEAM = 1, 2


def build(parameters: dict[str, float]) -> None:
    """Define the model and its gravity loads. Fragilis applies the loads, the damping and the shaking."""
    ops.model("basic", "-ndm", 2, "-ndf", 3)
    ops.uniaxialMaterial("Steel02", 1, parameters["yield_strength"], 210e9, parameters["hardening"], 18, 0.925, 0.15)
    # Depth, web thickness, flange width and flange thickness; then the fibres in the web and in each flange.
    ops.section("WFSection2d", COLUMN, 1, 0.400, 0.0135, 0.300, 0.024, 4, 1)
    ops.section("WFSection2d", BEAM, 1, 0.450, 0.0094, 0.190, 0.0146, 4, 1)
    ops.geomTransf("PDelta", COLUMN)
    ops.geomTransf("Linear", BEAM)
    for section in (COLUMN, BEAM):
        ops.beamIntegration("Lobatto", section, section, 4)
    ops.timeSeries("Linear", 1)
    ops.pattern("Plain", 1, 1)
    mass = parameters["floor_mass"] / 2
    for floor, level in enumerate(LEVELS):
        for side in (0, 1):
            node = 10 * floor + side
            ops.node(node, side * SPAN, level)
            if floor == 0:
                ops.fix(node, 1, 1, 1)
                continue
            ops.mass(node, mass, 0.0, 0.0)
            ops.load(node, 0.0, -9.80665 * mass, 0.0)
            ops.element("forceBeamColumn", node, node - 10, node, COLUMN, COLUMN)
        if floor:
            ops.element("forceBeamColumn", 100 + floor, 10 * floor, 10 * floor + 1, BEAM, BEAM)
