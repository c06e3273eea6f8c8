"""`verify` settles, hides nothing near a support, and treats flat parts as plates."""

from dataclasses import replace

import numpy as np
import pytest
import shapely
from manifold3d import CrossSection, Manifold
from scipy.spatial import KDTree

from benchmarks.random_problems import solid_domain
from pigp_geo.checks.verify import peaks, settling, verify
from pigp_geo.checks.verify.elasticity import Elasticity
from pigp_geo.checks.verify.run import verify_part
from pigp_geo.checks.verify.settling import Round
from pigp_geo.checks.verify.traction import unbalanced
from pigp_geo.geometry.domain import Group
from pigp_geo.geometry.simplices import dot, unit
from pigp_geo.responses import limit_rows
from pigp_geo.shape import PartBuilder
from pigp_geo.shape.meshing.bisection import refined
from pigp_geo.shape.meshing.body_mesh import mesh_part
from tests.checks.test_verify import exact, rollers
from tests.shape.designs import bracket, cantilever, flat_domain, full, make_design

STATIC = {"modes": False, "buckling": False}
ALUMINIUM = {"young": 7e4, "poisson": 0.3, "density": 2.7e-9, "yield_strength": 250.0}


def limited(design, **limits):
    return replace(design, problem=design.problem.with_changes(limits))


def rows_of(design, figures):
    return limit_rows(design.problem.goals, figures, design.problem.sideways)


def pulled(shape, cell_size=1.0, **keys):
    """A flat part under a unit tension along x."""
    size = shape.bounds[2:]
    load = [{"on": {"box": [[size[0], 0], size]}, "traction": [1, 0]}]
    return exact(make_design(flat_domain(shape), full, cell_size, support=rollers(size), load=load, **keys))


@pytest.mark.parametrize("dim", [2, 3])
def test_a_refined_mesh_has_no_crack_and_carries_quadratic_fields_exactly(dim):
    design = cantilever((9, 6, 5)[:dim])
    builder = PartBuilder(design)
    mesh = mesh_part(builder, builder.build())
    for _ in range(3):
        finer = refined(mesh, (np.linalg.norm(mesh.points[mesh.cells], axis=2) < 2).any(1))
        carried = finer.carried(mesh.points[None] ** 2)[0]
        assert carried == pytest.approx(finer.mesh.points**2, abs=1e-4)
        assert finer.mesh.facet_measures.sum() == pytest.approx(mesh.facet_measures.sum())
        assert finer.mesh.cell_sizes.min() < 0.75 * mesh.cell_sizes.min()
        mesh = finer.mesh
    volumes = Elasticity(mesh, design.problem.material).volumes
    assert volumes.min() > 0 and volumes.sum() == pytest.approx(np.prod((9, 6, 5)[:dim]))


def test_refining_at_a_node_halves_its_edges_with_fewer_cells_and_no_crack():
    builder = PartBuilder(cantilever((12, 9, 9)))
    mesh = mesh_part(builder, builder.build(), 2.0)
    node = np.linalg.norm(mesh.points[: mesh.corner_count] - [6, 4.5, 4.5], axis=1).argmin()
    cells = (mesh.cells == node).any(1)
    every, few = (refined(mesh, cells, nodes).mesh for nodes in (None, np.arange(len(mesh.points)) == node))
    assert len(mesh.cells) < len(few.cells) < len(every.cells)
    assert few.facet_measures.sum() == pytest.approx(mesh.facet_measures.sum())
    own = mesh.edges[(mesh.edges == node).any(1) & (mesh.edge_lengths > mesh.cell_sizes[cells].max() / 2)]
    gaps = np.linalg.norm(few.points[: few.corner_count, None] - mesh.points[own[:, 2]], axis=2)
    assert len(own) > 5 and gaps.min(0).max() < 1e-9


def test_refining_again_and_again_leaves_no_needles_on_the_surface():
    """Halving a triangle's longest side first keeps half of its least angle (Rosenberg and Stenger)."""

    def least_angle(mesh):
        corners = mesh.points[mesh.facets[:, :3]]
        sides = unit(corners - np.roll(corners, 1, 1))
        return np.arccos(-dot(sides, np.roll(sides, 1, 1))).min()

    builder = PartBuilder(cantilever((12, 9, 9)))
    mesh = first = mesh_part(builder, builder.build(), 2.0)
    places = np.random.default_rng(0).uniform(2, 7, (12, 3)) * [1, 1, 0]
    for _ in range(6):
        nodes = np.isin(np.arange(len(mesh.points)), KDTree(mesh.points).query(places)[1])
        mesh = refined(mesh, nodes[mesh.cells].any(1), nodes).mesh
    assert mesh.cell_sizes.min() < first.cell_sizes.min() / 8
    assert least_angle(mesh) > least_angle(first) / 2


