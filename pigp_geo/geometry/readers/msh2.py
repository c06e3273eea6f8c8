"""MSH 2 files. Each element carries its own group there, where gmsh reads groups by whole entities."""

from pathlib import Path

import meshio

from pigp_geo.geometry.raw import Cad, Cells, Refusal
from pigp_geo.geometry.readers.meshio_mesh import convert
from pigp_geo.geometry.readers.msh_names import physical_names


def read(path: Path) -> Cad | Cells:
    try:
        mesh = meshio.gmsh.read(path)
        mesh.field_data, mesh.cell_sets = {}, {}
        cells = convert(mesh)
        if cells.notes:
            raise Refusal("gmsh follows the curves of third-order elements")
    except Exception:  # meshio knows fewer variants of the format than gmsh does
        from pigp_geo.geometry.readers import gmsh_model

        return gmsh_model.read(path)
    names = physical_names(path.read_bytes())
    for group in cells.sets:
        group.name = names.get((group.dim, group.tag or 0))
    return cells
