"""Drawings, tidy and untidy."""

import ezdxf
import numpy as np
import pytest
from numpy import pi

from pigp_geo.geometry.drawing import enclosed_region
from pigp_geo.geometry.raw import Refusal, segments_of
from tests.geometry.parts import extent, group, read, refusal

SIDES = [[(0, 0), (10, 0)], [(10, 5), (10, 0)], [(10, 5), (0, 5)], [(0, 5), (0, 0)]]
HOLE = [(1, 1), (2, 1), (2, 2), (1, 2), (1, 1)]


def test_bulges_circles_splines_blocks_and_construction_lines(tmp_path):
    drawing = ezdxf.new("R2000", setup=["linetypes"])
    space = drawing.modelspace()
    space.add_lwpolyline([(0, 0, 0), (100, 0, 1), (100, 40, 0), (0, 40, 0)], format="xyb", close=True)
    drawing.blocks.new("bolt").add_circle((0, 0), 2)
    space.add_blockref("bolt", (10, 10), {"layer": "Perçage", "xscale": -2, "yscale": 2})
    space.add_ellipse((40, 20), (6, 0), 0.5)
    space.add_open_spline([(60, 10), (70, 30), (80, 10)], degree=2)
    space.add_line((60, 10), (80, 10))
    space.add_circle((100, 20), 10, {"linetype": "CENTER"})
    space.add_line((-5, 20), (130, 20))
    space.add_text("note")
    drawing.saveas(tmp_path / "plate.dxf")
    domain = read(tmp_path / "plate.dxf")
    assert domain.measure == pytest.approx(4000 + 200 * pi - 16 * pi - 18 * pi - 400 / 3, rel=1e-4)
    assert extent(group(domain, "Perçage").simplices) == pytest.approx(8 * pi, rel=1e-3)
    assert len(domain.notes) == 2
    text = (tmp_path / "plate.dxf").read_bytes()
    again = read(tmp_path / "wide.DXF", text.decode("cp1252").encode("utf-16"))
    assert (again.measure, again.groups[1].name) == (domain.measure, "Perçage")
    assert "cut off" in refusal(tmp_path / "half.dxf", text[: len(text) // 2])


def region(*curves):
    return enclosed_region([segments_of(np.array(curve, float)) for curve in curves], [])


@pytest.mark.parametrize(
    "curves",
    [
        pytest.param([*SIDES, SIDES[0][::-1], HOLE], id="drawn twice"),
        pytest.param([*SIDES[1:], [(0.001, 0), (10, 0)]], id="a small gap"),
        pytest.param([*SIDES[1:], [(-1, 0), (11, 0)]], id="an overshoot"),
        pytest.param([*SIDES[1:], [(0, 0), (6, 0)], [(4, 0), (10, 0)]], id="an overlap"),
        pytest.param([*SIDES, [(5, 0), (5, 5)]], id="a dividing line"),
        pytest.param([*SIDES, [(-1, 1.5), (11, 1.5)]], id="a centre line through the hole"),
    ],
)
def test_untidy_outlines_enclose_the_same_area(curves):
    assert region(*curves, HOLE).area == pytest.approx(49, rel=1e-4)


def test_an_open_outline_is_refused_though_its_hole_is_closed():
    with pytest.raises(Refusal, match=r"ends at \((0|1), 0\)"):
        region(*SIDES[1:], [(1, 0), (10, 0)], HOLE)
