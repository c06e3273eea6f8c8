"""The finished part, beside the trained field's own contour."""

from dataclasses import replace

import numpy as np
import pytest
import trimesh

import pigp_geo as pg
from pigp_geo.checks.ties import TIED
from pigp_geo.fe.equilibrium import Equilibrium
from pigp_geo.finishing import Finishing
from pigp_geo.finishing.stages import LIMITED
from pigp_geo.grid.subset import Subset
from pigp_geo.kernels.backend import choose_backend
from pigp_geo.raster import rasterise
from pigp_geo.rules.fine import Fine
from pigp_geo.rules.min_member_size import MinMemberSize
from pigp_geo.shape import build_part
from tests.boxes import cantilever
from tests.shape.readers import MESH_AND_DRILL, READ_STEP, with_gmsh


def mesh_of(design):
    part = build_part(design)
    return trimesh.Trimesh(part.vertices, part.triangles)


def test_finishing_smooths_the_edge_and_keeps_volume_stiffness_and_the_field(tmp_path):
    problem = cantilever(90, 45, load=[{"on": {"box": [[90, 18], [90, 27]]}, "force": [0, -1]}])
    finished, plain = pg.solve(problem), pg.solve(problem.with_changes({"solver.finish": "none"}))
    points = np.random.default_rng(0).uniform(0, [90, 45], (500, 2))
    assert plain.finished is None and np.array_equal(finished.density(points), plain.density(points))
    ours, theirs = (pg.verify(design, modes=False, buckling=False).figures for design in (finished, plain))
    assert ours["volume"] == pytest.approx(theirs["volume"], rel=0.002)
    assert ours["compliance"] < 1.005 * theirs["compliance"]
    turning = [mesh_of(design).face_adjacency_angles for design in (finished, plain)]
    assert turning[0][turning[0] < 1.5].sum() < 0.9 * turning[1][turning[1] < 1.5].sum()
    finished.save(tmp_path)
    assert mesh_of(pg.load(tmp_path)).area == pytest.approx(mesh_of(finished).area, rel=1e-6)
    assert mesh_of(replace(finished, finished=None)).area != pytest.approx(mesh_of(finished).area, rel=1e-3)


def test_a_kept_region_that_has_come_loose_is_tied_on_for_good():
    keys = {"load": [{"on": {"box": [[40, 0], [40, 3]]}, "force": [0, -1]}], "volume_fraction": 0.2}
    design = pg.solve(cantilever(40, 24, **keys))
    keys = {"solid": [{"on": {"box": [[35, 19], [40, 24]]}}], "volume_fraction": None}
    problem = design.problem.with_changes(keys | {"max_displacement": design.result["max_displacement"]})
    design = replace(design, problem=problem, model=(model := rasterise(problem, design.domain)))
    everywhere, backend = Subset.of(model, np.ones(len(model.cells), bool)), choose_backend("cpu", 1)
    finishing = Finishing(design, Equilibrium(model, backend), everywhere, problem.goals, goes_on=True)
    assert build_part(finishing.present()).pieces == 2
    for _ in range(2):
        finishing.run(LIMITED[1])
        tied = finishing.correct()
        assert build_part(tied).pieces == 1 and tied.result["warnings"].count(TIED) == 1


def test_the_step_is_a_smooth_solid_that_cad_can_mesh_and_drill(tmp_path):
    design = pg.solve(cantilever(30, 16, 10, volume_fraction=0.3, symmetry=[{"normal": "z", "at": 5}]))
    mesh, (path,) = mesh_of(design), pg.export(design, tmp_path, ["step"])
    solid = with_gmsh(READ_STEP, path)
    assert solid["volumes"] == pytest.approx([mesh.volume], rel=0.01) and solid["open_edges"] == 0
    assert solid["faces"]["Plane"] >= 4 and solid["faces"]["BSpline surface"]
    assert sum(solid["faces"].values()) < 400
    assert mesh.center_mass[2] == pytest.approx(5, abs=0.01)
    worked = with_gmsh(MESH_AND_DRILL, path)
    assert worked["tetrahedra"] and worked["drilled"]


def test_a_kept_sleeve_is_not_thickened_to_the_member_size():
    model = pg.analyze(cantilever(30, 20)).model
    x, y = np.indices((60, 40), np.float32) / 2
    room, strip = np.maximum(abs(x - 15) - 14, abs(y - 10) - 9), abs(y - 10) - 1
    rule, nothing = MinMemberSize(4.0), np.full_like(room, 9)
    free, kept = (
        rule.impose(strip, Fine(model, np.zeros(2), 0.5, room, each), True) for each in (nothing, strip)
    )
    assert free[30, 22] < -0.3 and kept[30, 22] == pytest.approx(0, abs=0.01)
