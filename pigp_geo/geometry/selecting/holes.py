"""The bores of a domain, however CAD has drawn them: as split cylinders, as polygons, or with a thread."""

from dataclasses import replace
from weakref import WeakKeyDictionary

import numpy as np

from pigp_geo.arrays import Bools, Floats, Ints
from pigp_geo.geometry.domain import Domain, Group
from pigp_geo.geometry.places import diagonal
from pigp_geo.geometry.raw import CHORD_ERROR
from pigp_geo.geometry.selecting.bores import CORNERS_OFF, SMOOTH, Cylinder, fit_cylinder, smooth_patches
from pigp_geo.geometry.selecting.shapes import tolerance_of
from pigp_geo.geometry.simplices import area_vectors, components, dot, length, measures, unit

Bore = tuple[Cylinder, list[int]]  # with the numbers of its faces; in a flat part, of its edges

LISTED_ARC = np.radians(170)
WHOLE_ARC = np.radians(300)  # the corners of an octagon span 315 degrees
THREAD_DEPTH = 1.4  # the most that a thread's two diameters differ by; for M1.6 it is 1.31
RIBBON = 0.6  # a thread's crest or root covers less than this of the cylinder that it winds along

_FOUND: "WeakKeyDictionary[Domain, list[Bore]]" = WeakKeyDictionary()


def find_bores(domain: Domain) -> list[Bore]:
    """Each bore that no other body fills, in the order of their faces."""
    if domain not in _FOUND:
        faces = [each for each in domain.entities if each.dim == domain.dim - 1 and len(each.simplices)]
        bores = bores_among(faces, tolerance_of(domain))
        if len(domain.bodies) > 1 and bores:
            from pigp_geo.geometry.tree import Tree

            boundary, reach = Tree(domain.vertices[domain.facets]), 3 * CHORD_ERROR[3] * diagonal(domain)
            middles = {face.tag: face.simplices.mean(1) for face in faces}
            bores = [
                (bore, tags)
                for bore, tags in bores
                if any(boundary.distance(middles[tag], 2 * reach).min() < reach for tag in tags)
            ]
        _FOUND[domain] = bores
    return _FOUND[domain]


def bores_among(faces: list[Group], tolerance: float) -> list[Bore]:
    """Of outward faces, whose corners meet within `tolerance`."""
    if not faces:
        return []
    from pigp_geo.geometry.topology import split_by  # it loads SciPy, which reading a problem does not need

    facets = [face.simplices for face in faces]
    own = [fit if (fit := fit_cylinder(each)) and fit.is_bore else None for each in facets]
    links = neighbours(facets, tolerance)
    joined = _sides_of_polygons(facets, links)
    joined |= np.array([_are_alike(own[one], own[other]) for one, other in links], bool)
    beside: list[list[int]] = [[] for _ in faces]
    for one, other in links.tolist():
        beside[one].append(other)
        beside[other].append(one)
    found, threaded = [], set[int]()
    for rows in split_by(components(len(faces), *links[joined].T)):
        wall = np.concatenate([facets[row] for row in rows])
        bore = fit_cylinder(wall) if len(rows) > 1 else own[rows[0]]
        if bore is None or not bore.is_bore or rows[0] in threaded:
            continue
        if thread := _thread(bore, rows.tolist(), facets, own, beside):
            found.append(thread)
            threaded.update(thread[1])
        elif bore.arc >= (LISTED_ARC if own[rows[0]] else WHOLE_ARC):
            found.append((bore, rows.tolist()))
    return [
        (bore, [faces[row].tag or 0 for row in rows])
        for bore, rows in found
        if bore.root_radius or rows[0] not in threaded
    ]


def selected_bores(domain: Domain, facets: Floats) -> list[tuple[Floats, Cylinder | None]]:
    """Each thread and smooth patch among (n, dim, dim) outward facets, with its cylinder if it has one."""
    patches = [(facets[rows], fit_cylinder(facets[rows])) for rows in smooth_patches(domain, facets)]
    if all(fit for _, fit in patches):
        return patches
    found: list[tuple[Floats, Cylinder | None]] = []
    for thread in (bore for bore, _ in find_bores(domain) if bore.root_radius):
        if (within := thread.distance(facets.mean(1)) <= CORNERS_OFF * thread.radius).any():
            found.append((facets[within], thread))
            facets = facets[~within]
    rest = smooth_patches(domain, facets) if len(facets) else []
    return found + [(facets[rows], fit_cylinder(facets[rows])) for rows in rest]


