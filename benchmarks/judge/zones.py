"""What is not judged round supports and loads, and the mean stress that is judged in its place."""

import numpy as np

from pigp_geo.arrays import Floats, Ints

from .placing import Placed, outer
from .simplices import dot, nearest, norm, unit
from .study import Site

IDLE = 1e-4  # of all reactions: a support that carries less carries nothing
SHEARS = 0.02  # of a load's largest traction: more than this along its face is shear
SQUARE = 10  # degrees that a square corner may be off

Zone = tuple[Floats, float]  # points or segments, and the radius round them


def _border(placed: Placed, site: Site, w: float) -> tuple[Ints, Floats, Floats, float]:
    """Along a contact's border: the facet inside, the nodes' places and the turn. Then the zone's radius."""
    mesh, d = placed.mesh, placed.dim
    pairs, nodes, turns = mesh.ridges
    within = np.isin(pairs, placed.contact[site])
    rim = within.sum(1) == 1
    places = mesh.points[nodes[rim]]
    length = len(places) if d == 2 else norm(np.diff(places, axis=1)).sum()
    area = mesh.samples(mesh.facets[placed.contact[site]]).weights.sum()
    width = 2 * (d - 1) * area / length if length else np.inf
    return pairs[rim][within[rim]], places, turns[rim], 0.1 * min(width, w)


def _pieces(places: Floats) -> Floats:
    return places if places.shape[1] == 1 else np.concatenate([places[:, :2], places[:, 1:]])


def _point_radius(placed: Placed, site: Site, force: float, w: float) -> float:
    study = placed.study
    force /= len(site.simplices) if site.dim == 0 else 1
    bar = (force / study.allowed / study.thickness) ** (1 / (placed.dim - 1)) if study.allowed else 0
    return min(max(0.25 * w, bar), study.extent.max() / 10)


def carried(placed: Placed, case: str, reactions: Floats) -> dict[Site, Floats]:
    """The nodal reactions of each rigid support that carries something."""
    rigid = [site for site in placed.study.supports_in(case) if site in placed.directions]
    own = {site: (placed.directions[site] @ reactions[..., None])[..., 0] for site in rigid}
    return {site: part for site, part in own.items() if norm(part).sum() > IDLE * norm(reactions).sum()}


def zones(placed: Placed, case: str, busy: dict[Site, Floats], w: float) -> list[Zone]:
    """`busy` is what `carried` gave, on this mesh or on another."""
    study, mesh, d, found = placed.study, placed.mesh, placed.dim, []
    for site, reactions in busy.items():
        if site.dim == d - 1:
            facets, places, turns, radius = _border(placed, site, w)
            held = placed.directions[site][mesh.facets[facets, -1]]
            normals = mesh.on_facets(np.full((1, d), 1 / d))[1][facets, 0]
            rolls = abs(held - outer(normals)).max((1, 2), initial=0) < 0.2
            found.append((_pieces(places[~(rolls & (abs(turns - 90) < SQUARE))]), radius))
        elif site.dim < d:
            force = norm(reactions).sum() if site.dim == 0 else norm(reactions.sum(0))
            found.append((site.simplices, _point_radius(placed, site, force, w)))
        else:
            found.append((site.simplices, 0.1 * w))
    for site in study.loads_in(case):
        samples, density = placed.density(site)
        if site.dim == d - 1:
            shear = density - dot(density, samples.normals)[..., None] * samples.normals
            if norm(shear).max() > SHEARS * norm(density).max():
                _, places, turns, radius = _border(placed, site, w)
                found.append((_pieces(places[abs(turns) < 45]), radius))
        elif site.dim < d:
            force = norm(np.einsum("mq,mqd->d", samples.weights, density))
            found.append((site.simplices, max(_point_radius(placed, site, force, w), 2 * study.cell)))
    for site in study.balls:
        if site.dim < d - 1 and case in site.cases:
            found.append((site.simplices, max(_point_radius(placed, site, 0.0, w), 2 * study.cell)))
    for site in study.masses:
        pull = site.entry.mass * norm(study.acceleration(case, site.simplices[0, 0]))
        if site.dim < d - 1 and pull:
            found.append((site.simplices, max(_point_radius(placed, site, pull, w), 2 * study.cell)))
    return [zone for zone in found if len(zone[0])]


def clearance(points: Floats, found: list[Zone], reach: float) -> tuple[Floats, Floats]:
    """How far outside every zone each point is, up to `reach`, and the radius of the nearest zone."""
    gaps = np.array([nearest(points, core, radius + reach)[0] - radius for core, radius in found])
    if not found:
        return np.full(len(points), reach), np.zeros(len(points))
    return gaps.min(0), np.array([radius for _, radius in found])[gaps.argmin(0)]


def contact_stress(placed: Placed, busy: dict[Site, Floats], w: float) -> list[tuple[float, Floats]]:
    """sqrt(N^2 + 3 V^2) / A and its place, for each piece of each contact.

    On a curved contact N^2 is the mean, over the area, of the resultant's normal part squared.
    """
    mesh, d, thickness, means = placed.mesh, placed.dim, placed.study.thickness, []
    for site, reactions in busy.items():
        if site.dim == d - 1:
            least = (2 * _border(placed, site, w)[3]) ** (d - 1)
            for rows in placed.patches(site):
                patch, nodes = mesh.samples(mesh.facets[rows]), np.unique(mesh.facets[rows])
                force = reactions[nodes].sum(0)
                normal = np.average((patch.normals @ unit(force)) ** 2, weights=patch.weights)
                mean = norm(force) * np.sqrt(3 - 2 * normal) / max(patch.weights.sum(), least) / thickness
                means.append((float(mean), mesh.points[nodes].mean(0)))
        elif site.dim == 0:
            area = (2 * _point_radius(placed, site, norm(reactions).sum(), w)) ** (d - 1) * thickness
            means.append((float(norm(reactions).max() / area), mesh.points[norm(reactions).argmax()]))
    return means
