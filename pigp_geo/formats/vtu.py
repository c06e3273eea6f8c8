"""The body-fitted mesh as VTU, with fields on its nodes."""

from pathlib import Path

import meshio
import numpy as np

from pigp_geo.arrays import Floats
from pigp_geo.design import Design
from pigp_geo.formats.grid_fields import attribute
from pigp_geo.formats.meshes import CELL_TYPES, trained_displacement
from pigp_geo.formats.source import Source
from pigp_geo.shape.acting.conditions import Conditions
from pigp_geo.shape.meshing.quadratic import BodyMesh


def write(source: Source, path: Path) -> None:
    """Write the mesh with the trained displacement."""
    mesh, conditions = source.meshed
    write_vtu(source.design, mesh, conditions, trained_displacement(source.design, mesh), path)


def write_vtu(
    design: Design, mesh: BodyMesh, conditions: Conditions, fields: dict[str, Floats], path: Path
) -> None:
    """VTU has no sets, so each support and load is a point field of 0 and 1 under its name."""
    fields = dict(fields)
    for entry in (*conditions.supports, *conditions.loads):
        fields[entry.name] = np.isin(np.arange(len(mesh.points)), entry.nodes).astype(np.uint8)
    data = {attribute(name): values for name, values in fields.items()}
    points = design.domain.frame.to_world(mesh.points)
    meshio.vtu.write(path, meshio.Mesh(points, [(CELL_TYPES[mesh.dim], mesh.cells)], point_data=data))
