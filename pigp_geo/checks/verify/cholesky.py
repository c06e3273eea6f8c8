"""Sparse Cholesky of a finite-element matrix: multifrontal, in nested-dissection order.

The cells are halved again and again. A node is eliminated in the smallest part that holds all of
its cells, so each part leaves one dense front [[A, B'], [B, C]], with A = L L' and the update
C - B inv(A) B' for its parent. The work is in BLAS, and the memory is known before it starts.
"""

from collections.abc import Iterable
from functools import partial
from typing import NamedTuple

import numba
import numpy as np
from scipy import sparse

from pigp_geo.arrays import Floats, Ints
from pigp_geo.checks.verify.dense import eliminate
from pigp_geo.threads import allowed, shared, spans

EVEN = 0.5  # of a thread's share of the work: the most that one branch of the fronts may have


class Front(NamedTuple):
    """Nodes are numbered in the order of elimination."""

    start: int  # it eliminates the nodes from `start` up to `stop`
    stop: int
    nodes: Ints  # those, then the later nodes that they couple to
    children: tuple[int, ...]  # the fronts whose updates it takes

    @property
    def later(self) -> Ints:
        """The nodes of its own update."""
        return self.nodes[self.stop - self.start :]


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
        pending: list[int] = []
        for number, leaf in enumerate(range(1 << depth, 2 << depth)):
            for level in range(((number + 1) & ~number).bit_length()):
                if children := (pending.pop(), pending.pop()) if level else ():
                    nodes = np.union1d(*(self.fronts[child].later for child in children))
                else:
                    nodes = np.unique(ranked[cell_starts[number] : cell_starts[number + 1]])
                start, stop = stops[leaf * (depth + 1) + level - 1 :][:2].tolist()
                pending.append(len(self.fronts))
                self.fronts.append(Front(start, stop, nodes, children))

    def split(self, threads: int) -> tuple[list[range], list[int]]:
        """Branches of fronts for so many threads to share, the largest first, and the fronts above them."""
        work = np.cumsum([0, *((each.stop - each.start) * len(each.nodes) ** 2 for each in self.fronts)])
        branches, trunk = [range(len(self.fronts))], list[int]()

        def share(branch: range) -> float:
            return float(work[branch.stop] - work[branch.start])

        while len(branches[0]) > 1 and share(branches[0]) * threads > EVEN * sum(map(share, branches)):
            whole = branches.pop(0)
            trunk.append(whole[-1])
            branches += whole[: len(whole) // 2], whole[len(whole) // 2 : -1]
            branches.sort(key=share, reverse=True)
        return branches, sorted(trunk)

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
        self._scale, self._dim = 1 / max(matrix.diagonal().max(initial=0), 1e-300), dim
        # By front: its first node, the nodes that it eliminates, and all of its nodes.
        self._sizes = np.array(
            [(front.start, front.stop - front.start, len(front.nodes)) for front in fronts]
        )
        self._nodes = np.concatenate([front.nodes for front in fronts]).astype(np.int64)
        # Each front keeps inv(L) and then B inv(L)', by columns.
        self._factor: Floats = np.zeros(dim**2 * int(self._sizes[:, 1] @ self._sizes[:, 2]), dtype)
        rows = matrix.indptr.astype(np.int64), dissection.rank[matrix.indices], matrix.data, self._scale
        ends, updates = np.cumsum(dim**2 * self._sizes[:, 1] * self._sizes[:, 2]), dict[int, Floats]()

        def factor(numbers: Iterable[int], threads: int = 1) -> None:
            place = np.zeros(len(order), np.int64)
            for number in numbers:
                start, stop, nodes, children = fronts[number]
                own, rest = dim * (stop - start), dim * (len(nodes) - stop + start)
                place[nodes] = dim * np.arange(len(nodes))
                block = self._factor[ends[number] - own * (own + rest) : ends[number]]
                head, tail = block[: own**2].reshape(own, own), block[own**2 :].reshape(own, rest)
                below = [(place[fronts[child].later], updates.pop(child)) for child in children]
                _add_rows(head, tail, place, start, order[start:stop], *rows)
                for update in below:
                    _add_update(head, 0, 0, *update)
                    _add_update(tail, 0, own, *update)
                updates[number] = schur = eliminate(head.T, tail.T, threads).T
                for update in below:
                    _add_update(schur, own, own, *update)

        branches, trunk = dissection.split(threads := allowed.get())
        shared(factor, branches)
        factor(trunk, threads)

    def __call__(self, right: Floats) -> Floats:
        sizes = np.abs(right).max(0).clip(1e-300)
        values = np.ascontiguousarray((right[self._unknowns] / sizes).T, self._factor.dtype)
        substitute = partial(_substitute, self._factor, self._sizes, self._nodes, self._dim)
        shared(substitute, (values[own] for own in spans(len(values))))
        answer = np.empty(right.shape)
        answer[self._unknowns] = values.T
        return answer * (sizes * self._scale)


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
