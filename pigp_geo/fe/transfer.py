"""Fields carried from one model of a part to another."""

import numpy as np
from scipy import ndimage
from scipy.spatial import KDTree

from pigp_geo.arrays import Bools, Floats, Ints
from pigp_geo.grid.model import Model


def parents(coarse: Model, fine: Model) -> tuple[Floats, ...]:
    """The index, on the coarse grid, of each fine cell's centre."""
    index = coarse.grid.index(fine.centres).astype(np.int32)
    return tuple(index.clip(0, np.array(coarse.grid.shape, np.int32) - 1).T)


def at_nodes(coarse: Model, u: Floats, fine: Model) -> Floats:
    """(..., n_nodes) a coarse field at the fine nodes; beyond its own nodes, the nearest's."""
    rows = np.full(np.add(coarse.grid.shape, 1), -1, np.int32)
    rows[tuple(coarse.nodes.T)] = np.arange(len(coarse.nodes))
    rows = rows[tuple(ndimage.distance_transform_edt(rows < 0, return_distances=False, return_indices=True))]
    place = coarse.grid.index(fine.grid.position(fine.nodes)).T
    parts = [ndimage.map_coordinates(part[rows], place, order=1, mode="nearest") for part in _rows(u)]
    return np.reshape(parts, (*u.shape[:-1], -1))


def sources(places: Ints, old: Bools, new: Bools) -> Ints:
    """For each of the `new` among the (n, dim) places, its row among the `old`, or else the nearest's."""
    rows, fresh = (np.cumsum(old) - 1)[new], ~old[new]
    rows[fresh] = KDTree(places[old], balanced_tree=False).query(places[new & ~old])[1]
    return rows


def _rows(values: Floats) -> Floats:
    return values.reshape(-1, values.shape[-1])
