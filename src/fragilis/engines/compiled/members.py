"""What a member's nonlinear geometry adds to its linear forces.

These forces are small and smooth, so they act as loads and leave the factors alone. A step begins with them carried on
along a straight line from the last two steps. Only where that misses their true values is a further iteration needed.
"""

from fragilis.engines.compiled.arrays import (
    MEMBER_DAMPING,
    MEMBER_FORCE,
    MEMBER_FORCE_ROWS,
    MEMBER_LAST_FORCE,
    MEMBER_RATE,
    MEMBER_TRUE_FORCE,
    SPRING_ERROR,
    TIME_STEP,
    Layout,
    add_product,
    add_row,
)
from fragilis.runtime.lanes import Lanes, Rows, lane_kernel, spread_as, square_root, where

# The rows of a member with P-delta, which are the fields of `equations.PDeltaMember`.
AXIAL_STIFFNESS = 0
LENGTH = 1
GRAVITY_SWAY = 2

# The further rows of a corotational member, as in `equations.CorotationalMember`.
GRAVITY_AXIAL_FORCE = 2
GRAVITY_MOMENTS = 3
CHORD_STIFFNESS = 4

MEMBER_ROWS = 5


@lane_kernel
def _p_delta(table: Rows, layout: Layout, member: Rows, row: int) -> Lanes:
    """Find the shear (N − N₀)·sway/L of the change in a member's axial force. Returns the gap to the one that acts."""
    stretch = add_product(table, layout.members, row, spread_as(table, 0.0))
    sway = add_product(table, layout.members, row + 1, member[GRAVITY_SWAY])
    across = table + layout.member_forces + (row + 1) * MEMBER_FORCE_ROWS
    across[MEMBER_TRUE_FORCE] = member[AXIAL_STIFFNESS] * stretch * sway / member[LENGTH]
    return abs(across[MEMBER_TRUE_FORCE] - across[MEMBER_FORCE])


@lane_kernel
def _corotational(table: Rows, layout: Layout, member: Rows, row: int) -> Lanes:
    """Find the forces of a member whose chord has turned by α. Returns their gap to those that act.

    Its true stretch and turn exceed the linear ones by ε and γ, which act as imposed deformations. Its axial force N
    and the shear S/L of its end moments act along and across the chord as it now lies.
    """
    along = table + layout.member_forces + row * MEMBER_FORCE_ROWS
    across = along + MEMBER_FORCE_ROWS
    turning = across + MEMBER_FORCE_ROWS  # its force is −γ
    stiffness = member[AXIAL_STIFFNESS]
    length = member[LENGTH]
    stretch = add_product(table, layout.members, row, spread_as(table, 0.0))
    sway = add_product(table, layout.members, row + 1, spread_as(table, 0.0))
    reach = length + stretch
    chord = square_root(reach * reach + sway * sway)
    cosine = reach / chord
    sine = sway / chord
    square = sine * sine
    angle = sine * (1.0 + square * (1 / 6 + square * (3 / 40 + square * 15 / 336)))  # the series of the arcsine
    extra_stretch = sway * sway / (chord + reach)

    # N and S come from the ε and γ that act. With the true ones, a stiff member would magnify the difference.
    moments = add_product(table, layout.members, row + 2, member[GRAVITY_MOMENTS])
    moments += member[CHORD_STIFFNESS] * turning[MEMBER_FORCE]
    shear = moments / chord
    force_along = member[GRAVITY_AXIAL_FORCE] + stiffness * stretch + along[MEMBER_FORCE]
    axial_force = (force_along - shear * sine) / cosine

    in_stiffness_matrix = (member[GRAVITY_AXIAL_FORCE] * sway - moments) / length
    along[MEMBER_TRUE_FORCE] = stiffness * extra_stretch + axial_force * (cosine - 1.0) + shear * sine
    across[MEMBER_TRUE_FORCE] = axial_force * sine - shear * cosine - in_stiffness_matrix
    turning[MEMBER_TRUE_FORCE] = sway / length - angle
    return abs(across[MEMBER_TRUE_FORCE] - across[MEMBER_FORCE]) + abs(along[MEMBER_TRUE_FORCE] - along[MEMBER_FORCE])


@lane_kernel
def find_member_forces(table: Rows, layout: Layout) -> Lanes:
    """Find the members' true forces at the present displacements. Returns the sum of the gaps to those that act."""
    gaps = spread_as(table, 0.0)
    for index in range(layout.p_delta_count):
        gaps += _p_delta(table, layout, table + layout.member_states + index * MEMBER_ROWS, 2 * index)
    for index in range(layout.corotational_count):
        member = table + layout.member_states + (layout.p_delta_count + index) * MEMBER_ROWS
        gaps += _corotational(table, layout, member, 2 * layout.p_delta_count + 3 * index)
    return gaps


@lane_kernel
def _apply(table: Rows, layout: Layout, row: int, beginning: Lanes, is_damped: bool) -> None:
    """Let the force of one row of G act: the true one, or in the lanes that begin a step the one that is foretold."""
    force = table + layout.member_forces + row * MEMBER_FORCE_ROWS
    true = force[MEMBER_TRUE_FORCE]
    # While the springs are out of balance the displacements can be wild, so the force waits for them.
    corrected = where(table[SPRING_ERROR] == 0.0, true, force[MEMBER_FORCE])
    acting = where(beginning, 2.0 * true - force[MEMBER_LAST_FORCE], corrected)
    change = acting - force[MEMBER_FORCE]
    force[MEMBER_LAST_FORCE] = where(beginning, true, force[MEMBER_LAST_FORCE])
    force[MEMBER_FORCE] = acting
    if is_damped:
        # Damping on the committed stiffness turns with the chord, and so acts on the rate of this force too.
        rate_change = 2.0 * change / table[TIME_STEP] - where(beginning, 2.0 * force[MEMBER_RATE], 0.0)
        force[MEMBER_RATE] += rate_change
        change += force[MEMBER_DAMPING] * rate_change
    add_row(table, layout.members, row, layout.unbalance - layout.displacements, -change)


@lane_kernel
def apply_member_forces(table: Rows, layout: Layout, beginning: Lanes) -> None:
    """Add to the unbalance how the members' forces change for the next iteration."""
    for index in range(layout.p_delta_count):
        _apply(table, layout, 2 * index + 1, beginning, False)
    for row in range(2 * layout.p_delta_count, layout.members.starts.size - 1):
        _apply(table, layout, row, beginning, True)
