"""Forces and energies of elements that share one stiffness matrix."""

from collections.abc import Iterator
from itertools import permutations, product

import numpy as np
import scipy.sparse as sp
import torch
from scipy.linalg import hadamard
from torch import Tensor
from torch.nn.functional import pad

from pigp_geo.arrays import Floats, Ints
from pigp_geo.kernels import compiled_elements, compiled_linear
from pigp_geo.kernels.backend import Backend
from pigp_geo.kernels.simd import LANES
from pigp_geo.kernels.sparse import SparseMap, from_rows

_CHUNK = 1 << 12  # elements at a time in float64 on the CPU, so that they stay in the cache


class Elements:
    """K = sum of young[e] * stiffness over elements, for displacements of shape (dim, n_nodes).

    `stiffness` is ordered by node and then component, and gives no force under a translation. Results have
    the precision of the displacement. The torch path takes a stack of displacements in `force`.
    """

    def __init__(self, nodes: Ints, n_nodes: int, stiffness: Floats, backend: Backend) -> None:
        self.backend, self.count, self.n_nodes = backend, nodes.shape[1], n_nodes
        self.dim = len(stiffness) // self.count
        root = _root(stiffness)
        self._stiffness, self._root = (backend.floats(m, backend.precise) for m in (stiffness, root))
        self.pair_table = None
        if backend.compiled:
            self.nodes = np.ascontiguousarray(nodes, dtype=np.int32)
            self._corners = (0,) * (4 if self.count <= 4 else 8)
            self._runs = _runs(self.nodes, len(self._corners))
            modal = _modal(stiffness, self.count, len(self._corners))
            self._table, self._roots = _compressed(modal), _compressed(_root(modal))
            self.pair_table = _pair_table(modal) if (self.dim, self.count) == (3, 8) else None
        else:
            self._index = backend.floats(nodes.ravel(), torch.int32)
            self._assemble = SparseMap(from_rows(nodes.reshape(-1, 1), 1, n_nodes).T, backend)

    def force(self, u: Tensor, young: Tensor) -> Tensor:
        """K u, for (n_elements,) moduli."""
        young = young.to(u.dtype)
        if not self.backend.compiled:
            forces = self._relative(u) @ self._stiffness.to(u.dtype) * young[:, None, None]
            by_corner = forces.unflatten(2, (self.count, -1)).transpose(1, 2).flatten(2).flatten(0, 1)
            return self._assemble.times(by_corner).T.contiguous().view(u.shape)
        if u.dtype == torch.float32:
            shares = u.new_empty(self.backend.threads, u.numel() + LANES)
            arrays = *self._table, self._runs, _padded(u), _padded(young), shares.numpy()
            compiled_elements.element_forces(self.backend.threads, *arrays, self._corners)
            return sum(shares[1:], shares[0])[:-LANES].view(u.shape)
        force, by_axis = u.new_zeros(u.shape), self._by_axis(self._by_axis(self._stiffness).T)
        for span, nodes, local in self._chunks(u):
            for total, added in zip(force, (by_axis @ local).mul_(young[span]).view(self.dim, -1)):
                total.index_add_(0, nodes, added)
        return force

    def energy(self, u: Tensor) -> Tensor:
        """(n_elements,) u.k.u of each element: twice its strain energy at unit modulus."""
        if not self.backend.compiled:
            return (self._relative(u) @ self._root.to(u.dtype)).square_().sum((1, 2))
        if u.dtype == torch.float32:
            out = np.empty(len(self.nodes), np.float32)
            arrays = *self._roots, self._runs, _padded(u), out
            compiled_elements.element_energies(self.backend.threads, *arrays, self._corners)
            return torch.from_numpy(out)
        root = self._by_axis(self._root).T
        return torch.cat([(root @ local).square_().sum(0) for _, _, local in self._chunks(u)])

    def at_nodes(self, values: Tensor) -> Tensor:
        """(n_nodes,) the sum of the (n_elements,) float32 `values` around each node."""
        if not self.backend.compiled:
            return self._assemble(values[:, None].expand(-1, self.count).flatten())
        sums = values.new_zeros(self.n_nodes)
        compiled_linear.corner_sums(1, self.nodes, values.numpy(), sums.numpy())
        return sums

    def _relative(self, u: Tensor) -> Tensor:
        """(n_elements, n_vectors, count * dim) the motion against the first node."""
        local = u.reshape(-1, self.n_nodes).T.contiguous().index_select(0, self._index)
        local = local.unflatten(0, (-1, self.count))
        return (local - local[:, :1]).unflatten(2, (-1, self.dim)).transpose(1, 2).flatten(2)

    def _by_axis(self, matrix: Tensor) -> Tensor:
        """Its rows ordered by component and then node."""
        return matrix.unflatten(0, (self.count, self.dim)).transpose(0, 1).flatten(0, 1)

    def _chunks(self, u: Tensor) -> Iterator[tuple[slice, Tensor, Tensor]]:
        """Runs of elements, with their nodes and their (dim * count, n) motion against the first node."""
        values = u.contiguous().numpy()
        for first in range(0, len(self.nodes), _CHUNK):
            span = slice(first, first + _CHUNK)
            nodes = self.nodes[span].T.astype(np.int64, order="C")
            local = values.take(nodes, axis=1)
            local -= local[:, :1].copy()
            yield span, torch.from_numpy(nodes.ravel()), torch.from_numpy(local).flatten(0, 1)


