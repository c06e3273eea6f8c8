"""Sparse Cholesky of a finite-element matrix: multifrontal, in nested-dissection order.

The cells are halved again and again. A node is eliminated in the smallest part that holds all of
its cells, so each part leaves one dense front [[A, B'], [B, C]], with A = L L' and the update
C - B inv(A) B' for its parent. The work is in BLAS, and the memory is known before it starts.
"""

from typing import NamedTuple

import numba
import numpy as np
from scipy import sparse
from scipy.linalg import blas, lapack

from pigp_geo.arrays import Floats, Ints


class Front(NamedTuple):
    """Nodes are numbered in the order of elimination."""

    start: int  # it eliminates the nodes from `start` up to `stop`
    stop: int
    nodes: Ints  # those, then the later nodes that they couple to
    children: int  # how many updates it takes off the stack


class Dissection:
    """The order of elimination for any matrix that couples the nodes of each of `cells`."""

    def __init__(self, cells: Ints, leaves: Ints, dim: int) -> None:
        count, depth = int(cells.max()) + 1, int(leaves.max()).bit_length() - 1
        low, high = np.full(count, 2 << depth), np.zeros(count, int)
        np.minimum.at(low, cells, leaves[:, None])
        np.maximum.at(high, cells, leaves[:, None])
        height = np.frexp(low ^ high)[1].astype(int)  # of the common ancestor, above the leaves
        # Sorting parts by their last leaf, then by height, puts each after both of its halves.
        keys = (high | ((1 << height) - 1)) * (depth + 1) + height
        self.order = np.argsort(keys, kind="stable")
        self.rank = np.argsort(self.order)
        self.dim, self.fronts = dim, list[Front]()
        ranked = self.rank[cells[np.argsort(leaves, kind="stable")]]
        cell_starts = np.searchsorted(np.sort(leaves), np.arange(1 << depth, (2 << depth) + 1))
        stops = np.cumsum(np.bincount(keys, minlength=(2 << depth) * (depth + 1)))
        pending: list[Ints] = []
        for number, leaf in enumerate(range(1 << depth, 2 << depth)):
            for level in range(((number + 1) & ~number).bit_length()):
                if level:
                    nodes = np.union1d(pending.pop(), pending.pop())
                else:
                    nodes = np.unique(ranked[cell_starts[number] : cell_starts[number + 1]])
                start, stop = stops[leaf * (depth + 1) + level - 1 :][:2].tolist()
                self.fronts.append(Front(start, stop, nodes, 2 * (level > 0)))
                pending.append(nodes[stop - start :])

    @property
    def bytes(self) -> int:
        """In double precision: of the factor, and of the largest front with its children beside it."""
        factor = sum((front.stop - front.start) * len(front.nodes) for front in self.fronts)
        return 8 * self.dim**2 * (factor + 2 * max(len(front.nodes) for front in self.fronts) ** 2)


class Cholesky:
    """Call it to solve for (n, k) right-hand sides. Raises LinAlgError unless positive definite.

    In single precision it takes half of the time and the memory, and is only a preconditioner.
    """

    def __init__(self, matrix: sparse.bsr_array, dissection: Dissection, dtype: type = np.float64) -> None:
        dim, order, fronts = dissection.dim, dissection.order, dissection.fronts
        self._unknowns = (dim * order[:, None] + np.arange(dim)).ravel()
        self._scale, self._dim = 1 / max(matrix.data.max(initial=0), 1e-300), dim
        # By front: its first node, the nodes that it eliminates, and all of its nodes.
        self._sizes = np.array(
            [(front.start, front.stop - front.start, len(front.nodes)) for front in fronts]
        )
        self._nodes = np.concatenate([front.nodes for front in fronts]).astype(np.int64)
        # Each front keeps inv(L) and then B inv(L)', by columns.
        self._factor: Floats = np.zeros(dim**2 * int(self._sizes[:, 1] @ self._sizes[:, 2]), dtype)
        rows = matrix.indptr.astype(np.int64), dissection.rank[matrix.indices], matrix.data, self._scale
        place, stack, left = np.zeros(len(order), np.int64), list[tuple[Ints, Floats]](), self._factor
        for start, stop, nodes, children in fronts:
            own, rest = dim * (stop - start), dim * (len(nodes) - stop + start)
            place[nodes] = dim * np.arange(len(nodes))
            head, tail = (
                left[: own**2].reshape(own, own),
                left[own**2 : own * (own + rest)].reshape(own, rest),
            )
            left, updates = left[own * (own + rest) :], [stack.pop() for _ in range(children)]
            _add_rows(head, tail, place, start, order[start:stop], *rows)
            for their, update in updates:
                _add_update(head, 0, 0, place[their], update)
                _add_update(tail, 0, own, place[their], update)
            schur = _eliminate(head.T, tail.T).T
            for their, update in updates:
                _add_update(schur, own, own, place[their], update)
            stack.append((nodes[stop - start :], schur))

    def __call__(self, right: Floats) -> Floats:
        sizes = np.abs(right).max(0).clip(1e-300)
        values = np.ascontiguousarray((right[self._unknowns] / sizes).T, self._factor.dtype)
        _substitute(self._factor, self._sizes, self._nodes, self._dim, values)
        answer = np.empty(right.shape)
        answer[self._unknowns] = values.T
        return answer * (sizes * self._scale)


