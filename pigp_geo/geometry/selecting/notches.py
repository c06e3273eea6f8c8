"""The sharp inner corners of a domain, where elasticity has no finite stress."""

import numpy as np
from scipy.spatial import KDTree

from pigp_geo.arrays import Bools, Floats
from pigp_geo.geometry.building.features import FEATURE_ANGLE
from pigp_geo.geometry.domain import Domain
from pigp_geo.geometry.simplices import area_vectors, dot, length, lowest_of_each, measures, subdivide, unit
from pigp_geo.geometry.topology import number_edges, paired, sides_of

HOLE = np.cos(np.radians(135))  # a face that turns by more is a hole or the end of a slot, and no fillet


def notches(domain: Domain, spacing: float, radius: float = 0.0) -> tuple[Floats, Floats]:
    """(n, dim) the inner corners of a flat domain, or points `spacing` apart on a solid's inner edges.

    With them, the (2, n, dim) outward normals of their sides. A fillet under `radius` counts as a corner.
    """
    facets, dim = domain.facets, domain.dim
    joints = facets.reshape(-1, 1) if dim == 2 else sides_of(facets)
    pairs = paired(facets.ravel() if dim == 2 else number_edges(joints)[0])
    corners, edges = domain.vertices[facets[pairs.T // dim]], domain.vertices[joints[pairs[:, 0]]]
    normals = np.stack([unit(area_vectors(each)) for each in corners])  # (2, n, dim)
    turns = normals[1] - normals[0]
    inward = dot(turns, corners[1].mean(1) - corners[0].mean(1)) < 0
    sharp = inward & (dot(*normals) < np.cos(np.radians(FEATURE_ANGLE)))
    # The facets' mean width across their joint, which over its turn is the radius.
    widths = (measures(corners[0]) + measures(corners[1])) / (2 if dim == 2 else measures(edges))
    tight = inward & ~sharp & (widths < radius * length(turns))

    def sampled(chosen: Bools) -> tuple[Floats, Floats]:
        places, owner = subdivide(edges[chosen], spacing)
        return places.mean(1), normals[:, chosen][:, owner]

    found = [sampled(sharp), *([_fillets(*sampled(tight), spacing, radius)] if tight.any() else [])]
    return np.vstack([places for places, _ in found]), np.hstack([sides for _, sides in found])


def _fillets(places: Floats, normals: Floats, spacing: float, radius: float) -> tuple[Floats, Floats]:
    """Some of the `places` on the joints of fillets, with the normals of the faces that those lie between."""
    rows = np.unique(np.floor(places / spacing), axis=0, return_index=True)[1]
    near = KDTree(places[rows]).sparse_distance_matrix(KDTree(places), 1.5 * radius, output_type="ndarray")
    owner, around = np.tile(near["i"], 2), normals[:, near["j"]].reshape(-1, places.shape[1])
    one = around[lowest_of_each(owner, dot(around, normals[0, rows][owner]))]
    other = around[lowest_of_each(owner, dot(around, one[owner]))]
    is_corner = (dot(one, other) < np.cos(np.radians(FEATURE_ANGLE))) & (dot(one, other) > HOLE)
    return places[rows[is_corner]], np.stack([one, other])[:, is_corner]
