"""Features that are too small for the grid go, and all else stays. Lengths are in lattice steps."""

import numpy as np
import pytest
from scipy.ndimage import label

from pigp_geo.finishing.rounding import Rounding
from pigp_geo.grid.surface import FAR
from pigp_geo.shape.levels.balls import SLACK, redistanced

X, Y, Z = np.indices((32, 32, 32), np.float32) - np.float32(15.7)
EVERYWHERE = np.ones(X.shape, bool)
BALL = 9 - np.sqrt(X**2 + Y**2 + Z**2)


def rounded(depth, works=True, times=1):
    room = np.minimum(FAR, 13 - np.abs([X, Y, Z]).max(0))
    rounding, depth = Rounding(room, room > -2, 3.5, 3.0), depth.clip(-FAR, FAR)
    for _ in range(times):
        depth = rounding(depth, np.full_like(depth, -FAR), lambda at: np.full(at.shape[1], works))
    return depth


def test_a_flattened_level_set_becomes_a_distance_again():
    near = np.abs(BALL) < FAR - 0.5
    assert np.abs(redistanced(0.2 * BALL, EVERYWHERE) - BALL)[near].max() < 0.1


def test_a_fair_surface_stays_where_it_is():
    near = np.abs(BALL) < 1
    assert np.abs(rounded(BALL, times=10) - BALL)[near].max() < SLACK / 10


def test_a_film_and_a_spike_are_removed():
    film, spike = np.minimum(0.5 - np.abs(Z), 12 - np.hypot(X, Y)), 0.6 - np.hypot(X, Y)
    depth = rounded(np.maximum.reduce([BALL, film, spike]))
    assert (depth[BALL < -1.5] < 0).all() and (depth[BALL > 0.5] > 0).all()


@pytest.mark.parametrize(
    "radius, works, closes", [(1.5, True, True), (1.5, False, False), (4.0, True, False)]
)
def test_only_a_pinhole_in_working_material_is_plugged(radius, works, closes):
    web = 2 - np.hypot(Z, (radius + 2 - np.hypot(X, Y)).clip(0))
    void = rounded(web, works)[5:-5, 5:-5] < 0
    assert label(void)[1] == (2 if closes else 1)


def test_a_neck_that_has_parted_is_joined_again():
    stubs = 2.5 - np.sqrt(X**2 + Y**2 + (3.5 - np.abs(Z)).clip(0) ** 2)
    assert label(stubs > 0)[1] == 2
    assert label(rounded(stubs) > 0)[1] == label(rounded(stubs, times=2) > 1)[1] == 1
