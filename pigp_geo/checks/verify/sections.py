"""The mean stress on the sections that pass through an excused zone, so that it can hide no neck.

A section that carries the normal force N and the shear V on the area A has the stress sqrt(N^2 + 3 V^2) / A.
"""

from collections.abc import Iterator

import numpy as np

from pigp_geo.arrays import Bools, Floats, Ints
from pigp_geo.checks.verify.singular import Contact, Singularities
from pigp_geo.geometry.simplices import components, dot, length, unit
from pigp_geo.shape.meshing.quadratic import BodyMesh, shape_functions

MOST_CUTS = 24  # through the hottest places of the zones
# For each number of a cell's corners that are below a plane, the edges that it cuts, in order round the cut.
CUT_EDGES = {
    2: np.array([[(0, 1), (0, 2)], [(0, 2), (1, 2)]]),
    3: np.array(
        [
            [(0, 1), (0, 2), (0, 3), (0, 3)],
            [(0, 2), (0, 3), (1, 3), (1, 2)],
            [(0, 3), (1, 3), (2, 3), (2, 3)],
        ]
    ),
}


def contact_stresses(places: Singularities, contact: Contact) -> Iterator[tuple[int, Ints, float]]:
    """The case, the nodes and the stress of each connected piece of a contact."""
    mesh, support = places.mesh, places.conditions.loading.supports[contact.number]
    facets = mesh.facets[contact.facets]
    piece = components(len(mesh.points), np.repeat(facets[:, 0], facets.shape[1]), facets.ravel())
    normals = np.zeros_like(mesh.points)
    np.add.at(normals, facets, mesh.facet_normals[contact.facets])
    areas = np.bincount(piece[facets[:, 0]], mesh.facet_measures[contact.facets])
    for label in np.flatnonzero(areas):
        rows = np.flatnonzero(piece[support.nodes] == label)
        area = max(areas[label], (2 * contact.reach) ** (mesh.dim - 1)) * places.design.model.thickness
        for case in np.flatnonzero(support.cases).tolist():
            forces = places.response.reactions[case, contact.number][rows]
            yield case, support.nodes[rows], _equivalent(forces, unit(normals[support.nodes[rows]])) / area


def cut_stresses(
    places: Singularities, stress: Floats, hot: Bools, spacing: float
) -> Iterator[tuple[int, Ints, float]]:
    """The same for planes across the largest principal stress, at `hot` nodes that are `spacing` apart.

    `stress` and `hot` are (n_cases, n_nodes).
    """
    mesh, is_held = places.mesh, np.zeros(len(places.mesh.points), bool)
    for support in places.conditions.loading.supports:
        is_held[support.nodes] = True
    cases, nodes = np.nonzero(hot & ~is_held)
    left = stress[cases, nodes]
    for _ in range(MOST_CUTS):
        if not left.any():
            return
        case, node = cases[left.argmax()], nodes[left.argmax()]
        left[(cases == case) & (length(mesh.points[nodes] - mesh.points[node]) < spacing)] = 0
        tensors = places.response.stress[case, :, : mesh.dim, : mesh.dim]
        sizes, directions = np.linalg.eigh(tensors[node])
        yield (
            case,
            np.array([node]),
            _on_plane(mesh, tensors, node, directions[:, np.abs(sizes).argmax()], is_held),
        )


def _on_plane(mesh: BodyMesh, tensors: Floats, node: int, normal: Floats, is_held: Bools) -> float:
    """0 if the section ends on a support, since it then parts nothing from the rest."""
    heights = (mesh.points - mesh.points[node]) @ normal + 1e-9 * mesh.size
    below = (heights < 0)[mesh.cells.T[: mesh.dim + 1]].sum(0)
    is_cut = (below > 0) & (below <= mesh.dim)
    cut, (one, other) = np.flatnonzero(is_cut), mesh.neighbours.T
    label = components(len(cut), *np.searchsorted(cut, mesh.neighbours[is_cut[one] & is_cut[other]]).T)
    cut = cut[np.isin(label, label[(mesh.cells[cut] == node).any(1)])]
    if not len(cut):
        return 0.0
    cells = mesh.cells[cut]
    order = np.argsort(heights[cells[:, : mesh.dim + 1]], 1)
    slots = order[np.arange(len(cut))[:, None, None], CUT_EDGES[mesh.dim][below[cut] - 1]]
    ends = cells[np.arange(len(cut))[:, None, None], slots]
    if is_held[ends].all(2).any():
        return 0.0
    weights = np.abs(heights[ends])[..., ::-1] / np.abs(heights[ends]).sum(2, keepdims=True)
    corners = np.einsum("nke,nkei->nki", weights, mesh.points[ends])
    if mesh.dim == 2:
        areas = length(corners[:, 1] - corners[:, 0])
    else:
        areas = length(np.cross(corners[:, 2] - corners[:, 0], corners[:, 3] - corners[:, 1])) / 2
    middles = np.einsum("nke,nkeb->nb", weights, np.eye(mesh.dim + 1)[slots]) / slots.shape[1]
    forces = np.einsum(
        "n,na,naij,j->ni", areas, shape_functions(middles), tensors[cells], normal, optimize=True
    )
    return _equivalent(forces, normal) / max(areas.sum(), 1e-300)


def _equivalent(forces: Floats, normals: Floats) -> float:
    pressing = dot(forces, normals)
    return float(np.hypot(pressing.sum(), 3**0.5 * length((forces - pressing[:, None] * normals).sum(0))))
