"""`type = "slide"`: held along the normal only. An edge of a solid slides along itself."""

from typing import Any

import numpy as np

from pigp_geo.arrays import Floats
from pigp_geo.conditions.applied import AppliedSupport, Directions, along
from pigp_geo.conditions.protocol import Site, SupportKind
from pigp_geo.conditions.resultant import refined
from pigp_geo.errors import InputError
from pigp_geo.geometry.selecting.bores import fit_cylinder, smooth_patches
from pigp_geo.geometry.selecting.selection import KINDS, Selection, select
from pigp_geo.geometry.simplices import area_vectors, length, measures, unit

FLAT = 1 - 1e-8  # of its area: a patch whose facets add up to this much is a plane
BLENDED = 6  # pieces whose normals are averaged at a point of a curved patch


class SlideKeys(SupportKind):
    """A support without friction, which also holds against lifting off."""

    word = "slide"

    @staticmethod
    def apply(support: Any, site: Site) -> list[AppliedSupport]:
        """One piece for each smooth patch, so that a crease is held along both of its normals."""
        selection, dim = select(site.domain, site.on, outward=True), site.domain.dim
        if selection.dim in (0, dim):
            raise InputError(
                f"a slide needs a normal, and {KINDS[selection.dim]} have none; select a face or an edge, or "
                'name the held axes, as in fix = "y"'
            )
        if selection.dim < dim - 1:
            return [AppliedSupport(selection, _across(selection), "slide")]
        patches = smooth_patches(site.domain, selection.simplices)
        return [_on_patch(Selection(dim - 1, selection.simplices[rows])) for rows in patches]


def _on_patch(patch: Selection) -> AppliedSupport:
    if (normal := _plane_normal(patch)) is not None and (held := np.abs(normal) > 1e-6).sum() == 1:
        return AppliedSupport(patch, along(np.eye(len(held))[held]), "slide", tuple(held.tolist()))
    return AppliedSupport(patch, outward_normals(patch), "slide")


def _plane_normal(patch: Selection) -> Floats | None:
    total = area_vectors(patch.simplices).sum(0)
    return unit(total) if length(total) >= FLAT * measures(patch.simplices).sum() else None


def outward_normals(patch: Selection) -> Directions:
    """Of a smooth patch of outward facets."""
    if (normal := _plane_normal(patch)) is not None:
        return along(normal[None])
    if cylinder := fit_cylinder(patch.simplices):  # the facets' own normals would stop it from turning
        sign = -1 if cylinder.is_bore else 1
        return lambda points: sign * cylinder.outward(points)[:, None]
    from scipy.spatial import KDTree

    pieces = refined(patch).simplices
    tree, normals = KDTree(pieces.mean(1)), unit(area_vectors(pieces))

    def blended(points: Floats) -> Floats:
        away, nearest = tree.query(points, list(range(1, min(BLENDED, len(pieces)) + 1)))
        return unit((normals[nearest] / (away + 1e-9 * away.max())[..., None]).sum(1))[:, None]

    return blended


def _across(edge: Selection) -> Directions:
    from scipy.spatial import KDTree

    pieces = refined(edge).simplices
    frames = np.linalg.svd((pieces[:, 1] - pieces[:, 0])[:, None])[2][:, 1:]
    tree = KDTree(pieces.mean(1))
    return lambda points: frames[tree.query(points)[1]]
