"""Array tools for meshes: equal rows, connected pieces and coincident points."""

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from pigp_geo.arrays import Floats, Ints


def number_rows(rows: Ints) -> tuple[Ints, Ints]:
    """A number for each row, shared by equal rows, and the first row with each number."""
    order = np.lexsort(rows.T[::-1])
    ranked = rows[order]
    starts = np.ones(len(rows), bool)
    starts[1:] = (ranked[1:] != ranked[:-1]).any(1)
    numbers = np.empty(len(rows), np.int64)
    numbers[order] = np.cumsum(starts) - 1
    return numbers, order[starts]


def without_repeats(cells: Ints) -> Ints:
    """One of each cell, whatever the order of its corners."""
    return cells[np.sort(number_rows(np.sort(cells, axis=1))[1])]


def sides_of(rings: Ints) -> Ints:
    """(n * corners, 2) directed sides of triangles or polygons, ring by ring."""
    return np.stack([rings, np.roll(rings, -1, axis=1)], axis=-1).reshape(-1, 2)


def number_edges(sides: Ints) -> tuple[Ints, Ints]:
    """A number for each side, shared by all sides with the same two ends, and each number's count."""
    keys = sides.min(1) * (sides.max(initial=0) + 1) + sides.max(1)
    _, numbers, counts = np.unique(keys, return_inverse=True, return_counts=True)
    return numbers, counts


def paired(numbers: Ints) -> Ints:
    """(k, 2) positions of each number that occurs exactly twice."""
    twice = np.flatnonzero(np.bincount(numbers)[numbers] == 2)
    return twice[np.argsort(numbers[twice], kind="stable")].reshape(-1, 2)


def components(count: int, links: Ints) -> Ints:
    """The connected piece of each of `count` items, numbered in order of first appearance."""
    graph = coo_array((np.ones(len(links), bool), (links[:, 0], links[:, 1])), shape=(count, count))
    return connected_components(graph, directed=False)[1].astype(np.int64)


def split_by(labels: Ints) -> list[Ints]:
    """The positions that hold each label, in the order of the labels."""
    order = np.argsort(labels, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(labels[order])) + 1) if len(labels) else []


def weld(points: Floats, tolerance: float) -> tuple[Floats, Ints]:
    """The distinct points of (..., dim) `points`, and the index of each among them."""
    flat = points.reshape(-1, points.shape[-1])
    numbers, first = number_rows(flat)
    distinct = flat[first]
    close = KDTree(distinct, balanced_tree=False).query_pairs(tolerance, output_type="ndarray")
    if len(close):
        clusters = components(len(distinct), close)
        distinct, numbers = distinct[np.unique(clusters, return_index=True)[1]], clusters[numbers]
    return distinct, numbers.reshape(points.shape[:-1])


def compact(vertices: Floats, cells: Ints) -> tuple[Floats, Ints]:
    """The same cells on only the vertices that they use."""
    used, renumbered = np.unique(cells, return_inverse=True)
    return vertices[used], renumbered.reshape(cells.shape)


def not_collapsed(triangles: Ints) -> Ints:
    return triangles[(triangles != np.roll(triangles, 1, axis=1)).all(1)]


def area_vectors(triangles: Floats) -> Floats:
    return np.cross(triangles[:, 1] - triangles[:, 0], triangles[:, 2] - triangles[:, 0]) / 2
