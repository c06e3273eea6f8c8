"""How hard a trained design's material works, and which of it the loads have no use for."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage

from pigp_geo.arrays import Bools, Floats, Ints
from pigp_geo.fields.projection import project
from pigp_geo.grid.model import Model
from pigp_geo.grid.neighbours import label_pieces
from pigp_geo.rules.level_map import LevelMap
from pigp_geo.solver.record import Outcome

# Of the mean energy in a unit of material. Below it the stress is under 3 % of the typical one, and all
# such material together holds less than a thousandth of the strain energy.
IDLE = 1e-3
LEAST_SPARE = 0.02  # of the volume: less is not worth missing the volume that was asked for
SMOOTHING = 5  # cells over which the energy is averaged, since it vanishes on every neutral axis


@dataclass(frozen=True, eq=False)
class Usage:
    solid: Bools  # (n_cells,)
    energy: Floats  # (n_cells,) in a unit of material, over its mean
    price: float  # its median on the free surface: what more material would gain; infinite if there is none
    spare: float = 0.0  # cells of volume that were left out

    @classmethod
    def of(cls, model: Model, outcome: Outcome, level_map: LevelMap, pairs: Ints) -> "Usage":
        solid = (outcome.level > 0.5) | level_map.solid
        material, own = model.share * solid, outcome.energy * solid
        energy = around(model, own, SMOOTHING) / around(model, material, SMOOTHING).clip(1e-3)
        energy *= material.sum() / max(own.sum(), 1e-300)
        surface = _beside(~solid & ~level_map.void, pairs) & solid & ~level_map.solid
        return cls(solid, energy, float(np.median(energy[surface])) if surface.any() else np.inf)


def around(model: Model, values: Floats, width: float) -> Floats:
    """(n_cells,) the mean of cell values over about a ball of this diameter in cells, with 0 outside."""
    blurred = ndimage.gaussian_filter(model.dense(values.astype(np.float32)), width / 4, mode="constant")
    return blurred[tuple(model.cells.T)].astype(float)


def without_spare(
    model: Model, outcome: Outcome, usage: Usage, level_map: LevelMap, pairs: Ints
) -> tuple[Outcome, Usage]:
    """Where more material would gain nothing, the optimiser puts the rest anywhere. This takes it off."""
    if usage.price > IDLE or not model.volume or model.rules or model.member_size:
        return outcome, usage
    useful = 0.5 + np.log10(usage.energy.clip(1e-30) / IDLE).clip(-0.5, 0.5)
    hollows = label_pieces(~usage.solid | (useful < 0.5), pairs)
    useful[~np.isin(hollows, hollows[~usage.solid])] = 1  # it opens no cavity
    level = np.minimum(outcome.level, level_map.closure(np.maximum(useful, level_map.solid)))
    spare = float((project(outcome.level, outcome.beta) - project(level, outcome.beta)) @ model.share)
    if spare < LEAST_SPARE * outcome.volume:
        return outcome, usage
    lighter = replace(outcome, level=level, volume=outcome.volume - spare)
    return lighter, replace(usage, solid=usage.solid & (level > 0.5), price=IDLE, spare=spare)


def _beside(cells: Bools, pairs: Ints) -> Bools:
    beside = np.zeros_like(cells)
    beside[pairs[cells[pairs[:, 0]], 1]] = beside[pairs[cells[pairs[:, 1]], 0]] = True
    return beside
