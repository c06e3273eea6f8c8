"""What each support exerts on the part, from the finite-element check on the grid."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from pigp_geo.arrays import Floats, Ints
from pigp_geo.checks import check
from pigp_geo.conditions import apply
from pigp_geo.conditions.reactions import reaction
from pigp_geo.design import Design
from pigp_geo.fe.joints import Joints
from pigp_geo.grid.model import Model
from pigp_geo.kernels.backend import choose_backend
from pigp_geo.physics.attachments import point_rows


def reactions(
    design: Design, model: Model, young: Floats, forces: Floats, displacement: Floats
) -> dict[str, Any]:
    """By case, the force and the moment of each support, on all or some of the design's cells.

    `displacement` is in balance with the `forces`, both (n_cases, n_nodes, dim), at the moduli `young`.
    Two supports on one node share it.
    """
    assert model.fixed_by is not None
    (owners, nodes, axes), found = model.fixed_by.T, {}
    sharing = np.bincount(nodes * model.dim + axes)[nodes * model.dim + axes]
    applied, count = apply(design.problem, design.domain), len(design.problem.support)
    for case, (name, u) in enumerate(zip(model.case_names, displacement)):
        unbalanced = check.internal_force(model, young, u) - forces[case]
        on_nodes = list(_of_joints(model, case, young, u))
        for _, own, each in on_nodes:
            np.subtract.at(unbalanced, own, each)
        on_nodes.append(
            (owners, nodes, (unbalanced[nodes, axes] / sharing)[:, None] * np.eye(model.dim)[axes])
        )
        by, own, exerted = map(np.concatenate, zip(*on_nodes))
        points = model.grid.position(model.nodes[own])
        found[name] = [
            reaction(design.domain.frame, applied.bolts(number), points[by == number], exerted[by == number])
            for number in range(count)
        ]
    return found


def _of_joints(model: Model, case: int, young: Floats, u: Floats) -> Iterator[tuple[Ints, Ints, Floats]]:
    """Supports, nodes, and the (n, dim) forces that the springs and the balls put on those."""
    for number, row in point_rows(model, case):
        nodes = np.flatnonzero(row.any(1))
        yield np.full(len(nodes), number), nodes, -model.cell_stiffness_unit * np.vdot(row, u) * row[nodes]
    if (springs := model.springs) is not None:
        backend = choose_backend()
        joints = Joints(model, case, backend)
        state = [backend.floats(values, backend.precise) for values in (u.T, young * model.share)]
        joints.settle(*state)
        tensions = joints.tensions(*state).numpy() * model.cell_stiffness_unit
        nodes = model.cell_nodes[model.rows_at(springs.cells[joints.acting])]
        exerted = (-tensions[:, None, None] * joints.rows).reshape(-1, model.dim)
        yield np.repeat(springs.supports[joints.acting], 2**model.dim), nodes.ravel(), exerted
