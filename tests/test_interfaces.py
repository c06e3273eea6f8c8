"""Held and loaded bores stay whole and joined, what is cut is named, and the original stands beside it."""

import re
import tomllib

import numpy as np
import pytest
import shapely

import pigp_geo as pg
from pigp_geo.geometry.selecting.holes import find_bores
from pigp_geo.geometry.selecting.seats import with_seats
from pigp_geo.grid.rods import unpacked
from pigp_geo.pipeline.cuts import cut_features
from pigp_geo.pipeline.saving import part_of
from pigp_geo.raster import rasterise
from pigp_geo.storage.store import write_model
from pigp_geo.views.figures import comparison
from tests.boxes import cantilever, polygon
from tests.geometry.parts import FAULTS, fault, read
from tests.shape.designs import design_of

HELD = [(14 * np.cos(k * np.pi / 3), 14 * np.sin(k * np.pi / 3)) for k in range(6)]
SEATS = """SetFactory("OpenCASCADE");
Box(1) = {0, 0, 0, 60, 20, 10};
Cylinder(2) = {10, 10, 0, 0, 0, 10, 2}; Cylinder(3) = {10, 10, 6, 0, 0, 4, 4};
Cylinder(4) = {30, 10, 0, 0, 0, 10, 2}; Cone(5) = {30, 10, 7.5, 0, 0, 2.5, 2, 4.5};
Cylinder(6) = {50, 10, 10, 0, 0, 3, 4}; Cylinder(7) = {50, 10, 0, 0, 0, 13, 2};
BooleanDifference{ Volume{1, 6}; Delete; }{ Volume{2:5, 7}; Delete; }
"""


def arm(**changes):
    keys = tomllib.loads((FAULTS / "held_bores.toml").read_text()) | {"geometry": fault("held_bores.geo")}
    return pg.Problem(**keys, solver={"effort": "draft"}).with_changes(changes)


def walls(problem):
    model = rasterise(problem, problem.geometry)
    return [rod.radius + rod.rounding for rod in unpacked(model.rods)], " ".join(model.warnings)


def is_walled(outline, centre, radius, wall):
    hole = shapely.Point(centre)
    ring = hole.buffer(radius + wall) - hole.buffer(1.02 * radius)
    return outline.covers(ring) and not outline.intersects(hole.buffer(0.98 * radius))


@pytest.fixture(scope="module")
def bolted():
    return pg.solve(arm(), verify=False)


@pytest.fixture(scope="module")
def seated(tmp_path_factory):
    return read(tmp_path_factory.mktemp("seats") / "seats.geo", SEATS)


def test_six_held_holes_stay_closed_and_real_members_join_them(bolted):
    outline = part_of(bolted).outline
    assert all(is_walled(outline, centre, 2, 1.3) for centre in HELD) and is_walled(outline, (75, 0), 3, 2)
    centres = shapely.MultiPoint([*HELD, (75, 0)])
    filled = outline | centres.buffer(3.1)
    stout = shapely.get_parts(filled.buffer(-1.2))  # what is left of members over 2.4 wide
    assert any(piece.covers(centres) for piece in stout)
    assert part_of(bolted).volume == pytest.approx(0.4 * 5 * bolted.domain.measure, rel=0.005)
    assert bolted.result["cut"] == []


def test_walls_and_ties_are_stored(bolted, tmp_path):
    write_model(bolted, tmp_path / "model.safetensors")
    assert len(bolted.model.rods) > 7 and np.array_equal(pg.load(tmp_path).model.rods, bolted.model.rods)


def test_the_line_that_the_warning_gives_keeps_what_was_cut():
    problem = arm(**{"support.0.keep": False, "cell_size": 1, "solver.finish": "none"})
    design = pg.solve(problem, verify=False)
    cut = design.result["cut"]
    assert len(cut) >= 4 and all(each["diameter"] == pytest.approx(4) for each in cut)
    line = re.search(r"keep = \[.*\]", " ".join(design.warnings))[0]
    kept = pg.solve(problem.with_changes(tomllib.loads(line)), verify=False)
    assert all(is_walled(part_of(kept).outline, each["on"]["bore"], 2, 1.3) for each in cut[:4])


def test_only_the_asked_bores_get_walls():
    assert walls(arm(cell_size=0.5))[0] == pytest.approx([3.5] * 6 + [5.25])
    assert walls(arm(**{"load.0.keep": False, "cell_size": 0.5}))[0] == pytest.approx([3.5] * 6)
    assert len(walls(arm(**{"load.0.keep": False, "keep_holes": True}))[0]) == 7
    assert not walls(arm(**{"solver.effort": "paper"}))[0]
    sleeved = arm(solid=[{"on": {"bore": [75, 0]}, "thickness": 1}])  # the user's own thickness stands
    assert len(walls(sleeved)[0]) == 6


