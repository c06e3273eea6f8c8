"""The STEP solid has the user's own faces and true kept shapes, and does not cross itself."""

import re
import tomllib
from collections import Counter
from dataclasses import replace

import numpy as np
import pytest
from OCP.BRep import BRep_Tool
from OCP.BRepAdaptor import BRepAdaptor_Surface
from OCP.BRepAlgoAPI import BRepAlgoAPI_Check
from OCP.BRepPrimAPI import BRepPrimAPI_MakeBox
from OCP.gp import gp_Pnt
from OCP.TopAbs import TopAbs_FACE, TopAbs_VERTEX
from OCP.TopoDS import TopoDS

import pigp_geo as pg
from pigp_geo.geometry.simplices import unit
from pigp_geo.grid.surface import FreeSurface
from pigp_geo.occ.bodies import solids_of
from pigp_geo.occ.crossing import SLACK, loosen
from pigp_geo.occ.exchange import examined, read_step, write_step
from pigp_geo.occ.kernel_child import carve
from pigp_geo.occ.recipe import NoSolid
from pigp_geo.occ.topology import bulk, gathered, inside
from pigp_geo.raster import rasterise
from pigp_geo.shape import PartBuilder
from pigp_geo.shape.cad import patching, plan, smooth_solid
from pigp_geo.shape.cad.exact import drawn, region_bodies
from pigp_geo.shape.cad.layout import Layout
from pigp_geo.shape.cad.net import draped
from pigp_geo.shape.trim import regions_of
from tests.geometry.parts import FAULTS, fault
from tests.shape.designs import cantilever, design_of, full, make_design


def keys_of(name, **changes):
    keys = tomllib.loads((FAULTS / f"{name}.toml").read_text()) | changes
    return fault(keys.pop("geometry")), keys


def kinds(shape):
    faces = (BRepAdaptor_Surface(TopoDS.Face(face)) for face in inside(shape, TopAbs_FACE))
    return Counter(face.GetType().name.removeprefix("GeomAbs_") for face in faces)


def kept_solids(name, rows=slice(None), **changes):
    """The kinds of face and the volume of each CAD solid that stands for a kept solid."""
    domain, keys = keys_of(name, **changes)
    problem = pg.Problem(geometry=domain, **keys)
    model = rasterise(problem, domain := problem.read_domain())
    design = design_of(problem, domain, model, np.ones(model.grid.shape), 1.0)
    bodies = [body for region in regions_of(design)[0][rows] for body in region_bodies(region, design)]
    solids = [solid for body in bodies for solid in solids_of(body)]
    return [(kinds(solid), bulk(solid)[3] * model.cell_volume) for solid in solids]


def test_a_kept_ball_is_a_sphere():
    assert kept_solids("rounded_keep") == [({"Sphere": 2}, pytest.approx(4 / 3 * np.pi * 6**3, rel=1e-5))]


def test_an_empty_ball_leaves_a_sphere_in_the_file(tmp_path):
    domain, keys = keys_of("ball")
    (path,) = pg.export(make_design(domain, full, **keys), tmp_path, ["step"])
    solid, cap = read_step(path), np.pi * 5**2 * (7 - 5 / 3)
    assert kinds(solid) == {"Plane": 6, "Sphere": 1}
    assert bulk(solid)[3] == pytest.approx(64 * 32 * 24 - 4 / 3 * np.pi * 7**3 + cap, rel=1e-5)


def test_kept_bodies_are_the_users_own_solids():
    found = kept_solids("bodies", solid={"on": {"body": "preserve_*"}}, cell_size=4, units="mm")
    assert found == [({"Cylinder": 2, "Plane": 2}, pytest.approx(np.pi * 48 * 20, rel=1e-5))] * 3


def test_the_sleeve_of_a_countersink_is_a_cone():
    ((faces, _),) = kept_solids("bracket", slice(1), cell_size=4, symmetry=[])
    assert faces == {"Cone": 1, "Torus": 2, "Plane": 2}


def test_a_file_of_faces_alone_still_gives_its_own_solid():
    model = drawn(fault("shell_and_stray_surface.step").brep, cantilever((4, 4, 4)))
    (solid,) = solids_of(model)
    assert (kinds(solid), bulk(solid)[3]) == ({"Plane": 6, "Cylinder": 1}, pytest.approx(11_497.35, abs=0.01))


def test_a_flat_parts_rim_is_a_circle(tmp_path):
    domain, keys = keys_of("disc")
    design = make_design(domain, lambda points: 2 - np.abs(points[:, 1]) / 0.2, **keys)
    text = pg.export(design, tmp_path, ["step"])[0].read_text()
    radii = {round(float(radius), 5) for radius in re.findall(r"CYLINDRICAL_SURFACE\(.*,([\d.E+-]+)\)", text)}
    assert radii >= {4, 0.8}
    assert {round(radius, 3) for radius in radii} >= {3.6, 1.2}  # the sleeves' arcs end on chords


