"""The lowest frequency and buckling factor: of a solid, or of a flat part in its plane or as a shell."""

import numpy as np

from .calculix import Deck
from .placing import Placed
from .simplices import JudgeError
from .statics import held_in, seated


def _deck(placed: Placed, case: str, shell: bool) -> Deck | None:
    """None if the supports leave a rigid motion free."""
    (hold, joints), deck, mesh = held_in(placed, case), Deck(placed, shell=shell), placed.mesh
    is_free = placed.study.problem.inertia_relief
    if hold.pinned and not is_free:
        return None
    if shell and joints:
        raise JudgeError(f"{joints[0].site.name}: the judge has no such joint on a shell")
    closed = [np.ones(joint.rows.shape[0]) for joint in joints]
    if any(joint.one_way for joint in joints):
        closed = seated(placed, hold, joints, placed.forces(case)).closed
    for joint, own in zip(joints, closed):
        deck.joint(joint, own)
    if is_free:
        return deck
    deck.hold(hold)
    if shell:
        level, clamped = hold.springs.any(1), np.zeros(placed.count, bool)
        for site in placed.study.supports_in(case):
            if site in placed.directions:
                rank = np.trace(placed.directions[site], axis1=1, axis2=2).round()
                level |= rank > 0
                clamped |= (rank >= (1 if site.entry.type == "pin" else 2)) & (site.dim > 0)
        for piece in (mesh.pieces == i for i in np.unique(mesh.pieces)):
            points = mesh.points[piece & level]
            if not clamped[piece].any() and np.linalg.matrix_rank(points - points[0], rtol=1e-6) < 2:
                return None
        for node in np.flatnonzero(level):
            for axis in (2, 3, 4) if clamped[node] else (2,):
                deck.fix(node, axis)
    return deck


def _add_masses(deck: Deck, placed: Placed, shell: bool) -> None:
    axes = range(3 if shell else placed.dim)
    for site in placed.study.masses:
        if not site.entry.at:
            shares = placed.shares(site)
            for node in np.flatnonzero(shares):
                deck.mass(site.entry.mass * shares[node], [[(node, axis, 1.0)] for axis in axes])
            continue
        # The mass moves as its forces are spread, so it stiffens nothing.
        at, each = placed.carried(site)
        follows = [[(n, i, forces[n, i]) for n, i in np.argwhere(abs(forces) > 1e-12)] for forces in each]
        if shell:
            found = placed.samples(site)
            linear = np.concatenate([np.ones((*found.weights.shape, 1)), found.points - at], -1)
            moments = np.einsum("mq,mqi,mqj->ij", found.weights, linear, linear)
            lift = found.gather(linear @ np.linalg.pinv(moments, 1e-12)[:, :1], placed.count)[:, 0]
            if abs(lift.sum() - 1) > 1e-6:
                raise JudgeError(f"{site.name}: as a shell, the judge cannot hang a mass off a straight edge")
            follows.append([(n, 2, lift[n]) for n in np.flatnonzero(lift)])
        deck.mass(site.entry.mass, follows)


def frequency(placed: Placed, shell: bool) -> float:
    """Under any case's supports; 0 if they leave a rigid motion free."""
    study, found = placed.study, []
    rigid = (6 if shell or placed.dim == 3 else 3) * study.problem.inertia_relief
    for case in {
        (*study.supports_in(case), case * bool(study.joints)): case for case in study.cases
    }.values():
        if (deck := _deck(placed, case, shell)) is None:
            return 0.0
        _add_masses(deck, placed, shell)
        found.append(deck.frequency(rigid))
    return min(found)


def buckling_factor(placed: Placed, shell: bool) -> float | None:
    """Over all cases; 0 if a rigid motion is free, and None if nothing buckles."""
    found = []
    if placed.study.problem.inertia_relief or any(site.entry.moves for site in placed.study.supports):
        raise JudgeError(
            "the judge has no buckling factor for a free part, or under a prescribed displacement"
        )
    for case in placed.study.cases:
        if (deck := _deck(placed, case, shell)) is None:
            return 0.0
        found.append(deck.buckling(placed.forces(case)))
    return min(filter(None, found), default=None)
