"""Finds where a part lifts off its seats: solve, close the springs that are pressed, and solve again."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from pigp_geo.arrays import Bools, Floats
from pigp_geo.errors import AuditError
from pigp_geo.geometry.simplices import dot
from pigp_geo.physics.seating import MOST_SOLVES, Seating
from pigp_geo.shape.acting.loading import Restraint

SEATED = 1e-4  # of the seats' force: the most that the last solve may find on the wrong side
OPEN = 1e-11  # of its stiffness stays with an open spring, so that a wrong guess cannot set the part adrift


def pressing(seat: Restraint, displacement: Floats) -> Floats:
    """(k,) the force in each spring, were it closed."""
    assert seat.stiffness is not None
    return seat.stiffness * dot(seat.directions, displacement[seat.nodes])


def seat(
    restraints: Sequence[Restraint],
    case: int,
    solve: Callable[[list[Restraint]], Floats],
    start: Floats | None,
) -> list[Restraint]:
    """The restraints as the last `solve` had them, which gives the (n_nodes, dim) displacement under some.

    The seats begin as `start` presses them, or else as the grid has them.
    """
    closed: dict[Restraint, Bools] = {
        each: each.closed[case] if start is None else pressing(each, start) >= 0
        for each in restraints
        if each.closed is not None
    }
    seating = Seating(SEATED)
    for _ in range(MOST_SOLVES):
        acting = [
            _opened(each, seating.firmness * closed[each]) if each in closed else each for each in restraints
        ]
        displacement, changed, whole = solve(acting), 0.0, 0.0
        for each, before in closed.items():
            forces = pressing(each, displacement)
            closed[each] = after = forces >= 0
            changed += np.abs(forces[before != after]).sum()
            whole += np.abs(forces[before | after]).sum()
        if seating.is_over(changed and changed / whole):
            return acting
    raise AuditError(
        f"verify did not find where the part lifts off its seats in {MOST_SOLVES} solves, so it gives no "
        "figures. The part is close to tipping off them. Hold it down with a bolt."
    )


def _opened(restraint: Restraint, closed: Floats) -> Restraint:
    assert restraint.stiffness is not None
    return replace(restraint, stiffness=restraint.stiffness * closed.clip(OPEN))
