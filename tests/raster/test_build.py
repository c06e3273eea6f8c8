"""Mistakes that need the geometry, the default cell size, and the limits on the shape."""

import re
import subprocess
import sys

import numpy as np
import pytest
import shapely
from manifold3d import Manifold

from benchmarks.random_problems import flat_domain, solid_domain
from pigp_geo.raster.sizing import default_cell_size
from tests.raster.parts import BLOCK, BORED, HOLED, PLATE, box, mistakes_on, model_on, point, problem_on

MIRROR_Y = [{"normal": "y", "at": 10.0}]
NOTCHED = flat_domain(shapely.box(0, 0, 40, 20) - shapely.box(10, 0, 14, 3))


def on(*selectors, **keys):
    return [{"on": selector, **keys} for selector in selectors]


@pytest.mark.parametrize(
    ("domain", "keys", "words"),
    [
        (PLATE, {"support": on(point(3, 4))}, ["rotation about [3, 4]"]),
        (PLATE, {"support": on(point(0.5, 10.5))}, ["rotation"]),
        (PLATE, {"support": on(box([0, 0], [0, 20]), fix="x")}, ["translation along y"]),
        (PLATE, {"support": on(point(0, 0)) + on(point(40, 0), fix="x")}, ["rotation about [0, 0]"]),
        (PLATE, {"support": on(box([0, 0], [0, 20]), fix="z")}, ["support 1", "holds nothing"]),
        (
            BLOCK,
            {"support": on(box([0, 0, 0], [0, 0, 6]))},
            ["rotation about the axis along z through [0, 0, 3]"],
        ),
        (BLOCK, {"support": on(point(0, 0, 0))}, ["along x", "along y", "along z"]),
        (
            PLATE,
            {"support": on(box([50, 0], [60, 5]))},
            ["support 1", "outside the part", "[0, 0] to [40, 20]"],
        ),
        (HOLED, {"load": on(point(20, 10), force=[0, 1])}, ["load 1", "outside the part"]),
        (PLATE, {"load": on(point(20, 10, 3), force=[0, 1])}, ["load 1", "outside the part"]),
        (BLOCK, {"load": on(point(12, 8, 6), force=[0, 1])}, ["load 1", "needs 3"]),
        (PLATE, {"load": on(point(40, 0), force=[0, 1, 1])}, ["load 1", "plane"]),
        (PLATE, {"load": on(point(0, 7.3), force=[0, 1]), "cell_size": 0.9}, ["load 1", "no work"]),
        (PLATE, {"load": on(point(9, 9), force=[0, 1]) + on(point(9, 9), force=[0, -1])}, ["cancel"]),
        (PLATE, {"cell_size": 1e-4}, ["cell_size", "too small", "max_cells", "would do"]),
        (BLOCK, {"cell_size": 1e-25}, ["cell_size", "too small"]),
        (PLATE, {"cell_size": 15.0}, ["cell_size", "too large", "would do"]),
        (BLOCK, {"cell_size": 1e25}, ["cell_size", "too large"]),
        (PLATE, {"solid": on(box([0, 0], [30, 20]))}, ["solid", "600", "400"]),
        (PLATE, {"solid": on(box([0, 0], [20, 20]))}, ["loaded cells", "401", "400"]),
        (PLATE, {"volume_fraction": None, "volume": 900.0}, ["volume", "900", "800"]),
        (PLATE, {"solid": on(box([50, 0], [60, 20]))}, ["solid 1", "outside the part"]),
        (PLATE, {"void": on(box([5, 5, 1], [9, 9, 2]))}, ["void 1", "outside the part"]),
        (PLATE, {"void": on(box([35, 15], [45, 25]))}, ["load 1", "void"]),
        (PLATE, {"solid": on(box([5, 5], [9, 9])), "void": on(box([7, 7], [12, 12]))}, ["solid 1", "void 1"]),
        (PLATE, {"min_member_size": 1.5}, ["min_member_size", "cell_size = 0.5"]),
        (PLATE, {"min_member_size": 25.0}, ["min_member_size", "thicker", "20"]),
        (PLATE, {"min_member_size": 1e-4, "cell_size": None}, ["min_member_size", "raise that"]),
        (PLATE, {"symmetry": [{"normal": "y", "at": 8.0}]}, ["domain", "y = 8", "10"]),
        (NOTCHED, {"symmetry": MIRROR_Y}, ["domain", "y = 10", "[10.5, 17.5] but not at [10.5, 2.5]"]),
        (PLATE, {"symmetry": MIRROR_Y, "void": on(box([5, 2], [9, 6]))}, ["void 1", "y = 10"]),
        (
            BLOCK,
            {"extrude": "z", "solid": on(box([4, 4, 0], [6, 6, 2])), "void": on(box([4, 4, 4], [6, 6, 6]))},
            ['extrude = "z"', "solid 1", "void 1"],
        ),
        (BLOCK, {"draw": "+z", "void": on(box([9, 5, 0], [12, 8, 2]))}, ['draw = "+z"', "load 1", "void 1"]),
        (BLOCK, {"draw": "z", "void": on(box([9, 5, 3], [12, 8, 4]))}, ['draw = "z"', "load 1", "void 1"]),
    ],
)
def test_a_mistake_is_named(domain, keys, words):
    (mistake,) = mistakes_on(domain, **keys)
    assert all(word in mistake for word in words), mistake


