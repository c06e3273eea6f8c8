"""The undercuts at a domain's inner corners."""

from dataclasses import replace

import numpy as np
import pytest
import shapely
from scipy import ndimage
from shapely import affinity

from pigp_geo.finishing.floor import least_depth
from pigp_geo.finishing.relief import Relief
from pigp_geo.grid.rods import Rod, packed
from pigp_geo.grid.surface import FAR
from pigp_geo.shape.levels.band import interpolate
from pigp_geo.shape.levels.level_grid import LevelGrid
from tests.shape.designs import flat_domain, full, make_design


@pytest.mark.parametrize("angle", [0, 20, 45])
@pytest.mark.parametrize("gap", [0.1, 0.4, 1.0])
def test_the_end_of_a_slit_gets_one_round_hole(gap, angle):
    slit = affinity.rotate(shapely.box(15, 12, 15 + gap, 40), angle, (15, 12))
    keys = {"support": [{"on": {"box": [[0, 0], [30, 0]]}}]}
    keys["load"] = [{"on": {"box": [[30, 20], [30, 24]]}, "force": [1, 0]}]
    levels = LevelGrid(make_design(flat_domain(shapely.box(0, 0, 30, 24) - slit), full, **keys))
    ceiling = Relief(levels, levels.open_depth(), np.full(levels.shape, -FAR, np.float32), True).ceiling
    corners = shapely.get_coordinates(slit)
    places = (corners[corners[:, 1] < 14] - levels.origin) / levels.spacing
    depths = interpolate(ceiling, places.T.astype(np.float32))
    assert (depths < 0).all() and (depths > -1).all()


def test_a_tie_over_an_inner_corner_goes_round_its_undercut():
    keys = {"support": [{"on": {"box": [[0, 0], [30, 0]]}}]}
    keys["load"] = [{"on": {"box": [[30, 0], [30, 4]]}, "force": [1, 0]}]
    design = make_design(flat_domain(shapely.box(0, 0, 30, 24) - shapely.box(15, 12, 31, 25)), full, **keys)
    ends = np.array([[9.0, 18], [15, 12], [21, 6]])
    levels = LevelGrid(replace(design, model=replace(design.model, rods=packed([Rod(*ends[::2], 0, 1.0)]))))
    nothing, allowed = np.full(levels.shape, -FAR, np.float32), levels.open_depth()
    ceiling = Relief(levels, allowed, least_depth(levels, nothing, nothing, 0), True).ceiling
    floor = least_depth(levels, nothing, nothing, 0, ceiling)
    places = (ends - levels.origin) / levels.spacing
    pieces = ndimage.label(np.minimum(floor, allowed) > 0.25)[0][*np.rint(places[::2]).astype(int).T]
    assert interpolate(floor, places.T)[1] < 0 and pieces[0] == pieces[1] > 0


def test_a_shallow_step_on_a_thin_wall_is_shaved_off_and_the_wall_stays():
    outline = shapely.box(0, 0, 30, 2) | shapely.box(0, 0, 15, 3.2)
    keys = {"support": [{"on": {"box": [[0, 0], [0, 3.2]]}}]}
    keys["load"] = [{"on": {"box": [[30, 0], [30, 2]]}, "force": [1, 0]}]
    levels = LevelGrid(make_design(flat_domain(outline), full, **keys))
    ceiling = Relief(levels, levels.open_depth(), np.full(levels.shape, -FAR, np.float32), True).ceiling
    places = (np.array([[15, 2], [14.5, 3], [15.5, 1.5], [16, 1.5]]) - levels.origin) / levels.spacing
    corner, step, *wall = interpolate(ceiling, places.T.astype(np.float32))
    assert corner < 0 and step < 0 < min(wall)


def test_a_grid_too_large_for_half_cells_gets_the_undercut_of_cells_twice_the_size():
    keys = {"support": [{"on": {"box": [[0, 0], [30, 0]]}}], "max_stress": 1}
    keys["load"] = [{"on": {"box": [[30, 0], [30, 4]]}, "force": [1, 0]}]
    domain, areas = flat_domain(shapely.box(0, 0, 30, 24) - shapely.box(15, 12, 31, 25)), []
    for size, fine in ((1.0, 2), (0.5, 1)):
        levels = LevelGrid(make_design(domain, full, cell_size=size, **keys), fine)
        ceiling = Relief(levels, levels.open_depth(), np.full(levels.shape, -FAR, np.float32), True).ceiling
        areas.append((ceiling < 0).sum() * levels.spacing**2)
    assert areas == pytest.approx([np.pi * 1.5**2] * 2, rel=0.2)
