"""Balls, bolts, seats and rigid bodies as springs on one mesh, and a free part's inertia."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from pigp_geo.arrays import Floats

from .placing import Placed
from .simplices import dot, nearest, rigid_motions, spans, unit
from .study import Site

BALL = 1e4  # its stiffness over that of a block as large as the domain


@dataclass(eq=False)
class Joint:
    """Springs of unit stiffness, whose stretch is `rows` @ u - `motions` @ the motion of their body."""

    site: Site
    rows: sparse.csr_array  # (k, n d)
    motions: Floats | None = None  # (k, m)

    @property
    def one_way(self) -> bool:
        return self.site.layer is not None and self.site.layer.one_way


def joints_in(placed: Placed, case: str) -> list[Joint]:
    sites = [site for site in placed.study.joints if case in site.cases]
    return [_layer(placed, site) if site.layer else _ball(placed, site) for site in sites]


def _ball(placed: Placed, site: Site) -> Joint:
    study, forces = placed.study, placed.carried(site)[1].reshape(placed.dim, -1)
    axes = np.array([study.vector(np.eye(3)["xyz".index(letter)]) for letter in site.entry.fix or "xyz"])
    stiffness = BALL * study.material.young * study.thickness * study.extent.max() ** (placed.dim - 2)
    rows = axes[abs(axes).max(1) > 1e-3] @ forces
    return Joint(site, sparse.csr_array(stiffness**0.5 * rows * (abs(rows) > 1e-10)))


def _layer(placed: Placed, site: Site) -> Joint:
    """Its border need not lie on the mesh's edges, so each integration point is on it or off it."""
    mesh, d, layer = placed.mesh, placed.dim, site.layer
    found = mesh.samples(mesh.facets)
    points, normals = found.points.reshape(-1, d), found.normals.reshape(-1, d)
    gaps, which = nearest(points, site.simplices, site.tolerance)
    on = np.flatnonzero(gaps < site.tolerance)
    on = on[abs(dot(normals[on], unit(spans(site.simplices))[which[on]])) > 0.9]
    on = on[nearest(points[on], site.border, 2 * site.tolerance)[0] > gaps[on] * (1 + 1e-6)]
    covered = np.isin(np.arange(len(points)), on).reshape(*found.weights.shape, 1)
    areas = found.gather(1.0 * covered, placed.count)[:, 0]
    nodes = np.flatnonzero(areas > 1e-3 * areas.max())
    shares = areas[nodes] / (layer.selection.measure if layer.one_way else areas[nodes].sum())
    ways = layer.directions(mesh.points[nodes]) * np.sqrt(np.outer(shares, layer.stiffness))[..., None]
    columns = np.broadcast_to((d * nodes[:, None] + np.arange(d))[:, None], ways.shape)
    count = ways.size // d
    rows = sparse.csr_array(
        (ways.ravel(), columns.flatten(), d * np.arange(count + 1)), (count, d * placed.count)
    )
    rows.eliminate_zeros()
    if not layer.floats:
        return Joint(site, rows)
    motions = rigid_motions(mesh.points - site.simplices.mean((0, 1)))
    return Joint(site, rows, rows @ motions.reshape(d * placed.count, -1))


def inertia(placed: Placed) -> tuple[Floats, Floats]:
    """The (n d, m) rigid motions, and the nodal forces of a unit of each that sum to 1 in it alone."""
    study, body, middle = placed.study, placed.body, placed.mesh.points.mean(0)
    motions, inside = rigid_motions(placed.mesh.points - middle), rigid_motions(body.points - middle)
    momenta = body.gather(inside.reshape(*body.weights.shape, -1), placed.count).reshape(motions.shape)
    momenta *= study.material.density * study.thickness
    for site in study.masses:
        if site.entry.at:
            at, each = placed.carried(site)
            momenta += site.entry.mass * np.einsum("and,am->ndm", each, rigid_motions(at[None] - middle)[0])
        else:
            momenta += site.entry.mass * placed.shares(site)[:, None, None] * motions
    motions, momenta = (each.reshape(-1, motions.shape[2]) for each in (motions, momenta))
    return motions, momenta @ np.linalg.inv(motions.T @ momenta)
