"""Round bars that stay material: the wall of a bore, or a tie. A model holds them as rows of one array."""

from typing import NamedTuple

import numpy as np

from pigp_geo.arrays import Bools, Floats
from pigp_geo.geometry.selecting.shapes import Shape, Slab
from pigp_geo.geometry.simplices import length, unit


class Rod(NamedTuple):
    """All within `rounding` of a cylinder, in local axes. With no length, the cylinder is a circle."""

    start: Floats
    end: Floats
    radius: float
    rounding: float

    @property
    def is_tie(self) -> bool:
        """A tie is all within `rounding` of a line."""
        return not self.radius

    @property
    def cylinder(self) -> Shape:
        axes = np.eye(len(self.start), 3)
        if not length(self.end - self.start):
            return Shape((), axes, self.start @ axes, self.radius)
        along = unit(self.end - self.start)
        across = axes - np.outer(along, along @ axes)
        slab = Slab(along, float(self.start @ along), float(self.end @ along))
        return Shape((slab,), across, self.start @ across, self.radius)


def packed(rods: list[Rod]) -> Floats | None:
    """(n, 2 dim + 2), as `Model.rods` holds them."""
    return np.array([np.hstack(rod) for rod in rods]) if rods else None


def unpacked(rows: Floats | None) -> list[Rod]:
    rows = np.zeros((0, 2)) if rows is None else rows
    return [Rod._make([*np.split(row[:-2], 2), *row[-2:].tolist()]) for row in rows]


def within_rods(rods: list[Rod], points: Floats) -> Bools:
    """Which of the (n, dim) points, sorted along their first axis as cells are, lie in some rod."""
    inside, first = np.zeros(len(points), bool), np.ascontiguousarray(points[:, 0])
    for rod in rods:
        reach, ends = rod.radius + rod.rounding, sorted([rod.start[0], rod.end[0]])
        rows = slice(*np.searchsorted(first, [ends[0] - reach, ends[1] + reach]))
        inside[rows] |= rod.cylinder.signed_distance(points[rows]) <= rod.rounding
    return inside