def _eliminate(head: Floats, tail: Floats) -> Floats:
    """Turn A into inv(L) and B into B inv(L)', and return -B inv(A) B'. Lower triangles count."""
    if not len(head):
        return np.zeros((len(tail),) * 2, head.dtype, "F")
    potrf, trtri = lapack.get_lapack_funcs(("potrf", "trtri"), dtype=head.dtype)
    trmm, syrk = blas.get_blas_funcs(("trmm", "syrk"), dtype=head.dtype)
    if potrf(head, lower=True, overwrite_a=True, clean=False)[1]:
        raise np.linalg.LinAlgError("the matrix is not positive definite")
    trtri(head, lower=True, overwrite_c=True)
    schur = np.empty((len(tail),) * 2, head.dtype, "F")
    if len(tail):
        trmm(1.0, head, tail, side=1, lower=True, trans_a=True, overwrite_b=True)
        syrk(-1.0, tail, 0.0, schur, lower=True, overwrite_c=True)
    return schur


@numba.njit(cache=True, nogil=True)
def _add_rows(
    head: Floats,
    tail: Floats,
    place: Ints,
    start: int,
    nodes: Ints,
    starts: Ints,
    columns: Ints,
    blocks: Floats,
    scale: float,
) -> None:
    dim, own = blocks.shape[1], len(head)
    for row in range(len(nodes)):
        for entry in range(starts[nodes[row]], starts[nodes[row] + 1]):
            if columns[entry] >= start + row:
                at = place[columns[entry]]
                for i in range(dim):
                    for j in range(dim):
                        if at < own:
                            head[dim * row + i, at + j] = scale * blocks[entry, i, j]
                        else:
                            tail[dim * row + i, at - own + j] = scale * blocks[entry, i, j]


@numba.njit(cache=True, nogil=True)
def _add_update(block: Floats, top: int, left: int, places: Ints, update: Floats) -> None:
    """Add what of a child's upper triangle falls in the `block` of a front that starts at (top, left).

    `places` rise, and give the first row in the front of each of the child's nodes.
    """
    dim = len(update) // max(len(places), 1)
    columns = np.empty(len(update), np.uint32)
    for j in range(len(update)):
        columns[j] = max(places[j // dim] + j % dim - left, 0)
    first, last = dim * (places < left).sum(), dim * (places < left + block.shape[1]).sum()
    for i in range(dim * (places < top).sum(), dim * (places < top + len(block)).sum()):
        target, source = block[places[i // dim] + i % dim - top], update[i]
        for j in range(np.uint64(max(i, first)), np.uint64(last)):
            target[columns[j]] += source[j]


@numba.njit(cache=True, nogil=True, fastmath=True, inline="always")
def _add_times(total: Floats, row: Floats, factor: float) -> None:
    for j in range(len(row)):
        total[j] += factor * row[j]


@numba.njit(cache=True, nogil=True, fastmath=True, inline="always")
def _inner(first: Floats, second: Floats) -> float:
    total = first.dtype.type(0)
    for j in range(len(first)):
        total += first[j] * second[j]
    return total


@numba.njit(cache=True, nogil=True, fastmath=True)
def _substitute(factor: Floats, sizes: Ints, nodes: Ints, dim: int, values: Floats) -> None:
    """Forward through the fronts and back again, on (k, n) `values` in place."""
    local, at, seen = np.empty((len(values), dim * sizes[:, 2].max()), values.dtype), 0, 0
    for front in range(len(sizes)):
        first, own, size = dim * sizes[front, 0], dim * sizes[front, 1], dim * sizes[front, 2]
        local[:, :size] = 0
        for i in range(own):
            row = factor[at + i * own + i : at + (i + 1) * own]
            for k in range(len(values)):
                _add_times(local[k, i:own], row, values[k, first + i])
        at += own * own
        for i in range(own):
            for k in range(len(values)):
                _add_times(local[k, own:size], factor[at : at + size - own], local[k, i])
                values[k, first + i] = local[k, i]
            at += size - own
        for k in range(len(values)):
            for node in range(sizes[front, 1], sizes[front, 2]):
                for axis in range(dim):
                    values[k, dim * nodes[seen + node] + axis] -= local[k, dim * node + axis]
        seen += sizes[front, 2]
    for front in range(len(sizes) - 1, -1, -1):
        first, own, size = dim * sizes[front, 0], dim * sizes[front, 1], dim * sizes[front, 2]
        at, seen = at - own * size, seen - sizes[front, 2]
        for k in range(len(values)):
            for node in range(sizes[front, 2]):
                for axis in range(dim):
                    local[k, dim * node + axis] = values[k, dim * nodes[seen + node] + axis]
        for i in range(own):
            row = factor[at + own * own + i * (size - own) :][: size - own]
            for k in range(len(values)):
                local[k, i] -= _inner(row, local[k, own:size])
        for i in range(own):
            row = factor[at + i * own + i : at + (i + 1) * own]
            for k in range(len(values)):
                values[k, first + i] = _inner(row, local[k, i:own])
