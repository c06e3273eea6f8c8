"""The compiled loops over the cells of `elasticity.py` and `recovery.py`."""

from typing import NamedTuple

import numba
import numpy as np

from pigp_geo.arrays import Floats, Ints


class Pattern(NamedTuple):
    """Compressed rows with an entry for each node, and for each two nodes that share a cell."""

    columns: Ints
    starts: Ints
    slots: Ints  # (n_cells, nodes, nodes) the entry of each two nodes of a cell


def pattern_of(cells: Ints, count: int) -> Pattern:
    """For a mesh of `count` nodes."""
    flat = np.ascontiguousarray(cells, np.int64).ravel()
    ends = np.cumsum(np.bincount(flat, minlength=count))
    return Pattern(*_pattern(flat.reshape(cells.shape), np.argsort(flat, kind="stable"), ends))


@numba.njit(cache=True, nogil=True)
def _pattern(cells: Ints, uses: Ints, ends: Ints) -> tuple[Ints, Ints, Ints]:
    """`uses` are the flat places in `cells` of each node in turn, up to its one of `ends`."""
    count, width = len(ends), cells.shape[1]
    columns, starts = np.empty(cells.size * width + count, np.int32), np.zeros(count + 1, np.int32)
    slots, entry = np.empty((len(cells), width, width), np.int32), np.full(count, -1, np.int32)
    for node in range(count):
        own, first, last = uses[ends[node - 1] if node else 0 : ends[node]], starts[node], starts[node] + 1
        columns[first], entry[node] = node, first
        for use in own:
            for other in cells[use // width]:
                if entry[other] < first:
                    at = last
                    while at > first and columns[at - 1] > other:
                        columns[at], at = columns[at - 1], at - 1
                    columns[at], entry[other], last = other, first, last + 1
        for at in range(first, last):
            entry[columns[at]] = at
        for use in own:
            for b in range(width):
                slots[use // width, use % width, b] = entry[cells[use // width, b]]
        starts[node + 1] = last
    return columns[: starts[count]].copy(), starts, slots


@numba.njit(cache=True, nogil=True, error_model="numpy")
def mapped(jacobians: Floats, slopes: Floats) -> tuple[Floats, Floats]:
    """The determinants of (n_cells, points, dim, dim) Jacobians, and `slopes` times their inverses."""
    count, points, dim = jacobians.shape[:3]
    sizes, gradients = np.empty((count, points)), np.empty((count, points, slopes.shape[1], dim))
    own, cofactors = np.eye(3), np.empty((3, 3))
    for cell in range(count):
        for point in range(points):
            for i in range(dim):
                for j in range(dim):
                    own[i, j] = jacobians[cell, point, i, j]
            for i, a, b in ((0, 1, 2), (1, 2, 0), (2, 0, 1)):
                for j, c, d in ((0, 1, 2), (1, 2, 0), (2, 0, 1)):
                    cofactors[i, j] = own[a, c] * own[b, d] - own[a, d] * own[b, c]
            size = own[0, 0] * cofactors[0, 0] + own[0, 1] * cofactors[0, 1] + own[0, 2] * cofactors[0, 2]
            sizes[cell, point] = size
            for node in range(slopes.shape[1]):
                for i in range(dim):
                    total = 0.0
                    for j in range(dim):
                        total += slopes[point, node, j] * cofactors[i, j]
                    gradients[cell, point, node, i] = total / size
    return sizes, gradients


@numba.njit(cache=True, nogil=True, fastmath=True)
def add_blocks(
    blocks: Floats,
    slots: Ints,
    cells: Ints,
    gradients: Floats,
    weights: Floats,
    law: Floats,
    axes: tuple[int, ...],
    first: int,
    last: int,
) -> None:
    """Add the stiffness of the `cells`, whose `slots` are given. The length of `axes` is the dimension.

    Only the rows whose diagonal is from the `first` block and before the `last` are filled.
    """
    dim = len(axes)
    points, nodes = dim + 1, (dim + 1) * (dim + 2) // 2
    stresses, row = np.empty((points * dim, dim, nodes * dim)), np.empty(nodes * dim)
    for number, cell in enumerate(cells):
        for point in range(points):
            for b in range(nodes):
                for j in range(dim):
                    for i in range(dim):
                        for k in range(dim):
                            total = 0.0
                            for m in range(dim):
                                total += law[i, j, k, m] * gradients[cell, point, b, m]
                            stresses[point * dim + j, i, b * dim + k] = weights[cell, point] * total
        for a in range(nodes):
            for i in range(dim if first <= slots[number, a, a] < last else 0):
                row[:] = 0
                for point in range(points):
                    for j in range(dim):
                        slope = gradients[cell, point, a, j]
                        for column in range(nodes * dim):
                            row[column] += slope * stresses[point * dim + j, i, column]
                for b in range(nodes):
                    for k in range(dim):
                        blocks[np.uintp(slots[number, a, b]), i, k] += row[b * dim + k]


@numba.njit(cache=True, nogil=True, fastmath=True)
def gradients_of(field: Floats, cells: Ints, gradients: Floats) -> Floats:
    """(n_cells, points, components, dim) of a (n_nodes, components) field."""
    count, points, nodes, dim = gradients.shape
    found = np.zeros((count, points, field.shape[1], dim))
    for cell in range(count):
        for a in range(nodes):
            for i in range(field.shape[1]):
                value = field[np.uintp(cells[cell, a]), i]
                for point in range(points):
                    for j in range(dim):
                        found[cell, point, i, j] += value * gradients[cell, point, a, j]
    return found


@numba.njit(cache=True, nogil=True, fastmath=True)
def recovered(values: Floats, outward: Floats, cells: Ints, weights: Floats) -> tuple[Floats, Floats]:
    """As `Recovered`, for values at the Gauss points, which `outward` carries to a cell's nodes."""
    count, points, width = values.shape
    nodal, gaps = np.zeros((cells.max() + 1, width)), np.empty((count, len(outward), width))
    for cell in range(count):
        for a in range(len(outward)):
            for k in range(width):
                own = 0.0
                for point in range(points):
                    own += outward[a, point] * values[cell, point, k]
                gaps[cell, a, k] = own
                nodal[np.uintp(cells[cell, a]), k] += weights[cell, a] * own
    for cell in range(count):
        for a in range(len(outward)):
            for k in range(width):
                gaps[cell, a, k] -= nodal[np.uintp(cells[cell, a]), k]
    return nodal, gaps
