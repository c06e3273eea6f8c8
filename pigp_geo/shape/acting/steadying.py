"""Stops the rigid motions that no load drives.

An optimiser does not reach for a support that carries nothing, which can leave a piece adrift.
"""

from collections.abc import Callable, Iterator, Sequence

import numpy as np
from scipy import linalg

from pigp_geo.arrays import Floats, Ints
from pigp_geo.conditions.resultant import rigid_motions
from pigp_geo.errors import AuditError
from pigp_geo.geometry.simplices import length
from pigp_geo.shape.acting.loading import Loading, Restraint
from pigp_geo.shape.meshing.quadratic import BodyMesh, simplex_volumes

# The share of a piece's load that may drive a free rigid motion and still count as rounding.
UNBALANCED = 0.01


def steady(mesh: BodyMesh, loading: Loading, thickness: float) -> tuple[Ints, tuple[Restraint, ...]]:
    """The (n, 2) nodes and components to hold, and the same as one restraint for each set of supports."""
    forces, acting = loading.forces.copy(), np.array([support.cases for support in loading.supports]).T
    if loading.body_force is not None:
        volumes = np.repeat(simplex_volumes(mesh.points, mesh.cells), mesh.cells.shape[1]) * thickness
        lumped = np.bincount(mesh.cells.ravel(), volumes) / mesh.cells.shape[1]
        forces += lumped[:, None] * (loading.body_force[:, :1] + mesh.points @ loading.body_force[:, 1:])
    found, restraints = [np.zeros((0, 2), int)], []
    for chosen in np.unique(acting, axis=0):
        cases, supports = (acting == chosen).all(1), [loading.supports[row] for row in np.flatnonzero(chosen)]
        for nodes, motions, free in free_motions(mesh, supports, rigid_motions):
            if free.size:
                pins = _pins(mesh, nodes, motions, free, forces[cases])
                found.append(pins)
                restraints.append(Restraint(pins[:, 0], np.eye(mesh.dim)[pins[:, 1]], cases))
    return np.vstack(found), tuple(restraints)


def free_motions(
    mesh: BodyMesh, supports: Sequence[Restraint], motions_at: Callable[[Floats], Floats]
) -> Iterator[tuple[Ints, Floats, Floats]]:
    """By piece: its nodes, their (n, components, m) rigid motions, and the (m, k) mixes that are free."""
    for piece in range(mesh.pieces.max() + 1):
        nodes = np.unique(mesh.cells[mesh.pieces == piece])
        motions = motions_at(mesh.points[nodes] - mesh.points[nodes].mean(0))
        motions /= np.abs(motions).max((0, 1))
        rows = [motions[:0, 0]]
        for support in supports:
            own = np.isin(support.nodes, nodes)
            moved = motions[np.searchsorted(nodes, support.nodes[own])]
            rows.append(np.einsum("ki,kim->km", support.directions[own], moved))
        held = np.concatenate(rows)
        strength, modes = np.linalg.eigh(held.T @ held)
        yield nodes, motions, modes[:, strength <= 1e-11 * strength.max()]


def _pins(mesh: BodyMesh, nodes: Ints, motions: Floats, free: Floats, forces: Floats) -> Ints:
    work = np.einsum("cni,nim->cm", forces[:, nodes], motions)
    if (length(work @ free) > UNBALANCED * length(forces).sum(1)).any():
        raise AuditError(
            "A loaded piece of the exported part is not held by its supports: a member thinner than a "
            "cell has come apart. Solve again with a smaller cell_size, or set min_member_size."
        )
    corners = nodes < mesh.corner_count
    pivots = linalg.qr((motions[corners] @ free).reshape(-1, free.shape[1]).T, mode="r", pivoting=True)[1]
    row, components = np.divmod(pivots[: free.shape[1]], mesh.dim)
    return np.column_stack([nodes[corners][row], components])
