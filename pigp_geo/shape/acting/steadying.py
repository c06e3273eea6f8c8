"""Stops the rigid motions that no load drives.

An optimiser does not reach for a support that carries nothing, which can leave a piece adrift.
"""

from collections.abc import Callable, Iterator, Sequence

import numpy as np
from scipy import linalg

from pigp_geo.arrays import Bools, Floats, Ints
from pigp_geo.conditions.resultant import rigid_motions
from pigp_geo.errors import AuditError
from pigp_geo.geometry.simplices import length
from pigp_geo.shape.acting.loading import Loading, Restraint
from pigp_geo.shape.meshing.quadratic import BodyMesh, simplex_volumes

# The share of a piece's load that may drive a free rigid motion and still count as rounding.
UNBALANCED = 0.01


def steady(mesh: BodyMesh, loading: Loading, thickness: float) -> tuple[Ints, tuple[Restraint, ...]]:
    """The (n, 2) nodes and components to hold, and the same as one restraint for each set of supports."""
    if loading.is_free:
        if mesh.pieces.any():
            raise AuditError(
                "The exported part is free, and in several pieces: a member thinner than a cell has come "
                "apart. Solve again with a smaller cell_size, or set min_member_size."
            )
        return np.zeros((0, 2), int), (pinned(mesh, (), rigid_motions, np.ones(len(loading.forces), bool)),)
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
                _check_balance(nodes, motions, free, forces[cases])
                pins = _pins(mesh, nodes, motions, free)
                found.append(pins)
                restraints.append(Restraint(pins[:, 0], np.eye(mesh.dim)[pins[:, 1]], cases))
    return np.vstack(found), tuple(restraints)


def free_motions(
    mesh: BodyMesh, supports: Sequence[Restraint], motions_at: Callable[[Floats], Floats]
) -> Iterator[tuple[Ints, Floats, Floats]]:
    """By piece: its nodes, their (n, components, m) rigid motions, and the (m, k) mixes that are free."""
    for piece in range(mesh.pieces.max() + 1):
        nodes = np.flatnonzero(np.bincount(mesh.cells[mesh.pieces == piece].ravel()))
        motions = motions_at(mesh.points[nodes] - mesh.points[nodes].mean(0))
        motions /= np.abs(motions).max((0, 1))
        rows = [motions[:0, 0]]
        for support in (each for each in supports if not each.floats):
            own = np.isin(support.nodes, nodes)
            moved = motions[np.searchsorted(nodes, support.nodes[own])]
            rows.append(np.einsum("ki,kim->km", support.directions[own], moved))
            if support.point is not None:
                rows[-1] = rows[-1].reshape(len(support.point.forces), -1, motions.shape[2]).sum(1)
        held = np.concatenate(rows)
        strength, modes = np.linalg.eigh(held.T @ held)
        yield nodes, motions, modes[:, strength <= 1e-11 * strength.max()]


def pinned(
    mesh: BodyMesh, supports: Sequence[Restraint], motions_at: Callable[[Floats], Floats], cases: Bools
) -> Restraint:
    """Holds one component for each rigid motion that the supports leave free."""
    pins = [_pins(mesh, *each) for each in free_motions(mesh, supports, motions_at) if each[2].size]
    nodes, components = np.vstack([np.zeros((0, 2), int), *pins]).T
    return Restraint(nodes, np.eye(motions_at(mesh.points[:1]).shape[1])[components], cases)


def _check_balance(nodes: Ints, motions: Floats, free: Floats, forces: Floats) -> None:
    work = np.einsum("cni,nim->cm", forces[:, nodes], motions)
    if (length(work @ free) > UNBALANCED * length(forces).sum(1)).any():
        raise AuditError(
            "A loaded piece of the exported part is not held by its supports: a member thinner than a "
            "cell has come apart. Solve again with a smaller cell_size, or set min_member_size."
        )


def _pins(mesh: BodyMesh, nodes: Ints, motions: Floats, free: Floats) -> Ints:
    corners = nodes < mesh.corner_count
    pivots = linalg.qr((motions[corners] @ free).reshape(-1, free.shape[1]).T, mode="r", pivoting=True)[1]
    row, components = np.divmod(pivots[: free.shape[1]], motions.shape[1])
    return np.column_stack([nodes[corners][row], components])
