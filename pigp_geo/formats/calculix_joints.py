"""Balls, bolts, seats and rigid bodies in a CalculiX deck, all as springs of unit stiffness.

Each spring joins two nodes of its own. An *EQUATION makes the first move by the spring's stretch times the
root of its stiffness. The second is the ground, which a step holds or lets go.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from pigp_geo.arrays import Floats
from pigp_geo.conditions.resultant import rigid_motions
from pigp_geo.shape.acting.loading import Restraint
from pigp_geo.shape.meshing.quadratic import BodyMesh

Term = tuple[int, int, float]  # a node and an axis, both from 1, and a factor


def joint_cards(
    mesh: BodyMesh, joints: Sequence[Restraint], frames: dict[int, Floats], first: int
) -> Iterator[str]:
    """Nodes and elements count on from `first`. `frames` holds the axes of the nodes that have their own."""
    for number, joint in enumerate(joints, 1):
        body, springs = first, list(_stretches(mesh, joint, frames, first))
        ends = first + 2 + 2 * np.arange(len(springs))
        first += 2 + 2 * len(springs)
        if not springs:
            continue
        if joint.floats:
            yield "** These nodes' components are a rigid body's translations, and then its turns."
            yield from (f"*NODE, NSET=BODY{number}", f"{body}, 0, 0, 0", f"{body + 1}, 0, 0, 0")
        yield from (f"*NODE, NSET=STRETCH{number}", *(f"{end}, 0, 0, 0" for end in ends))
        yield from (f"*NODE, NSET=BASE{number}", *(f"{end + 1}, 1, 0, 0" for end in ends))
        yield f"*ELEMENT, TYPE=SPRING2, ELSET=JOINT{number}"
        yield from (f"{end}, {end}, {end + 1}" for end in ends)
        yield from (f"*SPRING, ELSET=JOINT{number}", "1, 1", "1.")
        for case, closed in enumerate(() if joint.closed is None else joint.closed, 1):
            if closed.any():
                yield f"** Where the seat is pressed in step {case}. Under other loads it lifts elsewhere."
                yield from (f"*NSET, NSET=PRESSED{number}_{case}", *map(str, ends[closed] + 1))
        yield "*EQUATION"
        for end, terms in zip(ends, springs):
            yield from (str(len(terms) + 1), f"{end}, 1, -1.")
            yield from (f"{node}, {axis}, {factor:.12e}" for node, axis, factor in terms)


def joint_boundary(joints: Sequence[Restraint], case: int) -> Iterator[str]:
    """The rows of a step's *BOUNDARY."""
    for number, joint in enumerate(joints, 1):
        if joint.floats and not joint.cases[case]:
            yield f"BODY{number}, 1, 3"
        if len(joint.nodes):
            yield from (f"STRETCH{number}, 2, 3", f"BASE{number}, 2, 3")
        if len(joint.nodes) and joint.cases[case]:
            if joint.closed is None:
                yield f"BASE{number}, 1, 1"
            elif joint.closed[case].any():
                yield f"PRESSED{number}_{case + 1}, 1, 1"


def _stretches(
    mesh: BodyMesh, joint: Restraint, frames: dict[int, Floats], body: int
) -> Iterator[list[Term]]:
    assert joint.stiffness is not None
    rows = joint.directions * np.sqrt(joint.stiffness)[:, None]
    terms = [
        [
            (node + 1, axis + 1, size)
            for axis, size in enumerate(frames.get(node, np.eye(mesh.dim)) @ row)
            if size
        ]
        for node, row in zip(joint.nodes.tolist(), rows)
    ]
    if joint.point is not None:
        parts = np.split(np.arange(len(terms)), len(joint.point.forces))
        terms = [[term for row in part for term in terms[row]] for part in parts]
    if joint.floats:
        arms = mesh.points[joint.nodes] - mesh.points[joint.nodes].mean(0)
        for own, moved in zip(terms, np.einsum("ki,kim->km", rows, rigid_motions(arms))):
            own += [(body + way // 3, way % 3 + 1, -size) for way, size in enumerate(moved) if size]
    yield from terms
