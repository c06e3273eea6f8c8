"""Multilinear functions on a coarse grid, split so that none bridges a gap in the part.

A coarse element is one connected piece of the part inside one block of cells. Two elements share a
coarse node only if they meet where that node's function is not zero.
"""

from dataclasses import dataclass

import numpy as np

from pigp_geo.arrays import Ints
from pigp_geo.grid.model import Model, corners
from pigp_geo.grid.neighbours import components, one_of_each
from pigp_geo.kernels.backend import Backend
from pigp_geo.kernels.prolongation import Prolongation
from pigp_geo.physics.law import hats


@dataclass(frozen=True, eq=False)
class CoarseGrid:
    spacing: int
    parent: Ints  # (n_cells,) the element of each of the model's cells
    origins: Ints  # (n_elements, dim) grid index of each element's first corner
    element_nodes: Ints  # (n_elements, 2**dim)
    nodes: Ints  # (n_nodes, dim) grid index
    node_cell: Ints  # (n_nodes,) one of the model's cells under each node's function

    @classmethod
    def of_cells(cls, model: Model) -> "CoarseGrid":
        """The model itself, as the grid of spacing 1."""
        node_cell = one_of_each(model.cell_nodes) >> model.dim
        return cls(1, np.arange(len(model.cells)), model.cells, model.cell_nodes, model.nodes, node_cell)

    def interpolation(self, finer: "CoarseGrid", backend: Backend) -> Prolongation:
        """From this grid's nodes to those of a finer one."""
        element = self.parent[finer.node_cell]
        inside = (finer.nodes - self.origins[element]) // finer.spacing
        return Prolongation(self.element_nodes, element, inside, self.spacing // finer.spacing, backend)


def coarsen(fine: CoarseGrid, pairs: Ints, spacing: int, start: Ints) -> CoarseGrid:
    """Blocks of `spacing` cells, counted from the grid index `start`. `pairs` is from `face_pairs`."""
    dim, offsets = len(start), corners(len(start))
    lower, upper, axis = pairs.T
    inner = (fine.origins[upper, axis] - start[axis]) % spacing != 0
    parent = components(len(fine.parent), lower[inner], upper[inner])
    element_cell = one_of_each(parent)
    origins = (fine.origins[element_cell] - start) // spacing * spacing + start
    count = len(origins)

    # Each meeting of two elements at a node, once for each face, edge or corner where it happens.
    node_element, meetings = parent[fine.node_cell], []
    on_block_face = ((fine.nodes - start) % spacing == 0) @ (1 << np.arange(dim)[::-1])
    for corner in range(len(offsets)):
        cell = np.flatnonzero(node_element[fine.element_nodes[:, corner]] != parent)
        node = fine.element_nodes[cell, corner]
        key = (parent[cell].astype(np.int64) * count + node_element[node]) << dim | on_block_face[node]
        first = np.unique(key, return_index=True)[1]
        meetings.append((parent[cell[first]], node[first]))
    element, node = map(np.concatenate, zip(*meetings))
    meeting, corner_of = np.nonzero(hats((fine.nodes[node] - origins[element]) / spacing))
    element, other = element[meeting], node_element[node[meeting]]
    other_corner = ((origins[element] - origins[other]) // spacing + offsets[corner_of]) @ (
        1 << np.arange(dim)[::-1]
    )
    element_nodes = components(count << dim, (element << dim) + corner_of, (other << dim) + other_corner)

    slot = one_of_each(element_nodes)
    nodes = origins[slot >> dim] + spacing * offsets[slot % len(offsets)]
    return CoarseGrid(
        spacing, parent, origins, element_nodes.reshape(count, -1), nodes, element_cell[slot >> dim]
    )
