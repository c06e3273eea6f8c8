"""Whole holes: the bores that a selection acts on, and the countersinks and counterbores that go with one."""

from dataclasses import replace
from weakref import WeakKeyDictionary

import numpy as np

from pigp_geo.arrays import Floats
from pigp_geo.geometry.domain import Domain
from pigp_geo.geometry.selecting.bores import CORNERS_OFF, MIDDLES_OFF, Cylinder
from pigp_geo.geometry.selecting.holes import Bore, find_bores, neighbours
from pigp_geo.geometry.selecting.selection import Selection
from pigp_geo.geometry.selecting.shapes import tolerance_of
from pigp_geo.geometry.simplices import area_vectors, dot, length, measures, unit

CAUGHT = (
    0.25  # of a bore's wall or rim: less is the edge of a box or a sphere that was meant for another face
)
WIDEST_SEAT = 3.2  # over the bore's radius; a countersink is about 2.2, and the pocket for a washer 3
FACING = 0.8  # the least cosine between a seat's normal and the way to the axis; a nut's hexagon has 0.87
FLAT = 0.02  # the most that the normal of a step or a floor leans off the axis

_BESIDE: "WeakKeyDictionary[Domain, dict[int, list[int]]]" = WeakKeyDictionary()


def faces_of(domain: Domain) -> dict[int, Floats]:
    """The facets of each face, by its number. In a flat part they are edges."""
    faces = (each for each in domain.entities if each.dim == domain.dim - 1 and len(each.simplices))
    return {face.tag or 0: face.simplices for face in faces}


def faces_beside(domain: Domain) -> dict[int, list[int]]:
    """For each face, those that share a side with it."""
    if domain not in _BESIDE:
        faces = faces_of(domain)
        tags, beside = list(faces), {tag: list[int]() for tag in faces}
        for one, other in neighbours(list(faces.values()), tolerance_of(domain)).tolist():
            beside[tags[one]].append(tags[other])
            beside[tags[other]].append(tags[one])
        _BESIDE[domain] = beside
    return _BESIDE[domain]


def bores_under(domain: Domain, selections: list[Selection]) -> list[Bore]:
    """The bores whose walls or rims the selections catch."""
    from scipy.spatial import KDTree  # reading a problem does not need SciPy

    bores, caught = find_bores(domain), set[int]()
    for selection in (each for each in selections if bores and 0 < each.dim < domain.dim):
        middles, sizes = selection.simplices.mean(1), measures(selection.simplices)
        tree = KDTree(middles)
        for row, (bore, _) in enumerate(bores):
            depth, widest = bore.high - bore.low, max(bore.radius, bore.root_radius)
            near = np.array(tree.query_ball_point(bore.centre, 1.1 * np.hypot(widest, depth)), int)
            on = (bore.distance(middles[near]) <= CORNERS_OFF * bore.radius) & (
                length(bore.arms(middles[near])) >= (1 - MIDDLES_OFF) * bore.radius
            )
            if sizes[near[on]].sum() >= CAUGHT * bore.arc * bore.radius * depth ** (selection.dim - 1):
                caught.add(row)
    return [bores[row] for row in sorted(caught)]


def with_seats(domain: Domain, bore: Cylinder, tags: list[int]) -> list[Bore]:
    """The bore, and a cylinder round each face that goes on from it about the same axis, past any step."""
    found = [(replace(bore, radius=max(bore.radius, bore.root_radius)), tags)]
    if domain.dim == 2:
        return found
    faces, beside, reached, seen = faces_of(domain), faces_beside(domain), list(tags), set(tags)
    for tag in reached:
        for other in sorted(set(beside[tag]) - seen):
            seen.add(other)
            facets = faces[other]
            if (radius := float(length(bore.arms(facets)).max())) > WIDEST_SEAT * bore.radius:
                continue
            normals, sizes = unit(area_vectors(facets)), measures(facets)
            leaning = bore.arms(bore.centre + normals)
            if sizes @ length(leaning) < FLAT * sizes.sum():
                reached.append(other)
            elif -sizes @ dot(leaning, bore.outward(facets.mean(1))) > FACING * sizes @ length(leaning):
                reached.append(other)
                heights = (facets - bore.centre) @ bore.axis
                seat = replace(bore, radius=radius, low=float(heights.min()), high=float(heights.max()))
                found.append((seat, [other]))
    return found
