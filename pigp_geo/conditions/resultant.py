"""Spreads a force and a moment on a selection, as a distributing coupling does.

The traction is that of a rigid motion, t(x) = a + w x (x - centre), with a and w such that it has the
wanted resultant. Of all tractions with that resultant it is the least in the mean square.
"""

from itertools import combinations

import numpy as np

from pigp_geo.arrays import Floats
from pigp_geo.errors import InputError
from pigp_geo.geometry.domain import Frame
from pigp_geo.geometry.selecting.selection import Selection
from pigp_geo.geometry.simplices import length, measures, subdivide

PIECES = 24  # across a selection; each piece carries an even traction, so more follow t(x) more closely
UNCARRIED = 1e-6  # of the wanted resultant: what may be left over


def refined(selection: Selection) -> Selection:
    """In small pieces. A body stands for its boundary."""
    simplices = selection.simplices
    spacing = float(length(np.ptp(simplices, axis=(0, 1)))) / PIECES
    return Selection(simplices.shape[1] - 1, subdivide(simplices, spacing)[0])


def centre_of(simplices: Floats) -> Floats:
    """(dim,) the mean place, by measure."""
    return np.average(simplices.mean(1), axis=0, weights=measures(simplices))


def rigid_motions(points: Floats) -> Floats:
    """(n, dim, motions): translations, then turns about the origin: about z in 2D, and x, y, z in 3D."""
    count, dim = points.shape
    motions = np.zeros((count, dim, dim + len(list(combinations(range(dim), 2)))))
    motions[:, :, :dim] = np.eye(dim)
    for column, (first, second) in enumerate([(0, 1)] if dim == 2 else [(1, 2), (2, 0), (0, 1)], dim):
        motions[:, first, column], motions[:, second, column] = -points[:, second], points[:, first]
    return motions


def resultant(points: Floats, forces: Floats, about: Floats) -> Floats:
    """The sum of (n, dim) forces at points, and then their moment: 3 numbers in 2D and 6 in 3D."""
    return np.einsum("nim,ni->m", rigid_motions(points - about), forces)


def spread(simplices: Floats, wanted: Floats, about: Floats) -> Floats:
    """(n, dim) forces on the simplices whose `resultant` about the point is `wanted`."""
    dim, sizes, centre = len(about), measures(simplices), centre_of(simplices)
    arms = simplices.mean(1) - centre
    reach = float(length(arms).max()) or 1.0
    moment = wanted[dim:] + resultant(about[None], wanted[None, :dim], centre)[dim:]
    scaled, motions = np.append(wanted[:dim], moment / reach), rigid_motions(arms / reach)
    inertia = np.einsum("n,nim,nik->mk", sizes, motions, motions)
    amounts = np.linalg.lstsq(inertia, scaled, rcond=1e-10)[0]
    if length(inertia @ amounts - scaled) > UNCARRIED * length(scaled):
        what = "one point" if len(simplices) == 1 else "a straight line, about that line,"
        raise InputError(
            f"a moment on {what} has no lever; select a face, or an edge or points that stand apart across it"
        )
    return sizes[:, None] * (motions @ amounts)


def unit_forces(simplices: Floats, at: Floats, directions: Floats) -> Floats:
    """(k, n, dim) on the simplices, from a unit force at the point along each of the (k, dim) directions."""
    return np.array([spread(simplices, resultant(at[None], way[None], at), at) for way in directions])


def in_world(frame: Frame, points: Floats, forces: Floats) -> dict[str, list[float]]:
    """The `force` and the `moment` about the origin, in the geometry's axes, of (n, dim) local forces."""
    world = forces @ frame.axes
    return {"force": world.sum(0).tolist(), "moment": np.cross(frame.to_world(points), world).sum(0).tolist()}
