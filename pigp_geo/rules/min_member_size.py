"""A smallest member size, by a morphological opening of the level field.

Erosion takes the least level in each ball that fits in the part, and dilation gives each cell the
greatest value among the balls that hold it. What is left above any threshold is a union of balls.
Both extremes are soft, log(mean(exp(s x))) / s, and harden as training goes on.
"""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from pydantic import Field

from pigp_geo.arrays import Bools, Floats, Ints
from pigp_geo.errors import InputError
from pigp_geo.geometry.simplices import measures
from pigp_geo.grid.model import Model
from pigp_geo.keys.table import Table
from pigp_geo.keys.values import Length
from pigp_geo.rules.rule import Backward, Rule, Site, Step, Verdict, local_axis
from pigp_geo.threads import shared

if TYPE_CHECKING:
    from torch import Tensor

    from pigp_geo.kernels.backend import Backend
    from pigp_geo.rules.fine import Fine
    from pigp_geo.rules.surface import Surface

FIRST_SHARPNESS, LAST_SHARPNESS = 2.0, 40.0  # soft lets members move; exp overflows float32 past about 100
BALLS_PER_CELL = 120  # beyond this the balls stand more than a cell apart, to bound time and memory
THIN_SHARE = 0.02  # of the material, which an opening at the member size may remove
KEPT_CLEAR = 1.0  # cells from a kept region, within which the surface is that region's
SLACK = 0.5  # in cells: how much thinner than asked an exported member may be


class MinMemberKeys(Table):
    """The key `min_member_size`."""

    min_member_size: Length | None = Field(None, description="No member is thinner than this")


@dataclass(frozen=True)
class MinMemberSize(Rule):
    """The part is a union of balls `size` cells across."""

    key, keys, disturbs = "min_member_size", MinMemberKeys, True

    size: float

    @classmethod
    def read(cls, keys: Any, site: Site) -> Self | None:
        if not (size := keys.min_member_size):
            return None
        domain, cells = site.domain, site.cells
        if size > 2 * domain.measure / measures(domain.vertices[domain.facets]).sum():  # the mean wall
            from scipy.ndimage import distance_transform_edt

            inside: Bools = np.zeros(cells.grid.shape, bool)
            inside[tuple(cells.index.T)] = cells.share >= min(0.5, cells.share.max())
            if keys.extrude and (extruded := local_axis(domain, keys.extrude)):
                inside = inside.max(extruded[0])
            thickest = 2 * distance_transform_edt(np.pad(inside, 1)).max() * cells.grid.cell_size
            if size > thickest:
                raise InputError(
                    f"{size:g} is thicker than the domain, which is at most {thickest:.3g} thick; "
                    "make it smaller"
                )
        return cls(size / cells.grid.cell_size, words=f"min_member_size = {size:g}")

    def stored(self) -> dict[str, Any]:
        return {"member_size": self.size}

    @classmethod
    def of(cls, model: Model) -> Self | None:
        return cls(model.member_size) if model.member_size else None

    def steps(self, model: Model, backend: "Backend") -> list[Step]:
        return [Opening(model, self.size, backend)]

    def audit(self, model: Model, density: Floats) -> list[str]:
        """Kept regions do not count, nor do places where the domain itself has no room for a ball."""
        solid = density > 0.5
        thick, room = np.zeros((2, len(solid)), bool)
        thick[fitting_balls(model, solid, ball(model, self.size))] = True
        room[_balls_in_room(model, self.size)[0]] = True
        thin = model.share[solid & room & ~thick & ~model.solid].sum() / max(model.share[solid].sum(), 1e-300)
        return [_too_thin(thin)] if thin > THIN_SHARE else []

    def impose(self, distance: Floats, fine: "Fine", final: bool) -> Floats:
        """Moves the surface out by what the largest ball nearby lacks, so it never cuts a member."""
        if not final:
            return distance
        from scipy.ndimage import gaussian_filter, maximum_filter

        reach = int(np.ceil(self.size / 2 / fine.spacing)) + 1

        def stoutest(own: Floats) -> Floats:
            return maximum_filter(fine.depth(own), 2 * reach + 1)

        if self not in fine.cache:  # a member's axis passes between the samples, so they show less depth
            fine.cache[self] = np.minimum(self.size / 2 - fine.spacing / 4, stoutest(fine.room))
        wanted, part = fine.cache[self], stoutest(fine.part(distance))
        # A kept region is as thin as the user drew it, and what lies outside the room is cut away.
        lack = np.where((part > 0) & (fine.kept > KEPT_CLEAR) & (fine.room < 0), wanted - part, 0).clip(0, 1)
        near = (np.abs(distance) < 2 * fine.spacing).astype(np.float32)
        total, weight = shared(lambda each: gaussian_filter(each, 2.0), (lack * near, near))
        return distance - total / (weight + 1e-3)

    def audit_surface(self, surface: "Surface") -> list[Verdict]:
        from scipy.spatial import KDTree

        radius, points = (self.size - SLACK) / 2, surface.inside
        miss = 0.25 * surface.model.dim**0.5  # the farthest that a ball's centre lies from a sample

        def covered(depth: Floats) -> Bools:
            centres = KDTree(points[depth >= radius - miss / 2])
            return centres.query(points, distance_upper_bound=radius + 2 * miss)[0] < np.inf

        part, room = -surface.distance(points, self.size), -surface.room(points, self.size)
        thin = covered(room) & ~covered(part) & (surface.kept(points) > 0)
        share = float(thin.mean()) if len(points) else 0.0
        return [
            Verdict(self.key, "share of the material that is thinner", share, THIN_SHARE, _too_thin(share))
        ]