def test_a_hole_far_smaller_than_a_cell_settles_at_kirschs_stress():
    said = []
    design = pulled(shapely.box(0, 0, 40, 40) - shapely.Point(20, 20).buffer(0.4, quad_segs=24), 4.0)
    figures = verify(design, notify=said.append, **STATIC).figures
    assert figures["settled"] and len(said) == figures["meshes"] > 1
    assert (
        figures["max_von_mises_judged"] == pytest.approx(3, rel=0.03) and 0 < figures["stress_error"] < 0.03
    )


def test_a_spherical_cavity_settles_at_goodiers_stress():
    size, poisson = (16, 16, 16), 0.3
    domain = solid_domain(Manifold.cube(size) - Manifold.sphere(2.0, 96))
    load = [{"on": {"box": [[16, 0, 0], size]}, "traction": [1, 0, 0]}]
    figures = verify(exact(make_design(domain, full, support=rollers(size), load=load)), **STATIC).figures
    along, round_it = np.array([27 - 15 * poisson, 15 * poisson - 3]) / (14 - 10 * poisson)
    expected = (along**2 - along * round_it + round_it**2) ** 0.5
    assert figures["settled"] and figures["max_von_mises_judged"] == pytest.approx(expected, rel=0.03)


@pytest.mark.parametrize("dim", [2, 3])
def test_a_stress_that_does_not_balance_a_load_is_in_doubt_under_it(dim):
    size, thickness = (8, 8, 8)[:dim], 3.0 if dim == 2 else 1.0
    load = [{"on": {"box": [[8, 0, 0][:dim], size]}, "traction": [2, 0, 0][:dim]}]
    material = ALUMINIUM | ({"thickness": thickness} if dim == 2 else {})
    design = exact(cantilever(size, support=rollers(size), load=load, material=material))
    builder = PartBuilder(design)
    solved = Round(design, mesh_part(builder, builder.build()))
    mesh, stress = solved.mesh, solved.response.stress
    right, half = (unbalanced(mesh, solved.conditions, share * stress, thickness)[0] for share in (1, 0.5))
    under = np.abs(mesh.points - [8, 4, 4][:dim]).max(1) < 2
    under &= mesh.points[:, 0] > 7.999
    assert right.max() < 0.01 and under.any() and half[under] == pytest.approx(1, abs=0.01)


def test_the_detail_that_cells_miss_adds_to_their_scatter(monkeypatch):
    builder = PartBuilder(design := pulled(shapely.box(0, 0, 40, 40) - shapely.Point(0, 0).buffer(3, 24)))
    places = Round(design, mesh_part(builder, builder.build())).places
    everywhere, errors = np.ones(len(places.mesh.points), bool), []
    monkeypatch.setattr(peaks, "unbalanced", lambda *_: np.zeros((1, len(everywhere))))
    for share in (0, 0.001):
        monkeypatch.setattr(peaks, "misfit", lambda *_, share=share: (share * everywhere, ~everywhere))
        errors.append(peaks.Peaks(places).error(everywhere))
    assert errors[0] > 0.001 and errors[1] - errors[0] == pytest.approx(0.001, rel=0.1)


def test_a_limit_holds_only_with_the_error_counted_against_it():
    design = pulled(shapely.box(0, 0, 40, 40) - shapely.Point(0, 0).buffer(3, quad_segs=24))
    figures = verify(design, **STATIC).figures
    value, error = figures["max_von_mises_judged"], figures["stress_error"]
    for margin, holds in ((error / 2, False), (2 * error, True)):
        (row,) = rows_of(limited(design, max_stress=value * (1 + margin)), figures)
        assert (row["holds"], row["error"]) == (holds, error)


@pytest.mark.parametrize("depth", [4.0, 0.9])
def test_a_notch_fails_any_limit_and_is_named(depth):
    """The shallow one turns by 25 degrees, which is too little to be known by its angle."""
    groove = shapely.Polygon([(16, 10), (20, 10 - depth), (24, 10)])
    design = pulled(shapely.box(0, 0, 40, 10) - groove, max_stress=100.0)
    figures = verify(design, **STATIC).figures
    assert figures["notch"] == pytest.approx([20, 10 - depth, 0], abs=0.1)
    assert figures["stress_error"] is None and not figures["settled"]
    assert not rows_of(design, figures)[0]["holds"]
    assert any("does not settle at (20" in text for text in figures["warnings"])


