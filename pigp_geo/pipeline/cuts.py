"""The user's holes and machined faces that the design cut into, and the line that keeps them."""

from collections import Counter
from typing import Any

import numpy as np

from pigp_geo.arrays import Floats
from pigp_geo.conditions import apply
from pigp_geo.design import Design
from pigp_geo.geometry.inside import contains, within
from pigp_geo.geometry.selecting.holes import Bore, find_bores
from pigp_geo.geometry.selecting.nearest import lasting_selectors
from pigp_geo.geometry.selecting.seats import faces_beside, faces_of, with_seats
from pigp_geo.geometry.selecting.shapes import tolerance_of
from pigp_geo.geometry.simplices import area_vectors, length, measures, subdivide, unit
from pigp_geo.pipeline.measuring import part_as_domain
from pigp_geo.problem.toml_text import written

WHOLE = 0.98  # of a feature's area; the rest is the facets' error
DEPTH = 0.4  # cells under a face at which material is sought: beyond its facets' error, within a wall
PAD = 0.05  # of the whole surface: a larger face is the part's side, which every design cuts into
SAMPLES = 2000  # on one feature, at most
NAMED = 4  # in the warning


def cut_features(design: Design) -> list[dict[str, Any]]:
    """`result["cut"]`: each one's `kind`, its selector `on`, and the share of it that is `left`."""
    domain, size = design.domain, design.model.grid.cell_size
    bores, holes, taken = list[Bore](), list[list[int]](), set[int]()
    for bore in sorted(find_bores(domain), key=lambda each: round(each[0].radius / size, 2)):
        if taken.isdisjoint(bore[1]):  # else it is the counterbore of a narrower one
            bores.append(bore)
            holes.append([tag for _, tags in with_seats(domain, *bore) for tag in tags])
            taken.update(holes[-1])
    if not bores:  # it is a blank and not a part
        return []
    features = [*holes, *([tag] for tag in _machined(design, bores, holes))]
    faces = faces_of(domain)
    pieces = [
        subdivide(np.concatenate([faces[tag] for tag in tags]), 2 * size, SAMPLES)[0] for tags in features
    ]
    owner, facets = np.repeat(np.arange(len(pieces)), list(map(len, pieces))), np.concatenate(pieces)
    middles, step = facets.mean(1), DEPTH * size * unit(area_vectors(facets))
    areas = measures(facets) * (contains(domain, middles - step) & ~contains(domain, middles + step))
    lost = np.bincount(owner, areas * ~contains(part_as_domain(design), middles - step))
    left = 1 - lost / np.bincount(owner, areas).clip(1e-300)
    cut = np.flatnonzero(left < WHOLE)
    selectors = lasting_selectors(domain) if len(cut) else {}
    kinds: list[dict[str, Any]] = [{"kind": "hole", "diameter": 2 * bore.radius} for bore, _ in bores]
    kinds += [{"kind": "machined face"}] * (len(features) - len(bores))
    return [
        kinds[row] | {"on": selectors[domain.dim - 1, features[row][0]], "left": float(left[row])}
        for row in cut
    ]


def cut_warning(cut: list[dict[str, Any]]) -> str:
    counts = Counter(each["kind"] for each in cut)
    what = " and ".join(f"{count} {kind}{'s' * (count > 1)}" for kind, count in counts.items())
    which = "them" if len(cut) <= NAMED else f'the first {NAMED} under "cut" in result.json'
    line = written([each["on"] for each in cut[:NAMED]])
    return (
        f"The design cuts into {what} of your part. To keep {which if cut[1:] else 'it'}, begin the problem "
        f"file with keep = {line}{'; keep_holes = true keeps every hole' * (counts['hole'] > 1)}."
    )


def _machined(design: Design, bores: list[Bore], holes: list[list[int]]) -> list[int]:
    """The flat faces that another part lies on: those that are held, and small ones that a hole opens in."""
    domain = design.domain
    if domain.dim == 2:
        return []
    faces, beside = faces_of(domain), faces_beside(domain)
    normals: dict[int, Floats] = {tag: area_vectors(facets).sum(0) for tag, facets in faces.items()}
    flat = {tag for tag, total in normals.items() if length(total) > 0.999 * measures(faces[tag]).sum()}
    largest = PAD * measures(domain.vertices[domain.facets]).sum()
    found = {
        tag
        for (bore, _), tags in zip(bores, holes)
        for tag in flat.intersection(other for own in tags for other in beside[own]).difference(tags)
        if length(normals[tag]) < largest and abs(unit(normals[tag]) @ bore.axis) > 0.999
    }
    for support in (each.selection for each in apply(design.problem, domain).supports if not each.one_way):
        if support.dim == 2:
            found |= {tag for tag in flat if within(support, faces[tag].mean(1), tolerance_of(domain)).all()}
    return sorted(found)
