"""The sharp inner corners of a domain, where elasticity has no finite stress."""

import numpy as np

from pigp_geo.arrays import Floats
from pigp_geo.geometry.building.features import FEATURE_ANGLE
from pigp_geo.geometry.domain import Domain
from pigp_geo.geometry.simplices import area_vectors, dot, subdivide, unit
from pigp_geo.geometry.topology import number_edges, paired, sides_of


def notches(domain: Domain, spacing: float) -> tuple[Floats, Floats]:
    """(n, dim) the inner corners of a flat domain, or points `spacing` apart on a solid's inner edges.

    With them, the (2, n, dim) outward normals of their sides.
    """
    facets, dim = domain.facets, domain.dim
    joints = facets.reshape(-1, 1) if dim == 2 else sides_of(facets)
    pairs = paired(facets.ravel() if dim == 2 else number_edges(joints)[0])
    corners = domain.vertices[facets[pairs.T // dim]]  # (2, n, dim, dim)
    one, other = (unit(area_vectors(each)) for each in corners)
    inward = dot(other - one, corners[1].mean(1) - corners[0].mean(1)) < 0
    sharp = inward & (dot(one, other) < np.cos(np.radians(FEATURE_ANGLE)))
    places, owner = subdivide(domain.vertices[joints[pairs[sharp, 0]]], spacing)
    return places.mean(1), np.stack([one, other])[:, sharp][:, owner]
