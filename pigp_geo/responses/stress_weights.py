"""The first guess of the true stress over the grid's, before `verify` has corrected it.

It is more at the domain's sharp inner corners, where the grid sees only part of it, so that the design rounds
them. Within the width w of a bar that would carry a point force at the allowed stress, no shape holds that
stress. There the weight is (r / w)^(dim - 1), the inverse of the force's own field, so that a starved tip
still counts. `verify` leaves out the same places.
"""

import numpy as np

from pigp_geo.arrays import Floats
from pigp_geo.grid.model import Model

SURFACE = {2: 1.15, 3: 1.35}  # the stress on a member's surface, over the mean in its outer cells
NOTCH_WEIGHT, NOTCH_WIDTH = 2.0, 1.5  # at a sharp inner corner, and the cells over which that fades
NEAR = 2.4  # cells within which forces or held nodes make one point
SPREAD_LOAD = 0.1  # a node with more of its case's load than this carries a point load
POINT_REACTION = 0.5  # of the largest load; the true share is not known before there is a design


def stress_weights(model: Model, allowed: float) -> Floats:
    """(n_cells,) for a stress of at most `allowed` in the user's units."""
    from scipy.spatial import KDTree

    weights = _excused(model, allowed)
    if model.notches is not None and len(model.notches):
        gap = KDTree(model.notches).query(model.centres)[0] / model.grid.cell_size
        removable = (weights == 1) & ~model.solid & ~model.loaded
        weights[removable] += (NOTCH_WEIGHT - 1) * np.exp(-((gap[removable] / NOTCH_WIDTH) ** 2))
    return SURFACE[model.dim] * weights


def _excused(model: Model, allowed: float) -> Floats:
    from scipy.spatial import KDTree

    from pigp_geo.physics.attachments import held_nodes

    size, centres = np.linalg.norm(model.forces, axis=2), model.cells + 0.5
    totals, held = size.sum(1, keepdims=True), held_nodes(model)
    pointed = (size > SPREAD_LOAD ** (model.dim - 1) * 2 * totals).any(0)
    weights, singular = np.ones(len(centres)), pointed | held
    nodes, loads, held = model.nodes[singular], (size * pointed)[:, singular], held[singular]
    area = model.cell_volume / model.grid.cell_size
    for node, is_held, near in zip(nodes, held, KDTree(nodes).query_ball_point(nodes, NEAR)):
        is_point = is_held and held[near].sum() <= 2 ** (model.dim - 1)
        force = POINT_REACTION * totals.max() if is_point else loads[:, near].sum(1).max()
        if force:
            field = np.linalg.norm(centres - node, axis=1) ** (model.dim - 1)
            np.minimum(weights, field / max(force / (allowed * area), NEAR ** (model.dim - 1)), out=weights)
    return weights
