"""The lattice that a free surface lives on: half or whole cells, on the grid and a margin around it.

An extruded design has one cross-section, so its lattice lacks that axis.
"""

from functools import cached_property

import numpy as np
from scipy import ndimage

from pigp_geo.arrays import Bools, Floats, Ints
from pigp_geo.design import Design
from pigp_geo.grid.surface import FAR, FreeSurface
from pigp_geo.rules.regions import KeptRegion, kept_regions
from pigp_geo.shape.levels.band import as_distance, dilated, interpolate
from pigp_geo.shape.levels.sampling import Lattice, continued_level

# A lattice of half cells serves thin members better. Beyond so many cells it would cost more than training.
MOST_HALVED = 250_000
MARGIN = 4  # cells around the grid
INNER_BLUR, OUTER_BLUR = 0.7, 2.2  # lattice steps, in the domain and well outside it
CLOSES = 2.5  # cells outside the domain at which the surface closes


def doubled(coarse: Floats) -> Floats:
    """Values at cell centres, interpolated to the centres of half cells."""
    fine = coarse.astype(np.float32)
    for axis in reversed(range(coarse.ndim)):
        along = np.moveaxis(fine, axis, 0)
        fine = np.empty([count * (1 + (k == axis)) for k, count in enumerate(fine.shape)], np.float32)
        halves, quarter = np.moveaxis(fine, axis, 0), (along[1:] - along[:-1]) / 4
        halves[0], halves[-1] = along[0], along[-1]
        halves[1:-1:2], halves[2::2] = along[:-1] + quarter, along[1:] - quarter
    return fine


