from dataclasses import replace

import numpy as np
import pytest
import shapely
import trimesh
from manifold3d import Manifold

from pigp_geo.errors import AuditError, InputError
from pigp_geo.geometry.domain import Domain, Group
from pigp_geo.geometry.inside import signed_distance
from pigp_geo.grid.model import Grid
from pigp_geo.shape import PartBuilder, build_part
from pigp_geo.shape.facets.triangles import area_normals, shells
from pigp_geo.shape.levels.sampling import choose_upsample
from pigp_geo.shape.solid import to_arrays, to_solid
from tests.shape.designs import (
    BORE,
    BORE_RADIUS,
    SLEEVE,
    assert_sound,
    bracket,
    cantilever,
    flat_domain,
    full,
    make_design,
    solid_domain,
    struts,
)

both = pytest.mark.parametrize("dim", [2, 3])


def beam(dim, radius=2.3):
    return struts(((-2, 3.2, 3.7)[:dim], (22, 8.4, 4.6)[:dim], radius))


def surface_points(part):
    corners = part.vertices[part.triangles]
    return np.vstack([part.vertices, corners.mean(1), (corners[:, 0] + corners[:, 1]) / 2])


def distance_to(part, points):
    return np.abs(signed_distance(Domain(part.vertices, part.triangles, None), points))


@both
def test_the_part_is_closed_has_the_volume_and_stays_in_the_domain(dim):
    design = bracket(dim)
    part = build_part(design)
    assert assert_sound(part.vertices.astype("f4"), part.triangles).volume == pytest.approx(
        part.volume, rel=1e-5
    )
    assert part.volume == pytest.approx(design.result["volume"], rel=0.004)
    assert (part.pieces, part.warnings) == (1, ())
    assert signed_distance(design.domain, surface_points(part)[:, :dim]).max() < 0.002


@both
def test_a_sleeved_bore_off_the_grid_is_true(dim):
    part = build_part(bracket(dim))
    angles = np.linspace(0, 2 * np.pi, 90)
    for radius, arc in ((BORE_RADIUS, angles), (BORE_RADIUS + SLEEVE, (angles - np.pi) / 2)):
        for height in (0.3, 2.2, 4.7):
            ring = BORE + radius * np.column_stack([np.cos(arc), np.sin(arc)])
            assert distance_to(part, np.insert(ring, 2, height, axis=1)).max() < 0.06
    assert np.linalg.norm(surface_points(part)[:, :2] - BORE, axis=1).min() > BORE_RADIUS - 0.01


@both
def test_kept_boxes_and_balls_keep_their_shape(dim):
    block = np.array([[4.3, 5.2, 1.4], [9.6, 11.3, 5.7]])[:, :dim]
    ball = {"center": [14.2, 6.1, 4.1][:dim], "radius": 1.3}
    design = cantilever(
        (20, 13, 8)[:dim], beam(dim, 2.8), solid=[{"on": {"box": block}}], void=[{"on": {"sphere": ball}}]
    )
    part = build_part(design)
    assert np.linalg.norm(part.vertices[:, :dim] - block[1], axis=1).min() < 1e-9
    away = np.linalg.norm(surface_points(part)[:, :dim] - ball["center"], axis=1)
    assert away.min() > 1.27 and (away < 1.301).sum() >= 32


def test_voids_flush_with_the_domain_leave_no_skin():
    plain = cantilever((12, 8, 6))
    vertices, triangles = to_arrays(Manifold.cube((2.5, 3.2, 6)).translate((7.2, 0, 0)))
    domain = replace(plain.domain, groups=(Group("pocket", 1, 3, vertices[triangles]),))
    slot = {"box": [[2.2, 5.5, 1e-6], [4.7, 8 - 1e-6, 6]]}
    keys = plain.problem.to_dict()
    void = [{"on": "pocket"}, {"on": slot}]
    design = make_design(
        domain, full, support=keys["support"], load=keys["load"], void=void, volume_fraction=0.5
    )
    part = build_part(design, iso_level=0.5)
    mesh = assert_sound(part.vertices, part.triangles)
    assert mesh.volume == pytest.approx(576 - 48 - 37.5, rel=1e-4)
    assert mesh.area == pytest.approx(432 + (12 - 5) * (3.2 + 2.5), rel=1e-3)


@both
@pytest.mark.parametrize(("offset", "scale"), [(3e4, 1.0), (1e6, 1.0), (1e-3, 1e-6), (-7e3, 1e3)])
def test_any_place_and_unit_gives_the_same_closed_part(dim, offset, scale):
    material = {"material": {"thickness": scale}} if dim == 2 else {}
    design = cantilever((20, 12, 8)[:dim], beam(dim), offset, scale, **material)
    part = build_part(design)
    assert_sound(part.vertices.astype("f4"), part.triangles)
    assert part.volume == pytest.approx(design.result["volume"], rel=0.004)


@both
def test_crumbs_and_pinholes_go_but_real_cavities_stay(dim):
    body, crumb = beam(dim, 3.6), struts(((3.5, 12.5, 6.5)[:dim], (3.6, 12.5, 6.5)[:dim], 0.6))
    holes = struts(
        *(((x, y, 4.5)[:dim], (x + 0.01, y, 4.5)[:dim], r) for x, y, r in ((5.5, 4.5, 0.6), (14, 6.5, 1.7)))
    )
    design = cantilever((20, 14, 9)[:dim], lambda p: np.minimum(np.maximum(body(p), crumb(p)), -holes(p)))
    part = build_part(design)
    if dim == 2:
        assert [len(piece.interiors) for piece in part.outline.geoms] == [1]
    else:
        assert sorted(np.sign(shells(part.vertices, part.triangles)[1])) == [-1, 1]


