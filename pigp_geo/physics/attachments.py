"""What a model's springs, masses and body forces add to K u = f and to the mass matrix.

A spring of stiffness s along d, at a place with shape functions N, adds s c c' to its cell's element
matrix, with c = N (x) d. So K = sum of young[e] (cell_stiffness + extra[e]), where `young` holds the
cell's share: a support fades with the material that it holds, and void cells stay well conditioned.
"""

import numpy as np
import scipy.sparse as sp

from pigp_geo.arrays import Bools, Floats, Ints
from pigp_geo.grid.model import Model
from pigp_geo.physics.law import hats


def case_groups(model: Model) -> Ints:
    """(n_cases,) the first load case that has the same supports, and so the same K, as each."""
    if model.springs is None:
        return np.zeros(len(model.case_names), int)
    _, first, group = np.unique(model.springs.cases.T, axis=0, return_index=True, return_inverse=True)
    return first[group]


def spring_rows(model: Model, case: int) -> tuple[Ints, Ints, Floats]:
    """The springs that act in a case: (k,) rows of `model.springs`, their (k,) cells, and sqrt(s) c.

    The last is (k, 2**dim, dim), and s is divided by the cell's share, which `young` brings back.
    """
    springs = model.springs
    if springs is None:
        return np.zeros(0, int), np.zeros(0, int), np.zeros((0, 2**model.dim, model.dim))
    cells = model.rows_at(springs.cells)
    acting = np.flatnonzero((cells >= 0) & springs.cases[springs.supports, case])
    root = np.sqrt(springs.stiffness[acting] / model.share[cells[acting]])[:, None]
    return (
        acting,
        cells[acting],
        (root * hats(springs.places[acting]))[..., None] * springs.directions[acting, None],
    )


def extra_matrices(model: Model, case: int) -> tuple[Ints, Floats]:
    """The (m,) distinct cells with springs in a case, and what each adds to `cell_stiffness`.

    The matrices are (m, size, size), by corner and then component. A translation does strain them.
    """
    _, cells, rows = spring_rows(model, case)
    size = model.fixed.shape[1] << model.dim
    rows = rows.reshape(-1, size)
    touched, owner = np.unique(cells, return_inverse=True)
    gather = sp.csr_array((np.ones(len(owner)), (owner, np.arange(len(owner)))), (len(touched), len(owner)))
    return touched, np.stack([gather @ (rows * rows[:, [column]]) for column in range(size)], 1)


def cell_forces(model: Model) -> Floats | None:
    """(n_cases, n_cells, dim) gravity's and spin's force on each cell, were it full and solid; or None.

    The array may be a read-only broadcast view.
    """
    shape = (len(model.case_names), len(model.cells), model.dim)
    if model.body_forces is None:
        return None if model.weight is None else np.broadcast_to(model.weight, shape)
    varying = model.body_forces[:, :1] + model.centres @ model.body_forces[:, 1:]
    return varying if model.weight is None else varying + model.weight


def mass_rows(model: Model) -> sp.csr_array:
    """B such that the [[mass]] entries add B' B to the mass matrix, over unknowns `dim * node + axis`."""
    dim, count = model.dim, model.nodes.size
    blocks = [sp.csr_array((0, count))]
    for added in model.masses or ():
        cells = model.rows_at(added.cells)
        unknowns = (model.cell_nodes[cells[cells >= 0], :, None] * dim + np.arange(dim)).ravel()
        forces = np.array([np.bincount(unknowns, unit[cells >= 0].ravel(), count) for unit in added.forces])
        if added.is_point:
            blocks.append(sp.csr_array(added.mass**0.5 * forces))
        else:
            shares = forces.sum(0).clip(0)  # a cell that takes a load with a lever has negative ones
            diagonal = sp.diags_array(np.sqrt(added.mass * dim * shares / shares.sum()), format="csr")
            blocks.append(diagonal[np.flatnonzero(shares)])
    return sp.vstack(blocks, format="csr")


def held_nodes(model: Model) -> Bools:
    """(n_nodes,) those that a support of any kind acts on, in some case."""
    held = model.fixed.sum(1) > 0
    if model.springs is not None:
        cells = model.rows_at(model.springs.cells)
        held[model.cell_nodes[cells[cells >= 0]]] = True
    return held
