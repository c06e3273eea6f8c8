"""CPU kernels for conjugate gradients on two displacements of a solid at once.

A vector is (n_nodes, PAIR), so a node of both is one register. `weights` is (n_nodes, 4): Jacobi's, and 0
for a held component and the spare lane. Each kernel runs in one part, since threads take whole pairs.
"""

from typing import Any

import numba
import numpy as np

from pigp_geo.arrays import Floats, Ints
from pigp_geo.kernels.simd import (
    PAIR,
    add_to,
    at,
    at_least,
    at_most,
    inlined,
    load_pair,
    load_twice,
    permutation,
    store,
)
from pigp_geo.kernels.threads import threaded

# The rows of `scalars`: d.K d, d.r, the work that the last step gained, and r.(weights r) after it.
ENERGY, SLOPE, GAIN, LAG = range(4)
TINY = 1e-30

_yxz, _zyx, _xzy = permutation(1, 0, 2, 3), permutation(2, 1, 0, 3), permutation(0, 2, 1, 3)
_x, _y, _z = permutation(0, 0, 0, 0), permutation(1, 1, 1, 1), permutation(2, 2, 2, 2)


@inlined
def _summed(value: Any) -> Any:
    return _x(value) + _y(value) + _z(value)


@inlined
def _free(weights: Floats, node: int) -> Any:
    return at_most(load_twice(weights, 4 * node) * (1 / TINY), 1.0)


@inlined
def _corners(nodes: Ints, row: int, values: Floats) -> Any:
    first = 8 * row
    return (
        load_pair(values, PAIR * at(nodes, first)),
        load_pair(values, PAIR * at(nodes, first + 1)),
        load_pair(values, PAIR * at(nodes, first + 2)),
        load_pair(values, PAIR * at(nodes, first + 3)),
        load_pair(values, PAIR * at(nodes, first + 4)),
        load_pair(values, PAIR * at(nodes, first + 5)),
        load_pair(values, PAIR * at(nodes, first + 6)),
        load_pair(values, PAIR * at(nodes, first + 7)),
    )


@inlined
def _add_corners(nodes: Ints, row: int, out: Floats, v: Any, scale: float) -> None:
    first = 8 * row
    add_to(out, PAIR * at(nodes, first), v[0] * scale)
    add_to(out, PAIR * at(nodes, first + 1), v[1] * scale)
    add_to(out, PAIR * at(nodes, first + 2), v[2] * scale)
    add_to(out, PAIR * at(nodes, first + 3), v[3] * scale)
    add_to(out, PAIR * at(nodes, first + 4), v[4] * scale)
    add_to(out, PAIR * at(nodes, first + 5), v[5] * scale)
    add_to(out, PAIR * at(nodes, first + 6), v[6] * scale)
    add_to(out, PAIR * at(nodes, first + 7), v[7] * scale)


@inlined
def _butterflies(v: Any) -> Any:
    """Three of these are a Walsh transform."""
    sums = v[0] + v[1], v[2] + v[3], v[4] + v[5], v[6] + v[7]
    return sums[0], sums[1], sums[2], sums[3], v[0] - v[1], v[2] - v[3], v[4] - v[5], v[6] - v[7]


@inlined
def _walsh(v: Any) -> Any:
    return _butterflies(_butterflies(_butterflies(v)))


@inlined
def _coupled(table: Floats, mode: int, own: Any, across_z: Any, across_y: Any, across_x: Any) -> Any:
    """A mode's force. Two components couple where their modes differ in just their two axes."""
    first = 16 * mode
    return (
        own * load_twice(table, first)
        + _yxz(across_z) * load_twice(table, first + 4)
        + _zyx(across_y) * load_twice(table, first + 8)
        + _xzy(across_x) * load_twice(table, first + 12)
    )