def shouldered(waist):
    """A bar 3 high, with a sharp shoulder at x = 6, and a round waist."""
    outline = shapely.box(0, 0, 30, 3) | shapely.box(0, 0, 6, 5)
    return shapely.orient_polygons(outline - shapely.Point(20, 12 + waist).buffer(12, quad_segs=64))


def test_a_sharp_shoulder_is_not_hidden_by_a_coarse_mesh_and_a_hotter_waist():
    domain, size = solid_domain(CrossSection([shouldered(1.3).exterior.coords[:-1]]).extrude(3)), (30, 5, 3)
    load = [{"on": {"box": [[30, 0, 0], size]}, "traction": [1, 0, 0]}]
    figures = verify(exact(make_design(domain, full, support=rollers(size), load=load)), **STATIC).figures
    assert figures["notch"][:2] == pytest.approx([6, 3], abs=0.1)


def test_a_sharp_corner_that_fine_cells_find_below_the_peak_is_followed_no_further():
    check = verify(pulled(shouldered(0.64)), **STATIC)
    assert check.figures["settled"] and check.figures["judged_position"][0] == pytest.approx(20, abs=1)
    at_corner = (np.abs(check.mesh.points - [6, 3]).max(1) < 1e-6)[check.mesh.cells].any(1)
    assert 0.03 < check.mesh.cell_sizes[at_corner].max() < 0.15  # the width is about 2.5


def test_a_fold_of_the_mesh_on_a_flat_face_is_no_corner():
    builder = PartBuilder(design := cantilever((9, 6, 5)))
    mesh = mesh_part(builder, builder.build(), 1.5)
    middles = (points := mesh.points.copy())[mesh.corner_count :]
    middles[KDTree(middles).query([4.5, 6, 2.5])[1], 1] -= 0.25
    assert not Round(design, mesh.moved(points)).places.powers.any()
    assert Round(design, replace(mesh, points=points, surface=None, creased=None)).places.powers.any()


def test_a_doubt_that_the_whole_solve_raises_is_settled_where_a_limit_hangs_on_it(monkeypatch):
    def figures_of(design):
        """The aim is lax until the first whole solve."""
        monkeypatch.setattr(settling, "STRESS", 0.12)
        return verify(design, notify=lambda text: "whole" in text and monkeypatch.undo(), **STATIC).figures

    rough = figures_of(design := cantilever((12, 4, 4)))
    design = limited(design, max_stress=rough["max_von_mises_judged"] * (1 + 0.9 * rough["stress_error"]))
    assert not rows_of(design, rough)[0]["holds"]
    assert rows_of(design, figures_of(design))[0]["holds"]


def valley(**keys):
    """A bar that is pulled across an inner crease of 16 degrees."""
    section = CrossSection([[(0, 0), (12, 0), (12, 3.84), (6, 3), (0, 3.84)]])
    size = (12, 3.84, 3)
    load = [{"on": {"box": [[12, 0, 0], size]}, "traction": [1, 0, 0]}]
    return exact(
        make_design(solid_domain(section.extrude(3)), full, support=rollers(size), load=load, **keys)
    )


def test_a_shallow_inner_crease_of_a_solid_is_a_notch_that_a_rough_check_foresees():
    builder = PartBuilder(valley())
    fine, rough = (verify_part(builder, builder.build(), ceiling=most, **STATIC) for most in (np.inf, 0))
    assert fine.figures["notch"][:2] == pytest.approx([6, 3], abs=0.1)
    assert rough.judged_von_mises.max() < 0.85 * fine.judged_von_mises.max()
    assert rough.crease_von_mises.max() == pytest.approx(fine.judged_von_mises.max(), rel=0.1)


def test_of_two_grooves_only_the_worse_is_followed_to_the_finest_cells():
    section = shapely.box(0, 0, 24, 4)
    for middle, depth in ((7, 0.9), (17, 1.2)):
        section -= shapely.Polygon([(middle - 1.5, 4), (middle, 4 - depth), (middle + 1.5, 4)])
    ring, size = shapely.orient_polygons(section).exterior.coords[:-1], (24, 4, 4)
    load = [{"on": {"box": [[24, 0, 0], size]}, "traction": [1, 0, 0]}]
    design = make_design(
        solid_domain(CrossSection([ring]).extrude(4)), full, support=rollers(size), load=load
    )
    check = verify(exact(design), **STATIC)
    assert check.figures["notch"][:2] == pytest.approx([17, 2.8], abs=0.1)
    milder, worse = ((np.abs(check.mesh.points[:, 0] - x) < 0.5).sum() for x in (7, 17))
    assert milder < worse / 3


