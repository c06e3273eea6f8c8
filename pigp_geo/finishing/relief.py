"""Keep the free surface from making notches that are too small for the grid to see.

Material that wraps a sharp inner corner of the domain cannot be filleted, since the fillet would lie outside.
So it is undercut, as a machinist would: a ball of RADIUS, which reaches CLEAR past the corner, is kept empty.
It bites mostly into the stouter side, so that a thin wall or a kept solid runs out in a fillet, and a
shallow step is shaved off. A fillet of under half that radius is as good as sharp.

A surface that runs just short of a held face leaves a crack, where the grid takes the cell as held. So
material that comes within ROOT of such a face is carried on to it.
"""

import numpy as np
from scipy.ndimage import gaussian_filter, maximum_filter
from scipy.spatial import KDTree

from pigp_geo.arrays import Floats, Ints
from pigp_geo.conditions import apply
from pigp_geo.finishing.filling import filled
from pigp_geo.finishing.floor import around
from pigp_geo.finishing.rounding import EDGE
from pigp_geo.geometry.inside import contains
from pigp_geo.geometry.selecting.notches import notches
from pigp_geo.geometry.simplices import dot, unit
from pigp_geo.grid.surface import FAR
from pigp_geo.shape.levels.balls import redistanced
from pigp_geo.shape.levels.band import interpolate, strides_of
from pigp_geo.shape.levels.level_grid import MARGIN, LevelGrid
from pigp_geo.shape.trim import open_space

RADIUS, CLEAR, ROOT, STOUT = 1.5, 0.22, 1.0, 8  # cells; no side counts as thicker than the last
# A side is measured so many radii along it, if it has material so many cells down.
PROBES, UNDER = (1, 2), 0.4


class Relief:
    """Changes a depth on the level set's lattice in place. `allowed` and `kept` are depths on it too."""

    def __init__(self, levels: LevelGrid, allowed: Floats, kept: Floats, undercuts: bool) -> None:
        self.roots, self.stems = _roots(levels, allowed)
        self.ceiling = (
            _undercut(levels, np.minimum(allowed, -kept))
            if undercuts
            else np.full(levels.shape, FAR, np.float32)
        )

    def __call__(self, depth: Floats) -> None:
        depth.flat[self.roots] = np.maximum(depth.flat[self.roots], depth.flat[self.stems])
        np.minimum(depth, self.ceiling, out=depth)


def _undercut(levels: LevelGrid, spare: Floats) -> Floats:
    """The most depth that keeps clear of the inner corners of the domain and of its voids.

    `spare` is the depth in what may be cut away.
    """
    steps, cells = levels.grain, levels.coarseness * RADIUS
    ceiling, radius = np.full(levels.shape, FAR, np.float32), RADIUS * steps
    space = open_space(levels.design)
    corners, normals = notches(space, 0.25, cells / 2)
    # By side: the way along its face from the corner, and whether the face goes on to each probe.
    ways = cells * unit(normals[::-1] - dot(*normals)[:, None] * normals)
    probes = corners + np.multiply.outer(PROBES, ways) - UNDER * normals
    goes_on = contains(space, probes.reshape(-1, space.dim)).reshape(probes.shape[:-1]).swapaxes(0, 1)
    if levels.extrude is not None:  # a cross-section can avoid only the edges along its axis
        along = np.abs(normals[..., levels.extrude]).max(0) < 0.1
        corners, normals, ways = (each[..., along, :][..., levels.axes] for each in (corners, normals, ways))
        goes_on = goes_on[..., along]
    if len(corners):
        corners, away = levels.fine * (corners + MARGIN) - 0.5, np.zeros_like(corners)
        for own, way, is_there in zip(normals, levels.fine * ways, goes_on):
            behind = [
                np.min(
                    [interpolate(spare, (corners + far * way - step * own).T) for far in PROBES],
                    0,
                    initial=FAR,
                    where=is_there,
                )
                for step in range(levels.fine, steps * STOUT)
            ]
            away += own / (1 + np.cumprod(filled(np.array(behind)), 0).sum(0))[:, None] ** 2
        # An edge keeps to one side. Where it runs out, a thin tip would turn the bite into the wall.
        reach = steps * STOUT
        outward = unit(normals.sum(0))
        away = _summed(away, *_pairs(np.hstack([corners, 2 * reach * outward]), 1.5 * reach))
        # Corners that face each other closely, as at the end of a slit, share one hole.
        one, other = _pairs(corners, radius)
        faces = dot(corners[other] - corners[one], outward[one] - outward[other]) > -1e-6
        away = _summed(away, one[faces], other[faces])
        centres = corners + (RADIUS - CLEAR) * steps * unit(away)
        ceiling = _clear_of(levels.shape, centres, radius)
        # A stud or a wall that undercuts from both sides would sever keeps its corners.
        behind = [interpolate(ceiling, (corners - step * unit(away)).T) for step in (1, 2, 3)]
        if not (is_stout := np.max(behind, 0) > EDGE).all():
            ceiling = _clear_of(levels.shape, centres[is_stout], radius)
    return ceiling


def _pairs(points: Floats, reach: float) -> tuple[Ints, Ints]:
    """Of the points within `reach` of each other, both ways, and of each with itself."""
    tree = KDTree(points)
    found = tree.sparse_distance_matrix(tree, reach, output_type="ndarray")
    return found["i"], found["j"]


def _summed(directions: Floats, one: Ints, other: Ints) -> Floats:
    return np.transpose([np.bincount(one, each[other]) for each in unit(directions).T])


def _clear_of(shape: tuple[int, ...], centres: Floats, radius: float) -> Floats:
    """The depth outside the balls at (n, dim) places on the lattice."""
    ceiling, near = np.full(shape, FAR, np.float32), np.zeros(shape, bool)
    near[tuple(np.clip(np.rint(centres).astype(int), 0, np.subtract(shape, 1)).T)] = True
    points = np.argwhere(maximum_filter(near, 2 * int(radius + FAR) + 1))
    ceiling[tuple(points.T)] = np.clip(KDTree(centres).query(points)[0] - radius, -FAR, FAR)
    # Where two undercuts meet they leave a ridge, which would be the hottest place in both.
    np.minimum(ceiling, gaussian_filter(ceiling, radius / 2), out=ceiling)
    # The mean also makes a web between two seem thinner than it is, and no edge could grow through that.
    return redistanced(ceiling, np.ones(shape, bool))


def _roots(levels: LevelGrid, allowed: Floats) -> tuple[Ints, Ints]:
    """Flat indices of the points near a held face, and of each one's nearest beyond ROOT in the domain."""
    design, none = levels.design, np.zeros(0, int)
    supports = (each.selection for each in apply(design.problem, design.domain).supports)
    faces = [each for each in supports if each.dim == levels.model.dim - 1]
    if not faces or levels.extrude is not None:
        return none, none
    near = around(levels, faces, ROOT * levels.coarseness)
    roots, stems = np.argwhere(near > 0), np.argwhere((near <= 0) & (near > -1.5) & (allowed > 0))
    if not len(stems):
        return none, none
    nearest = stems[KDTree(stems).query(roots)[1]]
    return roots @ strides_of(near), nearest @ strides_of(near)
