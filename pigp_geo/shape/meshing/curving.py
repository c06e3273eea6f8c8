"""Bend a quadratic mesh onto the true surface, without turning an element inside out."""

from dataclasses import replace

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import cg

from pigp_geo.arrays import Bools, Floats
from pigp_geo.geometry.simplices import length
from pigp_geo.shape.meshing.quadratic import GAUSS, NODES, BodyMesh, shape_gradients

# Nowhere in an element may the Jacobian fall below this share of the straight element's.
LEAST_JACOBIAN = 0.15
# A move that squashes an element is cut by this factor, so many times, and is then given up.
BACK_OFF, BACK_OFF_STEPS = 0.7, 8
# Conjugate-gradient steps in which the inner nodes follow; they need not converge.
FOLLOWING_STEPS = 30


def curved(mesh: BodyMesh, cells: Bools | None = None) -> BodyMesh:
    """`mesh` with the boundary nodes of the chosen `cells`, by default all, on its surface."""
    assert mesh.surface is not None and mesh.creased is not None
    grid, chosen = mesh.surface.grid, np.zeros(len(mesh.points), bool)
    chosen[mesh.cells if cells is None else mesh.cells[cells]] = True
    points, facets = grid.index(mesh.points), chosen[mesh.facets].any(1)
    wanted = mesh.surface.project(points, mesh.facets[facets], mesh.facet_normals[facets], mesh.creased)[0]
    move = (wanted - points) * grid.cell_size * chosen[:, None]
    touched = (length(move) > 1e-9 * mesh.size)[mesh.cells].any(1)
    if not touched.any():
        return mesh
    near = replace(mesh, cells=mesh.cells[np.isin(mesh.cells, mesh.cells[touched, : mesh.dim + 1]).any(1)])
    inner = np.bincount(near.cells.ravel(), minlength=len(points)) == np.bincount(mesh.cells.ravel())
    inner[mesh.facets] = False
    move = _followed(near, move, inner)

    places = np.vstack([NODES[mesh.dim], GAUSS[mesh.dim]])
    floor = np.minimum(LEAST_JACOBIAN, 0.9 * _soundness(near, places))
    suspects, step = np.arange(len(floor)), 0
    while True:
        tried = replace(mesh, points=mesh.points + move, cells=near.cells[suspects])
        squashed = np.unique(tried.cells[~(_soundness(tried, places) >= floor[suspects])])
        if not move[squashed].any():
            return mesh.moved(tried.points)
        move[squashed] *= BACK_OFF if (step := step + 1) <= BACK_OFF_STEPS else 0
        suspects = np.flatnonzero(np.isin(near.cells, squashed).any(1))


def _soundness(mesh: BodyMesh, places: Floats) -> Floats:
    """Each cell's least Jacobian over its largest."""
    volumes = mesh.determinants(places)
    return volumes.min(1) / np.abs(volumes).max(1)


def _followed(mesh: BodyMesh, move: Floats, inner: Bools) -> Floats:
    """`move` with the `inner` nodes' share. Every cell's mean square gradient counts alike, however small."""
    gradients = shape_gradients(GAUSS[mesh.dim]) @ np.linalg.inv(mesh.jacobians(GAUSS[mesh.dim]))
    blocks = np.einsum("cqai,cqbi->cab", gradients, gradients, optimize=True)
    rows, columns = np.broadcast_arrays(mesh.cells[:, :, None], mesh.cells[:, None])
    kept = inner[rows]
    matrix = sparse.csr_array((blocks[kept], (rows[kept], columns[kept])), (len(move),) * 2)[inner]
    pull, matrix = -(matrix @ move), matrix[:, inner]
    if inner.any():
        scaling = sparse.diags_array(1 / matrix.diagonal())
        move[inner] = np.column_stack(
            [cg(matrix, axis, M=scaling, maxiter=FOLLOWING_STEPS)[0] for axis in pull.T]
        )
    return move
