"""The limits are checked on the STEP solid itself, and one that misses them is made again."""

from dataclasses import replace

import numpy as np
import pytest
from OCP.BRepBuilderAPI import BRepBuilderAPI_MakeFace, BRepBuilderAPI_MakePolygon
from OCP.BRepPrimAPI import BRepPrimAPI_MakePrism
from OCP.gp import gp_Pnt, gp_Vec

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


def test_patches_keep_closer_to_a_peak_of_stress():
    fork = struts(((-3, 4, 4), (19, 4, 4), 1.6), ((6, 4, 4), (19, 12, 4), 1.3))
    builder = PartBuilder(cantilever((16, 12, 8), fork))
    plan = Plan(builder, builder.build())
    crotch = plan.field.project([[11.3, 5.7, 4]])

    def miss():
        controls = plan.recipe("mm", 0).free.controls.reshape(-1, 3)
        points = Net(controls, np.arange(len(controls)).reshape(-1, CONTROLS, CONTROLS), None).at()
        return np.abs(plan.field.distance(points[np.linalg.norm(points - crotch, axis=-1) < 1])).max()

    before = miss()
    plan.follow(crotch)
    assert miss() < before / 2