def test_a_design_whose_net_folded_gives_a_solid_that_does_not_cross_itself(tmp_path, monkeypatch):
    """The design is that of self_crossing.toml, and its first net is taken."""
    monkeypatch.setattr(smooth_solid, "ATTEMPTS", 1)
    (path,) = pg.export(pg.load(FAULTS / "self_crossing.safetensors"), tmp_path, ["step"])
    assert kinds(solid := read_step(path))["BSplineSurface"] and BRepAlgoAPI_Check(solid).IsValid()


@pytest.mark.parametrize("inherits", [False, True])
def test_faces_that_touch_call_for_another_net_unless_the_users_own_do_too(inherits):
    boxes = gathered(BRepPrimAPI_MakeBox(gp_Pnt(shift, shift, shift), 2, 2, 2).Solid() for shift in (0, 2))
    reading = replace(examined(boxes, np.zeros(3), 1.0), inherits_flaws=inherits)
    solid = smooth_solid.SmoothSolid("", {}, 0.0, 0.0, False, True, reading)
    assert solid.flaw == (None if inherits else "some of its faces touch")


def test_a_valid_shape_that_crosses_itself_is_not_accepted():
    boxes = gathered(BRepPrimAPI_MakeBox(gp_Pnt(shift, shift, shift), 2, 2, 2).Solid() for shift in (0, 1))
    with pytest.raises(NoSolid, match="crosses itself"):
        smooth_solid._compared(examined(boxes, np.zeros(3), 1.0), None, None)


def test_edges_that_only_touch_are_no_crossing_and_loosened_corners_survive_the_file(tmp_path):
    boxes = gathered(BRepPrimAPI_MakeBox(gp_Pnt(shift, shift, shift), 2, 2, 2).Solid() for shift in (0, 2))
    reading = examined(boxes, np.zeros(3), 1.0)
    assert not reading.is_clean and not reading.crosses_itself
    loosen(box := BRepPrimAPI_MakeBox(2, 2, 2).Solid(), 1.0)
    write_step(box, tmp_path / "box.step", "mm")
    assert bulk(box := read_step(tmp_path / "box.step"))[3] == pytest.approx(8, rel=1e-4)
    assert BRep_Tool.MaxTolerance_s(box, TopAbs_VERTEX) == pytest.approx(SLACK, rel=0.5)


def test_a_failure_falls_back_with_no_python_error(monkeypatch):
    builder = PartBuilder(cantilever((4, 4, 4)))
    part = builder.build()
    with pytest.raises(NoSolid, match="^Open CASCADE could not build it from these faces$"):
        carve(replace(plan.Plan(builder, part).recipe("mm", 0), domain=None), 600)
    monkeypatch.setattr(plan, "patched", lambda *_: None + 1)
    with pytest.raises(NoSolid, match="^its free surface could not be divided into patches$"):
        smooth_solid.smooth_solid(builder, part, "mm")


def test_a_blended_field_loses_its_hairline_channel_and_keeps_its_hole_and_its_outside():
    x, y, z = np.indices((40, 40, 40)) - 19.5
    hairline, hole = np.hypot(x - 8.5, y - 0.5) - 0.8, np.hypot(x + 6, y) - 4
    depth = np.min([16 - np.sqrt(x**2 + y**2 + z**2), hairline, hole], 0).clip(-4, 4)
    surface = FreeSurface(depth.astype(np.float32), np.full(3, -19.5), 1.0, -0.1)
    filled, walls = patching.without_hairlines(surface), np.array([[0, 16, 0], [-2, 0, 0], [-6, 4, 5]])
    assert surface.distance([[8.5, 0.5, 0]]) > 0 > filled.distance([[8.5, 0.5, 0]])
    assert filled.distance(walls) == pytest.approx(surface.distance(walls), abs=0.05)


def test_the_rim_of_a_net_stays_hidden_where_too_few_patches_were_chosen(monkeypatch):
    ball = 8 - np.linalg.norm(np.indices((24, 24, 24)) - 11.5, axis=0)
    surface = FreeSurface(ball.astype(np.float32), np.zeros(3), 1.0)

    def above(points):
        return points[:, 2] - 14

    whole = draped(Layout(*(mesh := patching._fine_mesh(surface)), unit(surface.gradient(mesh[0]))))
    monkeypatch.setattr(patching, "HIDDEN", -5.0)
    net, _ = patching._shown(whole, surface, above)
    assert 0 < len(net.quads) < len(whole.quads) and net.rim[0][..., 2].max() < 14
