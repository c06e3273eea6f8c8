from dataclasses import replace

import numpy as np
import pytest
from manifold3d import Manifold
from scipy.spatial import ConvexHull, Delaunay

from benchmarks.random_problems import solid_domain
from pigp_geo.checks.verify import verify
from pigp_geo.checks.verify.elasticity import Elasticity
from pigp_geo.errors import AuditError, InputError
from pigp_geo.geometry.inside import signed_distance
from pigp_geo.geometry.simplices import unit
from pigp_geo.shape import PartBuilder
from pigp_geo.shape.acting.conditions import apply_conditions
from pigp_geo.shape.levels import sampling
from pigp_geo.shape.levels.level_grid import LevelGrid
from pigp_geo.shape.meshing import body_mesh
from pigp_geo.shape.meshing.bisection import refined, uncapped
from pigp_geo.shape.meshing.body_mesh import mesh_part, run_gmsh
from pigp_geo.shape.meshing.quadratic import FACETS, BodyMesh, simplex_volumes
from pigp_geo.shape.meshing.true_surface import TrueSurface
from pigp_geo.shape.solid import to_arrays
from tests.shape.designs import BORE, BORE_RADIUS, bracket, cantilever, full, make_design, struts


def meshed(design, size=None):
    builder = PartBuilder(design)
    return mesh_part(builder, builder.build(), size)


def volume_of(design, mesh):
    volumes = Elasticity(mesh, design.problem.material).volumes
    assert volumes.min() > 0
    return volumes.sum()


@pytest.mark.parametrize("dim", [2, 3])
def test_the_mesh_fills_the_part_and_takes_its_supports_and_loads(dim):
    design = bracket(dim)
    mesh = meshed(design)
    conditions = apply_conditions(design, mesh)
    assert mesh.notes == conditions.notes == ()
    assert volume_of(design, mesh) == pytest.approx(design.result["volume"], rel=0.01)
    held = conditions.fixed.all(1)
    assert held[mesh.points[:, 0] < 1e-9].all() and mesh.points[held, 0].max() < 0.1
    assert conditions.forces.sum(1) == pytest.approx(np.array([[0.3, -1, 0.1], [4, 0, 0]])[:, :dim])
    assert conditions.forces[1, :, 0] @ mesh.points / 4 == pytest.approx([*BORE, 3][:dim], abs=0.01)
    radii = np.linalg.norm(mesh.points[conditions.loads[0].nodes, :2] - BORE, axis=1)
    assert radii == pytest.approx(BORE_RADIUS, abs=0.1)


def test_cavities_and_separate_pieces_are_meshed_as_such():
    hole = struts(((4, 4, 4), (4.1, 4, 4), 2.0))
    design = cantilever((20, 8, 8), lambda p: np.minimum(np.abs(p[:, 0] - 11) - 2, -hole(p)))
    mesh = meshed(design)
    assert mesh.notes == () and mesh.pieces.max() == 1
    assert volume_of(design, mesh) == pytest.approx(design.result["volume"], rel=0.005)
    with pytest.raises(AuditError, match="not held"):
        apply_conditions(design, mesh)


@pytest.mark.parametrize("dim", [2, 3])
def test_a_cut_lattice_stands_in_when_gmsh_fails(dim, monkeypatch):
    design = bracket(2) if dim == 2 else cantilever((9, 6, 5), struts(((0, 2, 2), (9, 3, 3), 3.2)))
    expected = verify(design)
    monkeypatch.setattr(body_mesh, "run_gmsh", lambda job: None)
    monkeypatch.setattr(body_mesh, "ATTEMPTS", ())
    check = verify(design)
    assert "cut lattice" in check.figures["warnings"][0]
    assert volume_of(design, check.mesh) == pytest.approx(design.result["volume"], rel=0.02)
    assert signed_distance(design.domain, check.mesh.points).max() < 0.3
    assert check.compliance == pytest.approx(expected.compliance, rel=0.1)


def test_gmsh_is_stopped_at_its_time_limit_and_its_errors_are_contained(monkeypatch):
    square = np.array([(0, 0), (1, 0), (1, 1), (0, 1)], float)
    job = {"points": square, "sizes": [1] * 4, "ends": [4], "pieces": [0], "size": 1.0}
    assert np.abs(simplex_volumes(*run_gmsh(job))).sum() == pytest.approx(1)
    assert run_gmsh(job | {"points": square[:, :1]}) is None

    def disc(count):
        """The inside is as fine as the ring, so the work goes as the square of its count."""
        angles = 2 * np.pi * np.arange(count) / count
        return job | {"points": np.column_stack([np.cos(angles), np.sin(angles)]), "ends": [count]}

    assert len(run_gmsh(disc(50))[1]) > 50**2 / 10
    monkeypatch.setattr(body_mesh, "BASE_SECONDS", 0)
    monkeypatch.setattr(body_mesh, "SECONDS_PER_VERTEX", 0)
    assert run_gmsh(disc(3000)) is None


def test_a_support_ends_where_its_box_does():
    design = cantilever((20, 10), support=[{"on": {"box": [[0, 2.37], [0, 7.21]]}}])
    mesh = meshed(design)
    held = mesh.points[apply_conditions(design, mesh).fixed.all(1), 1]
    assert (held.min(), held.max()) == pytest.approx((2.37, 7.21))


