"""Finds a load that goes straight into a support, so that the part carries none of it."""

from itertools import groupby

import numpy as np

from pigp_geo.arrays import Bools, Floats
from pigp_geo.conditions.applied import AppliedLoad, AppliedSupport
from pigp_geo.conditions.resultant import rigid_motions
from pigp_geo.geometry.domain import Domain
from pigp_geo.geometry.inside import within
from pigp_geo.geometry.places import diagonal
from pigp_geo.geometry.selecting.shapes import tolerance_of
from pigp_geo.geometry.simplices import distances, dot, length, winding

LEFT = 1e-3  # of a load: what may be left for the part, from rounded digits
SKEW = 0.1  # of a load: what a facet's normal and the true one leave between them
ON = 10  # of the selectors' tolerance: a load this near a support lies on it
JOINTS = ("pin", "ball", "bolt")  # these take a force on their selection however it is spread


def taker(load: AppliedLoad, supports: list[AppliedSupport], domain: Domain) -> str | None:
    """The name of the support that takes all of the load. A spring shares it, unless it stands alone."""
    acting = [each for each in supports if load.case in (each.cases or [load.case])]
    pushing = length(load.forces) > 0
    points, forces = load.selection.simplices[pushing].mean(1), load.forces[pushing]
    for name, own in groupby(acting, lambda each: each.name):
        pieces = list(own)
        if pieces[0].kind == "spring" and len(acting) > 1:
            continue
        if not any(touches(each, points[0], domain) for each in pieces):
            continue
        on = [within(each.selection, points, ON * tolerance_of(domain)) for each in pieces]
        if not np.any(on, 0).all():
            continue
        touched = [each for each, rows in zip(pieces, on) if rows.any()]
        if pieces[0].at is None and _is_along(pieces, on, points, forces):
            return name
        if pieces[0].kind in JOINTS and _is_borne(touched, points, forces, diagonal(domain)):
            return name
    return None


def touches(support: AppliedSupport, point: Floats, domain: Domain) -> bool:
    """Whether the point lies on it, or in it. This loads no compiled code, so `inspect` answers at once."""
    simplices = support.selection.simplices
    is_inside = support.selection.is_body and winding(point, simplices) > 0.5
    return bool(is_inside or distances(point, simplices).min() <= ON * tolerance_of(domain))


def _is_along(pieces: list[AppliedSupport], on: list[Bools], points: Floats, forces: Floats) -> bool:
    """Whether each force lies along what is held at its own place."""
    left, allowed = forces.copy(), LEFT
    for piece, rows in zip(pieces, on):
        if rows.any():
            directions = piece.directions(points[rows])
            sizes = dot(directions, left[rows, None])
            left[rows] -= np.einsum("nk,nki->ni", sizes.clip(0) if piece.one_way else sizes, directions)
            allowed = SKEW if np.ptp(directions, axis=0).any() else allowed
    return bool(length(left).sum() <= allowed * length(forces).sum())


def _is_borne(pieces: list[AppliedSupport], points: Floats, forces: Floats, size: float) -> bool:
    """Whether the load has a resultant, and that does no work in any motion that the joint allows."""
    middle, rows = points.mean(0), []
    for piece in pieces:
        places = piece.selection.simplices.mean(1) if piece.at is None else piece.at[None]
        rows.append(np.concatenate(piece.directions(places) @ rigid_motions((places - middle) / size)))
    strengths, motions = np.linalg.eigh(np.vstack(rows).T @ np.vstack(rows))
    free = motions[:, strengths < 1e-10 * strengths[-1]] if pieces[0].bolt is None else motions[:, :0]
    works = np.einsum("nim,ni->m", rigid_motions((points - middle) / size), forces)
    is_balanced = length(works) < LEFT * length(forces).sum()
    return bool(not is_balanced and length(works @ free) <= LEFT * length(works))
