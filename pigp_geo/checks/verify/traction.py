"""What a stress field leaves unbalanced on the surface. Cells can agree and still miss a peak there."""

import numpy as np

from pigp_geo.arrays import Floats
from pigp_geo.geometry.simplices import length
from pigp_geo.shape.acting.conditions import Conditions
from pigp_geo.shape.meshing.quadratic import FACET_SHARES, BodyMesh


def unbalanced(mesh: BodyMesh, conditions: Conditions, stress: Floats, thickness: float) -> Floats:
    """(n_cases, n_nodes) the gap between the traction of the `stress` tensors and that of the loads.

    It is 0 where the traction is not known: on a support, and at the border of a load.
    """
    is_under, is_held = np.zeros(len(mesh.facets), bool), np.zeros(len(mesh.points), bool)
    for load in conditions.loads:
        if load.dim == mesh.dim - 1:
            is_under |= np.isin(mesh.facets, load.nodes).all(1)
    for support in conditions.supports:
        is_held[support.nodes] = True
    is_loaded = np.asarray(conditions.forces.any((0, 2)))
    is_border = is_loaded & np.isin(np.arange(len(mesh.points)), mesh.facets[~is_under])
    known = (is_under | ~is_loaded[mesh.facets].any(1)) & ~is_held[mesh.facets].any(1)
    facets, normals = mesh.facets[known], mesh.facet_normals[known]
    middles, counts = facets[:, mesh.dim :], ~is_border[facets]

    shares = FACET_SHARES[mesh.dim][-1] * thickness * mesh.facet_measures[is_under]
    areas = np.zeros(len(mesh.points))
    np.add.at(areas, mesh.facets[is_under, mesh.dim :], shares[:, None])
    left = np.zeros(stress.shape[:2])
    for own, tensors, forces in zip(left, stress[..., : mesh.dim, : mesh.dim], conditions.forces):
        applied = forces[middles] / areas[middles, None].clip(1e-300)
        mean = applied.mean(1, keepdims=True)
        gaps = length(np.einsum("faij,faj->fai", tensors[facets], normals) - mean)
        gaps = (gaps * counts).sum(1) / counts.sum(1).clip(1) - length(applied - mean).max(1)
        np.maximum.at(own, facets, gaps[:, None] * counts)
    return left