@pytest.mark.parametrize("top", [3.2, 3.26])
def test_a_shallow_ridge_settles_on_the_safe_side(top):
    """A turn of 11 degrees is too little for the mesh to keep it as an edge, and one of 15 is not."""
    section = CrossSection([[(0, 0), (4, 0), (4, 3), (2, top), (0, 3)]])
    domain, size = solid_domain(section.extrude(6)), (4, top, 6)
    load = [{"on": {"box": [[0, 0, 6], size]}, "traction": [0, 0, 1]}]
    figures = verify(exact(make_design(domain, full, support=rollers(size), load=load)), **STATIC).figures
    assert figures["settled"] and 1 <= figures["max_von_mises_judged"] < 1.06


def test_the_displacement_under_a_point_load_on_a_solid_has_a_limit():
    size, point = (6, 6, 4), [2.9, 3.2, 4]
    keys = {"support": [{"on": {"box": [[0, 0, 0], [6, 6, 0]]}}]}
    keys["load"] = [{"on": {"point": point}, "force": [0.3, 0, -1]}]
    design = exact(make_design(solid_domain(Manifold.cube(size)), full, **keys))
    builder, largest, works = PartBuilder(design), [], []
    mesh = mesh_part(builder, builder.build(), 1.5)
    for reach in (1.5, 0.9, 0.5, 0.4, 0.2):
        mesh = refined(mesh, (np.linalg.norm(mesh.points[mesh.cells] - point, axis=2) < reach).any(1)).mesh
        response = Round(design, mesh).response
        assert response.forces.sum(1)[0] == pytest.approx([0.3, 0, -1], abs=1e-9)
        assert np.cross(mesh.points - point, response.forces[0]).sum(0) == pytest.approx(0, abs=1e-6)
        largest.append(np.linalg.norm(response.displacement, axis=2).max())
        works.append((response.forces * response.displacement).sum())
    assert works[1:] == pytest.approx([works[-1]] * 4, rel=0.01)
    assert largest[2:] == pytest.approx([largest[-1]] * 3, rel=0.01)


def test_what_is_excused_near_a_support_does_not_grow_with_the_cell_size():
    found = []
    for cell_size in (1.0, 5.0):
        keys = {"support": [{"on": {"box": [[0, 28.5], [0, 31.5]]}}]}
        keys["load"] = [{"on": {"box": [[120, 0], [120, 60]]}, "force": [3, 0]}]
        design = exact(make_design(flat_domain(shapely.box(0, 0, 120, 60)), full, cell_size, **keys))
        found.append(verify(design, **STATIC).figures)
        assert found[-1]["left_out"] == ["Stress within 0.3 of the edge of support_1 is not judged."]
    fine, coarse = (figures["max_von_mises_judged"] for figures in found)
    assert coarse == pytest.approx(fine, rel=0.03) and fine > 1


def test_a_neck_that_lies_wholly_in_an_excused_zone_is_judged_by_its_mean_stress():
    stem = shapely.box(-1, 14.5, 0, 15.5)
    neck = stem - shapely.MultiPoint([(-0.5, 14.35), (-0.5, 15.65)]).buffer(0.45, quad_segs=24)
    keys = {"support": [{"on": {"point": [-3, 15]}}, {"on": {"point": [60, 15]}, "fix": "y"}]}
    keys["load"] = [{"on": {"box": [[60, 0], [60, 30]]}, "force": [1, 0]}]
    head = shapely.box(-3, 13, -1, 17)
    check = verify(
        exact(make_design(flat_domain(shapely.box(0, 0, 60, 30) | neck | head), full, 0.25, **keys)), **STATIC
    )
    assert not check.judged[0, np.abs(check.mesh.points[:, 0] + 0.5) < 0.5].any()
    assert check.figures["max_von_mises_judged"] == pytest.approx(1 / 0.4, rel=0.05)
    assert "mean on the section" in " ".join(check.figures["notes"])


def strip(thickness, force, **keys):
    material = ALUMINIUM | {"thickness": thickness}
    load = [{"on": {"box": [[200, 0], [200, 10]]}, "force": force}]
    design = cantilever((100, 5), scale=2.0, material=material, load=load, **keys)
    return exact(design), ALUMINIUM["young"] * 10 * thickness**3 / 12


