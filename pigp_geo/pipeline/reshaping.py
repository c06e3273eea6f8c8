"""What training cannot see to: spare volume is left out, and idle kept regions are tied on."""

from dataclasses import dataclass, replace
from typing import Any

from pigp_geo.arrays import Ints
from pigp_geo.checks.audit import VOLUME_TOLERANCE
from pigp_geo.checks.ties import lay_ties, with_ties
from pigp_geo.checks.usage import Usage, without_spare
from pigp_geo.grid.model import Model
from pigp_geo.grid.subset import Subset
from pigp_geo.kernels.backend import Backend
from pigp_geo.rules.level_map import LevelMap
from pigp_geo.solver.record import Outcome
from pigp_geo.solver.settings import Settings

# Of the volume. Cleaning takes it from every surface alike, which beyond this much wears through thin walls.
MOST_DISPLACED = 0.03
TIED = (
    "The loads leave some bores or kept regions idle, so members were added to tie them to the part. "
    "Set keep = false on a support that the part can do without."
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
    displaced: float = 0.0  # the share of the allowed volume that the ties take from the trained design


def reshaped(
    whole: Model,
    trained: Subset,
    settings: Settings,
    outcome: Outcome,
    level_map: LevelMap,
    pairs: Ints,
    backend: Backend,
) -> Reshaped:
    model, allowed, notes, displaced = trained.model, ~level_map.void, [], 0.0
    if settings.penalty_loss:  # the paper's recipe gives the field as it was trained
        return Reshaped(whole, model, outcome, level_map)
    usage = Usage.of(model, outcome, level_map, pairs)
    outcome, usage = without_spare(model, outcome, usage, level_map, pairs)
    if model.solid.any() and (ties := lay_ties(model, usage, allowed, pairs)):
        model, whole = with_ties(model, ties, allowed), with_ties(whole, ties, trained.to_cells(allowed))
        level_map = LevelMap(model, settings.member_size, backend)
        wanted = outcome.volume + float(model.share[level_map.solid & ~usage.solid].sum())
        outcome = replace(outcome, volume=min(wanted, model.volume or wanted))
        displaced = wanted / outcome.volume - 1
        notes.append(TIED)
    if model.volume and usage.spare and outcome.volume < (1 - VOLUME_TOLERANCE) * model.volume:
        room = whole.share.sum()
        notes.append(SPARE.format(used=outcome.volume / room, allowed=model.volume / room))
    whole = replace(whole, warnings=(*whole.warnings, *notes)) if notes else whole
    return Reshaped(whole, model, outcome, level_map, displaced)


def needs_training(result: dict[str, Any]) -> bool:
    """Whether the ties took so much that the design is better trained anew, with them in place."""
    return bool(result["displaced_by_ties"] > MOST_DISPLACED)
