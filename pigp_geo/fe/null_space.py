"""The fields that cost no energy and that no support holds, such as a free part's rigid motions."""

import numpy as np

from pigp_geo.arrays import Floats
from pigp_geo.grid.model import Model
from pigp_geo.physics.attachments import point_rows, spring_rows
from pigp_geo.physics.law import Physics


def free_modes(model: Model, physics: Physics, case: int) -> Floats:
    """(k, unknowns * n_nodes) orthonormal rows; most models have none."""
    middle = model.nodes.mean(0)
    nodes, unknowns = np.nonzero(model.fixed)
    held = physics.null_space(model.nodes[nodes] - middle)[:, np.arange(len(nodes)), unknowns]
    acting, cells, rows = spring_rows(model, case)
    if model.springs is not None and model.springs.floating is not None:
        cells, rows = (each[~model.springs.floating[acting]] for each in (cells, rows))
    for _, row in point_rows(model, case):
        on = np.flatnonzero(row.any(1))
        moved = np.tensordot(physics.null_space(model.nodes[on] - middle), row[on], 2)
        held = np.column_stack([held, moved / np.linalg.norm(row.sum(0))])
    if len(cells):
        corners = physics.null_space(model.nodes[model.cell_nodes[cells]] - middle)
        sizes = np.linalg.norm(rows, axis=(1, 2)).clip(1e-300)
        held = np.hstack([held, np.einsum("ksai,sai->ks", corners, rows) / sizes])
    sizes, mixes = np.linalg.eigh(held @ held.T)
    if not (free := sizes <= 1e-13 * sizes[-1]).any():
        return np.zeros((0, model.fixed.size))
    modes = np.tensordot(mixes.T[free], physics.null_space(model.nodes - middle).mT, 1)
    return np.linalg.qr(modes.reshape(len(modes), -1).T)[0].T
