"""A cut with loose ends, which Open CASCADE leaves where it misses a short piece."""

from types import SimpleNamespace

import numpy as np
import pytest
from OCP.BRepPrimAPI import BRepPrimAPI_MakeBox
from OCP.TopAbs import TopAbs_SOLID

from pigp_geo.occ.bodies import skin_of
from pigp_geo.occ.cutting import DENT_RADIUS, DENTS, Cut, closed
from pigp_geo.occ.recipe import Patches
from pigp_geo.occ.topology import bulk, inside
from pigp_geo.shape.cad.net import CONTROLS, KNOTS


def level_cut(until):
    """Of a box of 10 x 10 x 4, at a height of 1, by a sheet that ends at this x."""
    x, y = np.meshgrid(np.linspace(-1, until, CONTROLS), np.linspace(-1, 11, CONTROLS), indexing="ij")
    sheet = Patches(np.stack([x, y, np.ones_like(x)], -1)[None], KNOTS)
    field = SimpleNamespace(gradient=lambda points: np.tile([0.0, 0.0, 1.0], (len(points), 1)))
    return Cut(BRepPrimAPI_MakeBox(10, 10, 4).Solid(), skin_of(sheet)), SimpleNamespace(
        free=sheet, field=field
    )


def volumes(cut):
    return sorted(bulk(solid)[3] for solid in inside(cut.splitter.Shape(), TopAbs_SOLID))


def test_a_closed_cut_is_left_alone():
    cut, recipe = level_cut(11)
    assert closed(cut, recipe) is cut and volumes(cut) == pytest.approx([100, 300])


def test_loose_ends_are_found_and_the_first_cut_stays_if_no_dent_helps():
    cut, recipe = level_cut(6)
    assert sorted(cut.loose_ends().round(3).tolist()) == [[6, 0, 1], [6, 10, 1]]
    assert closed(cut, recipe) is cut


def test_a_dent_at_a_loose_end_adds_a_little_material_there():
    cut, recipe = level_cut(11)
    cut.loose_ends = lambda: np.array([[5.0, 0.0, 1.0]])
    half_of_a_bell = np.pi * DENT_RADIUS**2 * DENTS[0] / 2
    assert volumes(closed(cut, recipe))[0] - 100 == pytest.approx(half_of_a_bell, rel=0.35)