def neighbours(facets: list[Floats], tolerance: float) -> Ints:
    """(n, 2) the faces that share a side."""
    from pigp_geo.geometry import topology

    every, owner = np.concatenate(facets), np.repeat(np.arange(len(facets)), list(map(len, facets)))
    corners = topology.weld(every, tolerance / 10)[1]
    joints = corners.ravel() if every.shape[1] == 2 else topology.number_edges(topology.sides_of(corners))[0]
    order = np.argsort(joints, kind="stable")
    ranked = owner[order // every.shape[1]]
    links = np.column_stack([ranked[:-1], ranked[1:]])[np.diff(joints[order]) == 0]
    return np.unique(links[links[:, 0] != links[:, 1]], axis=0)


def _are_alike(one: Cylinder | None, other: Cylinder | None) -> bool:
    if one is None or other is None:
        return False
    off = max(abs(one.radius - other.radius), float(length(other.arms(one.centre))))
    return off < CORNERS_OFF * one.radius and bool(length(one.arms(one.centre + other.axis)) < CORNERS_OFF)


def _sides_of_polygons(facets: list[Floats], links: Ints) -> Bools:
    """Which neighbours are flat, of like size, and bent a little towards each other."""
    vectors = np.array([area_vectors(each).sum(0) for each in facets])
    sizes = np.array([measures(each).sum() for each in facets])
    middles = np.array([each.mean((0, 1)) for each in facets])
    (one, other), normals = links.T, unit(vectors)
    return (
        (length(vectors) > (1 - 1e-6) * sizes)[links].all(1)
        & (sizes[links].max(1) < 2 * sizes[links].min(1))
        & (dot(normals[one], normals[other]) > SMOOTH)
        & (dot(normals[one] - normals[other], middles[other] - middles[one]) > 0)
    )


def _thread(
    seed: Cylinder, rows: list[int], facets: list[Floats], own: list[Cylinder | None], beside: list[list[int]]
) -> Bore | None:
    """The faces round a crest or a root, if they have flanks that face both ways."""
    area = sum(measures(facets[row]).sum() for row in rows)
    if not seed.axis.any() or area > RIBBON * seed.arc * seed.radius * (seed.high - seed.low):
        return None
    seen, reached = set(rows), list(rows)
    for row in reached:
        for other in set(beside[row]) - seen:
            seen.add(other)
            corners = facets[other]
            is_near = np.abs(np.log(length(seed.arms(corners)) / seed.radius + 1e-9)).max() < np.log(
                THREAD_DEPTH
            )
            if (
                is_near
                and dot(seed.outward(corners.mean(1)), area_vectors(corners)).sum()
                < -0.1 * measures(corners).sum()
            ):
                reached.append(other)
    wall = np.concatenate([facets[row] for row in reached])
    shadows, radii, heights = (
        area_vectors(wall) @ seed.axis,
        length(seed.arms(wall)),
        (wall - seed.centre) @ seed.axis,
    )
    crest = min((fit.radius for row in reached if (fit := own[row])), default=seed.radius)
    # A countersink or a step hides the ring between the two diameters once, and each turn hides it again.
    if (
        min(shadows[shadows > 0].sum(), -shadows[shadows < 0].sum()) <= 1.5 * np.pi * np.ptp(radii**2)
        or np.ptp(radii) < CORNERS_OFF * crest
    ):
        return None
    middle, half = (heights.max() + heights.min()) / 2, float(np.ptp(heights)) / 2
    centre, root = seed.centre + middle * seed.axis, float(radii.max())
    return replace(
        seed, centre=centre, radius=crest, arc=2 * np.pi, low=-half, high=half, root_radius=root
    ), sorted(reached)
