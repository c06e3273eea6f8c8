"""A flat design as polygons, trimmed to the true boundary, and its extrusion."""

from dataclasses import dataclass

import contourpy
import manifold3d
import numpy as np
import shapely
from shapely import MultiPolygon, Polygon
from shapely.geometry.base import BaseGeometry

from pigp_geo.arrays import Floats, Ints
from pigp_geo.shape.levels.sampling import Lattice

# Differences below this many cells are rounding, not shape.
ROUNDING = 1e-7


@dataclass(frozen=True)
class FlatTrim:
    """What a flat design may cover, and what it must."""

    allowed: BaseGeometry
    kept: BaseGeometry

    def apply(self, free: BaseGeometry) -> MultiPolygon:
        return polygons_of(free.union(self.kept).intersection(self.allowed))


def polygons_of(geometry: BaseGeometry) -> MultiPolygon:
    """Only the pieces that have area, with material on the left of every ring."""
    parts = shapely.get_parts(shapely.get_parts(geometry))
    return shapely.orient_polygons(MultiPolygon([p for p in parts if isinstance(p, Polygon) and p.area > 0]))


def rings_of(polygon: Polygon) -> list[Floats]:
    """The outer ring, then the holes, without the repeated last point."""
    return [shapely.get_coordinates(ring)[:-1] for ring in shapely.get_rings(polygon)]


def ring_segments(ends: Ints) -> Ints:
    """(n, 2) segments of rings whose points are listed one ring after another, up to each of `ends`."""
    here = np.arange(ends[-1])
    return np.column_stack([here, np.concatenate([np.roll(ring, -1) for ring in np.split(here, ends[:-1])])])


def enclosed(segments: Floats) -> MultiPolygon:
    """The area inside a closed boundary of (n, 2, 2) segments."""
    return polygons_of(shapely.build_area(shapely.node(shapely.multilinestrings(segments))))


def contour(lattice: Lattice, level: float, tolerance: float = 0) -> MultiPolygon:
    """Where the lattice exceeds `level`, simplified to within `tolerance`."""
    generator = contourpy.contour_generator(z=lattice.values.T, fill_type="OuterOffset")
    polygons = []
    # Samples exactly on the level would pinch the rings; no float32 equals this value.
    for points, starts in zip(*generator.filled(float(np.float32(level)) + 1e-9, np.inf)):
        outer, *holes = np.split(lattice.origin + lattice.spacing * points, starts[1:-1])
        polygons.append(Polygon(outer, holes))
    area = MultiPolygon(polygons).simplify(max(tolerance, ROUNDING))
    return polygons_of(area if area.is_valid else shapely.make_valid(area, method="structure"))


def tidy(outline: MultiPolygon, gap: float) -> MultiPolygon:
    """Without points on straight runs, and without rings that touch, which no solid can follow."""
    outline = polygons_of(outline.simplify(ROUNDING))
    if not shapely.is_simple(outline.boundary):
        outline = polygons_of(outline.buffer(-gap, join_style="mitre").simplify(ROUNDING))
    return outline


def extrude(outline: MultiPolygon, height: float) -> tuple[Floats, Ints]:
    """The closed surface of the prism from z = 0 to `height`."""
    points, triangles, first = [], [], 0
    for polygon in outline.geoms:
        rings = rings_of(polygon)
        flat = np.vstack(rings)
        cap = manifold3d.triangulate(rings, epsilon=ROUNDING, allow_convex=False).astype(int)
        (here, ahead), top = ring_segments(np.cumsum([len(ring) for ring in rings])).T, len(flat)
        walls = np.column_stack([here, ahead, ahead + top, here, ahead + top, here + top]).reshape(-1, 3)
        triangles.append(first + np.vstack([cap[:, ::-1], cap + top, walls]))
        points += [np.column_stack([flat, np.full(top, z)]) for z in (0, height)]
        first += 2 * top
    return np.vstack(points), np.vstack(triangles)
