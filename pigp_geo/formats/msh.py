"""The body-fitted mesh as gmsh's MSH, with named groups and the trained displacement on its nodes."""

import re
from pathlib import Path

import meshio
import numpy as np

from pigp_geo.arrays import Ints
from pigp_geo.formats.meshes import CELL_TYPES, trained_displacement
from pigp_geo.formats.source import Source
from pigp_geo.shape.meshing.quadratic import BodyMesh


def write(source: Source, path: Path) -> None:
    """Write binary MSH 2.2, the version that most solvers read."""
    design, (mesh, conditions) = source.design, source.meshed
    fields = trained_displacement(design, mesh)
    groups = [("part", mesh.dim, mesh.cells)]
    for entry in (*conditions.supports, *conditions.loads):
        if len(entry.nodes):
            groups.append((entry.name, *_elements(mesh, entry.nodes, entry.dim)))
    tags = [np.full(len(cells), tag) for tag, (_, _, cells) in enumerate(groups, 1)]
    exported = meshio.Mesh(
        design.domain.frame.to_world(mesh.points),
        [(CELL_TYPES[dim], cells) for _, dim, cells in groups],
        point_data={_quotable(name): values for name, values in fields.items()},
        cell_data={"gmsh:physical": tags, "gmsh:geometrical": tags},
        field_data={_quotable(name): np.array([tag, dim]) for tag, (name, dim, _) in enumerate(groups, 1)},
    )
    meshio.gmsh.write(path, exported, fmt_version="2.2", binary=True)


def _elements(mesh: BodyMesh, nodes: Ints, dim: int) -> tuple[int, Ints]:
    """The boundary facets or the edges that `nodes` span, or failing that the nodes themselves."""
    candidates = {1: mesh.edges, mesh.dim - 1: mesh.facets}.get(dim)
    if candidates is not None and (spanned := np.isin(candidates, nodes).all(1)).any():
        return dim, candidates[spanned]
    return 0, nodes[:, None]


def _quotable(name: str) -> str:
    """MSH names stand between quotes on one line, in at most 127 bytes, and have no escapes."""
    return re.sub(r'["\\\x00-\x1f\x7f]', "_", name).encode(errors="replace")[:127].decode(errors="ignore")
