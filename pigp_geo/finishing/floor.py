"""The material that finishing may never take away, as a least depth on the lattice."""

import numpy as np

from pigp_geo.arrays import Floats
from pigp_geo.conditions import apply
from pigp_geo.conditions.footprint import FOOT
from pigp_geo.geometry.selecting.selection import Selection
from pigp_geo.grid.rods import Rod, packed, unpacked
from pigp_geo.grid.surface import FAR
from pigp_geo.rules import Rules
from pigp_geo.rules.regions import KeptRegion, rod_regions
from pigp_geo.shape.levels.level_grid import LevelGrid

SKIN = 1.0  # cells of material that stay under a load
# Cells that the free surface may sink under a kept solid. Less makes a fillet meet it more nearly at a
# tangent, and leaves booleans less to work with.
SINK = 0.2


def least_depth(
    levels: LevelGrid, kept: Floats, start: Floats, sink: float, ceiling: Floats | None = None
) -> Floats:
    """The kept solids, rods and ties, a skin under each load, and a foot on each point or edge.

    `kept` is the depth in the kept solids with all of the model's axes, and `start` the trained depth.
    The grid cannot see the stress at a point, so it would let the surface close in on one. A tie takes
    the shortest way, over the domain's inner corners, so it is led round the `ceiling` that undercuts them.
    """
    model, design = levels.model, levels.design

    applied = apply(design.problem, design.domain)
    loads, supports = [each for _, each in applied.contacts], [each.selection for each in applied.supports]
    floor = np.maximum(kept - np.float32(sink * levels.fine), around(levels, loads, SKIN))
    rods = unpacked(model.rods)
    np.maximum(floor, _in_rods(levels, [rod for rod in rods if not rod.is_tie]), out=floor)
    np.maximum(floor, _in_rods(levels, [rod for rod in rods if rod.is_tie], ceiling), out=floor)
    if narrow := [selection for selection in (*loads, *supports) if selection.dim < model.dim - 1]:
        np.maximum(floor, np.minimum(around(levels, narrow, FOOT), levels.unfolded(start)), out=floor)
    floor = _by_the_rules(levels, floor)
    if design.tied is not None:
        floor = np.maximum(floor, np.where(levels.refined(levels.summed(design.tied)) > 0, start, floor))
    return floor.clip(-FAR, FAR, out=floor)


def tie_depth(levels: LevelGrid, ties: list[Rod], ceiling: Floats | None) -> Floats:
    """The floor of some more ties."""
    return _by_the_rules(levels, _in_rods(levels, ties, ceiling)).clip(-FAR, FAR)


def _in_rods(levels: LevelGrid, rods: list[Rod], ceiling: Floats | None = None) -> Floats:
    depth = levels.depth_in(rod_regions(packed(rods), levels.design.domain))
    return depth if ceiling is None else _led_round(depth, levels.unfolded(ceiling))


def _by_the_rules(levels: LevelGrid, floor: Floats) -> Floats:
    model = levels.model
    for axis in model.mirrors:
        floor = np.maximum(floor, np.flip(floor, axis))
    for rule in Rules.of(model):
        floor = rule.united(floor, model.grid.index(levels.origin), 1 / levels.fine)
    return floor if levels.extrude is None else floor.max(levels.extrude)


def _led_round(depth: Floats, ceiling: Floats) -> Floats:
    """Under the ceiling, and stouter beside it, so that an undercut does not sever it."""
    nearness = (1 - ceiling / FAR).clip(0, 1) * (1 + depth / FAR).clip(0, 1)
    return np.minimum(depth + FAR * nearness, ceiling)


def around(levels: LevelGrid, selections: list[Selection], cells: float) -> Floats:
    """The depth in what lies within so many cells of the selections, with all of the model's axes."""
    thickness = cells * levels.model.grid.cell_size
    return levels.depth_in([KeptRegion("", each, thickness, levels.design.domain) for each in selections])