def _root(matrix: Floats) -> Floats:
    """The symmetric square root, which is as sparse as a block-diagonal `matrix`."""
    values, vectors = np.linalg.eigh(matrix)
    return vectors * np.sqrt(np.where(values > 1e-12 * values[-1], values, 0)) @ vectors.T


def _modal(stiffness: Floats, count: int, corners: int) -> Floats:
    """The matrix between the Walsh transforms of each component, with idle nodes up to `corners`."""
    walsh, dim = hadamard(corners)[:count] / corners, len(stiffness) // count
    modal = np.einsum("am,aibj,bn->imjn", walsh, stiffness.reshape(count, dim, count, dim), walsh)
    return modal.reshape(dim * corners, -1)


def _pair_table(modal: Floats) -> Floats | None:
    """As `compiled_pairs` takes it. None unless the grid's three planes mirror the material."""
    left, table = modal.reshape(3, 8, 3, 8).copy(), np.zeros((8, 4, 4), np.float32)
    terms = [(0, i, i) for i in range(3)] + [(i + j, i, j) for i, j in permutations(range(3), 2)]
    for mode, (term, i, j) in product(range(8), terms):
        entry = i, mode, j, mode ^ (4 >> i) ^ (4 >> j)
        table[mode, term, i], left[entry] = left[entry], 0
    return table if np.abs(left).max() < 1e-9 * np.abs(modal).max() else None


def _compressed(matrix: Floats) -> tuple[Ints, Ints, Floats]:
    rows = sp.csr_array(matrix * (np.abs(matrix) > 1e-10 * np.abs(matrix).max()), dtype=np.float32)
    return rows.indptr.astype(np.int32), rows.indices.astype(np.int32), rows.data


def _runs(nodes: Ints, corners: int) -> Ints:
    """As `compiled_elements` takes them."""
    rows, follows = np.arange(len(nodes)), np.ones(len(nodes), bool)
    for column in nodes.T:
        follows[1:] &= np.diff(column) == 1
    starts = np.flatnonzero((rows - np.maximum.accumulate(rows * ~follows)) % LANES == 0)
    first = nodes[starts][:, np.arange(corners) % nodes.shape[1]]
    runs = np.column_stack([starts, np.diff(starts, append=len(nodes)), first])
    return np.ascontiguousarray(runs, dtype=np.int32)


def _padded(values: Tensor) -> Floats:
    return pad(values.flatten(), (0, LANES)).numpy()


class Blocks:
    """K = the sum of a symmetric matrix for each element, for (n_nodes, k) vectors."""

    def __init__(self, nodes: Ints, n_nodes: int, backend: Backend) -> None:
        self.backend, self.nodes = backend, np.ascontiguousarray(nodes, dtype=np.int32)
        self._index = backend.indices(nodes.ravel())
        self._sum = SparseMap(from_rows(nodes.reshape(-1, 1), 1, n_nodes).T, backend)
        self.release()

    def release(self) -> None:
        """Give the matrices' memory back, to serve the next ones."""
        self.flat = self._matrices = self.backend.zeros(0)

    def update(self, matrices: Tensor) -> None:
        """Take (n_elements, size, size) ones, by node and component."""
        self.flat = pad(matrices.flatten(), (0, 2 * LANES))
        self._matrices = self.flat[: -2 * LANES].view(matrices.shape)

    def assembled(self, values: Tensor) -> Tensor:
        """(n_nodes, k) sums of the elements' (n_elements, size) values."""
        return self._sum.times(values.view(len(self._index), -1))

    def force(self, u: Tensor) -> Tensor:
        """K u. The torch path also takes a stack of them."""
        if self.backend.compiled and u.dtype == torch.float32 and self._matrices.shape[1] <= 2 * LANES:
            shares = u.new_zeros(self.backend.threads, *u.shape)
            arrays = self.flat.numpy(), self.nodes, u.contiguous().numpy(), shares.numpy()
            compiled_elements.own_forces(self.backend.threads, *arrays)
            return sum(shares[1:], shares[0])
        local = u.index_select(-2, self._index).view(-1, *self._matrices.shape[:2]).transpose(0, 1)
        forces = torch.bmm(local, self._matrices).unflatten(2, (-1, u.shape[-1]))
        sums = self.assembled(forces.transpose(1, 2).contiguous())
        return sums.unflatten(1, (-1, u.shape[-1])).transpose(0, 1).reshape(u.shape)
