"""The solid cells as a part in their own right: void removed, and joined only through whole faces."""

from dataclasses import replace

import numpy as np

from pigp_geo.arrays import Bools, Ints
from pigp_geo.grid.model import Model, corners
from pigp_geo.grid.neighbours import components, one_of_each
from pigp_geo.grid.neighbours import label_pieces as label_pieces


def split_nodes(model: Model, solid: Bools, pairs: Ints) -> tuple[Ints, Ints]:
    """The solid cells' new nodes, one for each fan of cells about an old node; and each one's old node."""
    rows, joined = np.cumsum(solid) - 1, pairs[solid[pairs[:, 0]] & solid[pairs[:, 1]]]
    pair, corner = np.nonzero(corners(model.dim).T[joined[:, 2]])
    lower, upper, axis = joined[pair].T
    first = (rows[lower] << model.dim) + corner
    second = (rows[upper] << model.dim) + corner - (1 << (model.dim - 1 - axis))
    labels = components(int(solid.sum()) << model.dim, first, second)
    old = model.cell_nodes[solid].ravel()[one_of_each(labels)]
    order = np.argsort(old, kind="stable")
    return np.argsort(order)[labels].reshape(-1, 2**model.dim), old[order]


def solid_model(model: Model, solid: Bools, pairs: Ints) -> tuple[Model, Ints]:
    """The model of the solid cells alone, and the old node of each of its nodes."""
    cell_nodes, old = split_nodes(model, solid, pairs)
    # Where a loaded node has split, its force stays with the loaded cells.
    claim = np.full(len(old), 1e-9)
    claim[cell_nodes[model.loaded[solid]]] = 1
    forces = model.forces[:, old] * (claim / np.bincount(old, claim)[old])[:, None]
    by_cell = {name: getattr(model, name)[solid] for name in ("cells", "share", "solid", "void", "loaded")}
    by_node = {"nodes": model.nodes[old], "fixed": model.fixed[old], "forces": forces, "fixed_by": None}
    return replace(model, cell_nodes=cell_nodes, **by_cell, **by_node), old
