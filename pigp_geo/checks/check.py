"""The finite-element check of a design on the model's grid, in float64 and the user's units.

`solve` is the solver's converged solve, under E = E_min + (1 - E_min) rho^3.
"""

from itertools import product

import numpy as np

from pigp_geo.arrays import Floats
from pigp_geo.fe.converged import Solution as Solution
from pigp_geo.fe.converged import solve as solve
from pigp_geo.grid.model import Model, corners
from pigp_geo.kernels.backend import choose_backend
from pigp_geo.kernels.elements import Elements, OwnElements
from pigp_geo.kernels.sparse import from_rows
from pigp_geo.physics.attachments import cell_forces, extra_matrices
from pigp_geo.physics.stiffness import POWER, VOID_MODULUS, cell_stiffness

_VOIGT = ((0, 0), (1, 1), (2, 2), (0, 1), (1, 2), (0, 2))
WHOLE = 0.9  # a cell with a smaller share in the domain is cut
_CHUNK = 1 << 14  # cells at a time


def modulus(density: Floats) -> Floats:
    """The modulus of each density, over the solid's."""
    return VOID_MODULUS + (1 - VOID_MODULUS) * density**POWER


def nodal_forces(model: Model, density: Floats) -> Floats:
    """(n_cases, n_nodes, dim) the loads, and what gravity and spin put on the (n_cells,) `density`."""
    body = cell_forces(model)
    if body is None:
        return model.forces
    forces, mass = model.forces.copy(), density * model.share / 2**model.dim
    for case, axis, nodes in product(range(len(forces)), range(model.dim), model.cell_nodes.T):
        forces[case, :, axis] += np.bincount(nodes, mass * body[case, :, axis], len(model.nodes))
    return forces


def internal_force(model: Model, young: Floats, displacement: Floats, case: int) -> Floats:
    """(n_nodes, dim) K u of the cells and the case's springs, at every node, for an (n_nodes, dim) u."""
    backend, count, extra = choose_backend(), len(model.nodes), extra_matrices(model, case)
    u, moduli = (backend.floats(values, backend.precise) for values in (displacement.T, young * model.share))
    force = Elements(model.cell_nodes, count, cell_stiffness(model), backend).force(u, moduli)
    if len(extra[0]):
        springs = OwnElements(model.cell_nodes, *extra, backend)
        force[:, springs.touched] += springs.force(u, moduli)
    return force.numpy().T * model.cell_stiffness_unit


def stresses(model: Model, young: Floats, displacement: Floats) -> tuple[Floats, Floats]:
    """Stress (n_cases, n_cells, 6) at the cell centres, and its von Mises value."""
    operator = _hooke(model) @ _strain_matrix(np.full(model.dim, 0.5)) * model.young_modulus
    stress = _steadied(model, young, _at_centres(model, operator, displacement)) * young[:, None]
    normal = stress[..., :3] - np.roll(stress[..., :3], 1, -1)
    return stress, np.sqrt((normal**2).sum(-1) / 2 + 3 * (stress[..., 3:] ** 2).sum(-1))


def _steadied(model: Model, young: Floats, stress: Floats) -> Floats:
    """A cell that the boundary cuts takes the mean around it, in place.

    It counts as evenly filled, so a load on its true face strains it more than it does the part.
    """
    cut = np.flatnonzero(model.share < WHOLE)
    near = np.flatnonzero(np.isin(model.cell_nodes, model.cell_nodes[cut]).any(1))
    touches = (
        from_rows(model.cell_nodes[cut], 1, len(model.nodes))
        @ from_rows(model.cell_nodes[near], 1, len(model.nodes)).T
    )
    weights = touches.multiply(model.share[near] ** 3 * young[near] + 1e-30).tocsr()
    for case in stress if len(cut) else ():
        case[cut] = weights @ case[near] / weights.sum(1)[:, None]
    return stress


def strains(model: Model, displacement: Floats) -> Floats:
    """Tensor strain (n_cases, n_cells, 6) at the cell centres."""
    operator = _strain_matrix(np.full(model.dim, 0.5))
    if model.dim == 2 and not model.plane_strain:
        operator[2] = -model.poisson_ratio / (1 - model.poisson_ratio) * (operator[0] + operator[1])
    return _at_centres(model, operator, displacement) * [1, 1, 1, 0.5, 0.5, 0.5]


def _at_centres(model: Model, operator: Floats, displacement: Floats) -> Floats:
    chunks = np.array_split(model.cell_nodes, -(-len(model.cells) // _CHUNK))
    parts = [
        displacement[:, nodes].reshape(len(displacement), len(nodes), -1) @ operator.T for nodes in chunks
    ]
    return np.concatenate(parts, 1) / model.grid.cell_size


def _strain_matrix(point: Floats) -> Floats:
    """Engineering strains xx, yy, zz, xy, yz, xz from a unit cell's corner displacements."""
    dim = len(point)
    factors = np.where(corners(dim), point, 1 - point)
    gradient = (2 * corners(dim) - 1) * factors.prod(1, keepdims=True) / factors
    matrix = np.zeros((6, 2**dim, dim))
    for row, (i, j) in enumerate(_VOIGT):
        if j < dim:
            matrix[row, :, i], matrix[row, :, j] = gradient[:, j], gradient[:, i]
    return matrix.reshape(6, -1)


def _hooke(model: Model) -> Floats:
    """Stress from engineering strain at unit modulus, by inverting the compliance."""
    nu, matrix = model.poisson_ratio, np.zeros((6, 6))
    normal = 2 if model.dim == 2 and not model.plane_strain else 3
    matrix[:normal, :normal] = np.linalg.inv((1 + nu) * np.eye(normal) - nu)
    matrix[3:, 3:] = np.eye(3) / (2 * (1 + nu))
    return matrix
