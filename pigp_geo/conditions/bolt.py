"""`type = "bolt"`: springs as stiff as the bolt, under its head for the pull and in its hole for the shear.

    along the axis  E A_s / L,    across it  G A / L,    L = the grip + 0.8 d

Neither shears a face up to its edge, so the stress has a bound everywhere. There is no preload.
"""

from dataclasses import replace
from typing import Annotated, Any, Literal
from weakref import WeakKeyDictionary

import numpy as np
from pydantic import BeforeValidator, Field

from pigp_geo.arrays import Floats
from pigp_geo.conditions import fasteners, strokes
from pigp_geo.conditions.applied import AppliedSupport, Bolt, along
from pigp_geo.conditions.heads import head_side, under_head
from pigp_geo.conditions.protocol import Site, SupportKind
from pigp_geo.conditions.slide import outward_normals
from pigp_geo.errors import InputError
from pigp_geo.geometry.domain import Domain
from pigp_geo.geometry.places import direction, place
from pigp_geo.geometry.selecting.bores import CORNERS_OFF, Cylinder
from pigp_geo.geometry.selecting.seats import bores_under, faces_of
from pigp_geo.geometry.selecting.selection import Selection, local_vector, select
from pigp_geo.geometry.simplices import area_vectors, length, measures, unit
from pigp_geo.keys.units import FORCE, LENGTH
from pigp_geo.keys.values import Length, plain, to_vector
from pigp_geo.keys.wording import shown

ENGAGED = 0.8  # of the diameter: the length by which the head and the thread stretch, beside the grip
ALONG_AXIS = 0.9  # the least cosine between `head` and the hole
_GRADES: Any = tuple(fasteners.GRADES)
# Finding the heads' seats takes a second, and each mesh and each picture asks again.
_FOUND: "WeakKeyDictionary[Domain, dict[tuple[Any, ...], list[AppliedSupport]]]" = WeakKeyDictionary()


def _to_side(value: Any) -> str | tuple[float, ...]:
    if isinstance(value := plain(value), str):
        side = value.strip().lower()
        if (side := side if side.startswith(("+", "-")) else f"+{side}")[1:] in ("x", "y", "z"):
            return side
    elif isinstance(value, list | tuple) and len(value) == 3 and any(way := to_vector(value)):
        return way
    raise ValueError(f'must be a side such as "+z" or "-x", or a direction, not {shown(value)}')


class BoltKeys(SupportKind):
    """A bolt through each selected hole."""

    word = "bolt"

    size: Annotated[str, BeforeValidator(fasteners.to_size)] | None = Field(
        None, description='A bolt\'s thread, such as "M6" or "1/4-20"; by default from the hole'
    )
    grade: (
        Annotated[str, BeforeValidator(fasteners.to_grade, json_schema_input_type=Literal[_GRADES])] | None
    ) = Field(None, description='A bolt\'s grade; by default "8.8", or "5" for an inch size')
    head: Annotated[str | tuple[float, ...], BeforeValidator(_to_side)] | None = Field(
        None, description='The side that a bolt\'s head is on, such as "+z"'
    )
    head_diameter: Length | None = Field(
        None, description="Of the head, nut or washer that bears on the part; by default a socket head's"
    )

    @staticmethod
    def apply(support: Any, site: Site) -> list[AppliedSupport]:
        """For each hole its wall, and in a solid the face under the head."""
        if site.unit is None:
            raise InputError(
                'a bolt needs the geometry\'s length unit; add units = "mm" (or "cm", "m", "in") at the top'
            )
        found, key = _FOUND.setdefault(site.domain, {}), (repr(support), site.unit, site.thickness)
        if key not in found:
            found[key] = [
                piece for hole in _holes(site) for piece in _pieces(support, site, site.unit, *hole)
            ]
        return found[key]


def _holes(site: Site) -> list[tuple[Floats, Cylinder]]:
    """Each hole's narrowest bore, so that its countersink or counterbore may be selected with it."""
    try:
        found = site.bores("a bolt", 'use type = "fixed"')
    except InputError:
        faces, bores = faces_of(site.domain), bores_under(site.domain, [select(site.domain, site.on)])
        if not (found := [(np.concatenate([faces[tag] for tag in tags]), bore) for bore, tags in bores]):
            raise
    return [
        (facets, bore)
        for facets, bore in found
        if not any(_is_recess(bore, other) for _, other in found if bore.axis.any())
    ]


