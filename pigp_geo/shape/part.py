"""The part that a design describes: its iso-surface, cut by the true domain and kept regions."""

from collections.abc import Callable
from copy import copy
from dataclasses import dataclass, replace
from functools import cache

import numpy as np
import shapely
from manifold3d import Manifold, OpType
from shapely import MultiPolygon, Polygon
from shapely.geometry.base import BaseGeometry

from pigp_geo.arrays import Bools, Floats, Ints
from pigp_geo.design import Design
from pigp_geo.errors import AuditError
from pigp_geo.geometry.curves import Profile
from pigp_geo.grid.surface import FreeSurface
from pigp_geo.rules.mill import Mill
from pigp_geo.shape.bulges import BulgedFacets
from pigp_geo.shape.drawn import DrawnFacets
from pigp_geo.shape.facets.healing import fit_single_precision, heal
from pigp_geo.shape.facets.triangles import compact, shells, signed_volumes
from pigp_geo.shape.levels.level_grid import LevelGrid
from pigp_geo.shape.levels.level_search import match_volume, volume_slope
from pigp_geo.shape.levels.sampling import RAMP, choose_upsample, sample_level
from pigp_geo.shape.pockets import Pocket, Pocketing
from pigp_geo.shape.sketch.fitting import Sketch, fit_sketch
from pigp_geo.shape.sketch.outline import contour, extrude, polygons_of, tidy
from pigp_geo.shape.solid import decimate, iso_solid, mirrored, prism, to_arrays, to_solid
from pigp_geo.shape.trim import flat_trim, solid_trim

# Decimation tolerance in lattice spacings, by dimension, and its cap in cells: triangles for accuracy.
TOLERANCE = {2: 0.08, 3: 0.2}
MAX_TOLERANCE = 0.15
# In cells, under a rule for printing or casting: wider facets stray from the slopes that it asks for.
RULED_TOLERANCE = 0.03
# The most that a surface gives up, in cells, to have few facets; more would eat thin members.
LIGHTEST_TOLERANCE = 0.35
# What the domain's boundary gives up then, if it alone has too many.
BOUNDARY_TOLERANCE = 0.06
# The least edge and triangle height, in cells; it grows to a few float32 steps far from the origin.
GAP = (0.002, 0.1)
GAP_STEPS = 4
# A cavity that no void region asked for is filled below this many cells: the grid cannot mean it.
LEAST_CAVITY = 2.0
# A piece beyond those that the solver counted is a crumb below this share of the volume.
CRUMB_SHARE = 0.01
# A loose piece under a load is only a chip off the boundary below this many cells.
LEAST_LOADED = 0.5
# A sketch's tolerances are this share of the usual under a limit or a rule, which it would otherwise spoil.
EXACTING = 0.1
# In cells, the most by which a fitted curve may leave the domain or enter a kept region.
TRESPASS = 0.01
# A volume further off than this is reported.
VOLUME_WARNING = 0.01


@dataclass(frozen=True, eq=False)
class Part:
    """A closed, outward, manifold surface in the geometry's axes. A flat design is extruded."""

    vertices: Floats  # (n, 3)
    triangles: Ints  # (m, 3)
    volume: float
    iso_level: float
    pieces: int
    tolerance: float  # decimation moved the free surface by at most this length
    warnings: tuple[str, ...]
    outline: MultiPolygon | None  # in the domain's local axes; None in 3D
    profiles: list[Profile] | None = None  # the curves that `outline` stands for, and that `verify` meshes
    drawn: DrawnFacets | BulgedFacets | None = None  # in cells, the faces of the CAD solid that it is from
    pockets: list[Pocket] | None = None  # a 2- or 2.5-axis part is its design space less these


