"""Decide what of a part is exact and what is free, and write that down as a recipe. Lengths are in cells."""

from dataclasses import replace
from functools import cached_property

import numpy as np
import shapely

from pigp_geo.arrays import Floats
from pigp_geo.geometry.inside import signed_distance
from pigp_geo.geometry.simplices import centroid, length, measures
from pigp_geo.grid.surface import FAR, FreeSurface
from pigp_geo.occ.recipe import Body, Patches, Prism, Recipe
from pigp_geo.rules.regions import KeptRegion
from pigp_geo.shape.cad.exact import drawn, faceted, placing_of, region_bodies
from pigp_geo.shape.cad.patching import patched, without_hairlines
from pigp_geo.shape.facets.triangles import shells
from pigp_geo.shape.levels.level_grid import LevelGrid
from pigp_geo.shape.levels.sampling import Lattice
from pigp_geo.shape.part import Part, PartBuilder
from pigp_geo.shape.pockets import Pocket
from pigp_geo.shape.sketch.fitting import fit_profiles
from pigp_geo.shape.sketch.outline import contour
from pigp_geo.shape.solid import decimate, to_arrays, to_solid
from pigp_geo.shape.trim import regions_of, solid_region

SEEN = 1.5  # clearance is measured up to this far
# A mesh domain with more triangles than this gives up MESH_TOLERANCE, or booleans would take minutes.
MOST_FACETS, MESH_TOLERANCE = 3000, 0.04
SPARE = 0.1  # by which a kept region grows where patches stand for it, lest their fit thin it
LIMITED = 0.4  # of the patches' tolerance, under a limit; more can bare an undercut corner, or bend a strut
MOST_THICKENING = 0.1  # at a time
SKETCH_STEP = 0.125  # between the samples of an extruded design's section