def test_mistakes_are_reported_together():
    mistakes = mistakes_on(
        PLATE,
        cell_size=99.0,
        support=on(point(0, 0)),
        load=on("tip", force=[0, 1]),
        solid=on(box([0, 0], [39, 20])),
    )
    assert {mistake.split(": ")[1] for mistake in mistakes} == {"cell_size", "support", "load 1", "solid"}


@pytest.mark.parametrize("size", [1e-4, 15.0])
def test_the_suggested_cell_size_does(size):
    suggested = float(re.findall(r"cell_size = ([\d.]+)", mistakes_on(PLATE, cell_size=size)[0])[0])
    assert not model_on(PLATE, cell_size=suggested).warnings


def cell_count(domain, **keys):
    return domain.measure / default_cell_size(problem_on(domain, **keys), domain) ** domain.dim


def test_the_default_cell_size_suits_the_part():
    assert cell_count(HOLED) == pytest.approx(16_000, rel=0.3)
    assert cell_count(BLOCK) == pytest.approx(50_000, rel=0.4)
    assert cell_count(PLATE, solver={"effort": "draft"}) == pytest.approx(6_400, rel=0.3)
    assert cell_count(PLATE, volume_fraction=0.05) * 0.05 > 2_700
    assert cell_count(PLATE, min_member_size=0.3) >= 80_000 * (1 - 1e-6)
    slender, sheet = flat_domain(shapely.box(0, 0, 400, 10)), solid_domain(Manifold.cube((100, 100, 2)))
    assert 10 / default_cell_size(problem_on(slender), slender) >= 29
    assert 2 / default_cell_size(problem_on(sheet), sheet) >= 3


def test_a_solid_whose_volume_is_to_be_found_gets_finer_cells_and_no_warning_of_a_guessed_volume():
    cube, limited = solid_domain(Manifold.cube((9, 9, 9))), {"volume_fraction": None, "max_stress": 1.0}
    assert cell_count(cube, **limited) > 1.2 * cell_count(cube)
    assert not any("so little material" in text for text in model_on(BLOCK, **limited).warnings)


def test_the_default_cell_size_puts_flat_faces_on_grid_planes():
    corner = flat_domain(shapely.box(0, 0, 100, 100) - shapely.box(40, 40, 100, 100))
    assert model_on(corner, cell_size=None, load=on(point(100, 40), force=[0, 1])).share.min() == 1


def test_too_little_material_for_the_grid_gets_a_warning():
    assert "so little material" in model_on(PLATE, volume_fraction=0.08).warnings[0]
    assert not model_on(PLATE, volume_fraction=0.08, cell_size=None).warnings


def test_a_mirror_makes_an_unevenly_meshed_part_exactly_symmetric():
    hole = shapely.Polygon(
        [(20 + 5 * np.cos(t), 10 + 5 * np.sin(t)) for t in 0.1 + np.arange(23) * np.pi / 11.5]
    )
    model = model_on(
        flat_domain(shapely.box(0, 0, 40, 20) - hole),
        cell_size=0.7,
        symmetry=[*MIRROR_Y, {"normal": "z", "at": 0.0}],
        solid=on({"sphere": {"center": [20, 10.05], "radius": 7}}),
        void=on(box([3, 2], [6, 5]), box([3, 15], [6, 18])),
    )
    assert model.mirrors == (1,)
    for values in (model.share, model.solid, model.void):
        assert values.any() and np.array_equal(model.dense(values), model.dense(values)[:, ::-1])


def test_limits_on_the_shape_reach_the_model():
    model = model_on(BORED, cell_size=0.5, draw="-x", extrude="z", min_member_size=2.0)
    assert (model.draw, model.extrude, model.member_size) == ((0, -1), 2, 4)
    assert model_on(BLOCK, draw="y").draw == (1, 0)
    assert model_on(BLOCK, draw="+z", void=on(box([4, 4, 4], [6, 6, 6]))).draw == (2, 1)
    assert model_on(PLATE, extrude="z").extrude is None
    assert model_on(PLATE, volume_fraction=None, max_displacement=1.0).volume is None


def test_rasterising_imports_nothing_heavy(geometries):
    script = (
        "import sys; from pigp_geo.cli import main; assert main(['inspect', sys.argv[1]]) == 0;"
        "assert not {'torch', 'vtkmodules', 'numba'} & set(sys.modules)"
    )
    done = subprocess.run([sys.executable, "-c", script, geometries / "bracket.toml"], capture_output=True)
    assert done.returncode == 0, done.stderr
