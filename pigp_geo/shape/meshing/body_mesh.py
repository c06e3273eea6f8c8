"""Fill the exported part with quadratic elements, finer where supports and loads end."""

import subprocess
import sys
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass, replace
from math import factorial
from pathlib import Path
from typing import Any

import numpy as np
import shapely
from scipy.spatial import KDTree

from pigp_geo.arrays import Bools, Floats, Ints
from pigp_geo.design import Design
from pigp_geo.geometry.domain import Domain
from pigp_geo.geometry.inside import signed_distance
from pigp_geo.geometry.simplices import measures
from pigp_geo.machine import run_guarded
from pigp_geo.shape.meshing.bisection import uncapped
from pigp_geo.shape.meshing.curving import curved
from pigp_geo.shape.meshing.lattice_mesh import lattice_mesh
from pigp_geo.shape.meshing.patches import ON_PATCH, Patch, all_patches
from pigp_geo.shape.meshing.quadratic import GAUSS, BodyMesh, Surface, simplex_volumes
from pigp_geo.shape.meshing.remeshing import Remesher
from pigp_geo.shape.meshing.rings import divide_ring
from pigp_geo.shape.meshing.sizes import Sizes, choose_sizes
from pigp_geo.shape.meshing.sketch_edge import SAG, SketchEdge, traced
from pigp_geo.shape.meshing.true_surface import TrueSurface
from pigp_geo.shape.part import Part, PartBuilder
from pigp_geo.shape.sketch.fitting import MAX_SAGITTA
from pigp_geo.shape.sketch.outline import ring_segments
from pigp_geo.shape.solid import nested_shells

# The share of the size, and gmsh's algorithm (1 Delaunay, 10 HXT), in the order tried. Long chords can
# push one wall of a thin wedge through the other.
ATTEMPTS = ((1.0, 1), (0.7, 1), (0.5, 10))
MOST_FACETS = 40_000  # of the surface that is remeshed
# A mesh whose volume is further than this from its boundary's has missed or doubled a region.
VOLUME_MISMATCH = 0.03
# The fallback lattice's spacing as a share of the element size, and its tries at the volume.
LATTICE_SHARE, LATTICE_PASSES = 0.4, 4
# gmsh's time limit: a base, and more for each boundary vertex.
BASE_SECONDS, SECONDS_PER_VERTEX = 60, 0.005

Job = dict[str, Any]


@dataclass(frozen=True, eq=False)
class _Boundary:
    """What gmsh is to fill, and the (n, dim) points of it, in cells, that lie on creases."""

    job: Job
    creases: Floats


def mesh_part(builder: PartBuilder, part: Part, mesh_size: float | None = None) -> BodyMesh:
    """gmsh's mesh of `part`, bent onto its true surface; or a cut lattice if gmsh fails.

    `mesh_size` is in the geometry's units.
    """
    design, grid = builder.design, builder.model.grid
    volume, patches = part.volume / builder.model.cell_volume, all_patches(design)
    borders = np.vstack([patch.border for patch in patches])
    surface: Surface
    if part.profiles is None:
        part = part if part.drawn else builder.lighten(part, MOST_FACETS)
        vertices, facets = grid.index(design.domain.frame.to_local(part.vertices)), part.triangles
        sizes = choose_sizes(mesh_size, grid.cell_size, volume, measures(vertices[facets]).sum(), borders)
        surface = TrueSurface(
            design if part.pockets is None else replace(design, finished=None), vertices[facets], part.drawn
        )
        boundaries = _shells(vertices, facets, surface, patches, sizes)
    else:
        loops = [[traced(loop, grid, borders, MAX_SAGITTA) for loop in profile] for profile in part.profiles]
        vertices, rings = _listed([[ring for ring, *_ in piece] for piece in loops])
        facets = ring_segments(rings["ends"])
        sizes = choose_sizes(mesh_size, grid.cell_size, volume, volume, borders)
        surface = SketchEdge(grid, vertices[facets])
        boundaries = _divided([loop for piece in loops for loop in piece], rings, surface, sizes)
    size = sizes.largest
    for boundary in boundaries:
        if (filled := run_gmsh(boundary.job | {"size": size})) is not None and simplex_volumes(*filled).all():
            mesh = BodyMesh.from_linear(grid.position(filled[0]), filled[1], size * grid.cell_size)
            sharp = KDTree(boundary.creases).query(grid.index(mesh.points), distance_upper_bound=1e-6)[0] < 1
            mesh = replace(mesh, surface=surface, creased=sharp)
            mesh = curved(uncapped(mesh) if grid.dim == 3 else mesh)
            filling = mesh.determinants(GAUSS[grid.dim]) / factorial(grid.dim + 1) / grid.cell_size**grid.dim
            if abs(filling.sum() / volume - 1) < VOLUME_MISMATCH and filling.min() > 1e-13:
                return mesh
    points, cells = _cut_lattice(Domain(vertices, facets, design.domain.frame), design, size)
    note = "gmsh could not mesh the part. This cut lattice blunts sharp edges and can be 10 % too soft."
    return BodyMesh.from_linear(grid.position(points), cells, size * grid.cell_size, (note,))