class LevelGrid:
    """Where a design's material may be, and the way between its cells and the lattice."""

    def __init__(self, design: Design, fine: int | None = None) -> None:
        """`fine` is the lattice's steps to a cell, 1 or 2."""
        self.design, self.model = design, design.model
        model, grid = self.model, self.model.grid
        self.extrude = model.extrude if model.dim == 3 else None
        self.axes = [axis for axis in range(model.dim) if axis != self.extrude]
        self.solids, self.voids = kept_regions(design.problem, design.domain, grid.cell_size)
        self.fine = fine or (2 if len(model.cells) <= MOST_HALVED else 1)
        # On the least member and fillet, which are given in cells. The stress in one takes half cells to see.
        self.coarseness = 2 // self.fine if any(goal.notched for goal in design.problem.responses) else 1
        self.grain = self.coarseness * self.fine  # lattice steps to each of the cells that those are given in
        self.spacing = grid.cell_size / self.fine
        self.origin = grid.position(np.full(model.dim, 0.5 / self.fine - MARGIN))
        self.coarse_shape = tuple(grid.shape[axis] + 2 * MARGIN for axis in self.axes)
        self.shape = tuple(self.fine * count for count in self.coarse_shape)
        self._slots: Ints = np.ravel_multi_index(tuple(model.cells.T[self.axes] + MARGIN), self.coarse_shape)
        inside = self.summed(~model.void) > 0
        nearest = ndimage.distance_transform_edt(~inside, return_distances=False, return_indices=True)
        self._nearest: Ints = np.ravel_multi_index(tuple(nearest), self.coarse_shape)
        places = np.indices(self.coarse_shape, np.int32, sparse=True)
        away = np.sqrt(sum((found - place) ** 2 for found, place in zip(nearest, places)), dtype=np.float32)
        self.outside: Floats = away - 0.5  # on the coarse lattice: about the cells to the nearest open cell

    def summed(self, values: Floats) -> Floats:
        """Cell values on the coarse lattice, the grid with its margin; summed along an extruded axis."""
        total = np.bincount(self._slots, values, int(np.prod(self.coarse_shape)))
        return total.astype(np.float32).reshape(self.coarse_shape)

    def continued(self, values: Floats) -> Floats:
        """Cell values on the coarse lattice, repeated outward from the nearest cell that is not a void's."""
        if self.extrude is None:
            means: Floats = np.zeros(self.coarse_shape, np.float32)
            means.ravel()[self._slots] = values
        else:
            means = self.summed(values * self.open_share) / np.maximum(self.summed(self.open_share), 1e-30)
        return means.ravel()[self._nearest]

    def refined(self, coarse: Floats) -> Floats:
        """Values on the coarse lattice, interpolated to the lattice itself."""
        return doubled(coarse) if self.fine == 2 else coarse.astype(np.float32)

    @cached_property
    def open_share(self) -> Floats:
        """(n_cells,) weights that let the cells outside every kept region speak for a cross-section."""
        return self.model.share * np.where(self.model.solid | self.model.void, 1e-4, 1)

    def within(self, cells: float) -> Bools:
        """The lattice points less than about so many cells outside the domain and its voids."""
        return self.refined(self.outside) < cells

    def open_depth(self) -> Floats:
        """The depth in the domain less its voids, which count as drawn and not by their cells."""
        depth = as_distance(self.refined(np.minimum(self.summed(self.model.share), 1)) - 0.5)
        if not self.voids:
            return depth
        voids = self.depth_in(self.voids)
        if self.extrude is not None:
            ends = MARGIN * self.fine
            voids = np.moveaxis(voids, self.extrude, 0)[ends:-ends].min(0)
        return np.minimum(depth, -voids)

    def trained_depth(self, level: float, detail: Lattice | None = None) -> Floats:
        """The depth under the trained field's contour, from the cells' levels and any finer `detail`."""
        cells = continued_level(self.design)[tuple(self.model.cells.T)]
        values = self.refined(self.continued(cells)) - np.float32(level)
        if detail is not None:
            points = np.nonzero(dilated(dilated(values > 0) & dilated(values <= 0)) & self.within(0.25))
            places = (np.array(points) + 0.5) / self.fine - MARGIN - detail.origin[:, None]
            values[points] = interpolate(detail.values, places / detail.spacing) - level
        return as_distance(values)

    def depth_in(self, regions: list[KeptRegion]) -> Floats:
        """The depth in the union of `regions`, on a lattice with all of the model's axes."""
        shape = np.array(self.model.grid.shape) + 2 * MARGIN
        depth, size = np.full(self.fine * shape, -FAR, np.float32), self.model.grid.cell_size
        for region in regions:
            low, high = np.floor(self.model.grid.index(region.bounds)).astype(int) + MARGIN + [[-3], [4]]
            low, high = np.clip(low, 0, shape), np.clip(high, 0, shape)
            if (high - low < 2).any():
                continue
            centres = np.indices(high - low).reshape(len(shape), -1).T + low + 0.5 - MARGIN
            coarse = -region.signed_distance(self.model.grid.position(centres), 3 * size) / self.spacing
            fine = self.refined(coarse.reshape(high - low))
            near = np.abs(fine) < 1.5
            places = self.origin + self.spacing * (np.argwhere(near) + self.fine * low)
            fine[near] = -region.signed_distance(places, 2 * size) / self.spacing
            window = depth[tuple(map(slice, self.fine * low, self.fine * high))]
            np.maximum(window, np.minimum(fine, FAR), out=window)
        return depth

    def unfolded(self, depth: Floats) -> Floats:
        """A view of `depth` with all of the model's axes."""
        return depth if self.extrude is None else np.expand_dims(depth, self.extrude)

    def surface(self, depth: Floats) -> FreeSurface:
        """`depth` closed outside the domain, and rounded as it will be stored."""
        cap = self.refined(ndimage.gaussian_filter(self.fine * (CLOSES - self.outside), 0.8, truncate=3))
        # The least of the two, with the edge between them rounded over about a cell.
        closed = np.minimum(depth, cap) - np.maximum(2 - np.abs(depth - cap), 0) ** 2 / 8 * (depth < FAR)
        closed.clip(-FAR, FAR, out=closed)
        if closed.ndim == 3 and self.grain > 1:  # no patch or element can follow a crease
            closed = ndimage.gaussian_filter(closed, INNER_BLUR)
            beyond = np.clip(self.refined(self.outside) / 1.5, 0, 1)
            closed += (
                beyond**2
                * (3 - 2 * beyond)
                * (ndimage.gaussian_filter(closed, OUTER_BLUR, truncate=3) - closed)
            )
        return FreeSurface(
            self.unfolded(closed.astype(np.float16).astype(np.float32)), self.origin, self.spacing
        )