def test_an_idle_support_that_the_part_misses_is_replaced_by_a_pin():
    supports = [{"on": {"box": [[0, 0], [0, 10]]}, "fix": "x"}, {"on": {"point": [10, 10]}, "fix": "y"}]
    load = [{"on": {"box": [[20, 0], [20, 6]]}, "force": [1, 0]}]
    design = cantilever((20, 10), lambda points: 4 - points[:, 1], support=supports, load=load)
    conditions = apply_conditions(design, meshed(design))
    assert conditions.pins[:, 1].tolist() == [1] and len(conditions.supports[1].nodes) == 0
    assert conditions.forces.sum((0, 1)) == pytest.approx([1, 0])
    assert "of load_1 lies off the part" in conditions.notes[0] and "pinned" in conditions.notes[1]


@pytest.mark.parametrize("size", [0, -1, 1e-4, float("nan"), float("inf")])
def test_a_bad_mesh_size_names_one_that_would_do(size):
    with pytest.raises(InputError, match="at least 0.01"):
        meshed(bracket(2), size)


def test_a_faces_plane_does_not_dent_the_part_beyond_an_inner_corner():
    domain = solid_domain(Manifold.cube((10, 10, 4)) - Manifold.cube((5, 5, 4)).translate((5, 5, 0)))
    ends = [{"box": [[x, 0, 0], [x, 5, 4]]} for x in (0, 10)]
    design = make_design(domain, full, support=[{"on": ends[0]}], load=[{"on": ends[1], "force": [1, 0, 0]}])
    vertices, triangles = to_arrays(Manifold.cube((4.5, 5.3, 4)))
    surface = TrueSurface(design, design.model.grid.index(vertices)[triangles])
    points = design.model.grid.index(np.array([[4.0, y, 2] for y in (4.95, 5, 5.05, 5.3)]))
    distance = surface.planes(points, np.tile([0.0, 1, 0], (4, 1)))[0]
    assert distance == pytest.approx([-0.35, -0.3, -0.25, 0], abs=1e-9)


def test_a_thin_strut_on_a_large_grid_is_round_and_its_mesh_has_no_dent(monkeypatch):
    monkeypatch.setitem(sampling.DEFAULT_UPSAMPLE, 3, (2, 1))
    ends = np.array([(-3, 1, 1.5), (23, 11.5, 9)])
    design = cantilever((20, 12, 10), depth := struts((*ends, 0.95)))
    levels = LevelGrid(design)
    points = levels.origin + levels.spacing * np.indices(levels.shape).reshape(3, -1).T
    design = replace(design, finished=levels.surface(2 * depth(points).reshape(levels.shape).clip(-2, 2)))
    builder = PartBuilder(design)
    part = builder.build()
    mesh = mesh_part(builder, part)
    mesh = refined(mesh, np.ones(len(mesh.cells), bool)).mesh

    def spread(points):
        return np.ptp(design.finished.distance(points[np.abs(points[:, 0] - 10) < 7]))

    assert spread(part.vertices[part.triangles].mean(1)) < 0.15
    assert spread(mesh.points[np.unique(mesh.facets)]) < 0.01


def test_no_inner_triangle_is_left_with_two_edges_on_a_smooth_face():
    """Such a triangle touches the face once both are bent. An egg with no inner node has many."""
    points = unit(np.random.default_rng(0).normal(size=(40, 3))) * [1, 1.3, 1.7]
    mesh = BodyMesh.from_linear(points, Delaunay(points).simplices, 1.0)

    def touching(mesh):
        return (np.isin(mesh.cells[:, FACETS[3][:, 3:]], mesh.facets).sum(2) == 2).sum()

    parted = uncapped(replace(mesh, creased=np.zeros(len(mesh.points), bool)))
    assert touching(mesh) > 20 and touching(parted) == 0
    assert simplex_volumes(parted.points, parted.cells).sum() == pytest.approx(ConvexHull(points).volume)


def test_the_mesh_has_edges_along_a_shallow_rim():
    """A bar of radius 4 breaks through the top of its box by 0.15, so the two meet at 16 degrees."""
    design = cantilever((14, 12, 9), depth := struts(((-3, 6, 5.15), (17, 6, 5.15), 4.0)))
    levels = LevelGrid(design)
    points = levels.origin + levels.spacing * np.indices(levels.shape).reshape(3, -1).T
    design = replace(design, finished=levels.surface(2 * depth(points).reshape(levels.shape).clip(-2, 2)))
    mesh = meshed(design)
    x, y, z = mesh.points[mesh.creased].T
    rim = (x > 1) & (x < 11) & (z > 8.5)
    assert rim.sum() > 8 and z[rim] == pytest.approx(9, abs=0.01) and np.ptp(np.abs(y[rim] - 6)) < 0.1

    # A node that lies astray on the flat top comes back, though its facets leave room for only a short step.
    on_rim = mesh.points[mesh.creased][rim][0]
    point, around = on_rim - [0, 0.5 * np.sign(on_rim[1] - 6), 0], 0.3 * np.eye(3)[[0, 1]]
    for _ in range(10):
        points, facets = point + np.vstack([np.zeros(3), around, -around]), np.array([[0, 1, 2], [0, 3, 4]])
        point = mesh.surface.project(points, facets, np.array([0, 0, 1.0]), np.arange(5) == 0)[0][0]
    assert point == pytest.approx(on_rim, abs=0.05)
