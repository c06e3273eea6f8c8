"""What a model's springs, masses and body forces add to K u = f and to the mass matrix.

A spring of stiffness s along d, at a place with shape functions N, adds s c c' to its cell's element
matrix, with c = N (x) d. So K = sum of young[e] (cell_stiffness + extra[e]), where `young` holds the
cell's share: a support fades with the material that it holds, and void cells stay well conditioned.
"""

import numpy as np
import scipy.sparse as sp

from pigp_geo.arrays import Bools, Floats, Ints
from pigp_geo.grid.model import Model
from pigp_geo.grid.neighbours import hung_cells
from pigp_geo.physics.law import hats

# A rigid support gives as much as a layer of material that is one over this many cells thick. A stiffer
# one slows the solver.
RIGID = 20.0


def case_groups(model: Model) -> Ints:
    """(n_cases,) the first load case that has the same supports, and so the same K, as each."""
    count, springs = len(model.case_names), model.springs
    if springs is not None and springs.one_way is not None:  # each case lifts off in its own places
        return np.arange(count)
    acting = [np.ones(count, bool), *(point.cases for point in model.points or ())]
    acting += [] if springs is None else list(springs.cases)
    _, first, group = np.unique(np.transpose(acting), axis=0, return_index=True, return_inverse=True)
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
    rows = (root * hats(springs.places[acting]))[..., None] * springs.directions[acting, None]
    return acting, cells[acting], rows.astype(np.float32).astype(float)  # every grid must see the same


def marked(model: Model, key: str, rows: Ints) -> Floats:
    """One of the optional arrays of `Springs`, at some rows."""
    marks = getattr(model.springs, key, None)
    return np.zeros(len(rows), bool) if marks is None else marks[rows]


def on_unknowns(model: Model, cells: Ints, forces: Floats) -> Floats:
    """(k, n_nodes, dim) from (k, n, 2**dim, dim) forces on the corners of the cells at a grid index."""
    rows, dim = model.rows_at(cells), model.dim
    unknowns = (model.cell_nodes[rows[rows >= 0], :, None] * dim + np.arange(dim)).ravel()
    sums = [np.bincount(unknowns, each[rows >= 0].ravel(), model.nodes.size) for each in forces]
    return np.reshape(sums, (len(forces), -1, dim))


def point_rows(model: Model, case: int) -> list[tuple[int, Floats]]:
    """For each direction that a ball holds in a case: its support, and (n_nodes, dim) c. K gains c c'."""
    return [
        (point.support, row * RIGID**0.5 / np.linalg.norm(row))
        for point in model.points or ()
        if point.cases[case]
        for row in on_unknowns(model, point.cells, point.forces)
    ]


def extra_matrices(model: Model, case: int) -> tuple[Ints, Floats]:
    """The (m,) distinct cells with springs in a case, and what each adds to `cell_stiffness`.

    The matrices are (m, size, size), by corner and then component. A seat's springs are not among them.
    """
    acting, cells, rows = spring_rows(model, case)
    size, always = model.fixed.shape[1] << model.dim, ~marked(model, "one_way", acting)
    cells, rows = cells[always], rows[always].reshape(-1, size)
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
        forces = on_unknowns(model, added.cells, added.forces).reshape(dim, count)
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
    held[model.cell_nodes[hung_cells(model)]] = True
    return held
