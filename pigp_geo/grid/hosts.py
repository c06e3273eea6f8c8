"""Finds the cell that stands for the material at a point, on the right side of any gap.

Positions here are counted in cells.
"""

from dataclasses import dataclass

import numpy as np

from pigp_geo.arrays import Bools, Floats, Ints
from pigp_geo.geometry.clipping import SNAP
from pigp_geo.geometry.simplices import distances, dot, lowest_of_each
from pigp_geo.grid.cells import Cells
from pigp_geo.grid.model import corners
from pigp_geo.grid.shares import find, keys_of
from pigp_geo.threads import shared

STEP, STEPS = 0.3, 6  # in cells: a point in no cell's own material walks inward this far, this often
FARTHEST = 2.0  # in cells: a point farther from every cell's centre is not on the part
ON_FACET = 1e-4  # in cells
BATCH = 8192  # distances at a time, whose arrays stay in the cache


@dataclass(frozen=True, eq=False)
class Hosts:
    cells: Cells
    nodes: Ints
    cell_nodes: Ints

    def candidates(self, points: Floats) -> Ints:
        """(n, 2**dim) the cells whose material holds each point, with repeats, and -1 for none.

        There are several for a point on a face or a node.
        """
        nudges = (2 * corners(self.cells.grid.dim) - 1) * SNAP
        torn, moved = self._torn(), points.copy()
        plain = self.cells.rows_at(np.floor(points).astype(np.int64))
        found = np.repeat(plain[:, None], len(nudges), axis=1)
        lost = np.flatnonzero((plain < 0) | torn[plain] | (np.abs(points - np.rint(points)) <= SNAP).any(1))
        for _ in range(STEPS):
            index = np.floor(moved[lost, None] + nudges).astype(np.int64)
            rows = self.cells.rows_at(index)
            doubtful = np.flatnonzero((rows < 0).all(1) | (torn[rows] & (rows >= 0)).any(1))
            foreign, inward = self._probe(moved[lost[doubtful]], index[doubtful])
            rows[doubtful] = np.where(foreign, -1, rows[doubtful])
            found[lost] = rows
            moved[lost[doubtful]] += STEP * inward
            lost = lost[(rows < 0).all(1)]
            if not len(lost):
                return found
        found[lost] = self._nearest(points[lost])[:, None]
        return found

    def _torn(self) -> Bools:
        """The cells that are split, or have a node with a twin across a gap."""
        repeated = np.flatnonzero((self.nodes[1:] == self.nodes[:-1]).all(1))
        torn = find(self.cells.splits.keys, self.cells.keys) >= 0
        if len(repeated):
            twin = np.zeros(len(self.nodes), bool)
            twin[repeated] = twin[repeated + 1] = True
            torn |= twin[self.cell_nodes].any(1)
        return torn

    def _probe(self, points: Floats, index: Ints) -> tuple[Bools, Floats]:
        """If each point is off the material that each of its cells stands for, and the way into its own."""
        skin, count = self.cells.skin, index.shape[1]
        cut = find(skin.keys, keys_of(skin.shape, index)).ravel()
        foreign, inward = np.zeros(len(cut), bool), np.zeros_like(points)
        pairs = np.flatnonzero(cut >= 0)
        pieces, pair = skin.pieces_in(cut[pairs])
        facets, point = skin.facets[skin.pieces.source[pieces]], pairs[pair] // count
        batches = np.array_split(np.arange(len(point)), len(point) // BATCH + 1)
        away = np.concatenate(shared(lambda own: distances(points[point[own]], facets[own]), batches))
        nearest = lowest_of_each(pair, away)
        in_front = dot(points[point[nearest]] - facets[nearest, 0], skin.normal[pieces[nearest]]) > ON_FACET
        foreign[pairs] = in_front | self.cells.splits.minor[pieces[nearest]]
        nearest = lowest_of_each(point, away)
        inward[point[nearest]] = -skin.normal[pieces[nearest]]
        return foreign.reshape(-1, count), inward

    def _nearest(self, points: Floats) -> Ints:
        from scipy.spatial import KDTree

        tree = KDTree(self.cells.index + 0.5, balanced_tree=False)
        away, rows = tree.query(points, distance_upper_bound=FARTHEST)
        return np.where(np.isfinite(away), rows, -1)


def best_of(rows: Ints, worth: Floats) -> Ints:
    """From each line of cells, the one of most worth; -1 stands for no cell."""
    return rows[np.arange(len(rows)), np.where(rows >= 0, worth[rows], -np.inf).argmax(1)]