def test_a_severed_design_and_an_unreachable_volume_are_reported():
    design = cantilever((20, 12), lambda points: np.abs(points[:, 0] - 10) - 3)
    design.result["volume"] *= 1.3
    volume, pieces = build_part(design).warnings
    assert "% of the design's volume" in volume and "2 pieces" in pieces


@both
def test_a_loose_speck_that_carries_the_load_is_kept_and_reported(dim):
    tip = np.array([40, 5, 5][:dim])
    load = [{"on": {"point": tip}, "force": [0, 1, 0][:dim]}]
    design = cantilever(
        (40, 14, 9)[:dim],
        lambda p: np.maximum(35 - p[:, 0], 1.4 - np.linalg.norm(p - tip, axis=1)),
        load=load,
    )
    assert "2 pieces" in build_part(design).warnings[0]


def test_a_loaded_bore_keeps_a_skin_where_its_cells_are_stairs():
    domain = flat_domain(shapely.box(0, 0, 30, 18) - shapely.Point(BORE).buffer(BORE_RADIUS))
    bore = {"sphere": {"center": BORE, "radius": BORE_RADIUS + 0.1}}
    keys = {"support": [{"on": {"box": [[0, 0], [0, 18]]}}], "load": [{"on": bore, "force": [0, 1]}]}
    outline = build_part(make_design(domain, struts(((0, 9), (20, 8), 3)), **keys)).outline
    assert outline.covers(shapely.Point(BORE).buffer(BORE_RADIUS + 0.6).boundary)


def test_a_finely_tessellated_domain_is_lightened_too():
    domain = solid_domain(Manifold.sphere(8, 128))
    support, load = {"box": [[-9, -9, -9], [-6, 9, 9]]}, {"on": {"point": [8, 0, 0]}, "force": [0, 1, 0]}
    builder = PartBuilder(
        make_design(domain, lambda p: 4.2 - p[:, 1], support=[{"on": support}], load=[load])
    )
    part = builder.build()
    lighter = builder.lighten(part, 1000)
    assert len(lighter.triangles) < len(part.triangles) / 2
    assert signed_distance(domain, lighter.vertices).max() < 0.06


@both
def test_an_empty_design_is_refused(dim):
    design = cantilever((8, 6, 4)[:dim])
    design.trained.cell_level[:] = 0
    with pytest.raises(AuditError, match="no material"):
        build_part(design)


def test_a_higher_level_gives_less_material():
    builder = PartBuilder(bracket(2))
    assert builder.build(0.3).volume > builder.build().volume > builder.build(0.7).volume


def test_decimation_keeps_its_tolerance_and_upsampling_tightens_it():
    design = cantilever((20, 12, 8), beam(3))
    builder = PartBuilder(design)
    part, exact, finer = builder.build(0.5), builder.build(0.5, tolerance=0), build_part(design, 4)
    assert len(part.triangles) < len(exact.triangles) / 3
    assert distance_to(part, exact.vertices).max() < part.tolerance
    assert finer.tolerance == part.tolerance / 2 and len(finer.triangles) > len(part.triangles)
    lighter = builder.lighten(builder.build(), 200)
    assert len(lighter.triangles) < 0.6 * len(part.triangles)
    assert lighter.volume == pytest.approx(design.result["volume"], rel=0.004)


@pytest.mark.parametrize("axis", [0, 1, 2])
def test_an_extruded_design_is_a_true_prism(axis):
    def depth(points):
        return 3.1 - np.linalg.norm(np.delete(points - [6.2, 4.4, 3.3], axis, 1), axis=1)

    load = [{"on": {"point": [12, 4, 3]}, "force": [0, 1, 0]}]
    design = cantilever((12, 9, 7), depth, extrude="xyz"[axis], load=load)
    part = build_part(design)
    normals = assert_sound(part.vertices, part.triangles).face_normals
    assert np.minimum(abs(normals[:, axis]), 1 - abs(normals[:, axis])).max() < 1e-9
    assert part.volume == pytest.approx(design.result["volume"], rel=0.004)


def test_mirror_and_draw_hold():
    def depth(points):
        return 3 + 2 * np.sin(points[:, 0] / 2) - 0.2 * (points[:, 1] - 5) ** 2 - points[:, 2] + 3

    design = cantilever((16, 10, 9), depth, symmetry=[{"normal": "y", "at": 5}], draw="+z")
    part = build_part(design)
    assert distance_to(part, part.vertices * [1, -1, 1] + [0, 10, 0]).max() < 0.002
    corners = part.vertices[part.triangles]
    overhang = -area_normals(corners)[corners[..., 2].max(1) > 1e-9, 2].clip(max=0).sum() / 2
    assert overhang < 1e-3 * trimesh.Trimesh(part.vertices, part.triangles).area
    assert to_solid(part.vertices, part.triangles).genus() == 0


def test_the_default_upsample_drops_on_large_grids_and_a_bad_one_is_refused():
    grids = [Grid(np.zeros(len(shape)), 1.0, shape) for shape in ((160, 100), (60, 30, 20), (180, 90, 60))]
    assert [choose_upsample(grid, None) for grid in grids] == [4, 2, 1]
    for upsample, cure in ((0, "from 1 to 15"), (2.5, "whole number"), (10**9, "Use 15 or less")):
        with pytest.raises(InputError, match=cure):
            choose_upsample(grids[1], upsample)
