"""The undercuts at a domain's inner corners."""

import numpy as np
import pytest
import shapely
from shapely import affinity

from pigp_geo.finishing.relief import Relief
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
