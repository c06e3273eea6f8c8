"""The material that finishing may never take away, as a least depth on the lattice."""

import numpy as np

from pigp_geo.arrays import Floats
from pigp_geo.conditions import apply
from pigp_geo.conditions.footprint import FOOT
from pigp_geo.geometry.selecting.selection import Selection
from pigp_geo.grid.surface import FAR
from pigp_geo.rules import Rules
from pigp_geo.rules.regions import KeptRegion, rod_regions
from pigp_geo.shape.levels.room import Room

SKIN = 1.0  # cells of material that stay under a load
# Cells that the free surface may sink under a kept solid. Less makes a fillet meet it more nearly at a
# tangent, and leaves booleans less to work with.
SINK = 0.2
# Cells by which it stays above one under a limit on stress, since the crease where they meet is a notch.
COVER = 0.2


def least_depth(room: Room, kept: Floats, start: Floats, sink: float) -> Floats:
    """The kept solids and rods, a skin under each load, and a foot on each point or edge.

    `kept` is the depth in the kept solids with all of the model's axes, and `start` the trained depth.
    The grid cannot see the stress at a point, so it would let the surface close in on one.
    """
    model, design = room.model, room.design

    applied = apply(design.problem, design.domain)
    loads, supports = [each for _, each in applied.contacts], [each.selection for each in applied.supports]
    floor = np.maximum(kept - np.float32(sink * room.fine), around(room, loads, SKIN))
    np.maximum(floor, room.depth_in(rod_regions(model.rods, design.domain)), out=floor)
    if narrow := [selection for selection in (*loads, *supports) if selection.dim < model.dim - 1]:
        np.maximum(floor, np.minimum(around(room, narrow, FOOT), room.unfolded(start)), out=floor)
    for axis in model.mirrors:
        floor = np.maximum(floor, np.flip(floor, axis))
    for rule in Rules.of(model):
        floor = rule.united(floor, model.grid.index(room.origin), 1 / room.fine)
    if room.extrude is not None:
        floor = floor.max(room.extrude)
    return floor.clip(-FAR, FAR, out=floor)


def around(room: Room, selections: list[Selection], cells: float) -> Floats:
    """The depth in what lies within so many cells of the selections, with all of the model's axes."""
    thickness = cells * room.model.grid.cell_size
    return room.depth_in([KeptRegion("", each, thickness, room.design.domain) for each in selections])