class Plan:
    """The exact bodies of a part, and one smooth field for all the rest.

    A `blended` one is simpler to carve: the kept solids belong to the field even if they have a plain form,
    and its hairline channels are filled.
    """

    def __init__(self, builder: PartBuilder, part: Part, blended: bool = False) -> None:
        self.design, self.grid = builder.design, builder.model.grid
        self.vertices, self.triangles = (
            self.grid.index(self.design.domain.frame.to_local(part.vertices)),
            part.triangles,
        )
        self.exact: list[KeptRegion] = []
        surface, (solids, voids) = builder.free_surface(part), regions_of(self.design)
        self.extrude, self._pockets = surface.extrude, part.pockets
        if part.pockets is not None:  # they spare the kept solids
            assert builder.mill
            self.extrude, solids = builder.mill.axis, []
        self.solids, added = self._sorted(solids, blended)
        self.voids, removed = self._sorted(voids, False)
        if added or removed:
            levels = LevelGrid(self.design)
            spare = SPARE * levels.fine
            depth = np.maximum(surface.depth + surface.offset, levels.depth_in(added) + spare)
            surface = levels.surface(np.minimum(depth, -levels.depth_in(removed) - spare))
        surface, size = without_hairlines(surface) if blended else surface, self.grid.cell_size
        in_cells = replace(surface, origin=self.grid.index(surface.origin), spacing=surface.spacing / size)
        self.field, self._area = self._of_equal_volume(in_cells)
        self.volume = part.volume / size**3  # that the solid is to have

    def thicken(self, share: float) -> None:
        """Move the free surface outward, until the solid has so much more volume."""
        if self._pockets is None and self._area:
            offset = min(share * self.volume / self._area, MOST_THICKENING)
            self.field, self.volume = self.field.grown(offset), self.volume + offset * self._area

    def clearance(self, points: Floats) -> Floats:
        """(n,) how far (n, 3) points are from every exact body; negative where one hides the free surface."""
        places, limit = self.grid.position(points), SEEN * self.grid.cell_size
        least = -signed_distance(self.design.domain, places, limit)
        for region in self.exact:
            near = ((places > region.bounds[0] - limit) & (places < region.bounds[1] + limit)).all(1)
            least[near] = np.minimum(least[near], region.signed_distance(places[near], limit))
        return least.clip(-limit, limit) / self.grid.cell_size

    def recipe(self, unit: str, attempt: int) -> Recipe:
        """Each `attempt` lays the free surface out in another way."""
        free: Patches | list[Prism]
        field, voids = self.field if self._pockets is None else None, self.voids
        if self.extrude is None:
            closeness = LIMITED if self.design.problem.responses else 1.0
            free = patched(self.field, self.clearance, attempt, closeness)
        elif self._pockets is not None:
            free, voids = [], [*voids, *(self._prism(each, self.extrude) for each in self._pockets)]
        else:
            free = self.prisms(attempt)
        labels, volumes = shells(self.vertices, self.triangles)
        centres = [centroid(self.vertices[self.triangles[labels == row]]) for row in range(len(volumes))]
        wanted = np.column_stack([centres, volumes])
        return Recipe(self._domain, self.solids, voids, free, field, wanted, placing_of(self.design), unit)

    def stock(self, unit: str, only_kept: bool = False) -> Recipe:
        """The domain less its voids, or of that only the kept solids."""
        nothing = FreeSurface(np.full((2, 2, 2), -FAR, np.float32), np.zeros(3), 1.0)
        solids, field = (self.solids, nothing) if only_kept else ([], None)
        return Recipe(self._domain, solids, self.voids, [], field, None, placing_of(self.design), unit)

    @cached_property
    def _domain(self) -> Body:
        if model := drawn(self.design.domain.brep, self.design):
            return model
        vertices, triangles = self.grid.index(self.design.domain.vertices), self.design.domain.facets
        body = faceted(vertices, triangles)
        if len(body.faces) > MOST_FACETS:
            body = faceted(*to_arrays(decimate(to_solid(vertices, triangles), MESH_TOLERANCE)))
        return body

    def _sorted(self, regions: list[KeptRegion], blended: bool) -> tuple[list[Body], list[KeptRegion]]:
        """The bodies of the regions that have some, and the regions that are left to the field."""
        bodies, left = [], []
        for region in regions:
            found = None if blended else region_bodies(region, self.design)
            if found is None and self.extrude is not None:  # a section cannot hold it
                found = [faceted(*to_arrays(solid_region(region, self.design)))]
            if found is None:
                left.append(region)
            else:
                bodies += found
                self.exact.append(region)
        return bodies, left

    def _of_equal_volume(self, field: FreeSurface) -> tuple[FreeSurface, float]:
        """With the area that shows. The part's triangles are its chords, and they have the volume."""
        corners = self.vertices[self.triangles]
        points = (corners / 2 + corners.mean(1, keepdims=True) / 2).reshape(-1, 3)  # exact for quadratics
        away = field.distance(points) / np.maximum(length(field.gradient(points)), 0.5)
        weights = np.repeat(measures(corners), 3) * (self.clearance(points) > 0.1) * (np.abs(away) < 0.3)
        area = float(weights.sum()) / 3
        return field.grown(float(weights @ away) / (3 * area)) if area else field, area

    def _prism(self, pocket: Pocket, axis: int) -> Prism:
        axes, (low, high) = np.delete(np.eye(3), axis, 0), pocket.span(self.grid.shape[axis])
        origin = np.eye(3)[axis] * (low if np.cross(*axes)[axis] > 0 else high)
        return Prism([loop.curves for loop in pocket.loops], origin, axes, high - low)

    def prisms(self, attempt: int) -> list[Prism]:
        """What the free surface of an extruded design encloses."""
        axis = self.extrude
        assert axis is not None
        distance, first = self.field.grown(0.01 * attempt * (-1) ** attempt).sample(SKETCH_STEP)
        section = Lattice(
            np.pad(-distance.squeeze(axis), 1), np.delete(first, axis) - SKETCH_STEP, SKETCH_STEP
        )
        axes, origin = np.delete(np.eye(3), axis, 0), np.zeros(3)
        height = self.grid.shape[axis] + 2
        origin[axis] = -1 if np.cross(*axes)[axis] > 0 else height - 1
        profiles = fit_profiles(contour(section, 0), shapely.MultiLineString(), 1.0)
        return [Prism(profile, origin, axes, height) for profile in profiles]