class PartBuilder:
    """Samples the trained field once, and cuts parts from it at any level and tolerance."""

    def __init__(self, design: Design, upsample: int | None = None) -> None:
        model = design.model
        self.design, self.model = design, model
        self.upsample = choose_upsample(model.grid, upsample)
        if (
            upsample is None and design.finished
        ):  # on a coarser lattice than its own, a strut is a row of beads
            self.upsample = max(self.upsample, round(model.grid.cell_size / design.finished.spacing))
        self.lattice = sample_level(design, self.upsample)
        self.default_tolerance = min(TOLERANCE[model.dim] / self.upsample, MAX_TOLERANCE)
        if model.rules:
            self.default_tolerance = min(self.default_tolerance, RULED_TOLERANCE)
        self.flat_trim = flat_trim(design) if model.dim == 2 else None
        self.solid_trim = solid_trim(design) if model.dim == 3 else None
        self.mill, self.pockets = Mill.of(model), None
        if self.mill and self.mill.axis is not None and design.finished:
            trim = self.flat_trim or self.solid_trim
            assert trim
            self.pockets = cache(Pocketing(self.mill, design.finished.slabs, self.lattice, trim))
        reach = np.abs(design.domain.frame.to_world(design.domain.vertices)).max()
        self.float_step = float(np.spacing(np.float32(reach))) / model.grid.cell_size
        self.gap = float(np.clip(GAP_STEPS * self.float_step, *GAP))

    def build(self, iso_level: float | None = None, tolerance: float | None = None) -> Part:
        """`tolerance` is in cells. With no `iso_level`, the part gets the design's volume."""
        model, size = self.model, self.model.grid.cell_size
        limit = self.default_tolerance if tolerance is None else tolerance
        target = float(self.design.result["volume"])

        def cut(level: float, finished: bool) -> tuple[MultiPolygon | tuple[Floats, Ints], float]:
            if model.dim == 2:
                return self._cut_flat(level)
            return self._cut_solid(level, limit if finished else 0)

        if iso_level is None:
            shape, level = match_volume(cut, target / model.cell_volume, volume_slope(self.design))
        else:
            level = float(np.clip(iso_level, 1e-3, 1 - 1e-3))
            shape = cut(level, True)[0]
        vertices, triangles, outline, profiles = self._finish(
            shape, limit, pockets := self.pockets and self.pockets(level)
        )
        vertices = fit_single_precision(vertices, triangles, MAX_TOLERANCE * size)
        volume = float(signed_volumes(vertices, triangles).sum())
        pieces = int((shells(vertices, triangles)[1] > 0).sum())
        warnings = self._warnings(volume / target, pieces) if iso_level is None else ()
        return Part(
            vertices,
            triangles,
            volume,
            level,
            pieces,
            limit * size,
            warnings,
            outline,
            profiles,
            None,
            pockets,
        )

    def lighten(self, part: Part, triangles: int) -> Part:
        """`part`, or one of the same volume decimated towards so many `triangles`."""
        tolerance = part.tolerance / self.model.grid.cell_size
        wanted = min(tolerance * len(part.triangles) / triangles, LIGHTEST_TOLERANCE)
        if wanted < 1.2 * tolerance or self.pockets:
            return part
        builder = copy(self)
        if self.solid_trim is not None and self.solid_trim.allowed.num_tri() > triangles:
            allowed = decimate(self.solid_trim.allowed, BOUNDARY_TOLERANCE)
            builder.solid_trim = replace(self.solid_trim, allowed=allowed)
        lighter = builder.build(tolerance=wanted)
        is_sound = lighter.pieces == part.pieces and abs(lighter.volume / part.volume - 1) < VOLUME_WARNING
        return lighter if is_sound else part

    def free_surface(self, part: Part) -> FreeSurface:
        """The smooth field whose zero set is the free surface of `part`.

        For a design that is not finished, it follows the contour to about a fifth of a cell.
        """
        if (finished := self.design.finished) is not None:
            return finished.grown((0.5 - part.iso_level) * RAMP * self.model.grid.cell_size)
        levels = LevelGrid(self.design)
        return levels.surface(levels.trained_depth(part.iso_level, self.lattice))

    def true_boundary(self) -> BaseGeometry:
        """The edges of a flat domain and of its kept regions, in local axes."""
        assert self.flat_trim is not None
        edges = [polygons_of(area).boundary for area in (self.flat_trim.allowed, self.flat_trim.kept)]
        return shapely.transform(shapely.union_all(edges), self.model.grid.position)

    def _cut_flat(self, level: float) -> tuple[MultiPolygon, float]:
        assert self.flat_trim is not None
        if self.pockets:
            free = self.flat_trim.allowed - shapely.union_all([each.area for each in self.pockets(level)])
        else:
            free = contour(self.lattice, level)
        pieces = self.flat_trim.apply(free).geoms
        areas = np.array([piece.area for piece in pieces])
        wanted = self._wanted(areas, lambda piece, points: shapely.contains_xy(pieces[piece], points))
        outline = MultiPolygon([self._filled(piece) for piece, keep in zip(pieces, wanted) if keep])
        return outline, outline.area

    def _filled(self, piece: Polygon) -> Polygon:
        assert self.flat_trim is not None
        holes = [Polygon(ring) for ring in piece.interiors]
        allowed = self.flat_trim.allowed
        real = [hole.exterior for hole in holes if hole.area >= LEAST_CAVITY or not allowed.covers(hole)]
        return Polygon(piece.exterior, real)

    def _cut_solid(self, level: float, tolerance: float) -> tuple[tuple[Floats, Ints], float]:
        assert self.solid_trim is not None
        if self.pockets and self.mill and (axis := self.mill.axis) is not None:
            cuts = [each.solid(axis, self.model.grid.shape[axis]) for each in self.pockets(level)]
            return self._cleaned(
                Manifold.batch_boolean([self.solid_trim.allowed, *cuts], OpType.Subtract), True
            )
        if (axis := self.model.extrude) is None:
            free = iso_solid(self.lattice, level, tolerance, smooth=self.design.finished is None)
        else:
            free = prism(self.lattice, level, tolerance / 2, axis, self.model.grid.shape[axis])
        for axis in self.model.mirrors if tolerance else ():
            free = mirrored(free, axis, self.model.grid.shape[axis] / 2)
        return self._cleaned(self.solid_trim.apply(free), bool(tolerance))

    def _cleaned(self, solid: Manifold, is_final: bool) -> tuple[tuple[Floats, Ints], float]:
        """Without crumbs and pores, and its volume."""
        assert self.solid_trim is not None
        vertices, triangles = to_arrays(solid.remove_degenerates() if is_final else solid)
        if not len(triangles):
            return (vertices, triangles), 0.0
        labels, volumes = shells(vertices, triangles)

        def holds(shell: int, points: Floats) -> Ints:
            return np.array(to_solid(*compact(vertices, triangles[labels == shell])).winding_number(points))

        wanted = self._wanted(volumes, holds) | (volumes <= -LEAST_CAVITY)
        for cavity in np.flatnonzero(~wanted & (volumes < -(self.gap**3))):
            hull = Manifold.hull_points(vertices[triangles[labels == cavity].ravel()])
            wanted[cavity] = (hull - self.solid_trim.allowed).volume() > -volumes[cavity] / 10
        return compact(vertices, triangles[wanted[labels]]), float(volumes[wanted].sum())

    def _wanted(self, volumes: Floats, holds: Callable[[int, Floats], Bools]) -> Bools:
        """The pieces that are not crumbs. One that carries a load stays, so that its loss is reported."""
        rank = np.argsort(np.argsort(-volumes))
        counted = (rank < self.design.result.get("parts", 1)) & (volumes > self.gap)
        wanted = counted | (volumes > CRUMB_SHARE * np.maximum(volumes, 0).sum())
        loaded = self.model.cells[self.model.loaded] + 0.5
        for piece in np.flatnonzero(~wanted & (volumes > LEAST_LOADED)) if len(loaded) else ():
            wanted[piece] = holds(int(piece), loaded).any()
        return wanted

    def _finish(
        self, shape: MultiPolygon | tuple[Floats, Ints], tolerance: float, pockets: list[Pocket] | None
    ) -> tuple[Floats, Ints, MultiPolygon | None, list[Profile] | None]:
        """The healed surface in the geometry's axes, and a flat design's sketch in the domain's."""
        grid, frame = self.model.grid, self.design.domain.frame
        if not len(shape.geoms if isinstance(shape, MultiPolygon) else shape[1]):
            raise AuditError("The design holds no material at this iso-level, so there is no part.")
        if not isinstance(shape, MultiPolygon):
            vertices, triangles = heal(shape[0], shape[1], self.gap)
            return frame.to_world(grid.position(vertices)), triangles, None, None
        sketch = self._sketch(shapely.transform(tidy(shape, self.gap), grid.position), pockets or [])
        outline = shapely.transform(sketch.outline(tolerance / 4 * grid.cell_size), grid.index)
        outline, height = tidy(outline, self.gap), self.model.thickness / grid.cell_size
        vertices, triangles = heal(*extrude(outline, height), min(self.gap, height / 4))
        rise = vertices[:, 2:] * grid.cell_size * np.cross(*frame.axes)
        world = frame.to_world(grid.position(vertices[:, :2])) + rise
        return world, triangles, shapely.transform(outline, grid.position), sketch.profiles

    def _sketch(self, outline: MultiPolygon, pockets: list[Pocket]) -> Sketch:
        """No curve leaves the domain or cuts into a kept region.

        A pocket's lines and arcs stay as they are.
        """
        assert self.flat_trim is not None
        grid, trim = self.model.grid, self.flat_trim
        fence = (trim.allowed.buffer(TRESPASS) - (trim.kept & trim.allowed).buffer(-TRESPASS)).boundary
        problem = self.design.problem  # once stored, its own functions are no longer among its responses
        is_exacting = self.design.finished and (problem.responses or problem.functions or problem.asked_rules)
        closeness = EXACTING if is_exacting else 1.0
        fence = shapely.transform(fence, grid.position)
        walls = [shapely.transform(each.area.boundary, grid.position) for each in pockets]
        return fit_sketch(
            outline, shapely.union_all([self.true_boundary(), *walls]), grid.cell_size, closeness, fence
        )

    def _warnings(self, volume_ratio: float, pieces: int) -> tuple[str, ...]:
        warnings = []
        if abs(volume_ratio - 1) > VOLUME_WARNING:
            warnings.append(
                f"The exported part has {100 * volume_ratio:.1f} % of the design's volume, and no iso-level "
                "comes closer. Use a smaller cell_size."
            )
        if pieces > (counted := self.design.result.get("parts", pieces)):
            warnings.append(
                f"The exported part is in {pieces} pieces and the design in {counted}: a member or a gap is "
                "thinner than a cell. Use a smaller cell_size, or set min_member_size."
            )
        if GAP_STEPS * self.float_step > GAP[1]:
            warnings.append(
                "The part is so far from the origin that single precision, which most STL readers use, "
                "blurs it. Move the geometry nearer to the origin, or use STEP."
            )
        return tuple(warnings)


def build_part(design: Design, upsample: int | None = None, iso_level: float | None = None) -> Part:
    """The design as a closed surface, from a lattice `upsample` times finer than the grid."""
    return PartBuilder(design, upsample).build(iso_level)
