"""The element matrices P' K P of nested coarse grids, summed from the cells' moduli.

What a cell adds to its coarse element is of second degree in its place along each axis. So the cells
of an element act as 3**dim stand-ins, whose moduli are theirs times Lagrange's weights, and the stand-ins
of one grid act as the cells of the next. Only cells on a support need matrices of their own.
"""

from collections.abc import Iterator

import numpy as np
import torch
from torch import Tensor
from torch.nn.functional import embedding_bag, pad

from pigp_geo.arrays import Floats, Ints
from pigp_geo.fe.coarse_grid import CoarseGrid
from pigp_geo.grid.model import Model, corners
from pigp_geo.grid.neighbours import one_of_each
from pigp_geo.kernels.backend import Backend
from pigp_geo.kernels.sparse import SparseMap, from_rows
from pigp_geo.physics.law import hats


class Galerkin:
    """`grids` double in spacing. `extra` holds the cells with springs, and what each adds to `stiffness`.

    `seats` holds the cell and the row of each spring that may open.
    """

    def __init__(
        self,
        model: Model,
        grids: list[CoarseGrid],
        stiffness: Floats,
        extra: tuple[Ints, Floats],
        seats: tuple[Ints, Floats],
        backend: Backend,
    ) -> None:
        first, dim, unknowns = grids[0], model.dim, model.fixed.shape[1]
        self.backend, places = backend, np.argwhere(np.ones((first.spacing,) * dim))
        place = (model.cells - first.origins[first.parent]) @ first.spacing ** np.arange(dim)[::-1]
        held = model.fixed.sum(1)[model.cell_nodes].sum(1) > 0
        held[extra[0]] = True
        slots = np.full((len(first.origins), len(places)), len(place), np.int32)
        slots[first.parent[~held], place[~held]] = np.flatnonzero(~held)
        self._slots = backend.floats(slots.ravel(), torch.int32)
        self._weights = self._precise(_lagrange(places, first.spacing))
        self._tables = [
            self._precise(
                _projected(stiffness, _bases(_stand_ins(dim, grid.spacing), grid.spacing, unknowns))
            )
            for grid in grids
        ]

        # Coarse functions vanish on the supports. Cells alike in place and support share one matrix.
        rows = np.append(np.flatnonzero(held), seats[0])
        order = np.argsort(first.parent[rows], kind="stable")
        rows, seat = rows[order], (order - held.sum()).clip(-1)
        free = ~model.fixed[model.cell_nodes[rows]].reshape(len(rows), len(stiffness))
        sprung = np.isin(rows, extra[0]) & (seat < 0)
        key = place[rows] << len(stiffness) | free @ (1 << np.arange(len(stiffness)))
        key = np.where(sprung | (seat >= 0), -1 - order, key)
        _, example, kind = np.unique(key, return_index=True, return_inverse=True)
        own, with_springs = np.repeat(stiffness[None], len(example), 0), sprung[example]
        own[with_springs] += extra[1][np.searchsorted(extra[0], rows[example[with_springs]])]
        springs = seats[1][seat[example][seat[example] >= 0]].reshape(-1, len(stiffness))
        own[seat[example] >= 0] = springs[:, :, None] * springs[:, None]
        bases = _bases(places[place[rows[example]]], first.spacing, unknowns) * free[example, :, None]
        touched, starts = np.unique(first.parent[rows], return_index=True)
        self._held = [backend.indices(array) for array in (rows, kind, starts, seat + 1)]
        self._kinds = self._precise(_projected(own, bases))

        self._touched, self._steps = [backend.indices(touched)], []
        for finer, grid in zip(grids, grids[1:]):
            parent = grid.parent[one_of_each(finer.parent)]
            offset = (finer.origins - grid.origins[parent]) // finer.spacing
            slot = (parent << dim) + offset @ (1 << np.arange(dim)[::-1])
            inner = corners(dim)[:, None] * finer.spacing + _stand_ins(dim, finer.spacing)
            halves = self._precise(_bases(offset[touched], 2, unknowns))
            touched, owner = np.unique(parent[touched], return_inverse=True)
            gather = SparseMap(from_rows(slot[:, None], 1, len(grid.origins) << dim).T, backend)
            gather_held = SparseMap(from_rows(owner[:, None], 1, len(touched)).T, backend)
            weights = self._precise(_lagrange(inner.reshape(-1, dim), grid.spacing))
            self._steps.append((gather, weights, gather_held, halves))
            self._touched.append(backend.indices(touched))

    def matrices(self, young: Tensor, closed: Tensor) -> Iterator[Tensor]:
        """(n_elements, size, size) for each grid, in the precision of `young`; the last in the widest.

        `closed` is 1 or 0 for each of the seats' springs.
        """
        precise, size = self.backend.precise, round(self._kinds.shape[1] ** 0.5)
        slotted = pad(young, (0, 1)).index_select(0, self._slots).to(precise)
        moduli = slotted.view(-1, len(self._weights)) @ self._weights
        rows, kind, starts, seat = self._held
        amounts = young[rows].to(precise) * pad(closed, (1, 0), value=1)[seat]
        held = embedding_bag(kind, self._kinds, starts, mode="sum", per_sample_weights=amounts)
        for level, (table, touched) in enumerate(zip(self._tables, self._touched)):
            if level:
                gather, weights, gather_held, halves = self._steps[level - 1]
                moduli = gather.times(moduli).view(-1, len(weights)) @ weights
                held = gather_held.times((halves.mT @ held.view(-1, size, size) @ halves).flatten(1))
            dtype = precise if level == len(self._steps) else young.dtype
            blocks = moduli.to(dtype) @ table.to(dtype)
            blocks[touched] += held.to(dtype)
            yield blocks.view(-1, size, size)

    def _precise(self, values: Floats) -> Tensor:
        return self.backend.floats(values, self.backend.precise)


def _stand_ins(dim: int, spacing: int) -> Floats:
    """(3**dim, dim) the first, middle and last place of a cell in an element."""
    return np.argwhere(np.ones((3,) * dim)) * (spacing - 1) / 2


def _lagrange(places: Floats, spacing: int) -> Floats:
    """(n, 3**dim) the share of a cell at each of the (n, dim) places that each stand-in takes."""
    t, dim = 2 * places / (spacing - 1) - 1, places.shape[1]
    along = np.stack([t * (t - 1) / 2, 1 - t * t, t * (t + 1) / 2], -1)
    return along[:, np.arange(dim), np.argwhere(np.ones((3,) * dim))].prod(-1)


def _bases(places: Floats, spacing: int, unknowns: int) -> Floats:
    """(n, size, size) from an element's corner displacements to those of a cell at each place."""
    dim = places.shape[1]
    return np.kron(hats((places[:, None] + corners(dim)) / spacing), np.eye(unknowns))


def _projected(stiffness: Floats, bases: Floats) -> Floats:
    return (bases.mT @ stiffness @ bases).reshape(len(bases), bases.shape[1] ** 2)
