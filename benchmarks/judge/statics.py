"""One load case on one mesh, whole or as a submodel, and the stresses that are judged in it."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from pigp_geo.arrays import Floats, Ints

from .calculix import Deck
from .joints import Joint, inertia, joints_in
from .mesh import EDGES, Mesh, node_places
from .placing import Hold, Placed
from .simplices import JudgeError, norm, rigid_motions
from .study import Site
from .zones import carried, clearance, contact_stress, zones

BALANCE = 1e-3  # of the loads' sum: how far the reactions may miss it
SOFTEST, SEATINGS = 1e-5, 30  # the seats' first stiffness, as a share; and the most solves
SLIVER = 0.1  # the quality that a node's best element must have for the node to be judged
CREASE = 15  # degrees by which the surface turns inward at a sharp inner corner
# The columns of a cloud of judged points, before the position.
STRESS, SIZE, ZONE, SHARP, PLACE = 0, 1, 2, 3, slice(4, None)


@dataclass
class Whole:
    """A case solved on the whole part."""

    mesh: Mesh
    displacement: Floats
    busy: dict
    means: list[tuple[float, Floats]]
    imbalance: float
    free_motions: int
    joints: dict[Site, tuple[Floats, Floats]]  # as in `Solved`
    drift: Floats | float = 0.0  # the rigid motion that was taken from a free part's displacement


def von_mises(stress: Floats) -> Floats:
    normal, shear = stress[..., :3], stress[..., 3:]
    return np.sqrt(norm(normal - np.roll(normal, 1, -1)) ** 2 / 2 + 3 * norm(shear) ** 2)


def _cloud(placed: Placed, rows: Ints, stress: Floats, excused: list) -> Floats:
    """The judged nodes of some elements, and the points where their edges leave a zone."""
    mesh, d, count = placed.mesh, placed.dim, placed.count
    cells, quality = mesh.cells[rows], mesh.quality[rows]
    far = 1 / 6 if d == 2 else (5 - 5**0.5) / 20
    inner = far + np.eye(d + 1) * (1 - (d + 1) * far)  # CalculiX's integration points
    weights = np.repeat(quality**2, cells.shape[1])

    def averaged(values: Floats) -> Floats:
        total = np.bincount(cells.ravel(), weights * np.broadcast_to(values, cells.shape).ravel(), count)
        return total / np.maximum(np.bincount(cells.ravel(), weights, count), 1e-300)

    at_nodes = node_places(d) @ np.linalg.inv(inner) @ stress
    table, best = np.zeros((count, 4 + d)), np.zeros(count)
    table[:, STRESS] = von_mises(np.stack([averaged(at_nodes[..., i]) for i in range(6)], -1))
    table[:, SIZE], table[:, PLACE] = averaged(mesh.sizes[rows, None]), mesh.points
    table[mesh.ridges[1][mesh.ridges[2] < -CREASE], SHARP] = 1
    np.maximum.at(best, cells, quality[:, None])
    sound, gaps = best > SLIVER, np.zeros(count)
    gaps[sound], radii = clearance(mesh.points[sound], excused, mesh.sizes.max())
    table[sound, ZONE] = np.where(gaps[sound] < radii, radii, 0)
    ends, middles = cells[:, EDGES[d]].ravel(), cells[:, d + 1 :].repeat(2, 1).ravel()
    crosses = sound[ends] & sound[middles] & (gaps[ends] * gaps[middles] < 0)
    a, b = np.unique(np.stack([ends[crosses], middles[crosses]]), axis=1)
    edge = table[a] + (gaps[a] / (gaps[a] - gaps[b]))[:, None] * (table[b] - table[a])
    edge[:, ZONE], edge[:, SHARP] = np.maximum(table[a, ZONE], table[b, ZONE]), 0
    return np.vstack([table[sound & (gaps >= 0)], edge])


@dataclass
class Solved:
    """`joints` holds, by site, the force in each spring and the motion of the body."""

    displacement: Floats
    external: Floats
    stress: Floats
    exerted: Floats  # by the joints, on the nodes
    joints: dict[Site, tuple[Floats, Floats]]
    closed: list[Floats]  # for each joint, 1 or 0 for each spring


def held_in(placed: Placed, case: str) -> tuple[Hold, list[Joint]]:
    joints = joints_in(placed, case)
    return placed.hold(case, [joint.rows for joint in joints if joint.motions is None]), joints


def loads_in(placed: Placed, case: str) -> Floats:
    """With a free part's inertia."""
    forces = placed.forces(case)
    if placed.study.problem.inertia_relief:
        motions, momenta = inertia(placed)
        forces = forces - (momenta @ (forces.ravel() @ motions)).reshape(forces.shape)
    return forces