def _is_recess(bore: Cylinder, other: Cylinder) -> bool:
    gap = abs((other.centre - bore.centre) @ bore.axis) - (bore.high - bore.low + other.high - other.low) / 2
    is_narrower = other.radius < (1 - CORNERS_OFF) * bore.radius
    return bool(is_narrower and length(bore.arms(other.centre)) < other.radius / 4 and gap < bore.radius)


def _pieces(support: Any, site: Site, system: str, facets: Floats, bore: Cylinder) -> list[AppliedSupport]:
    domain, dim = site.domain, site.domain.dim
    mm, newton = 1e-3 / LENGTH.in_si(system), 1 / FORCE.in_si(system)
    size = _size(
        support.size, 2 * max(bore.radius, bore.root_radius) / mm, system, place(domain, bore.centre)
    )
    grade = support.grade or ("8.8" if size.is_metric else "5")
    radius, shank = (support.head_diameter or size.head * mm) / 2, size.diameter * mm
    if radius <= (1 + CORNERS_OFF) * bore.radius:
        raise InputError(
            f"the head of {size.name} falls through the hole at {place(domain, bore.centre)}; give a "
            "larger size, or a washer's head_diameter"
        )
    grip = bore.high - bore.low if dim == 3 else site.thickness
    per_area = newton / mm / (grip / mm + ENGAGED * size.diameter)
    proof_load = fasteners.proof_load(size, grade) * newton
    bolt = Bolt(size.name, grade, bore.centre, bore.axis, radius, 0.0, proof_load)
    across = np.eye(2) if dim == 2 else np.linalg.svd(bore.axis[None])[2][1:]
    shear = np.full(2, fasteners.SHEAR * np.pi / 4 * size.diameter**2 * per_area)
    wall = AppliedSupport(Selection(dim - 1, facets), along(across), "bolt", None, shear, True, bolt=bolt)
    if dim == 2:
        return [replace(wall, strokes=strokes.hexagon(bore.centre, bore.axis, radius))]

    axis = _given_side(site, support.head, bore) if support.head else head_side(domain, bore, radius, shank)
    face, centre = under_head(domain, bore, axis, radius, shank)
    bolt = replace(bolt, centre=centre, axis=axis, depth=float((centre - bore.centre) @ axis + grip / 2))
    normals, sizes = unit(area_vectors(face.simplices)), measures(face.simplices)
    pull = fasteners.YOUNG * size.area * per_area / np.average((normals @ axis) ** 2, weights=sizes)
    ends = centre + np.outer([0, 0.7 * shank, -grip - shank], axis)
    lower, upper = (strokes.hexagon(end, axis, radius) for end in ends[:2])
    drawn = np.concatenate([lower, upper, np.stack([lower[:, 0], upper[:, 0]], 1), ends[None, 1:]])
    head = AppliedSupport(face, outward_normals(face), "bolt", None, np.array([pull]), True, drawn, bolt=bolt)
    return [replace(wall, strokes=drawn[-1:], bolt=bolt), head]


def _size(given: str | None, hole: float, system: str, where: str) -> fasteners.Size:
    """`hole` is its diameter in millimetres, which faceting may have shrunk."""
    widest = (1 + CORNERS_OFF) * hole
    size = fasteners.SIZES[given] if given else fasteners.size_for(widest, system != "in")
    if size is None:
        raise InputError(f"no standard bolt passes the {hole:.3g} mm hole at {where}; check units")
    if size.diameter > widest:
        raise InputError(
            f"{size.name} does not pass the {hole:.3g} mm hole at {where}; give a smaller size, or "
            "leave size out"
        )
    return size


def _given_side(site: Site, head: str | tuple[float, ...], bore: Cylinder) -> Floats:
    if isinstance(head, str):
        head = tuple(float(f"{head[0]}1") * (letter == head[1]) for letter in "xyz")
    cosine = unit(local_vector(site.domain, head, "head")) @ bore.axis
    if abs(cosine) < ALONG_AXIS:
        raise InputError(
            f"the hole at {place(site.domain, bore.centre)} runs along {direction(site.domain, bore.axis)}, "
            "and head does not; name one of its ends, or leave head out"
        )
    return np.sign(cosine) * bore.axis
