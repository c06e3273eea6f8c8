"""Keep the free surface from making notches that are too small for the grid to see.

Material that wraps a sharp inner corner of the domain cannot be filleted, since the fillet would lie outside.
So it is undercut, as a machinist would: a ball of RADIUS, which reaches CLEAR past the corner, is kept empty.

A surface that runs just short of a held face leaves a crack, where the grid takes the cell as held. So
material that comes within ROOT of such a face is carried on to it.
"""

import numpy as np
from scipy.ndimage import gaussian_filter, maximum_filter
from scipy.spatial import KDTree

from pigp_geo.arrays import Floats, Ints
from pigp_geo.conditions import apply
from pigp_geo.finishing.floor import around
from pigp_geo.geometry.simplices import unit
from pigp_geo.grid.surface import FAR
from pigp_geo.shape.levels.band import interpolate, strides_of
from pigp_geo.shape.levels.room import Room

RADIUS, CLEAR, ROOT = 2.0, 0.3, 1.0  # cells


class Relief:
    """Changes a depth on the room's lattice in place. `allowed` is the depth in the domain."""

    def __init__(self, room: Room, allowed: Floats) -> None:
        self.room, self.ceiling = room, np.full(room.shape, FAR, np.float32)
        self.roots, self.stems = _roots(room, allowed)
        self._allowed = allowed

    def add(self, corners: Floats, normals: Floats) -> None:
        """Undercut those of the (k, dim) corners that the domain or a void makes. Normals point outward."""
        room, radius, size = self.room, RADIUS * self.room.fine, self.room.model.grid.cell_size
        assert room.model.notches is not None
        gaps = [KDTree(room.model.notches).query(corners)[0]]
        gaps += [np.abs(region.signed_distance(corners, size)) for region in room.voids]
        is_drawn = np.min(gaps, 0) < CLEAR * size
        if not is_drawn.any():
            return
        corners, normals = corners[is_drawn], normals[is_drawn]
        centres = ((corners - room.origin) / room.spacing + (RADIUS - CLEAR) * room.fine * normals)[
            :, room.axes
        ]
        near = np.zeros(room.shape, bool)
        near[tuple(np.clip(np.rint(centres).astype(int), 0, np.subtract(room.shape, 1)).T)] = True
        points = np.argwhere(maximum_filter(near, 2 * int(radius + FAR) + 1))
        depths = np.maximum(KDTree(centres).query(points)[0] - radius, -FAR)
        np.minimum.at(self.ceiling, tuple(points.T), depths)

    def grazed(self, depth: Floats) -> tuple[Floats, Floats]:
        """The corners of a flat domain that the edge is about to touch, and their normals."""
        room, corners = self.room, self.room.model.notches
        assert corners is not None
        places = ((corners - room.origin) / room.spacing).T
        inward = [interpolate(slope, places) for slope in np.gradient(gaussian_filter(self._allowed, 2))]
        near = np.abs(interpolate(depth, places)) < RADIUS * room.fine
        return corners[near], -unit(np.transpose(inward))[near]

    def __call__(self, depth: Floats) -> None:
        depth.flat[self.roots] = np.maximum(depth.flat[self.roots], depth.flat[self.stems])
        np.minimum(depth, self.ceiling, out=depth)


def _roots(room: Room, allowed: Floats) -> tuple[Ints, Ints]:
    """Flat indices of the points near a held face, and of each one's nearest beyond ROOT in the domain."""
    design, none = room.design, np.zeros(0, int)
    supports = (each.selection for each in apply(design.problem, design.domain).supports)
    faces = [each for each in supports if each.dim == room.model.dim - 1]
    if not faces or room.extrude is not None:
        return none, none
    near = around(room, faces, ROOT)
    roots, stems = np.argwhere(near > 0), np.argwhere((near <= 0) & (near > -1.5) & (allowed > 0))
    if not len(stems):
        return none, none
    nearest = stems[KDTree(stems).query(roots)[1]]
    return roots @ strides_of(near), nearest @ strides_of(near)
