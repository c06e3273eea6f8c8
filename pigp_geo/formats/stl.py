"""STL of a part's closed surface."""

from pathlib import Path

import numpy as np

from pigp_geo.formats.source import Source
from pigp_geo.geometry.simplices import length, unit
from pigp_geo.shape import Part
from pigp_geo.shape.facets.triangles import area_normals, lost_in_single_precision

STL_RECORD = np.dtype([("normal", "<f4", 3), ("corners", "<f4", (3, 3)), ("attribute", "<u2")])


def write(source: Source, path: Path) -> None:
    """Write the part's triangles."""
    path.write_bytes(stl_bytes(source.part))


def stl_bytes(part: Part) -> bytes:
    """Binary, unless single precision would spoil the part: only text STL can hold more digits."""
    corners = part.vertices[part.triangles]
    normals = unit(area_normals(corners))
    error = length(part.vertices.astype(np.float32) - part.vertices).max()
    if error > part.tolerance or len(lost_in_single_precision(part.vertices, part.triangles)):
        facet = "facet normal %r %r %r\nouter loop\n" + "vertex %r %r %r\n" * 3 + "endloop\nendfacet\n"
        rows = np.hstack([normals, corners.reshape(-1, 9)]).tolist()
        return f"solid design\n{''.join(facet % tuple(row) for row in rows)}endsolid design\n".encode()
    records = np.zeros(len(corners), STL_RECORD)
    records["normal"], records["corners"] = normals, corners
    return b"pigp-geo design".ljust(80) + len(records).to_bytes(4, "little") + records.tobytes()