@threaded
def cell_forces(
    part: int, parts: int, table: Floats, nodes: Ints, young: Floats, u: Floats, out: Floats
) -> None:
    """Add K u to `out`, for cells that are alike. `table` is (8, 4, 4), as `_coupled` reads it."""
    for cell in range(len(nodes)):
        c = _corners(nodes, cell, u)
        first = c[0]  # taken off, which spares float32
        low = first - first, c[1] - first, c[2] - first, c[3] - first
        m = _walsh(low + (c[4] - first, c[5] - first, c[6] - first, c[7] - first))
        forces = (
            low[0],
            _coupled(table, 1, m[1], m[7], m[4], m[2]),
            _coupled(table, 2, m[2], m[4], m[7], m[1]),
            _coupled(table, 3, m[3], m[5], m[6], low[0]),
            _coupled(table, 4, m[4], m[2], m[1], m[7]),
            _coupled(table, 5, m[5], m[3], low[0], m[6]),
            _coupled(table, 6, m[6], low[0], m[3], m[5]),
            _coupled(table, 7, m[7], m[1], m[2], m[4]),
        )
        _add_corners(nodes, cell, out, _walsh(forces), at(young, cell))


@inlined
def _pushed(forces: Any, matrices: Floats, row: int, by: Any) -> Any:
    return (
        forces[0] + load_twice(matrices, row) * by,
        forces[1] + load_twice(matrices, row + 3) * by,
        forces[2] + load_twice(matrices, row + 6) * by,
        forces[3] + load_twice(matrices, row + 9) * by,
        forces[4] + load_twice(matrices, row + 12) * by,
        forces[5] + load_twice(matrices, row + 15) * by,
        forces[6] + load_twice(matrices, row + 18) * by,
        forces[7] + load_twice(matrices, row + 21) * by,
    )


@threaded
def block_forces(part: int, parts: int, matrices: Floats, nodes: Ints, u: Floats, out: Floats) -> None:
    """Add K u to `out`, for flat symmetric matrices with a spare number. The spare lane means nothing."""
    zero = load_twice(np.zeros(4, np.float32), 0)
    for element in range(len(nodes)):
        forces = zero, zero, zero, zero, zero, zero, zero, zero
        for corner in range(8):
            moved, row = (
                load_pair(u, PAIR * at(nodes, 8 * element + corner)),
                24 * (24 * element + 3 * corner),
            )
            forces = _pushed(_pushed(forces, matrices, row, _x(moved)), matrices, row + 24, _y(moved))
            forces = _pushed(forces, matrices, row + 48, _z(moved))
        _add_corners(nodes, element, out, forces, np.float32(1))


@threaded
def restrict(
    part: int,
    parts: int,
    table: Floats,
    corners: Ints,
    starts: Ints,
    nodes: Ints,
    places: Ints,
    fine: Floats,
    coarse: Floats,
) -> None:
    """Add P' fine to `coarse`. The lists are those of `compiled_linear.prolong`."""
    zero, width = load_twice(np.zeros(4, np.float32), 0), table.shape[1]
    for element in range(len(corners)):
        s = zero, zero, zero, zero, zero, zero, zero, zero
        for entry in range(at(starts, element), at(starts, element + 1)):
            value, place = load_pair(fine, PAIR * at(nodes, entry)), at(places, entry)
            s = (
                s[0] + value * at(table, place),
                s[1] + value * at(table, place + width),
                s[2] + value * at(table, place + 2 * width),
                s[3] + value * at(table, place + 3 * width),
                s[4] + value * at(table, place + 4 * width),
                s[5] + value * at(table, place + 5 * width),
                s[6] + value * at(table, place + 6 * width),
                s[7] + value * at(table, place + 7 * width),
            )
        _add_corners(corners, element, coarse, s, np.float32(1))


