"""The stages of finishing, as data."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

LAST_PACE = 0.5  # to which a stage's moves taper over its last third
FINAL_MOVES = 4  # in which the costly rules act too


class Stage(NamedTuple):
    """Some moves of the boundary. Lengths are in lattice steps."""

    moves: int
    pace: float = 1.0  # the most by which a move is scaled
    steepness: float = 10.0  # the penalty's exponent
    overtime: int = 0  # further moves, for as long as the grid finds a limit exceeded
    learning: float = 0.4  # the multipliers' rate: more winds them up, and grows lumps
    rate: float = 0.3  # the move for a drive of 1
    shedding: float = 1.0  # scales the inward moves that only save material
    fairing: float = 0.35  # of the pull to the surface's own mean: more pinches a strut
    width: float = 1.5  # over which the sensitivity is averaged: more cannot mend a hot spot
    thickening: float = 0.05  # the most that a thin member grows; with more, a thin edge creeps along a wall
    parts: bool = False  # under a limit on stress, a hot link may be cut and a slit opened
    cg_steps: int = 3  # the most in each solve, from the last displacement
    refactor: int = 1  # moves between two coarse factors


class Move(NamedTuple):
    """One step of the loop."""

    stage: Stage
    pace: float
    is_first: bool
    is_final: bool
    refactor: bool
    steepness: float
    learning: float


# With no limit, by lattice steps to a cell.
STIFFEST = {
    fine: Stage(moves, rate=0.5, fairing=0.6, width=3.0, thickening=4.0, cg_steps=4, refactor=3)
    for fine, moves in ((1, 10), (2, 18))
}
# Under limits, each is followed by a check, and the last is repeated.
LIMITED = (
    Stage(12, shedding=0.6, parts=True, cg_steps=6),
    Stage(40, 1.0, 14, parts=True, cg_steps=6),
    Stage(24, 0.4, 25, 16),
    Stage(12, 0.15, 40, 20, 0.6),
    Stage(10, 0.1, 40, 10, 0.6),
)
SETTLING = 2  # the first stage that keeps the layout, at which a finished surface goes on
# For a near miss. It leaves the rest of the surface still, since any move there makes new hot spots.
REPAIR = Stage(8, 0.15, 40, 8, 0.6, shedding=0.0, fairing=0.12)
# After a small change of load, the last run's multipliers still fit. Learning would only wind them up,
# and a steeper penalty would overshoot.
RESUMING = LIMITED[SETTLING]._replace(overtime=0, learning=0.0)
MENDING = 4  # the stage from which the shape stands so still that a near miss calls for a margin


def moves_of(stage: Stage, holds: Callable[[], bool]) -> Iterator[Move]:
    """Each in turn. `holds` says whether the grid found the limits held at the last."""
    for done in range(stage.moves + stage.overtime):
        if done >= stage.moves and holds():
            return
        pace = stage.pace * min(1, max(LAST_PACE, 1 - (1 - LAST_PACE) * (3 * done / stage.moves - 2)))
        is_final = stage.moves - done <= FINAL_MOVES
        yield Move(
            stage, pace, not done, is_final, not done % stage.refactor, stage.steepness, stage.learning
        )
