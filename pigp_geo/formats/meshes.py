"""What the formats of the body-fitted mesh share: cell types, and fields on its nodes."""

import numpy as np
from scipy.spatial import KDTree

from pigp_geo.arrays import Floats
from pigp_geo.design import Design
from pigp_geo.fields.trained import interpolate_nodes
from pigp_geo.shape.meshing.quadratic import BodyMesh

CELL_TYPES = {0: "vertex", 1: "line3", 2: "triangle6", 3: "tetra10"}


def by_case(design: Design, name: str, values: list[Floats]) -> dict[str, Floats]:
    """The first case under `name`, and with several, each under NAME:case, as in fields.vtu."""
    cases = design.model.case_names
    named = {f"{name}:{case}": value for case, value in zip(cases, values)}
    return {name: values[0]} | (named if len(cases) > 1 else {})


def trained_displacement(design: Design, mesh: BodyMesh) -> dict[str, Floats]:
    # A node on a wall belongs to its own side, even where a gap is narrower than a cell.
    inward = np.empty_like(mesh.points)
    inward[mesh.cells] = mesh.points[mesh.cells].mean(1, keepdims=True)
    points = mesh.points + 1e-4 * (inward - mesh.points)
    # A chord across a hole can leave the grid's cells, where there is no field. The nearest one stands in.
    model, axes = design.model, design.domain.frame.axes
    off = interpolate_nodes(model, np.ones((len(model.nodes), 1)), points)[:, 0] == 0
    if off.any():
        centres, half = model.centres[KDTree(model.centres).query(points[off])[1]], model.grid.cell_size / 2
        points[off] = np.clip(points[off], centres - half, centres + half)
    values = [interpolate_nodes(model, nodal, points) @ axes for nodal in design.trained_displacement]
    return by_case(design, "displacement", values)