def seated(
    placed: Placed,
    hold: Hold,
    joints: list[Joint],
    forces: Floats,
    rows: Ints | None = None,
    cut: dict[int, Floats] | None = None,
    start: Floats | None = None,
) -> Solved:
    """Solves until no seat pulls. With no `start`, the seats begin soft, so that they peel off quickly."""
    closed = [
        1.0 * (joint.rows @ start.ravel() >= 0)
        if joint.one_way and start is not None
        else np.ones(joint.rows.shape[0])
        for joint in joints
    ]
    firmness = SOFTEST if start is None and any(joint.one_way for joint in joints) else 1.0
    for _ in range(SEATINGS):
        deck = Deck(placed, rows)
        deck.hold(hold, cut)
        amounts = [own * (firmness if joint.one_way else 1) for joint, own in zip(joints, closed)]
        nodes = [deck.joint(joint, own) for joint, own in zip(joints, amounts)]
        solved = Solved(*deck.static(forces), np.zeros_like(forces), {}, list(closed))
        wrong, whole = 0.0, 0.0
        for row, (joint, own, (ends, body)) in enumerate(zip(joints, amounts, nodes)):
            tensions = np.zeros(len(own))
            tensions[own > 0] = deck.read[ends] * own[own > 0] ** 0.5
            solved.exerted -= (tensions @ joint.rows).reshape(forces.shape)
            solved.joints[joint.site] = tensions, deck.read[body]
            if joint.one_way:
                stretches = joint.rows @ solved.displacement.ravel()
                closed[row], pushes = 1.0 * (stretches >= 0), abs(stretches) * abs(joint.rows).sum(1)
                wrong, whole = wrong + pushes @ (closed[row] != (own > 0)), whole + pushes @ (own > 0)
        if firmness == 1 and wrong <= BALANCE * whole:
            return solved
        firmness = min(1.0, 10 * firmness)
    raise JudgeError(f"the seats still open and close after {SEATINGS} solves")


def solve_whole(placed: Placed, case: str, w: float) -> tuple[Whole, Floats]:
    mesh, (hold, joints), forces = placed.mesh, held_in(placed, case), loads_in(placed, case)
    solved = seated(placed, hold, joints, forces)
    displacement, is_free = solved.displacement, placed.study.problem.inertia_relief
    sprung = solved.exerted - hold.springs * displacement
    reactions = (hold.held @ (solved.external - forces - solved.exerted)[..., None])[..., 0]
    arms = mesh.points - mesh.points.mean(0)
    left = np.einsum("nd,ndi->i", forces + reactions + sprung, rigid_motions(arms / norm(arms).max()))
    imbalance = float(abs(left).max() / max(norm(forces).sum() or norm(reactions).sum(), 1e-300))
    if not imbalance < BALANCE:
        cause = "; the supports that the part reaches leave it free to move" if hold.pinned else ""
        raise JudgeError(f"case {case}: the reactions miss the loads by {imbalance:.2%}{cause}")
    if is_free:
        if mesh.pieces.any():
            raise JudgeError("a free part must be one piece")
        motions, momenta = inertia(placed)
        displacement = displacement - (motions @ (displacement.ravel() @ momenta)).reshape(forces.shape)
    busy, free = carried(placed, case, reactions), 0 if is_free else len(hold.pinned)
    whole = Whole(mesh, displacement, busy, contact_stress(placed, busy, w), imbalance, free, solved.joints)
    if is_free:  # its bodies moved with the pinned part
        whole.drift = solved.displacement - displacement
    return whole, _cloud(placed, np.arange(len(mesh.cells)), solved.stress, zones(placed, case, busy, w))


def rows_near(mesh: Mesh, centres: Floats, radius: float) -> Ints:
    return np.flatnonzero(KDTree(centres).query(mesh.points[mesh.cells].mean(1))[0] < radius)


def solve_part(placed: Placed, case: str, w: float, whole: Whole, rows: Ints) -> Floats:
    """Some elements alone, with their own loads and supports, moved as the whole part moves at the cut.

    A ball pushes as it did on the whole part, and a rigid body stands where it stood.
    """
    mesh, (hold, joints), forces = placed.mesh, held_in(placed, case), loads_in(placed, case)
    cut, start = np.intersect1d(mesh.cells[rows], np.delete(mesh.cells, rows, 0)), np.zeros_like(forces)
    inside, springs = np.repeat(np.isin(np.arange(placed.count), mesh.cells[rows]), placed.dim), []
    for joint in joints:
        tensions, motion = whole.joints[joint.site]
        if not joint.site.layer:
            forces = forces - (tensions @ joint.rows).reshape(forces.shape)
            continue
        if joint.motions is not None:
            forces = forces + (joint.motions @ motion @ joint.rows).reshape(forces.shape)
        springs.append(Joint(joint.site, joint.rows[np.flatnonzero(abs(joint.rows) @ inside)]))
    known = np.unique(
        np.hstack([cut, *(each.rows.indices // placed.dim for each in springs if each.one_way)])
    )
    start[known] = whole.mesh.interpolate(whole.displacement + whole.drift, mesh.points[known])
    solved = seated(placed, hold, springs, forces, rows, dict(zip(cut, start[cut])), start)
    return _cloud(placed, rows, solved.stress, zones(placed, case, whole.busy, w))