@threaded
def turn(
    part: int,
    parts: int,
    table: Floats,
    corners: Ints,
    starts: Ints,
    nodes: Ints,
    places: Ints,
    coarse: Floats,
    weights: Floats,
    residual: Floats,
    direction: Floats,
    force: Floats,
    scalars: Floats,
) -> None:
    """The next `direction`: Jacobi's step and P coarse, conjugate to the last, whose `force` is cleared."""
    zero, width = load_twice(np.zeros(4, np.float32), 0), table.shape[1]
    overlap = zero
    for element in range(len(corners)):
        c = _corners(corners, element, coarse)
        for entry in range(at(starts, element), at(starts, element + 1)):
            node, place = at(nodes, entry), at(places, entry)
            low = c[0] * at(table, place) + c[1] * at(table, place + width)
            low = low + c[2] * at(table, place + 2 * width) + c[3] * at(table, place + 3 * width)
            high = c[4] * at(table, place + 4 * width) + c[5] * at(table, place + 5 * width)
            high = high + c[6] * at(table, place + 6 * width) + c[7] * at(table, place + 7 * width)
            step = (low + high) * _free(weights, node)
            step = step + load_twice(weights, 4 * node) * load_pair(residual, PAIR * node)
            overlap = overlap + step * load_pair(force, PAIR * node)
            store(force, PAIR * node, step)
    share = _summed(overlap) / at_least(load_pair(scalars, PAIR * ENERGY), TINY)
    for row in range(0, PAIR * len(force), PAIR):
        store(direction, row, load_pair(force, row) - share * load_pair(direction, row))
        store(force, row, zero)


@threaded
def search(
    part: int,
    parts: int,
    weights: Floats,
    residual: Floats,
    direction: Floats,
    force: Floats,
    scalars: Floats,
    u: Floats,
) -> None:
    """Move `u` as far along the `direction` as pays."""
    energy = slope = lag = load_twice(np.zeros(4, np.float32), 0)
    for node in range(len(u)):
        step = load_pair(direction, PAIR * node)
        energy = energy + step * load_pair(force, PAIR * node)
        slope = slope + step * load_pair(residual, PAIR * node)
    energy, slope = _summed(energy), _summed(slope)
    length = slope / at_least(energy, TINY)
    for node in range(len(u)):
        row = PAIR * node
        left = (load_pair(residual, row) - length * load_pair(force, row)) * _free(weights, node)
        lag = lag + left * left * load_twice(weights, 4 * node)
        store(residual, row, left)
        add_to(u, row, length * load_pair(direction, row))
    store(scalars, PAIR * ENERGY, energy)
    store(scalars, PAIR * SLOPE, slope)
    store(scalars, PAIR * GAIN, slope * length)
    store(scalars, PAIR * LAG, _summed(lag))


@numba.njit(cache=True, nogil=True, fastmath={"reassoc", "contract"}, error_model="numpy")
def substitute(columns: Floats, unknown: Ints, residual: Floats, out: Floats) -> None:
    """Solve with a banded Cholesky factor, whose (size, band) `columns` begin on the diagonal."""
    size, band = columns.shape
    one, other = np.zeros(size + band), np.zeros(size + band)
    for row in range(size):
        one[unknown[row]], other[unknown[row]] = residual[row // 3, row % 3], residual[row // 3, 4 + row % 3]
    for row in range(size):
        column, a, b = columns[row, 1:], one[row + 1 : row + band], other[row + 1 : row + band]
        one[row] = first = one[row] / columns[row, 0]
        other[row] = second = other[row] / columns[row, 0]
        for below in range(len(column)):
            a[below] -= first * column[below]
            b[below] -= second * column[below]
    for row in range(size - 1, -1, -1):
        column, a, b = columns[row, 1:], one[row + 1 : row + band], other[row + 1 : row + band]
        first = second = 0.0
        for below in range(len(column)):
            first += a[below] * column[below]
            second += b[below] * column[below]
        one[row], other[row] = (one[row] - first) / columns[row, 0], (other[row] - second) / columns[row, 0]
    for row in range(size):
        out[row // 3, row % 3], out[row // 3, 4 + row % 3] = one[unknown[row]], other[unknown[row]]
