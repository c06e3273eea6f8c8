"""`type = "seat"`: a face that is pushed along its normal, and never pulled. It has no friction."""

from dataclasses import replace
from typing import Any

import numpy as np

from pigp_geo.arrays import Floats
from pigp_geo.conditions import strokes
from pigp_geo.conditions.applied import AppliedSupport
from pigp_geo.conditions.protocol import Site, SupportKind
from pigp_geo.conditions.slide import outward_normals
from pigp_geo.geometry.selecting.bores import smooth_patches
from pigp_geo.geometry.selecting.selection import Selection
from pigp_geo.geometry.simplices import area_vectors, subdivide, unit


class SeatKeys(SupportKind):
    """A face that the part rests on, and may lift off."""

    word = "seat"

    @staticmethod
    def apply(support: Any, site: Site) -> list[AppliedSupport]:
        """One piece for each smooth patch. It gives as a thin layer does, which bounds the stress."""
        faces = site.faces("a seat", "select the face that the part rests on")
        patches = smooth_patches(site.domain, faces.simplices)
        return [
            AppliedSupport(
                patch,
                outward_normals(patch),
                "seat",
                stiffness=np.array([site.layer_stiffness(patch)]),
                strokes=_symbol(patch, site.size),
                one_way=True,
            )
            for patch in (replace(faces, simplices=faces.simplices[rows]) for rows in patches)
        ]


def _symbol(patch: Selection, size: float) -> Floats:
    """Hatching beneath the face, as for the ground."""
    spacing = 0.1 * size if patch.dim == 2 else 0.03 * size
    pieces = subdivide(patch.simplices, spacing / 3)[0]
    pieces = pieces[np.unique(np.floor(pieces.mean(1) / spacing), axis=0, return_index=True)[1]]
    normals = unit(area_vectors(pieces))
    ends = pieces.mean(1) + 0.02 * size * (normals + [strokes.beside(normal) for normal in normals])
    return np.stack([pieces.mean(1), ends], 1)
