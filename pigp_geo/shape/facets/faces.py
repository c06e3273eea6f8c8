"""Merge a surface's coplanar triangles into polygonal faces."""

from dataclasses import dataclass

import numpy as np

from pigp_geo.arrays import Floats, Ints
from pigp_geo.geometry.simplices import components, dot, unit
from pigp_geo.shape.facets.triangles import area_normals, edges_of


@dataclass(frozen=True, eq=False)
class Facet:
    """A plane face. Its outer loop comes first; seen from outside, material is left of each loop."""

    normal: Floats
    loops: list[list[int]]


Shell = list[Facet]


def merge_coplanar(vertices: Floats, triangles: Ints, flatness: float) -> Shell:
    """The faces of one closed shell, each plane to within `flatness`."""
    edges = edges_of(triangles)
    weighted = area_normals(vertices[triangles])
    normals = unit(weighted)
    # Each tip against the plane of the triangle across the edge; a sliver's own plane is unreliable.
    rise = np.abs(dot(vertices[edges.tips] - vertices[edges.ends], normals[edges.faces[:, ::-1]])).min(1)
    joined = (rise <= flatness) & (dot(*normals[edges.faces.T]) > 1 - 1e-6)
    labels = components(len(triangles), *edges.faces[joined].T)
    order = np.argsort(labels, kind="stable")
    facets = []
    for members in np.split(order, np.flatnonzero(np.diff(labels[order])) + 1):
        normal, corners = unit(weighted[members].sum(0)), triangles[members]
        is_flat = (
            len(members) > 1 and np.ptp((vertices[corners] - vertices[corners[0, 0]]) @ normal) <= flatness
        )
        if is_flat and (loops := _boundary_loops(corners)):
            loops.sort(key=lambda loop: -_area(vertices[loop], normal))
            facets.append(Facet(normal, loops))
        else:
            facets += [Facet(normals[member], [triangles[member].tolist()]) for member in members]
    return facets


def _boundary_loops(triangles: Ints) -> list[list[int]]:
    """Empty if two loops touch, which CAD kernels do not allow within one face."""
    sides = set(map(tuple, triangles[:, [0, 1, 1, 2, 2, 0]].reshape(-1, 2).tolist()))
    boundary = sorted((start, end) for start, end in sides if (end, start) not in sides)
    following, loops = dict(boundary), []
    if len(following) < len(boundary):
        return []
    while following:
        loop = [next(iter(following))]
        while (vertex := following.pop(loop[-1])) != loop[0]:
            loop.append(vertex)
        loops.append(loop)
    return loops


def _area(loop: Floats, normal: Floats) -> float:
    offsets = loop - loop[0]
    return float(np.cross(offsets, np.roll(offsets, -1, 0)).sum(0) @ normal / 2)
