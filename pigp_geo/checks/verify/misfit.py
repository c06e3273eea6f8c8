"""Where a mesh's boundary misses the true surface, and what that means for its stress."""

import numpy as np

from pigp_geo.arrays import Bools, Floats, Ints
from pigp_geo.geometry.simplices import dot, length, unit
from pigp_geo.shape.meshing.quadratic import GAUSS, BodyMesh

# A wave of height a and length l raises the stress by 4 pi a / l. One that a cell misses is twice its size.
RIPPLE = 2 * np.pi
KINK = np.radians(2)  # between a small facet and the true surface; where that is smooth, there is far less


def misfit(mesh: BodyMesh, hot: Bools, sizes: Floats, small: float) -> tuple[Floats, Bools]:
    """By node: the share by which missed detail may raise a `hot` stress, and whether a ridge is beside it.

    A ridge, such as a shallow edge of the domain, has no peak of its own. But facets that lie across one make
    a saw of it at any size, so once their `sizes` are `small`, finer ones would only find a false notch.
    """
    shares, on_ridge = np.zeros(len(mesh.points)), np.zeros(len(mesh.points), bool)
    if mesh.surface is None:
        return shares, on_ridge
    chosen, grid = np.flatnonzero(hot[mesh.facets].any(1)), mesh.surface.grid
    (places, normals, feet, true), facets = _sampled(mesh, chosen), mesh.facets[chosen]
    own = sizes[facets[:, mesh.dim :]].max(1)
    np.maximum.at(shares, facets, (RIPPLE * grid.cell_size * length(feet - places).max(1) / own)[:, None])

    turns = dot(true - np.roll(true, 1, 1), unit(places - np.roll(places, 1, 1)))
    is_kinked = length(true - normals).max(1) > KINK
    is_valley = is_kinked & (turns.min(1) < -np.maximum(turns.max(1), KINK))
    on_ridge[facets[is_kinked & ~is_valley & (turns.max(1) > KINK)]] = True
    on_ridge[mesh.cells[on_ridge[mesh.cells].any(1)]] = True
    on_ridge[facets[is_valley]] = False
    return shares, on_ridge & (sizes < small)


def true_turns(mesh: BodyMesh, pairs: Ints) -> Floats:
    """(n,) about the least angle by which the true surface turns between (2, n) facets; negative inward."""
    feet, true = (each.reshape(*pairs.shape, *each.shape[1:]) for each in _sampled(mesh, pairs.ravel())[2:])
    ways, changes = (each[1][:, None] - each[0][:, :, None] for each in (feet, true))
    return np.asarray((np.sign(dot(changes, ways)) * length(changes)).min((1, 2)))


def _sampled(mesh: BodyMesh, facets: Ints) -> tuple[Floats, Floats, Floats, Floats]:
    """At the facets' Gauss points, in cells: their places and normals, and then the true surface's."""
    assert mesh.surface is not None
    _, places, normals = mesh.on_facets(facets, GAUSS[mesh.dim - 1])
    places, normals = mesh.surface.grid.index(places), unit(normals)
    flat, rows = places.reshape(-1, mesh.dim), np.arange(places.size // mesh.dim)
    feet, true = mesh.surface.project(flat, rows[:, None], normals.reshape(-1, 1, mesh.dim), rows < 0)
    return places, normals, feet.reshape(places.shape), true.reshape(places.shape)