@pytest.mark.parametrize("thickness", [0.2, 1.0, 5.0])
def test_a_strip_rings_and_buckles_sideways_as_euler_says(thickness):
    design, bending = strip(thickness, [-1, 0], sideways="free")
    check = verify(design)
    frequency = 1.8751**2 / (2 * np.pi * 200**2) * np.sqrt(bending / (2.7e-9 * 10 * thickness))
    for figures in (check.figures, check.figures["sideways"]):
        assert figures["frequencies"][0] == pytest.approx(frequency, rel=0.01)
        assert figures["buckling_factor"] == pytest.approx(np.pi**2 * bending / 400**2, rel=0.015)
    assert np.abs(check.mode_shapes[0]).max(0) == pytest.approx([0, 0, 1], abs=0.01)


def test_a_strip_in_bending_tips_over_at_prandtls_load():
    """The clamp stops the root from warping, which Timoshenko's factor allows for."""
    design, bending = strip(1.0, [0, -1])
    twisting = 7e4 / 2.6 * 10 / 3 * (1 - 0.063)
    warping = bending / (1 - 0.3**2) * 10**2 / 12
    expected = 4.013 * np.sqrt(bending * twisting) / 200**2 / (1 - np.sqrt(warping / twisting) / 200) ** 2
    assert verify(design).figures["sideways"]["buckling_factor"] == pytest.approx(expected, rel=0.02)


def test_a_mass_beyond_the_tip_rings_sideways_as_a_beam_says():
    mass = [{"on": {"box": [[200, 0], [200, 10]]}, "mass": 1e-2, "at": [250, 5]}]
    design, bending = strip(1.0, [1, 0], mass=mass)
    softness = (200**3 / 3 + 50 * 200**2 + 50**2 * 200) / bending
    found = verify(design, buckling=False).figures["sideways"]["frequencies"][0]
    assert found == pytest.approx((1e-2 * softness) ** -0.5 / (2 * np.pi), rel=0.01)


@pytest.mark.parametrize(
    ("key", "holds", "warns"), [(None, True, True), ("guided", True, False), ("free", False, False)]
)
def test_the_key_sideways_says_whether_a_limit_covers_it(key, holds, warns):
    design = limited(strip(1.0, [-1, 0])[0], sideways=key, min_buckling_factor=10.0)
    figures = verify(design, modes=False).figures
    (row,) = rows_of(design, figures)
    assert row["holds"] == holds and ("sideways" in row) == (key is None)
    assert any("Sideways, the part buckles" in text for text in figures["warnings"]) == warns


def test_a_pinned_rigid_motion_gives_no_mode_and_holds_no_limit():
    supports = [{"on": {"box": [[0, 0], [0, 10]]}, "fix": "x"}, {"on": {"point": [10, 10]}, "fix": "y"}]
    keys = {"support": supports, "load": [{"on": {"box": [[20, 0], [20, 4]]}, "force": [-1, 0]}]}
    keys |= {"min_frequency": 1.0, "min_buckling_factor": 1e-3, "max_displacement": 1e3}
    design = cantilever((20, 10), lambda points: 4 - points[:, 1], material=ALUMINIUM, **keys)
    figures = verify(design).figures
    assert figures["frequencies"] == [0] and figures["free_motions"] == 1
    assert [row["holds"] for row in rows_of(design, figures)] == [False] * 3


def test_the_sketch_the_surface_and_the_mesh_are_one_shape():
    design = bracket(2)
    builder = PartBuilder(design)
    part = builder.build()
    traced = [[np.vstack([curve.sample() for curve in loop]) for loop in piece] for piece in part.profiles]
    sketch = shapely.MultiPolygon([(outer, holes) for outer, *holes in traced])
    mesh = verify(design, **STATIC).mesh
    assert shapely.hausdorff_distance(sketch.boundary, part.outline.boundary) < 0.01
    assert shapely.distance(sketch.boundary, shapely.points(mesh.points[mesh.facets])).max() < 0.005
    assert sketch.area * 5 == pytest.approx(design.result["volume"], rel=0.005)


def test_a_held_region_inside_the_part_excuses_no_more_than_a_tenth_of_its_width():
    plain, inner = cantilever((40, 6)), flat_domain(shapely.box(2, 2, 8, 4))
    domain = replace(plain.domain, groups=(Group("core", 1, 2, inner.vertices[inner.facets]),))
    design = exact(make_design(domain, full, support=[{"on": "core"}], load=plain.problem.load))
    figures = verify(design, **STATIC).figures
    assert figures["left_out"] == ["Stress within 0.522 of the edge of support_1_core is not judged."]
    assert figures["settled"] and figures["max_von_mises_judged"] > 6 * 26 / 6**2  # a depth from the core