def test_walls_are_thinned_to_a_small_volume_and_never_refuse_it():
    radii, warnings = walls(arm(volume_fraction=0.04, cell_size=0.5))
    assert len(radii) == 7 and max(radii) < 4.5 and "thinned" in warnings
    radii, warnings = walls(arm(volume_fraction=0.01, cell_size=0.5))
    assert not radii and "may be cut open" in warnings


def test_a_volume_too_small_for_ties_still_gives_a_part():
    design = pg.solve(arm(volume_fraction=0.06, cell_size=0.6, **{"solver.finish": "none"}), verify=False)
    assert part_of(design).pieces == 1 and design.volume_fraction == pytest.approx(0.06, rel=0.005)
    assert "those were left out" in " ".join(design.warnings) and 0 < len(design.result["cut"]) < 6


def test_a_counterbore_and_a_countersink_go_with_their_bore_and_a_boss_does_not(seated):
    domain, widest = seated, {}
    for bore, tags in find_bores(domain):
        if bore.radius < 3:
            widest[round(bore.centre[0])] = max(seat.radius for seat, _ in with_seats(domain, bore, tags))
    assert widest == pytest.approx({10: 4, 30: 4.5, 50: 2})


def test_a_hole_with_its_counterbore_is_named_once_and_so_is_the_face_of_a_boss(seated):
    problem = cantilever(60, 20, 10, geometry=seated, cell_size=2)
    model = rasterise(problem, seated)
    level = np.ones(model.grid.shape)
    level[:, :, 4:] = 0  # the top goes, with each seat and the boss
    cut = cut_features(design_of(problem, seated, model, level, 8660.0))
    assert [round(each["on"]["bore"][0]) for each in cut if each["kind"] == "hole"] == [10, 30, 50]
    assert sorted(each["on"]["normal"] for each in cut if "face_at" in each["on"]) == [[-1, 0, 0], [0, 0, 1]]


def test_a_checkpoint_from_before_the_walls_goes_on_without_them(tmp_path):
    def stop(epoch, *_):
        if epoch == 30:
            raise KeyboardInterrupt

    problem, path = arm(**{"cell_size": 1.25, "solver.finish": "none"}), tmp_path / "checkpoint"
    with pytest.raises(KeyboardInterrupt):
        pg.solve(
            problem.with_changes({"support.0.keep": False, "load.0.keep": False}),
            checkpoint=path,
            progress=stop,
        )
    design = pg.solve(problem, checkpoint=path, resume=True, verify=False)
    assert design.model.rods is None and "kept no walls" in " ".join(design.warnings)
    with pytest.raises(pg.InputError, match="belongs to another problem"):
        pg.solve(problem, seed=1, checkpoint=path, resume=True)


def test_an_idle_kept_region_is_tied_on_and_survives_finishing():
    design = pg.solve(cantilever(60, 30, volume_fraction=0.3, solid=[{"on": {"box": [[54, 24], [60, 30]]}}]))
    (stout,) = [
        piece
        for piece in shapely.get_parts(part_of(design).outline.buffer(-1.2))
        if piece.area > 9 and piece.contains(shapely.Point(57, 27))
    ]
    assert stout.bounds[0] < 30


def test_volume_that_the_loads_cannot_use_is_left_out():
    tower = polygon([[0, 0], [60, 0], [60, 10], [20, 10], [20, 110], [0, 110]])
    keys = {"support": [{"on": {"box": [[0, 0], [20, 0]]}}], "load.0.on": {"box": [[60, 0], [60, 10]]}}
    problem = cantilever(60, 10, geometry=tower, volume_fraction=0.8, **keys)
    design = pg.solve(problem)
    assert design.volume_fraction < 0.5 and part_of(design).outline.bounds[3] < 45
    assert design.compliance == pytest.approx(design.result["original"]["compliance"], rel=0.01)
    assert "spare volume was left out" in " ".join(design.warnings)


def test_the_original_has_the_figures_of_a_pulled_bar():
    load = [{"on": {"box": [[40, 0], [40, 10]]}, "force": [300, 0]}]
    material = {"young": 2e5, "poisson": 0.0, "density": 8e-9, "thickness": 3}
    design = pg.solve(cantilever(40, 10, load=load, material=material, units="mm", volume_fraction=0.6))
    original = design.result["original"]
    found = [original[key] for key in ("mass_kg", "max_displacement", "max_von_mises")]
    assert found == pytest.approx([1200 * 8e-6, 300 * 40 / (2e5 * 30), 10], rel=1e-3)
    assert comparison(design, design.result)[0][1] == ("Mass", "9.6 g", "5.76 g", "-40 %")