def _cut_lattice(boundary: Domain, design: Design, size: float) -> tuple[Floats, Ints]:
    """Chords lose volume, so the free surface is pushed out until it is back. The domain's stays put."""
    grid, dim = design.model.grid, boundary.dim
    spacing = min(LATTICE_SHARE * size, boundary.measure ** (1 / dim) / 8)
    area, swell = measures(boundary.vertices[boundary.facets]).sum(), 0.0

    def distance(points: Floats) -> Floats:
        outside = signed_distance(design.domain, grid.position(points), 2 * spacing * grid.cell_size)
        return np.maximum(signed_distance(boundary, points, 3 * spacing) - swell, outside / grid.cell_size)

    for _ in range(LATTICE_PASSES):
        points, cells = lattice_mesh(distance, boundary.bounds, spacing)
        volumes = np.abs(simplex_volumes(points, cells))
        swell += (boundary.measure - volumes.sum()) / area
    # Cutting can leave a few cells that hang on by a corner.
    pieces = BodyMesh.from_linear(points, cells, size).pieces
    return points, cells[(np.bincount(pieces, volumes) > 1e-3 * volumes.sum())[pieces]]


def run_gmsh(job: Job) -> tuple[Floats, Ints] | None:
    """Points and simplices, or None if gmsh fails, crashes or runs out of time."""
    with tempfile.TemporaryDirectory(prefix="pigp-geo-") as folder:
        source, target = Path(folder, "job.npz"), Path(folder, "mesh.npz")
        np.savez(source, **job)
        command = [
            sys.executable,
            "-P",
            *map(str, (Path(__file__).with_name("gmsh_worker.py"), source, target)),
        ]
        try:
            if run_guarded(command, BASE_SECONDS + SECONDS_PER_VERTEX * len(job["points"])):
                return None
        except subprocess.TimeoutExpired:
            return None
        with np.load(target) as mesh:
            return (mesh["points"], mesh["cells"]) if len(mesh["cells"]) else None


def _shells(
    vertices: Floats, triangles: Ints, surface: TrueSurface, patches: list[Patch], sizes: Sizes
) -> Iterator[_Boundary]:
    for share, algorithm in ATTEMPTS:
        finer = replace(sizes, largest=share * sizes.largest, fineness=sizes.fineness / share)
        remesher = Remesher(vertices.copy(), triangles, surface, finer)
        remesher.run()
        for patch in patches:
            if patch.dim == 2:
                remesher.follow_border(patch.covers, ON_PATCH[3])
        remesher.uncross()
        remesher.blunt()
        points = remesher.vertices
        listed, job = _listed(nested_shells(points, remesher.triangles))
        ends = points[remesher.creases]
        job |= {"points": points, "triangles": listed, "algorithm": algorithm}
        yield _Boundary(job, np.vstack([*ends.swapaxes(0, 1), ends.mean(1)]))


def _divided(
    loops: list[tuple[Floats, Bools, Bools]], rings: Job, surface: Surface, sizes: Sizes
) -> Iterator[_Boundary]:
    for share, _ in ATTEMPTS:
        finer = replace(sizes, largest=share**2 * sizes.largest, fineness=sizes.fineness / share**2)
        divided, corners = zip(*(divide_ring(*loop, surface, finer) for loop in loops))
        points, ends = np.vstack(divided), np.cumsum([len(ring) for ring in divided])
        if shapely.is_simple(shapely.MultiLineString([np.vstack([ring, ring[:1]]) for ring in divided])):
            yield _Boundary(rings | {"points": points, "ends": ends}, points[np.concatenate(corners)])
    # Beside a hairline slit, points can land on the wrong side. The sketch's own never cross.
    own = shapely.MultiLineString([np.vstack([ring, ring[:1]]) for ring, *_ in loops]).simplify(100 * SAG)
    parts = shapely.get_parts(own.segmentize(sizes.largest / 2))
    points, job = _listed([[shapely.get_coordinates(ring)[:-1] for ring in parts]])
    creases = np.vstack([ring[is_corner] for ring, is_corner, _ in loops])
    yield _Boundary(rings | {"points": points, "ends": job["ends"]}, creases)


def _listed(pieces: list[list[Floats]]) -> tuple[Floats, Job]:
    """Each piece's rings or shells in one array, and the keys by which the worker splits it again."""
    loops = [loop for piece in pieces for loop in piece]
    owners = [number for number, piece in enumerate(pieces) for _ in piece]
    return np.vstack(loops), {"ends": np.cumsum([len(loop) for loop in loops]), "pieces": owners}
