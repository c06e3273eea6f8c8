"""The limits are checked on the STEP solid itself, and one that misses them is made again."""

from dataclasses import replace

import numpy as np
import pytest
from OCP.BRepAlgoAPI import BRepAlgoAPI_Common
from OCP.BRepBuilderAPI import BRepBuilderAPI_GTransform, BRepBuilderAPI_MakeFace, BRepBuilderAPI_MakePolygon
from OCP.BRepPrimAPI import BRepPrimAPI_MakeBox, BRepPrimAPI_MakePrism, BRepPrimAPI_MakeSphere
from OCP.gp import gp_Ax2, gp_Dir, gp_GTrsf, gp_Mat, gp_Pnt, gp_Vec, gp_XYZ

import pigp_geo as pg
from pigp_geo.checks.verify import verify
from pigp_geo.checks.verify.solid import verify_solid
from pigp_geo.occ.exchange import examined
from pigp_geo.shape import PartBuilder
from pigp_geo.shape.cad.net import CONTROLS, Net
from pigp_geo.shape.cad.plan import Plan
from tests.checks.test_verify import exact, rollers
from tests.shape.designs import cantilever, struts


def test_a_shallow_edge_of_a_solid_is_no_notch():
    """A prism in even tension, whose roof has a ridge of 10 degrees."""
    size, outline = (6, 4, 4), BRepBuilderAPI_MakePolygon()
    for y, z in [(0, 0), (4, 0), (4, 3.825), (2, 4), (0, 3.825), (0, 0)]:
        outline.Add(gp_Pnt(0, y, z))
    solid = BRepPrimAPI_MakePrism(BRepBuilderAPI_MakeFace(outline.Wire()).Face(), gp_Vec(6, 0, 0)).Shape()
    load = [{"on": {"box": [[6, 0, 0], size]}, "traction": [1, 0, 0]}]
    builder = PartBuilder(exact(cantilever(size, support=rollers(size), load=load)))
    reading = examined(solid, builder.model.grid.origin, 1.0)
    mesh = verify_solid(builder, builder.build(), reading, lambda text: None).mesh
    x, y, z = mesh.points[mesh.creased].T
    ridge = (x > 0.1) & (x < 5.9) & (z > 3.9)
    assert ridge.any() and np.allclose([y[ridge] - 2, z[ridge] - 4], 0, atol=1e-3)


def test_the_mesh_keeps_to_a_shallow_rim_where_that_bends_tightly():
    """A gently domed block, whose crown is cut flat. The flat is an ellipse of 10 by 4."""
    size, (x, y, z) = (16, 8, 6), (8, 4, 6)
    stretch = gp_GTrsf(gp_Mat(25, 0, 0, 0, 10, 0, 0, 0, 20), gp_XYZ(x, y, z - 20 * 0.96**0.5))
    ball = BRepPrimAPI_MakeSphere(gp_Ax2(gp_Pnt(), gp_Dir(1, 0, 0), gp_Dir(0, 0, -1)), 1).Shape()
    dome, block = BRepBuilderAPI_GTransform(ball, stretch).Shape(), BRepPrimAPI_MakeBox(*size).Shape()
    builder = PartBuilder(exact(cantilever(size)))
    reading = examined(BRepAlgoAPI_Common(dome, block).Shape(), builder.model.grid.origin, 1.0)
    mesh = verify_solid(builder, builder.build(), reading, lambda text: None).mesh
    is_rim = mesh.creased & (mesh.points[:, 2] > z - 0.01)
    start, end, middle = mesh.points[mesh.edges[is_rim[mesh.edges].all(1)].T, :2] - [x, y]
    assert len(start) > 7
    for quarter in (0.375 * start + 0.75 * middle - 0.125 * end, 0.375 * end + 0.75 * middle - 0.125 * start):
        assert np.hypot(*(quarter / [5, 2]).T) == pytest.approx(1, abs=0.015)


def test_a_solid_that_misses_a_limit_is_made_stouter_until_it_holds(tmp_path):
    design = cantilever((10, 6, 6), struts(((-3, 3, 3), (13, 3, 3), 2.0)))
    limit = 0.985 * verify(design, modes=False, buckling=False).max_displacement
    problem = design.problem.with_changes({"max_displacement": limit, "volume_fraction": None})
    design, said = replace(design, problem=problem, model=replace(design.model, volume=None)), []
    pg.export(design, tmp_path, ["step"], notify=said.append)
    assert any("not sure to hold the limits" in line for line in said)
    assert any(line.startswith("STEP: the solid itself holds max_displacement") for line in said)
    (grown,) = (float(line.split("with ")[1].split()[0]) for line in said if "a valid solid" in line)
    assert grown == pytest.approx(2.5, abs=2)


def test_patches_follow_a_fork_too_closely_to_raise_its_stress():
    """A ripple of 0.01 cell adds a tenth to the stress in a fillet."""
    fork = struts(((-3, 4, 4), (19, 4, 4), 1.6), ((6, 4, 4), (19, 12, 4), 1.3))
    builder = PartBuilder(cantilever((16, 12, 8), fork))
    plan = Plan(builder, builder.build())
    controls = plan.recipe("mm", 0).free.controls.reshape(-1, 3)
    points = Net(controls, np.arange(len(controls)).reshape(-1, CONTROLS, CONTROLS), None).at().reshape(-1, 3)
    assert np.abs(plan.field.distance(points[plan.clearance(points) > 0])).max() < 0.01
