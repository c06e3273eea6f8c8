"""Check a CAD solid itself, which follows the part only to within a tolerance."""

from dataclasses import replace

import numpy as np
from scipy.spatial import KDTree

from pigp_geo.checks.verify.run import Verification, verify_part
from pigp_geo.checks.verify.settling import Notify
from pigp_geo.errors import AuditError
from pigp_geo.geometry.simplices import components
from pigp_geo.occ.recipe import Reading
from pigp_geo.shape import Part, PartBuilder
from pigp_geo.shape.drawn import DrawnFacets
from pigp_geo.shape.facets.healing import heal
from pigp_geo.shape.facets.triangles import compact, signed_volumes

SAME = 1e-5  # in cells: the vertices of two faces along their common edge lie closer than this


def verify_solid(builder: PartBuilder, part: Part, reading: Reading, notify: Notify) -> Verification:
    """What the design's limits need, on the solid that was made of `part`. Raises as `verify` does."""
    design, vertices, triangles = builder.design, reading.vertices, reading.triangles
    same = components(len(vertices), *KDTree(vertices).query_pairs(SAME, output_type="ndarray").T)
    triangles = np.unique(same, return_index=True)[1][same][triangles]
    has_area = (triangles != triangles[:, [1, 2, 0]]).all(1)
    triangles, own = triangles[has_area], reading.triangles[has_area]
    sides = np.sort(triangles[:, [0, 1, 1, 2, 2, 0]].reshape(-1, 2), 1)
    if (np.unique(sides, axis=0, return_counts=True)[1] != 2).any():
        raise AuditError("Its faces do not join into one closed mesh.")
    drawn = DrawnFacets(vertices[own], reading.normals[own], triangles)
    vertices, triangles = heal(*compact(vertices, triangles), builder.gap)
    vertices = design.domain.frame.to_world(design.model.grid.position(vertices))
    volume = float(signed_volumes(vertices, triangles).sum())
    solid = replace(part, vertices=vertices, triangles=triangles, volume=volume, drawn=drawn)
    needs = {name for goal in design.problem.goals for name in goal.needs}
    return verify_part(builder, solid, modes="modes" in needs, buckling="buckling" in needs, notify=notify)