def _too_thin(share: float) -> str:
    return (
        f"{share:.1%} of the material is thinner than min_member_size. Allow more material, or ask for a "
        "smaller min_member_size."
    )


def ball(model: Model, size: float) -> Ints:
    """Offsets of the cells in a ball `size` cells across; a disc if the design is extruded."""
    across = int(np.ceil(size - 0.25))
    shape = [1 if axis == model.extrude else across for axis in range(model.dim)]
    offsets = np.argwhere(np.ones(shape))
    return offsets[np.linalg.norm(offsets - offsets.mean(0), axis=1) <= across / 2]


def fitting_balls(model: Model, allowed: Bools, offsets: Ints, stride: int = 1) -> Ints:
    """(n_balls, n_offsets) the cells of each ball that lies wholly in the `allowed` cells."""
    rows = model.dense(np.where(allowed, np.arange(len(allowed), dtype=np.int32), -1), -1)
    rows = np.pad(rows, [(0, reach) for reach in offsets.max(0)], constant_values=-1)
    flat = np.ravel_multi_index(tuple(offsets.T), rows.shape)
    cells = model.cells[allowed]
    strided = np.arange(model.dim) != model.extrude
    cells = cells[((cells - offsets[0])[:, strided] % stride == 0).all(1)]
    starts = np.ravel_multi_index(tuple(cells.T), rows.shape)[(cells >= offsets[0]).all(1)] - flat[0]
    for step in flat[1:]:
        starts = starts[rows.ravel()[starts + step] >= 0]
    return rows.ravel()[starts[:, None] + flat]


def _balls_in_room(model: Model, size: float) -> tuple[Ints, int]:
    """The balls that a design is made of, and how many cells apart they stand."""
    offsets, free_axes = ball(model, size), model.dim - (model.extrude is not None)
    stride = int(np.ceil((len(offsets) / BALLS_PER_CELL) ** (1 / free_axes)))
    return fitting_balls(model, (model.share >= 0.5) & ~model.void, offsets, stride), stride


class Opening:
    """The step that opens the level field by a ball `size` cells across."""

    def __init__(self, model: Model, size: float, backend: "Backend") -> None:
        import scipy.sparse as sp
        from scipy.spatial import cKDTree

        from pigp_geo.kernels.sparse import SparseMap, from_rows

        self.model, count = model, len(model.cells)
        self.balls, stride = _balls_in_room(model, size)
        covered = np.zeros(count, bool)
        covered[self.balls] = True
        # A corner or a cut cell that no ball reaches follows its nearest covered cell.
        # Where the part itself is thinner than a ball, a cell is its own ball.
        source, bare = np.arange(count), np.flatnonzero(~covered)
        alone = bare
        if len(bare) and len(self.balls):
            distance, nearest = cKDTree(model.cells[covered]).query(model.cells[bare])
            close = distance <= max(1.8, 0.4 * size + stride - 1)
            source[bare[close]], alone = np.flatnonzero(covered)[nearest[close]], bare[~close]
        self.thin = np.isin(np.arange(count), alone)
        self._source = source
        means = [from_rows(self.balls, 1 / self.balls.shape[1], count), from_rows(alone[:, None], 1, count)]
        erode = sp.vstack(means, "csr")
        dilate = sp.csr_array(erode.T)[source]
        per_row = np.diff(dilate.indptr)
        dilate.data = np.repeat(1 / per_row, per_row).astype(np.float32)
        self._erode, self._dilate = SparseMap(erode, backend), SparseMap(dilate, backend)

    def thickened(self, cells: Bools) -> Bools:
        """`cells`, and for each the nearest ball."""
        from scipy.spatial import cKDTree

        grown = cells.copy()
        if len(self.balls) and (asking := cells & ~self.thin).any():
            ends = self.model.cells[self.balls[:, 0]] + self.model.cells[self.balls[:, -1]]
            grown[self.balls[cKDTree(ends / 2).query(self.model.cells[self._source[asking]])[1]]] = True
        return grown

    def __call__(self, level: "Tensor", progress: float) -> tuple["Tensor", Backward]:
        import torch

        sharpness = FIRST_SHARPNESS * (LAST_SHARPNESS / FIRST_SHARPNESS) ** min(1, progress)
        # With e = exp(-s x), the eroded exp(s x) is 1 / mean(e), so no logarithm is needed in between.
        low = (level[0].clamp(0, 1) - 0.5).mul_(-sharpness).exp_()
        eroded = self._erode(torch.stack([low, low * level[1]]))
        high = eroded[0].reciprocal()
        dilated = self._dilate(torch.stack([high, (eroded[1] * high).mul_(high)]))
        result = torch.stack([dilated[0].log().div_(sharpness).add_(0.5), dilated[1] / dilated[0]])

        def backward(gradient: "Tensor") -> "Tensor":
            at_balls = self._dilate.transposed(gradient / dilated[0]).mul_(high).mul_(high)
            return self._erode.transposed(at_balls).mul_(low)

        return result, backward
