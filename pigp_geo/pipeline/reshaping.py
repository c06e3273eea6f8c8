"""What training cannot see to: spare volume is left out, and idle kept regions are tied on."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from pigp_geo.arrays import Bools, Ints
from pigp_geo.checks.audit import VOLUME_TOLERANCE
from pigp_geo.checks.ties import TIED, idle_walls, lay_ties, with_ties, without_rods
from pigp_geo.checks.usage import Usage, without_spare
from pigp_geo.grid.model import Model
from pigp_geo.grid.subset import Subset
from pigp_geo.kernels.backend import Backend
from pigp_geo.rules.level_map import LevelMap
from pigp_geo.solver.record import Outcome
from pigp_geo.solver.settings import Settings

# Of the volume. Cleaning takes it from every surface alike, which beyond this much wears through thin walls.
MOST_MOVED = 0.03
MOST_TIED = 0.4  # of the volume that the walls and the kept regions leave
DROPPED = (
    "The volume is too small for members to the bores that the loads leave idle, so those were left out. "
    "Allow more material to keep them."
)
SPARE = (
    "The loads have no use for so much material, so the spare volume was left out: the part fills "
    "{used:.1%} of the design space, and not the {allowed:.1%} allowed."
)


@dataclass(frozen=True, eq=False)
class Reshaped:
    """`model` is that of the trained cells. The `whole` one warns of what was done."""

    whole: Model
    model: Model
    outcome: Outcome
    level_map: LevelMap
    moved: float = 0.0  # the share of the allowed volume that ties take from the design, or walls give back


def reshaped(
    whole: Model,
    trained: Subset,
    settings: Settings,
    outcome: Outcome,
    level_map: LevelMap,
    pairs: Ints,
    backend: Backend,
) -> Reshaped:
    model, allowed, notes, moved = trained.model, ~level_map.void, [], 0.0
    if settings.penalty_loss:  # the paper's recipe gives the field as it was trained
        return Reshaped(whole, model, outcome, level_map)
    usage = Usage.of(model, outcome, level_map, pairs)
    outcome, usage = without_spare(model, outcome, usage, level_map, pairs)
    if model.solid.any() and (ties := lay_ties(model, usage, allowed, pairs)):
        pins = LevelMap(tied := with_ties(model, ties, allowed), settings.member_size, backend)
        if _fits(model, pins.solid, level_map.solid):
            model, whole, level_map = tied, with_ties(whole, ties, trained.to_cells(allowed)), pins
            wanted = outcome.volume + float(model.share[pins.solid & ~usage.solid].sum())
            outcome = replace(outcome, volume=min(wanted, model.volume or wanted))
            moved = wanted / outcome.volume - 1
            notes.append(TIED)
        elif rows := idle_walls(model, outcome.energy):
            model, whole = without_rods(model, rows), without_rods(whole, rows)
            level_map = LevelMap(model, settings.member_size, backend)
            moved = float(model.share[trained.model.solid & ~model.solid].sum()) / outcome.volume
            notes.append(DROPPED)
    if model.volume and usage.spare and outcome.volume < (1 - VOLUME_TOLERANCE) * model.volume:
        room = whole.share.sum()
        notes.append(SPARE.format(used=outcome.volume / room, allowed=model.volume / room))
    whole = replace(whole, warnings=(*whole.warnings, *notes)) if notes else whole
    return Reshaped(whole, model, outcome, level_map, moved)


def _fits(model: Model, pinned: Bools, before: Bools) -> bool:
    """Whether the cells `pinned` with the ties leave enough of the volume to carry the loads."""
    left = (model.volume or np.inf) - model.share[before].sum()
    return bool(model.share[pinned & ~before].sum() <= MOST_TIED * left)


def needs_training(result: dict[str, Any]) -> bool:
    """Whether so much volume moved that the design is better trained anew, on its model as it now is."""
    return bool(result["volume_moved"] > MOST_MOVED)
