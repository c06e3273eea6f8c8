"""How large the elements of a body-fitted mesh are. Lengths are in cells."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from pigp_geo.arrays import Floats
from pigp_geo.errors import InputError

# The default element size, and the number of triangles above which it grows, by dimension.
SIZE = {2: 2.0, 3: 3.0}
TRIANGLES = {2: 40_000, 3: 5_000}
# How far the surface turns along one curved edge at the default size, and at most.
TURN, MOST_TURN = {2: np.radians(12), 3: np.radians(42)}, np.radians(50)
# The shares of the size that are left on the tightest curve, and at the border of a support or load.
LEAST_SHARE, BORDER_SHARE = {2: 1 / 16, 3: 1 / 6}, {2: 1 / 5, 3: 1 / 2}
# The slope at which the size grows away from such places.
GRADING = 0.6
# An equilateral triangle over its edge squared, and a tetrahedron over its cube.
MEASURE = {2: 0.43, 3: 0.12}
MAX_ELEMENTS = 2_000_000


@dataclass(frozen=True, eq=False)
class Sizes:
    """The size that edges aim for. Halving `largest` halves it everywhere."""

    largest: float
    fineness: float  # the default size over `largest`
    borders: Floats  # (n, dim) points where supports and loads end

    @property
    def least(self) -> float:
        """Tighter curves are not followed."""
        return LEAST_SHARE[self.borders.shape[1]] * self.largest

    def at(self, points: Floats, curvature: Floats) -> Floats:
        """(n,) on a surface that turns by `curvature` radians in a cell."""
        dim = points.shape[1]
        turn = min(TURN[dim] / self.fineness, MOST_TURN)
        following = np.clip(turn / np.maximum(curvature, 1e-12), self.least, self.largest)
        gap = KDTree(self.borders).query(points, distance_upper_bound=2 * self.largest)[0]
        return np.minimum(following, BORDER_SHARE[dim] * self.largest + GRADING * gap)


def choose_sizes(asked: float | None, cell_size: float, volume: float, area: float, borders: Floats) -> Sizes:
    """`asked` is in the geometry's units. `area` is what triangles cover: in 2D, the `volume`."""
    dim = borders.shape[1]
    default = max(SIZE[dim], (area / (MEASURE[2] * TRIANGLES[dim])) ** 0.5)
    if asked is None:
        return Sizes(default, 1.0, borders)
    least = cell_size * (volume / (MEASURE[dim] * MAX_ELEMENTS)) ** (1 / dim)
    if not least <= asked < np.inf:
        raise InputError(
            f"mesh size: must be a length of at least {1.01 * least:.3g}, which gives about "
            f"{MAX_ELEMENTS:,} elements, not {asked}."
        )
    return Sizes(asked / cell_size, default * cell_size / asked, borders)
